//! The lengths of ramp that a search may take.

use super::parameters::Ramps;
use super::rows;
use crate::control::compile::{Channel, Ramp, Tick, tick_of};
use crate::control::problem::TrapProblem;
use crate::physics::task::Sequence;

/// In 1/J. A longer first ramp would leave too little of the sequence to steer with.
const LONGEST_FIRST: f64 = 0.6;
/// The lengths of ramps, over the first one. Each leaks about a tenth as much as the one before.
const LENGTHS: [f64; 7] = [1.0, 1.55, 2.25, 3.3, 4.8, 7.0, 10.0];
/// How many of those lengths a ramp between steps may take.
const BETWEEN_STEPS: usize = 4;

/// Indices into [`LENGTHS`]: between the steps, and at parking.
pub(super) type Lengths = [usize; 2];

/// Makes the ramps of each length.
pub(super) struct Ladder {
    first_s: f64,
    /// The user has set the length.
    pub is_written: bool,
    gap_hz: f64,
    tick: Tick,
    rows: usize,
}

impl Ladder {
    pub fn new(problem: &TrapProblem, channels: &[Channel], sequence: &Sequence) -> Self {
        let gap_hz = problem.model.row_gap_hz();
        // Tilts bring the next band a little closer.
        let usual_s = Ramp::quiet_at_s(0.9 * gap_hz).min(LONGEST_FIRST * problem.time_unit_s());
        Self {
            first_s: sequence.shape.ramp_s.unwrap_or(usual_s),
            is_written: sequence.shape.ramp_s.is_some(),
            gap_hz,
            tick: tick_of(channels),
            rows: rows::budget(channels, &sequence.task),
        }
    }

    /// With as many stairs as a table of so many `steps` has room for.
    pub fn ramps(&self, [usual, at_parking]: Lengths, steps: usize) -> Ramps {
        let ramp = |length: usize, stairs: usize| {
            let is_first = length == 0 && !self.is_written;
            let stairs = if is_first { Ramp::FEW_STAIRS.min(self.rows / 20) } else { stairs };
            Ramp::within(LENGTHS[length] * self.first_s, stairs, self.gap_hz, self.tick)
        };
        let between_steps = ramp(usual, (self.rows / (steps + 1)).saturating_sub(rows::OF_A_HOLD));
        let spare = self.rows.saturating_sub(steps * (between_steps.stairs + rows::OF_A_HOLD)) / 2;
        let at_parking = if at_parking == usual {
            between_steps
        } else {
            ramp(at_parking, spare.max(between_steps.stairs))
        };
        Ramps { between_steps, at_parking }
    }

    /// The ramps that a search from so many ideal steps begins with.
    pub fn first(&self, ideal_steps: usize) -> Ramps {
        self.ramps([0, 0], 4 * ideal_steps)
    }

    pub fn has(&self, [usual, at_parking]: Lengths) -> bool {
        usual < BETWEEN_STEPS && at_parking < LENGTHS.len()
    }

    pub fn lengths(&self, ramps: Ramps) -> Lengths {
        [ramps.between_steps, ramps.at_parking].map(|ramp| {
            LENGTHS.iter().rposition(|it| 0.8 * it * self.first_s <= ramp.duration_s()).unwrap_or(0)
        })
    }
}
