//! What the atoms really get: optimises the words, and predicts their effect.

mod prediction;

pub(crate) use prediction::{Cost, ModelKind, Pictures, Prediction};

use crate::error::Result;
use crate::light::Calibration;
use crate::task::{Sequence, Step};
use crate::watch::{Stop, Watch};
use crate::words::{ChannelLimits, Program};

/// The fidelity that `run` demands when the sequence sets none.
pub(crate) const DEFAULT_GOAL: f64 = 0.999;

#[derive(Debug, Clone)]
pub(crate) struct Plan {
    /// The steps that the words were made from.
    pub steps: Vec<Step>,
    /// What the task reaches in the Bose-Hubbard model.
    pub ideal_fidelity: f64,
    pub program: Program,
    pub stop: Stop,
}

/// Makes the words for `sequence` in the trap exactly as `calibration` has it.
pub(crate) fn plan(
    _sequence: &Sequence,
    _calibration: &Calibration,
    _limits: &[ChannelLimits],
    _seed: u64,
    _watch: &Watch,
) -> Result<Plan> {
    todo!()
}

/// What the atoms get from `program`.
pub(crate) fn predict(
    _sequence: &Sequence,
    _calibration: &Calibration,
    _program: &Program,
    _watch: &Watch,
) -> Result<Prediction> {
    todo!()
}
