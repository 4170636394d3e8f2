//! Makes the words for a sequence.
//!
//! The search runs in the lowest-band model, from the ideal sequence: first for a perfect lab, and
//! then for the noisy one if its noise is known. The result is rounded to words and played in a
//! better model, and what that adds to the infidelity is optimised away in turn.

mod correction;
mod descent;
mod expected;
mod layout;
mod objective;
mod parameters;
mod parking;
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
use super::wanted_fidelity;
use crate::base::error::Result;
use crate::base::progress::{Progress, Stop};
use crate::control::compile::{Channel, ChannelLimits, Program};
use crate::control::ideal::{self, Solution};
use crate::physics::task::{Robust, Sequence, Step};
use crate::physics::trap::{Calibration, TrapModel};
use correction::Checked;
use layout::Layout;
use objective::Objective;
use parameters::PulseParameters;
use ramps::Ramped;
use search::Search;
use tuner::Tuner;

/// The share of a time limit that the ideal model may take.
const IDEAL_SHARE: f64 = 0.3;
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
    maximises_expected(calibration) || sequence.seeks_best_trap
}

pub(crate) fn maximises_expected(calibration: &Calibration) -> bool {
    calibration.noise.is_some() || calibration.loss.is_some()
}

/// `progress`, stopping after this `share` of the sequence's time limit.
pub(crate) fn time_limited(progress: &Progress, sequence: &Sequence, share: f64) -> Progress {
    let limit = sequence.optimize.time_limit_s.map(|s| Duration::try_from_secs_f64(share * s));
    limit.and_then(|it| it.ok()).map_or_else(|| progress.clone(), |it| progress.with_time_limit(it))
}

pub(crate) fn plan(
    sequence: &Sequence,
    calibration: &Calibration,
    limits: &[ChannelLimits],
    seed: u64,
    progress: &Progress,
) -> Result<Plan> {
    plan_for(&TrapProblem::new(&sequence.task, calibration, progress)?, sequence, limits, seed)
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
    let (tuner, Ramped { tuned, leakage }) =
        Planner::new(&problem, &channels, sequence, seed)?.search(OUTLOOK_SHARE)?;
    let light = tuner.light(&tuned.parameters);
    let (mean, survival) = (tuner.models.mean(&light, false), tuner.models.survival(&light));
    progress.check()?;
    Ok(Outlook {
        expected: mean * survival * (1.0 - leakage) * tuner.models.initial_survival(),
        errors_cost: 1.0 - mean,
        loss_cost: 1.0 - survival,
        leakage_cost: leakage,
    })
}

/// The stages of a search, and the best pulse that they have left so far.
struct Planner<'a> {
    problem: &'a TrapProblem<'a>,
    channels: &'a [Channel<'a>],
    sequence: &'a Sequence,
    seed: u64,
    is_noisy: bool,
    /// With the time limit.
    progress: Progress,
    ideal: Solution,
    layout: Layout,
    best: PulseParameters,
}

impl<'a> Planner<'a> {
    fn new(
        problem: &'a TrapProblem<'a>,
        channels: &'a [Channel<'a>],
        sequence: &'a Sequence,
        seed: u64,
    ) -> Result<Self> {
        let [progress, for_ideal] =
            [1.0, IDEAL_SHARE].map(|share| time_limited(problem.progress, sequence, share));
        let u_over_j = problem.model.u_over_j();
        // What the trap cannot do is refused before any search.
        Layout::around(&ideal::analytic(&sequence.task, u_over_j), problem, channels, sequence)?;
        let is_noisy = aims_at_expected(sequence, problem.calibration);
        let mut start = sequence.clone();
        if is_noisy {
            // The stated goal and ranges are for the last stage, which needs an exact start.
            (start.optimize.fidelity, start.robust) = (None, Robust::default());
        }
        let ideal = ideal::optimise(&start, u_over_j, seed, &for_ideal)?;
        let layout = Layout::around(&ideal.steps, problem, channels, sequence)?;
        parking::warn_if_mixed(problem, &layout.parks);
        let ramps = ramps::first(problem, channels, sequence, ideal.steps.len());
        let best = PulseParameters::of(&ideal.steps, problem, ramps);
        Ok(Self { problem, channels, sequence, seed, is_noisy, progress, ideal, layout, best })
    }

    /// The best smooth pulse, and the tuner that found it. In a noisy lab, the last stage takes
    /// `share` of its usual work.
    fn search(&mut self, share: f64) -> Result<(Tuner<'a>, Ramped)> {
        let Self { problem, channels, sequence, seed, is_noisy, .. } = *self;
        problem.progress.status("building the model of the atoms");
        let (layout, progress) = (self.layout.clone(), self.progress.clone());
        let mut tuner = Tuner::new(problem, layout, sequence, is_noisy, progress)?;
        let ideal = &self.ideal.steps;
        let search = Search { tuner: &tuner, sequence, channels, ideal, seed };
        let found = search.run(self.best.ramps)?;
        self.best = found.parameters.clone();
        let mut found = ramps::lengthened(&search, found)?;
        self.best = found.tuned.parameters.clone();
        if is_noisy && self.progress.stop().is_none() {
            let penalty = expected::penalty(&tuner, &self.best, found.leakage);
            (tuner.objective, tuner.aim) = (Objective::Expected(penalty), expected::AIM);
            let search = Search { tuner: &tuner, sequence, channels, ideal, seed };
            let tuned = expected::maximise(&search, &self.best, penalty, share);
            self.best = tuned.parameters.clone();
            found = ramps::lengthened(&search, tuned)?;
            self.best = found.tuned.parameters.clone();
        }
        Ok((tuner, found))
    }

    fn plan(&mut self) -> Result<Plan> {
        let (problem, channels) = (self.problem, self.channels);
        let (mut tuner, found) = self.search(1.0)?;
        let Checked { tuned, program, .. } =
            correction::corrected(&mut tuner, channels, found.tuned)?;
        let outline = tuned.parameters.outline(problem, &self.layout);
        let rounding =
            rounding::cost(problem, &tuner.models.believed.bands, channels, &program, &outline)?;
        let reached = (1.0 - tuned.infidelity) * tuner.models.initial_survival();
        let has_goal = !self.is_noisy || self.sequence.optimize.fidelity.is_some();
        let stop = match self.progress.stop() {
            _ if has_goal && reached >= wanted_fidelity(self.sequence) => Stop::GoalReached,
            Some(stop) => stop,
            None if has_goal => Stop::Exhausted,
            None => Stop::GoalReached,
        };
        let (steps, ideal_fidelity) = (tuned.parameters.steps(problem), self.ideal.fidelity);
        Ok(Plan { steps, ideal_fidelity, program, rounding: Some(rounding), stop })
    }

    /// The best pulse so far, simply rounded, which needs no model of the atoms.
    fn interrupted(&self) -> Result<Plan> {
        let region = self.best.region(self.problem, &self.layout, f64::MAX);
        let mut best = self.best.clone();
        region.project(&mut best.numbers);
        Ok(Plan {
            steps: best.steps(self.problem),
            ideal_fidelity: self.ideal.fidelity,
            program: rounding::plain(
                self.problem,
                self.channels,
                &best.outline(self.problem, &self.layout),
            )?,
            rounding: None,
            stop: Stop::Interrupted,
        })
    }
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
    Ok(Plan { steps, ideal_fidelity, program, rounding, stop: Stop::NotOptimised })
}
