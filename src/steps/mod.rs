//! From a task to steps: the CALC method in the ideal Bose-Hubbard model.

use crate::error::Result;
use crate::task::{Sequence, Step, Task};
use crate::watch::{Stop, Watch};

#[derive(Debug, Clone)]
pub(crate) struct Solution {
    pub steps: Vec<Step>,
    /// With no errors.
    pub fidelity: f64,
    /// The least over the `[robust]` ranges, if there are any.
    pub worst_fidelity: Option<f64>,
    pub stop: Stop,
}

/// The method's sequence for large U/J.
pub(crate) fn analytic(_task: &Task, _u_over_j: f64) -> Vec<Step> {
    todo!()
}

pub(crate) fn fidelity(_task: &Task, _u_over_j: f64, _steps: &[Step]) -> f64 {
    todo!()
}

/// The best steps for `sequence.task`, or the analytic ones if `[optimize]` is off.
pub(crate) fn optimise(
    _sequence: &Sequence,
    _u_over_j: f64,
    _seed: u64,
    _watch: &Watch,
) -> Result<Solution> {
    todo!()
}
