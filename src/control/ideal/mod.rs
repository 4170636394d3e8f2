//! From a task to steps: the CALC method in the ideal Bose-Hubbard model.

mod analytic;
mod descent;
mod level;
mod objective;
mod reck;
mod robust;
mod schedule;
mod search;
mod shape;
mod stage;
mod starts;
#[cfg(test)]
mod tests;
mod tolerance;
mod weak;

pub(crate) use analytic::analytic;
pub(crate) use shape::{duration, recut};
pub(crate) use tolerance::{Spread, StepErrors, tolerance};

use std::time::Duration;

use crate::base::error::{Error, Result};
use crate::base::progress::{Progress, Stop};
use crate::physics::hubbard::Hubbard;
use crate::physics::task::{Sequence, Step, Task};
use level::Limits;
use robust::Ranges;
use search::Search;

/// Steps, and what they achieve.
#[derive(Debug, Clone)]
pub(crate) struct Solution {
    pub steps: Vec<Step>,
    /// With no errors.
    pub fidelity: f64,
    /// The least over the `[robust]` ranges, if there are any.
    pub worst_fidelity: Option<f64>,
    /// False if the work limit left room for a fidelity below the worst one.
    pub worst_is_complete: bool,
    pub stop: Stop,
}

pub(crate) fn fidelity(task: &Task, u_over_j: f64, steps: &[Step]) -> f64 {
    Hubbard::exact(u_over_j).fidelity(&task.goal(), steps)
}

/// The fidelity at which the search ends; with `[robust]`, the worst over its ranges.
pub(crate) fn wanted_fidelity(sequence: &Sequence) -> f64 {
    let is_exact = Ranges::new(1.0, &sequence.robust).is_point();
    let default = if is_exact { 1.0 - 1e-8 } else { 0.995 };
    sequence.optimize.fidelity.unwrap_or(default)
}

/// What `steps` achieve as they stand. `progress` may cut the search for the worst case short.
pub(crate) fn assess_until(
    sequence: &Sequence,
    u_over_j: f64,
    steps: Vec<Step>,
    progress: &Progress,
) -> Solution {
    let ranges = Ranges::new(u_over_j, &sequence.robust);
    let worst = (!ranges.is_point()).then(|| {
        progress.status("seeking the worst case");
        ranges.worst(&sequence.task.goal(), &steps, progress)
    });
    Solution {
        fidelity: fidelity(&sequence.task, u_over_j, &steps),
        worst_fidelity: worst.map(|it| it.fidelity),
        worst_is_complete: worst.is_none_or(|it| it.is_complete),
        stop: Stop::NotOptimised,
        steps,
    }
}

/// The best steps for `sequence.task`, or the analytic ones if `[optimize]` is off.
///
/// A missed goal is no error: the solution's `stop` says why the search ended.
pub(crate) fn optimise(
    sequence: &Sequence,
    u_over_j: f64,
    seed: u64,
    progress: &Progress,
) -> Result<Solution> {
    if !u_over_j.is_finite() {
        return Err(Error::input(format!("U/J is {u_over_j}, but it must be a finite number")));
    }
    if u_over_j == 0.0 {
        weak::check_free(&sequence.task, wanted_fidelity(sequence))?;
    }
    if !sequence.optimize.enabled {
        let steps = analytic(&sequence.task, u_over_j);
        Limits::of(&sequence.optimize, u_over_j).check_analytic(&steps)?;
        return Ok(assess_until(sequence, u_over_j, steps, progress));
    }
    let limit = sequence.optimize.time_limit_s.and_then(|s| Duration::try_from_secs_f64(s).ok());
    let unlimited = progress;
    let progress = &limit.map_or_else(|| progress.clone(), |limit| progress.with_time_limit(limit));
    let is_met =
        |it: &Solution| it.worst_fidelity.unwrap_or(it.fidelity) >= wanted_fidelity(sequence);
    let steps = search_stages(sequence, u_over_j, seed, progress)?;
    let mut solution = assess_until(sequence, u_over_j, steps, progress);
    // Success is never claimed from a look at the ranges that was cut short.
    if progress.stop() == Some(Stop::TimeLimit) && is_met(&solution) {
        solution = assess_until(sequence, u_over_j, solution.steps, unlimited);
    }
    let was_cut_short = progress.is_interrupted() && !solution.worst_is_complete;
    let stop = if is_met(&solution) && !was_cut_short {
        Stop::GoalReached
    } else {
        progress.stop().unwrap_or(Stop::Exhausted)
    };
    Ok(Solution { stop, ..solution })
}

/// The last stage is the easier one, so it goes first and leaves the other what it does not use.
fn search_stages(
    sequence: &Sequence,
    u_over_j: f64,
    seed: u64,
    progress: &Progress,
) -> Result<Vec<Step>> {
    let (task, u_over_j) = (weak::for_repulsion(&sequence.task, u_over_j), u_over_j.abs());
    let ranges = Ranges::new(u_over_j, &sequence.robust);
    let mut left = Limits::of(&sequence.optimize, u_over_j);
    let mut allowed_left = 1.0 - wanted_fidelity(sequence);
    let mut steps = Vec::new();
    for (earlier, stage) in stage::stages(&task, u_over_j).iter().enumerate().rev() {
        let sharing = earlier + 1;
        let limits = left.shared_by(sharing);
        if limits.steps == 0 {
            continue;
        }
        let allowed = allowed_left / sharing as f64;
        let search = Search { stage, limits, allowed, seed, progress };
        let mut found = search.run(ranges)?;
        // A stated fidelity is where the user wants the search to stop.
        let is_enough = sequence.optimize.fidelity.is_some() && found.infidelity <= allowed;
        if !ranges.is_point() && !is_enough {
            found = search.polish(found, ranges);
        }
        left = left.after(&found.steps);
        allowed_left -= found.infidelity.min(allowed);
        steps.splice(0..0, found.steps.into_iter().map(|step| Step { pair: stage.pair, ..step }));
    }
    Ok(steps)
}
