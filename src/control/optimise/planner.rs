//! The stages of a search, from the ideal steps to checked words.

use super::correction::{self, Checked};
use super::ladder::Ladder;
use super::layout::Layout;
use super::objective::Objective;
use super::parameters::PulseParameters;
use super::ramps::{self, Ramped};
use super::search::Search;
use super::tuner::Tuner;
use super::{Plan, aims_at_expected, expected, parking, rounding, time_limited};
use crate::base::error::Result;
use crate::base::progress::{Progress, Stop};
use crate::control::compile::Channel;
use crate::control::ideal::{self, Solution};
use crate::control::problem::TrapProblem;
use crate::control::wanted_fidelity;
use crate::physics::task::{Robust, Sequence};

/// The share of a time limit that the ideal model may take.
const IDEAL_SHARE: f64 = 0.3;

/// The stages of a search, and the best pulse that they have left so far.
pub(super) struct Planner<'a> {
    problem: &'a TrapProblem<'a>,
    channels: &'a [Channel<'a>],
    sequence: &'a Sequence,
    seed: u64,
    is_noisy: bool,
    /// With the time limit.
    progress: Progress,
    ideal: Solution,
    pub layout: Layout,
    pub best: PulseParameters,
}

impl<'a> Planner<'a> {
    pub fn new(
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
        let ramps = Ladder::new(problem, channels, sequence).first(ideal.steps.len());
        let best = PulseParameters::of(&ideal.steps, problem, ramps);
        Ok(Self { problem, channels, sequence, seed, is_noisy, progress, ideal, layout, best })
    }

    /// The best smooth pulse, and the tuner that found it. In a noisy lab, the last stage takes
    /// `share` of its usual work.
    pub fn search(&mut self, share: f64) -> Result<(Tuner<'a>, Ramped)> {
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
            let penalty = expected::penalty(&tuner, &self.best, found.leaked());
            (tuner.objective, tuner.aim) = (Objective::Expected(penalty), expected::AIM);
            let search = Search { tuner: &tuner, sequence, channels, ideal, seed };
            let tuned = expected::maximise(&search, &self.best, penalty, share);
            self.best = tuned.parameters.clone();
            found = ramps::lengthened(&search, tuned)?;
            self.best = found.tuned.parameters.clone();
        }
        Ok((tuner, found))
    }

    pub fn plan(&mut self) -> Result<Plan> {
        let (problem, channels) = (self.problem, self.channels);
        let (mut tuner, found) = self.search(1.0)?;
        let smooth_leakage = found.leakage;
        let Checked { tuned, program, .. } = correction::corrected(&mut tuner, channels, found)?;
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
        Ok(Plan { steps, ideal_fidelity, program, rounding: Some(rounding), smooth_leakage, stop })
    }

    /// The best pulse so far, simply rounded, which needs no model of the atoms.
    pub fn interrupted(&self) -> Result<Plan> {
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
            smooth_leakage: None,
            stop: Stop::Interrupted,
        })
    }
}
