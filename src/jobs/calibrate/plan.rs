//! What a calibration is to measure, and with how many shots.

use std::ops::RangeInclusive;

use crate::base::error::{Error, Result};
use crate::calibration::counts::MAX_PULSE_S;
use crate::calibration::fit::atoms::Aim;

const SHOTS: RangeInclusive<u64> = 200..=10_000_000;
const QUICK_SHOTS: RangeInclusive<u64> = 100..=10_000_000;
const LONGEST_PULSE_S: RangeInclusive<f64> = 1e-5..=MAX_PULSE_S;

/// How much of the trap a calibration with atoms measures.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[non_exhaustive]
pub enum Scope {
    /// The balance alone, with one atom.
    Quick,
    /// The balance, the tunnelling and each AOM's slope.
    OneAtom,
    /// Also the interaction.
    #[default]
    TwoAtoms,
    /// Also the shift of three atoms in one well.
    ThreeAtoms,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Plan {
    pub scope: Scope,
    /// The most to take; left out, 20,000, or 300 for the balance alone.
    pub shots: Option<u64>,
    pub longest_pulse_s: Option<f64>,
    pub seed: u64,
}

impl Plan {
    pub(super) fn most_shots(&self) -> u64 {
        self.shots.unwrap_or(if self.scope == Scope::Quick { 300 } else { 20_000 })
    }

    pub(super) fn aim(&self) -> Aim {
        match self.scope {
            Scope::Quick => Aim::Balance,
            Scope::OneAtom => Aim::Trap { most_atoms: 1 },
            Scope::TwoAtoms => Aim::Trap { most_atoms: 2 },
            Scope::ThreeAtoms => Aim::Trap { most_atoms: 3 },
        }
    }

    pub(super) fn check(&self) -> Result<()> {
        let allowed = if self.scope == Scope::Quick { QUICK_SHOTS } else { SHOTS };
        if !allowed.contains(&self.most_shots()) {
            return Err(Error::input(format!("cannot calibrate with {} shots", self.most_shots()))
                .with_help(format!("allow {} to {} shots", allowed.start(), allowed.end())));
        }
        match self.longest_pulse_s.filter(|time_s| !LONGEST_PULSE_S.contains(time_s)) {
            Some(time_s) => Err(Error::input(format!("the longest pulse is {time_s} s"))
                .with_help(format!("give a time from 10 us to {MAX_PULSE_S} s"))),
            None => Ok(()),
        }
    }
}
