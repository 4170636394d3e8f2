//! What to say when the wanted fidelity is missed.

use crate::base::error::{Error, ErrorKind};
use crate::base::progress::Stop;
use crate::jobs::record::fidelity_text;

/// `figure` names the fidelity, and `way_out` ends the advice.
pub(super) fn missed(figure: &str, reached: f64, goal: f64, stop: Stop, way_out: &str) -> Error {
    let ((reason, advice), reached) = (stop_text(stop), fidelity_text(reached));
    let kind = if stop == Stop::Interrupted { ErrorKind::Interrupted } else { ErrorKind::Fidelity };
    let message =
        format!("the {figure} fidelity is {reached}, short of the goal of {goal}: {reason}");
    Error::new(kind, message)
        .with_help(format!("{advice}; or set a lower `fidelity` in [optimize]{way_out}"))
}

/// Why a search ended short of its goal, and what to try.
fn stop_text(stop: Stop) -> (&'static str, &'static str) {
    match stop {
        Stop::TimeLimit => ("the time limit ended the search", "raise `time_limit` in [optimize]"),
        Stop::Interrupted => ("the search was interrupted", "let it run for longer"),
        Stop::GoalReached => (
            "the search's own model promised more than the final words deliver",
            "try another --seed, or a longer `ramp` in [light]",
        ),
        Stop::Exhausted | Stop::NotOptimised => (
            "the search found nothing better",
            "try another --seed, a larger U/J, narrower [robust] ranges, or a larger `max_steps`, \
             `max_tilt` or `max_duration` in [optimize]",
        ),
    }
}
