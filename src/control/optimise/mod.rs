//! Makes the words for a sequence.
//!
//! The search runs in the lowest-band model, from the ideal sequence: first for a perfect lab, and
//! then for the noisy one if its noise is known. The result is rounded to words and played in a
//! better model, and what that adds to the infidelity is optimised away in turn.

mod correction;
mod descent;
mod expected;
mod ladder;
mod layout;
mod objective;
mod parameters;
mod parking;
mod planner;
mod ramps;
mod rounding;
mod rows;
mod search;
#[cfg(test)]
mod tests;
mod tuner;
mod written;

use std::time::Duration;

use super::problem::TrapProblem;
use crate::base::error::Result;
use crate::base::progress::{Progress, Stop};
use crate::control::compile::{Channel, ChannelLimits, Program};
use crate::control::ideal;
use crate::physics::task::{Sequence, Step};
use crate::physics::trap::{Calibration, TrapModel};
use planner::Planner;

/// The share of the usual work that an [`Outlook`] takes.
const OUTLOOK_SHARE: f64 = 0.25;

/// Words, and how they came about.
#[derive(Debug, Clone)]
pub(crate) struct Plan {
    /// The steps that the words were made from.
    pub steps: Vec<Step>,
    /// What the task reaches in the Bose-Hubbard model.
    pub ideal_fidelity: f64,
    pub program: Program,
    /// The infidelity between the words and the smooth light that they were rounded from, for
    /// [`super::predict()`]. Unknown for words that were made earlier.
    pub rounding: Option<f64>,
    /// What the smooth light lifts into higher bands, where a search has estimated that.
    pub smooth_leakage: Option<f64>,
    pub stop: Stop,
}

impl Plan {
    /// The plan of words that were made earlier, for the steps of `sequence`.
    pub fn of_saved(sequence: &Sequence, model: &TrapModel, program: Program) -> Result<Self> {
        let steps = sequence.written_steps(model.u_over_j(), model.j_hz())?.unwrap_or_default();
        let ideal_fidelity = ideal::fidelity(&sequence.task, model.u_over_j(), &steps);
        Ok(Self {
            steps,
            ideal_fidelity,
            program,
            rounding: None,
            smooth_leakage: None,
            stop: Stop::NotOptimised,
        })
    }
}

/// What a short search reaches in a noisy lab, before any rounding.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Outlook {
    pub expected: f64,
    /// The infidelity from the calibration's errors and the noise between shots.
    pub errors_cost: f64,
    /// That from all that spoils a shot while it plays.
    pub loss_cost: f64,
    pub leakage_cost: f64,
}

impl Outlook {
    /// The infidelity that depends on the trap and the pulse.
    pub fn cost(&self) -> f64 {
        self.errors_cost + self.loss_cost + self.leakage_cost
    }
}

/// Whether the search and the goal are on the expected fidelity, and not on the delivered one.
pub(crate) fn aims_at_expected(sequence: &Sequence, calibration: &Calibration) -> bool {
    calibration.noise.is_some() || calibration.loss.is_some() || sequence.seeks_best_trap
}

/// `progress`, stopping after this `share` of the sequence's time limit.
pub(crate) fn time_limited(progress: &Progress, sequence: &Sequence, share: f64) -> Progress {
    let limit = sequence.optimize.time_limit_s.map(|s| Duration::try_from_secs_f64(share * s));
    limit.and_then(|it| it.ok()).map_or_else(|| progress.clone(), |it| progress.with_time_limit(it))
}

/// Makes the words for `sequence` in the trap exactly as `problem` has it.
///
/// An interruption is no error: it leaves the words of the best pulse so far.
pub(crate) fn plan_for(
    problem: &TrapProblem,
    sequence: &Sequence,
    limits: &[ChannelLimits],
    seed: u64,
) -> Result<Plan> {
    let channels = &Channel::all(problem.calibration, limits)?;
    if !sequence.is_optimised() {
        return as_written(problem, channels, sequence, seed);
    }
    let mut planner = Planner::new(problem, channels, sequence, seed)?;
    match planner.plan() {
        Err(_) if problem.progress.is_interrupted() => planner.interrupted(),
        result => result,
    }
}

/// What `sequence` can expect in this trap, for comparing traps.
pub(crate) fn outlook(
    sequence: &Sequence,
    calibration: &Calibration,
    limits: &[ChannelLimits],
    seed: u64,
    progress: &Progress,
) -> Result<Outlook> {
    let problem = TrapProblem::new(&sequence.task, calibration, progress)?;
    let channels = Channel::all(calibration, limits)?;
    let (tuner, found) =
        Planner::new(&problem, &channels, sequence, seed)?.search(OUTLOOK_SHARE)?;
    let light = tuner.light(&found.tuned.parameters);
    let (mean, survival) = (tuner.models.mean(&light, false), tuner.models.survival(&light));
    let leakage = found.leaked();
    progress.check()?;
    Ok(Outlook {
        expected: mean * survival * (1.0 - leakage) * tuner.models.initial_survival(),
        errors_cost: 1.0 - mean,
        loss_cost: 1.0 - survival,
        leakage_cost: leakage,
    })
}

/// The plan of the user's own steps, or of the analytic ones.
fn as_written(
    problem: &TrapProblem,
    channels: &[Channel],
    sequence: &Sequence,
    seed: u64,
) -> Result<Plan> {
    let u_over_j = problem.model.u_over_j();
    let steps = match sequence.written_steps(u_over_j, problem.model.j_hz())? {
        Some(steps) => steps,
        None => ideal::optimise(sequence, u_over_j, seed, problem.progress)?.steps,
    };
    let outline = written::outline(problem, channels, &steps, sequence.shape)?;
    let program = rounding::plain(problem, channels, &outline)?;
    let span = problem.frame.span(&outline.light(0.0), 0.2);
    let rounding = match problem.folded(problem.calibration, problem.orbitals, &span) {
        Err(_) if problem.progress.is_interrupted() => None,
        bands => Some(rounding::cost(problem, &bands?, channels, &program, &outline)?),
    };
    let ideal_fidelity = ideal::fidelity(&sequence.task, u_over_j, &steps);
    Ok(Plan {
        steps,
        ideal_fidelity,
        program,
        rounding,
        smooth_leakage: None,
        stop: Stop::NotOptimised,
    })
}
