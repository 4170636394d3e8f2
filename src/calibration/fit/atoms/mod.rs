//! Fits the trap to counts of atoms after known pulses, and chooses the next pulses.
//!
//! An [`Estimate`] holds values for the unknowns. Its forecast of each pulse comes from the
//! many-atom model, averaged over the jitter and passed through the camera. A [`Designer`] turns
//! the estimate into further pulses.

mod changes;
mod conclusion;
mod derivatives;
mod design;
mod detection;
mod errors;
mod estimate;
mod evolution;
mod forecast;
mod levels;
mod likelihood;
mod model;
mod notes;
mod parameters;
mod pulse;
mod readout;
mod reshape;
mod response;
mod scan;
mod search;
mod tally;
#[cfg(test)]
mod tests;
mod traces;
mod unknown;
mod unknowns;
mod wander;

pub(crate) use changes::mark_origin;
pub(crate) use conclusion::MODEL;
pub(crate) use detection::Camera;
pub(crate) use estimate::Estimate;
pub(crate) use evolution::{Depths, Evolution};
pub(crate) use levels::Designer;
pub(crate) use model::BandModel;
pub(crate) use pulse::{MAX_ATOMS, Pulse};
pub(crate) use response::{Barrier, balance_weight};
pub(crate) use scan::{Scan, ScanStep, Trial};
pub(crate) use tally::{Count, Movement, Tally};

use super::Fit;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::physics::trap::Calibration;

/// What a fit may change in the calibration.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Aim {
    /// The balance alone, from one atom.
    Balance,
    /// All that so many atoms show.
    Trap { most_atoms: usize },
}

impl Aim {
    /// All that `tallies` can show.
    pub fn of(tallies: &[Tally]) -> Self {
        Self::Trap { most_atoms: tallies.iter().map(|it| it.pulse.atoms()).max().unwrap_or(1) }
    }

    pub fn most_atoms(self) -> usize {
        match self {
            Self::Balance => 1,
            Self::Trap { most_atoms } => most_atoms,
        }
    }
}

/// The maximum-likelihood fit of `tallies`, with no guess but `calibration`.
pub(crate) fn fit(
    calibration: &Calibration,
    tallies: &[Tally],
    aim: Aim,
    progress: &Progress,
) -> Result<Fit> {
    if tallies.iter().any(|tally| tally.pulse.start.len() != calibration.tweezers.len()) {
        return Err(Error::input("the calibration no longer has the counts' number of tweezers"));
    }
    let counted: Vec<&Tally> = tallies.iter().filter(|it| it.movement().shots > 0).collect();
    if counted.is_empty() {
        return Err(Error::input("no shot ended with as many atoms as it began with")
            .with_help("check the atom numbers, and that the light holds the atoms"));
    }
    if !Tally::any_resonant(&counted) {
        return Err(Error::input("no pulse moved the atoms, so there is nothing to fit")
            .with_help("add pulses near a resonance; `calc-hw calibrate` searches for one"));
    }
    let mut estimate = Estimate::new(calibration, aim, progress)?;
    estimate.check_reach(&counted)?;
    estimate.search(tallies, 1, progress)?;
    estimate.refine(tallies, progress)?;
    estimate.conclude(tallies, progress)
}

impl Estimate {
    /// Refuses counts whose atoms moved only in pulses that no balance would bring within the gap.
    fn check_reach(&self, tallies: &[&Tally]) -> Result<()> {
        let (forecast, response) = (self.forecast(&self.x)?, self.response());
        let mut within_reach = Vec::new();
        for &tally in tallies {
            let Depths { park_hz, pulse_hz } = forecast.depths(tally)?;
            let jump_hz = response.biases_hz(&park_hz) - response.biases_hz(&pulse_hz);
            within_reach.extend((jump_hz.amax() < response.trap.row_gap_hz()).then_some(tally));
        }
        if Tally::any_resonant(&within_reach) {
            return Ok(());
        }
        Err(Error::input("a pulse or its parked level tilts the trap past the gap")
            .with_help("check that the drives are fractions of full scale, and the calibration"))
    }
}
