//! Steps of constant tilt, as the models take them and as users write them.

use std::f64::consts::TAU;

use serde::{Deserialize, Serialize};

/// The least size of the unit of tilt, in J.
const LEAST_TILT_UNIT: f64 = 0.1;

/// The bias that a tilt of 1 makes, in J. It is U, so that the resonances lie at the same tilts
/// for either sign, but has a least size, so that free atoms have tilts too.
pub(crate) fn tilt_unit(u_over_j: f64) -> f64 {
    let size = u_over_j.abs().max(LEAST_TILT_UNIT);
    if u_over_j < 0.0 { -size } else { size }
}

/// The tilt at which the bias is U, or the ε of a user's file is 1. It is 1 unless U is nearly 0.
pub(crate) fn tilt_of_u(u_over_j: f64) -> f64 {
    u_over_j / tilt_unit(u_over_j)
}

/// A constant tilt in units of [`tilt_unit`], held for `time` in units of 1/J.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Step {
    pub tilt: f64,
    pub time: f64,
    /// 1 for wells 1-2, 2 for wells 2-3.
    pub pair: usize,
}

/// A step as the user wrote it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct WrittenStep {
    pub bias: WrittenBias,
    pub time: WrittenTime,
    pub pair: usize,
}

/// The right well's energy minus the left one's.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum WrittenBias {
    /// The tilt ε.
    OverU(f64),
    OverJ(f64),
    Hertz(f64),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum WrittenTime {
    InverseJ(f64),
    Seconds(f64),
}

impl WrittenStep {
    /// `step` as a file holds it: with its ε, or with its bias in J where U is nearly zero.
    pub fn of(step: Step, u_over_j: f64) -> Self {
        let bias = if tilt_of_u(u_over_j) == 1.0 {
            WrittenBias::OverU(step.tilt)
        } else {
            WrittenBias::OverJ(step.tilt * tilt_unit(u_over_j))
        };
        Self { bias, time: WrittenTime::InverseJ(step.time), pair: step.pair }
    }

    /// The step in a trap with this interaction and this tunnelling.
    pub fn at(self, u_over_j: f64, j_hz: f64) -> Step {
        let tilt = match self.bias {
            WrittenBias::OverU(epsilon) => epsilon * tilt_of_u(u_over_j),
            WrittenBias::OverJ(bias) => bias / tilt_unit(u_over_j),
            WrittenBias::Hertz(bias_hz) => bias_hz / j_hz / tilt_unit(u_over_j),
        };
        let time = match self.time {
            WrittenTime::InverseJ(time) => time,
            WrittenTime::Seconds(seconds) => seconds * TAU * j_hz,
        };
        Step { tilt, time, pair: self.pair }
    }

    /// Whether the step is in hertz or seconds, and so means nothing without a trap.
    pub fn has_lab_units(&self) -> bool {
        matches!(self.bias, WrittenBias::Hertz(_)) || matches!(self.time, WrittenTime::Seconds(_))
    }
}
