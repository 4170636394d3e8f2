//! What the atoms really get: optimises the words, and predicts their effect.

mod errors;
mod miss;
mod plan;
mod predict;
mod scene;

pub(crate) use plan::{Plan, plan};
pub(crate) use predict::{Cost, ModelKind, Pictures, predict};

use crate::task::Sequence;

/// The fidelity that `run` demands when the sequence sets none.
const DEFAULT_GOAL: f64 = 0.999;
/// Likewise for the worst case, when the sequence has `[robust]`.
const DEFAULT_ROBUST_GOAL: f64 = 0.99;

/// What the atoms must get.
pub(crate) fn wanted_fidelity(sequence: &Sequence) -> f64 {
    let default = if sequence.robust.is_wanted() { DEFAULT_ROBUST_GOAL } else { DEFAULT_GOAL };
    sequence.optimize.fidelity.unwrap_or(default)
}
