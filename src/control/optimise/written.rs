//! Steps that are played as they stand.

use super::parking;
use super::rows;
use crate::base::error::{Error, Result};
use crate::control::compile::{Channel, Ramp, SmoothLight, tick_of};
use crate::control::problem::TrapProblem;
use crate::physics::task::{Shape, Step};

/// In 1/J. A longer ramp would change what the steps do by more than about 0.002.
const LONGEST_RAMP: f64 = 0.06;
const STEPS_DESPITE_INTERRUPTION: usize = 100;

/// Each ramp is centred on the instant at which its step is written to begin.
pub(super) fn outline(
    problem: &TrapProblem,
    channels: &[Channel],
    steps: &[Step],
    shape: Shape,
) -> Result<SmoothLight> {
    let rows = rows::limit(channels);
    if steps.len() + 2 > rows {
        return Err(Error::input(format!(
            "{} steps are too many: a table holds {rows} rows",
            steps.len()
        ))
        .with_help("use fewer steps"));
    }
    if let Some(index) = steps.iter().position(|step| step.pair >= problem.model.wells()) {
        return Err(Error::input(format!(
            "step {} tilts wells 2 and 3, but there are two tweezers",
            index + 1
        ))
        .with_help("remove `pair`, or use a calibration with three tweezers"));
    }
    let tick = tick_of(channels);
    let times_s: Vec<f64> = steps.iter().map(|step| step.time * problem.time_unit_s()).collect();
    if let Some(index) =
        times_s.iter().position(|time_s| (1e-12..0.5 * tick.seconds()).contains(time_s))
    {
        problem.progress.warn(&format!(
            "step {} is shorter than half a tick of {tick}, and may round to nothing",
            index + 1
        ));
    }
    let usual_s =
        Ramp::quiet_at_s(problem.model.row_gap_hz()).min(LONGEST_RAMP * problem.time_unit_s());
    // A ramp to or from parking would add to the phases between number states.
    let has_phases = problem.goal.has_phases();
    let ramp = |index: usize| {
        if has_phases && (index == 0 || index == steps.len()) {
            return Ramp::SUDDEN;
        }
        let beside = times_s[index.saturating_sub(1)..steps.len().min(index + 1)].iter();
        let duration_s =
            beside.fold(shape.ramp_s.unwrap_or(usual_s), |least, time_s| least.min(*time_s));
        Ramp::within(
            duration_s,
            (rows - 2 - steps.len()) / (steps.len() + 1),
            problem.model.row_gap_hz(),
            tick,
        )
    };
    let ramps: Vec<Ramp> = (0..=steps.len()).map(ramp).collect();
    let hold_s = |(time_s, ramps): (&f64, &[Ramp])| {
        (time_s - (ramps[0].duration_s() + ramps[1].duration_s()) / 2.0).max(0.0)
    };

    let [first, last] = parking::parks(problem, channels, steps, shape.park)?;
    let mut levels_hz = vec![first.depths_hz];
    for (number, step) in (1..).zip(steps) {
        // A short list is finished even so, which leaves words to save.
        if number > STEPS_DESPITE_INTERRUPTION {
            problem.progress.check()?;
        }
        let depths_hz = problem.model.depths_hz(&parking::tilts_of(problem, step));
        levels_hz.push(depths_hz.map_err(|error| error.within(format!("step {number}")))?);
    }
    levels_hz.push(last.depths_hz);
    Ok(SmoothLight {
        levels_hz,
        holds_s: times_s.iter().zip(ramps.windows(2)).map(hold_s).collect(),
        ramps,
    })
}
