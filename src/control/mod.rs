//! From a task to words, and what the atoms get from them: `ideal`, `optimise`, `compile`, `predict`.

pub(crate) mod compile;
pub(crate) mod ideal;
mod lab_errors;
mod noise;
pub(crate) mod optimise;
pub(crate) mod predict;
pub(crate) mod problem;
mod residual;
mod worst_case;

use crate::physics::task::Sequence;

/// The fidelity that `run` demands when the sequence sets none.
const DEFAULT_GOAL: f64 = 0.999;
/// Likewise for the worst case, when the sequence has `[robust]`.
const DEFAULT_ROBUST_GOAL: f64 = 0.99;

/// The warning for a worst case whose search hit its work limit.
pub(crate) const INCOMPLETE_SEARCH: &str = "the [robust] ranges were not searched in full: the \
    worst fidelity is the lowest that was seen, and the true one may be lower; narrower or fewer \
    ranges take less work";

/// What the atoms must get.
pub(crate) fn wanted_fidelity(sequence: &Sequence) -> f64 {
    let default = if sequence.robust.is_wanted() { DEFAULT_ROBUST_GOAL } else { DEFAULT_GOAL };
    sequence.optimize.fidelity.unwrap_or(default)
}
