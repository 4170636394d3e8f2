//! Which goal applies to which fidelity, and what to say when it is missed.

use crate::base::error::{Error, ErrorKind, Result};
use crate::base::progress::Stop;
use crate::control::ideal::{self, Solution};
use crate::control::optimise::{self, Plan};
use crate::control::predict::Prediction;
use crate::control::wanted_fidelity;
use crate::jobs::record::fidelity_text;
use crate::physics::task::Sequence;
use crate::physics::trap::Calibration;

/// How a sequence's fidelities compare with what was asked of it.
#[derive(Debug, Clone, Default)]
pub(crate) struct Verdict {
    /// The fidelity below which nothing is played, if there is one.
    pub goal: Option<f64>,
    /// Shortfalls that stop nothing.
    pub warnings: Vec<String>,
    miss: Option<Miss>,
}

#[derive(Debug, Clone)]
struct Miss {
    kind: ErrorKind,
    message: String,
    advice: String,
}

impl Verdict {
    /// Judges words in the real trap.
    ///
    /// With `[noise]` or `[loss]` the figure is the expected fidelity, and only a stated goal
    /// holds. Otherwise it is the delivered one, or its worst over `[robust]`, and a search has a
    /// default goal. A stated goal holds for written steps and saved words too.
    pub fn in_trap(
        sequence: &Sequence,
        calibration: &Calibration,
        plan: &Plan,
        prediction: &Prediction,
    ) -> Self {
        let is_noisy = optimise::maximises_expected(calibration);
        let (figure, reached) = match prediction.worst {
            _ if is_noisy => ("expected", prediction.delivered),
            Some(worst) => ("worst delivered", worst),
            None => ("delivered", prediction.delivered),
        };
        let usual = wanted_fidelity(sequence);
        let has_default = sequence.is_optimised() && !is_noisy;
        let goal = sequence.optimize.fidelity.or(has_default.then_some(usual));
        let mut verdict = Self::of(figure, reached, goal, plan.stop, stop_text(plan.stop));
        let noiseless = prediction.worst.unwrap_or(prediction.delivered);
        if goal.is_none()
            && !sequence.is_optimised()
            && sequence.states_task
            && falls_short(noiseless, usual)
        {
            let figure = fidelity_text(noiseless);
            let shortfall = format!("the sequence is taken as written, and delivers only {figure}");
            verdict.warnings.push(shortfall);
        }
        verdict
    }

    /// Judges steps in the ideal model, where only a search has a default goal.
    pub fn in_ideal_model(sequence: &Sequence, solution: &Solution) -> Self {
        let figure = if solution.worst_fidelity.is_some() { "worst ideal" } else { "ideal" };
        let reached = solution.worst_fidelity.unwrap_or(solution.fidelity);
        let default = sequence.is_optimised().then(|| ideal::wanted_fidelity(sequence));
        let goal = sequence.optimize.fidelity.or(default);
        Self::of(figure, reached, goal, solution.stop, stop_text(solution.stop))
    }

    /// Fails if the goal is missed. `way_out` ends the advice.
    pub fn gate(&self, way_out: &str) -> Result<()> {
        let Some(Miss { kind, message, advice }) = &self.miss else { return Ok(()) };
        Err(Error::new(*kind, message.clone())
            .with_help(format!("{advice}; or set a lower `fidelity` in [optimize]{way_out}")))
    }

    fn of(
        figure: &str,
        reached: f64,
        goal: Option<f64>,
        stop: Stop,
        (reason, advice): (String, String),
    ) -> Self {
        let kind =
            if stop == Stop::Interrupted { ErrorKind::Interrupted } else { ErrorKind::Fidelity };
        let miss = goal.filter(|&goal| falls_short(reached, goal)).map(|goal| {
            let reached = fidelity_text(reached);
            let message = format!(
                "the {figure} fidelity is {reached}, short of the goal of {goal}: {reason}"
            );
            Miss { kind, message, advice }
        });
        Self { goal, warnings: Vec::new(), miss }
    }
}

/// A figure that is not a number meets no goal.
fn falls_short(reached: f64, goal: f64) -> bool {
    reached < goal || reached.is_nan()
}

/// Why a search ended short of its goal, and what to try.
fn stop_text(stop: Stop) -> (String, String) {
    let (reason, advice) = match stop {
        Stop::TimeLimit => ("the time limit ended the search", "raise `time_limit` in [optimize]"),
        Stop::Interrupted => ("the search was interrupted", "let it run for longer"),
        Stop::NotOptimised => (
            "the sequence is taken as written",
            "give its goal as the `task`, so that the steps are optimised",
        ),
        Stop::GoalReached => (
            "the search's own model promised more than the final words deliver",
            "try another --seed, or a longer `ramp` in [light]",
        ),
        Stop::Exhausted => (
            "the search found nothing better",
            "try another --seed, a larger U/J, narrower [robust] ranges, or a larger `max_steps`, \
             `max_tilt` or `max_duration` in [optimize]",
        ),
    };
    (reason.into(), advice.into())
}
