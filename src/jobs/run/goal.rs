//! Which goal applies to which fidelity, and what to say when it is missed.

use crate::base::error::{Error, ErrorKind, Result};
use crate::base::progress::Stop;
use crate::control::ideal::{self, Solution};
use crate::control::optimise::{self, Plan};
use crate::control::predict::{self, Prediction};
use crate::control::wanted_fidelity;
use crate::jobs::record::fidelity_text;
use crate::physics::task::Sequence;
use crate::physics::trap::Calibration;

/// With no goal, an expected fidelity below this is warned of.
const POOR: f64 = 0.9;

/// Why a goal is missed, and what to do about it.
type Cause = (String, String);

/// How a sequence's fidelities compare with what was asked of it.
#[derive(Debug, Clone, Default)]
pub(crate) struct GoalCheck {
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

impl GoalCheck {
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
        let is_noisy = optimise::aims_at_expected(sequence, calibration);
        let (figure, reached) = match prediction.worst {
            _ if is_noisy => ("expected", prediction.expected),
            Some(worst) => ("worst delivered", worst),
            None => ("delivered", prediction.delivered),
        };
        let usual = wanted_fidelity(sequence);
        let has_default = sequence.is_optimised() && !is_noisy;
        let goal = sequence.optimize.fidelity.or(has_default.then_some(usual));
        let cause = cause_in_trap(sequence, plan, prediction, is_noisy);
        let mut verdict = Self::of(figure, reached, goal, plan.stop, cause);
        let noiseless = prediction.worst.unwrap_or(prediction.delivered);
        let [reached_text, noiseless_text] = [reached, noiseless].map(fidelity_text);
        let mut warn =
            |is_due: bool, warning: String| verdict.warnings.extend(is_due.then_some(warning));
        if sequence.is_optimised() {
            warn(
                goal.is_none() && falls_short(reached, POOR),
                format!("the expected fidelity is only {reached_text}"),
            );
            warn(
                is_noisy && prediction.worst.is_some() && falls_short(noiseless, usual),
                format!(
                    "the search serves the noise first, and the worst case of [robust] is {noiseless_text}"
                ),
            );
        } else {
            warn(
                goal.is_none() && sequence.states_task && falls_short(noiseless, usual),
                format!("the sequence is taken as written, and delivers only {noiseless_text}"),
            );
        }
        verdict
    }

    /// Judges steps in the ideal model, where only a search has a default goal.
    pub fn in_ideal_model(sequence: &Sequence, solution: &Solution) -> Self {
        let figure = if solution.worst_fidelity.is_some() { "worst ideal" } else { "ideal" };
        let reached = solution.worst_fidelity.unwrap_or(solution.fidelity);
        let default = sequence.is_optimised().then(|| ideal::wanted_fidelity(sequence));
        let goal = sequence.optimize.fidelity.or(default);
        Self::of(figure, reached, goal, solution.stop, cause_in_search(sequence, solution.stop))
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
        (reason, advice): Cause,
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

/// The dearest line of the budget, unless the fault lies with the search or its limits.
fn cause_in_trap(
    sequence: &Sequence,
    &Plan { stop, smooth_leakage, .. }: &Plan,
    prediction: &Prediction,
    is_noisy: bool,
) -> Cause {
    let of_search = cause_in_search(sequence, stop);
    let lost = 1.0 - prediction.delivered;
    let is_of_ranges = !is_noisy && prediction.worst.is_some_and(|worst| 1.0 - worst > 2.0 * lost);
    let is_cut_short = matches!(stop, Stop::TimeLimit | Stop::Interrupted);
    let main = predict::main_cause(&prediction.budget, is_noisy);
    let Some(main) = main.filter(|_| !is_of_ranges && !is_cut_short) else { return of_search };
    let reason = format!("{:.1e} is lost to {} ({})", main.infidelity, main.name(), main.size);
    match &*main.source {
        "sequence" if stop == Stop::NotOptimised || !stated_limits(sequence).is_empty() => {
            of_search
        }
        // The budget knows of a slow AOM or a small gap, and otherwise asks for a search.
        "sequence" if main.advice.starts_with("optimise") => of_search,
        "sequence" => (of_search.0, main.advice.clone()),
        "leakage" if smooth_leakage.is_some_and(|smooth| main.infidelity > 5.0 * smooth) => {
            let words = prediction.budget.iter().find(|line| line.source == "rounding");
            (format!("{reason} by coarse words"), words.unwrap_or(main).advice.clone())
        }
        "leakage" if sequence.shape.ramp_s.is_some() => {
            (reason, "lengthen `ramp` in [light], or leave it out".into())
        }
        "leakage" if sequence.is_optimised() && main.advice.starts_with("lengthen") => (
            reason,
            "longer ramps do not help, as the gap to the next band is too small: raise U/J, or \
             deepen the trap"
                .into(),
        ),
        _ => (reason, main.advice.clone()),
    }
}

/// Why a search ended short of its goal, and what to try.
fn cause_in_search(sequence: &Sequence, stop: Stop) -> Cause {
    let limits = stated_limits(sequence);
    let (reason, advice) = match stop {
        Stop::TimeLimit => ("the time limit ended the search", "raise `time_limit` in [optimize]"),
        Stop::Interrupted => ("the search was interrupted", "let it run for longer"),
        Stop::NotOptimised => (
            "the sequence is taken as written",
            "give its goal as the `task`, so that the steps are optimised",
        ),
        _ if !limits.is_empty() => {
            let reason = "the search found nothing better within its limits".into();
            return (reason, format!("loosen or remove {}", limits.join(", ")));
        }
        Stop::GoalReached => (
            "the search's own model promised more than the final words deliver",
            "try another --seed",
        ),
        Stop::Exhausted => {
            ("the search found nothing better", "try another --seed, or another U/J")
        }
    };
    (reason.into(), advice.into())
}

/// The keys by which the user has made the search harder.
fn stated_limits(Sequence { optimize, robust, shape, .. }: &Sequence) -> Vec<&'static str> {
    let limits = [
        (optimize.max_duration.is_some(), "`max_duration` in [optimize]"),
        (optimize.max_steps.is_some(), "`max_steps` in [optimize]"),
        (optimize.max_tilt.is_some(), "`max_tilt` in [optimize]"),
        (robust.is_wanted(), "the ranges in [robust]"),
        (shape.ramp_s.is_some(), "`ramp` in [light]"),
        (shape.park.is_some(), "`park` in [light]"),
    ];
    limits.into_iter().filter_map(|(is_stated, name)| is_stated.then_some(name)).collect()
}
