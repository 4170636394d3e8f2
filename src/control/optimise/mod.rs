//! Makes the words for a sequence.
//!
//! The search runs in the lowest-band model, from the ideal sequence. Its result is rounded to
//! words and played in a better model, and what that adds to the miss is optimised away in turn.

mod correction;
mod descent;
mod parameters;
mod parking;
mod ramps;
mod rounding;
mod rows;
mod search;
mod tuner;
mod written;

use std::time::Duration;

use super::problem::TrapProblem;
use super::wanted_fidelity;
use crate::base::error::Result;
use crate::base::progress::{Progress, Stop};
use crate::control::compile::{Channel, ChannelLimits, Program, UnroundedProgram};
use crate::control::ideal;
use crate::physics::task::{Sequence, Step};
use crate::physics::trap::{Calibration, TrapModel};
use correction::Checked;
use parameters::Layout;
use search::Search;
use tuner::Tuner;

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
    pub stop: Stop,
}

impl Plan {
    /// The plan of words that were made earlier, for the steps of `sequence`.
    pub fn of_saved(sequence: &Sequence, model: &TrapModel, program: Program) -> Result<Self> {
        let steps = sequence.written_steps(model.u_over_j(), model.j_hz())?.unwrap_or_default();
        let ideal_fidelity = ideal::fidelity(&sequence.task, model.u_over_j(), &steps);
        Ok(Self { steps, ideal_fidelity, program, rounding: None, stop: Stop::NotOptimised })
    }
}

/// Whether the search and the goal are on the expected fidelity, and not on the delivered one.
pub(crate) fn maximises_expected(calibration: &Calibration) -> bool {
    calibration.noise.is_some() || calibration.loss.is_some()
}

/// Makes the words for `sequence` in the trap exactly as `calibration` has it.
pub(crate) fn plan(
    sequence: &Sequence,
    calibration: &Calibration,
    limits: &[ChannelLimits],
    seed: u64,
    progress: &Progress,
) -> Result<Plan> {
    let limit = sequence.optimize.time_limit_s.and_then(|s| Duration::try_from_secs_f64(s).ok());
    let limited = |share: f64| {
        limit.map_or_else(
            || progress.clone(),
            |limit| progress.with_time_limit(limit.mul_f64(share)),
        )
    };
    let (whole, first_part) = (limited(1.0), limited(0.3));
    let channels = Channel::all(calibration, limits)?;
    let problem = TrapProblem::new(&sequence.task, calibration, progress)?;
    let (j_hz, u_over_j) = (problem.model.j_hz(), problem.model.u_over_j());
    if sequence.is_optimised() {
        // What the trap cannot do is refused before any search.
        Layout::around(&ideal::analytic(&sequence.task, u_over_j), &problem, &channels, sequence)?;
    }
    let ideal = match sequence.written_steps(u_over_j, j_hz)? {
        Some(written) => ideal::assess(sequence, u_over_j, written),
        None => ideal::optimise(sequence, u_over_j, seed, &first_part)?,
    };
    if !sequence.is_optimised() {
        return as_written(&problem, &channels, sequence, ideal);
    }

    let layout = Layout::around(&ideal.steps, &problem, &channels, sequence)?;
    progress.status("building the model of the atoms");
    let mut tuner = Tuner::new(&problem, layout, sequence, whole)?;
    let search = Search { tuner: &tuner, sequence, channels: &channels, ideal: &ideal.steps, seed };
    let found = ramps::best_draft(&search)?;
    let Checked { tuned, program, .. } = correction::corrected(&mut tuner, &channels, found)?;
    let outline = tuned.parameters.outline(&problem, &tuner.layout);
    let rounding = Some(rounding::cost(&problem, &tuner.believed.bands, &program, &outline)?);
    let is_met = 1.0 - tuned.miss >= wanted_fidelity(sequence);
    let stop =
        if is_met { Stop::GoalReached } else { tuner.progress.stop().unwrap_or(Stop::Exhausted) };
    let steps = tuned.parameters.steps(&problem);
    Ok(Plan { steps, ideal_fidelity: ideal.fidelity, program, rounding, stop })
}

fn as_written(
    problem: &TrapProblem,
    channels: &[Channel],
    sequence: &Sequence,
    ideal: ideal::Solution,
) -> Result<Plan> {
    let outline = written::outline(problem, channels, &ideal.steps, sequence.shape)?;
    let program = UnroundedProgram::of(&outline, channels, rows::USUAL.min(rows::limit(channels)))?
        .rounded()?;
    let span = problem.frame.span(&outline.light(0.0), 0.2);
    let bands = problem.folded(problem.calibration, problem.orbitals, &span)?;
    let rounding = Some(rounding::cost(problem, &bands, &program, &outline)?);
    Ok(Plan {
        steps: ideal.steps,
        ideal_fidelity: ideal.fidelity,
        program,
        rounding,
        stop: Stop::NotOptimised,
    })
}
