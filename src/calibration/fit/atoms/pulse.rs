//! One pulse of light.

use crate::control::compile::{ChannelLimits, Program, Row, Tick, Track};
use crate::physics::task::occupations;

/// Up to three atoms show everything that the fit can change.
pub(crate) const MAX_ATOMS: usize = 3;

/// The light jumps from the parked drives to `drives`, and back after `ticks`.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Pulse {
    /// The atoms in each tweezer beforehand.
    pub start: Vec<usize>,
    pub park: Vec<f64>,
    pub drives: Vec<f64>,
    pub ticks: u64,
}

impl Pulse {
    /// Counts files hold whole microseconds.
    pub const TICK: Tick = Tick::MICROSECOND;
    /// How long a table rests at the parked level on either side of its pulse.
    const PARKED_TICKS: u64 = 100;

    pub fn atoms(&self) -> usize {
        self.start.iter().sum()
    }

    pub fn time_s(&self) -> f64 {
        self.ticks as f64 * Self::TICK.seconds()
    }

    /// The number states in which the atoms can end.
    pub fn outcomes(&self) -> Vec<Vec<usize>> {
        occupations(self.atoms(), self.start.len())
    }

    /// The place of `start` among the outcomes.
    pub(super) fn unmoved(&self) -> usize {
        self.outcomes().iter().position(|state| *state == self.start).unwrap_or_default()
    }

    /// The nearest words, for channels with these limits.
    pub fn program(&self, limits: &[ChannelLimits]) -> Program {
        let track = |(limits, (&park, &drive)): (&ChannelLimits, (&f64, &f64))| {
            let ChannelLimits { full_scale, tick, .. } = *limits;
            let row = |drive: f64, ticks: u64| Row {
                word: (drive * f64::from(full_scale)).round() as u32,
                ticks: (ticks as f64 * Self::TICK.seconds() / tick.seconds()).round().max(1.0)
                    as u64,
            };
            let parked = row(park, Self::PARKED_TICKS);
            let pulse = (self.ticks > 0).then(|| row(drive, self.ticks));
            Track {
                full_scale,
                tick,
                rows: [parked].into_iter().chain(pulse).chain([parked]).collect(),
            }
        };
        let levels = self.park.iter().zip(&self.drives);
        Program::new(limits.iter().zip(levels).map(track).collect())
    }
}
