//! Plays the rounded words in a better model, and optimises away what that adds to the residuals.
//!
//! This is defect correction: the quick model's residuals r(x) are replaced by
//! r(x) + R(x₀) − r(x₀), where R is the better model and x₀ the latest pulse.

use super::rounding;
use super::tuner::{Tuned, Tuner};
use crate::base::error::Result;
use crate::control::compile::{Channel, Program};
use crate::control::residual;
use crate::physics::atoms::Amplitudes;
use crate::physics::trap::Waveform;

/// The floating-point operations of one check in the many-atom model: some seconds.
const MAX_CHECK_WORK: f64 = 1.5e11;
/// So many corrections are always allowed, and more while each at least halves the change.
const USUAL_CORRECTIONS: usize = 3;
const MOST_CORRECTIONS: usize = 12;
/// A correction that would gain less than this is not worth another check.
const NEGLIGIBLE: f64 = 5e-6;

/// A pulse's words after a check.
#[derive(Clone)]
pub(super) struct Checked {
    /// With the infidelity that the check found.
    pub tuned: Tuned,
    pub program: Program,
    /// The squared change of the residuals that the check brought.
    change: f64,
    leakage: f64,
}

impl Checked {
    fn loss(&self) -> f64 {
        self.tuned.infidelity + self.leakage
    }
}

/// Corrects first for the AOMs' true response, and then for the higher bands if that is affordable.
pub(super) fn corrected(tuner: &mut Tuner, channels: &[Channel], found: Tuned) -> Result<Checked> {
    let (problem, bands) = (tuner.problem, tuner.models.believed.bands.clone());
    let quick = correct(tuner, channels, found, &|light| Ok(problem.reached(&bands, light)))?;
    let is_hopeless = tuner.has_goal() && quick.tuned.infidelity > 20.0 * tuner.enough;
    if is_hopeless || tuner.progress.stop().is_some() {
        return Ok(quick);
    }
    let models = problem.many_atom(problem.calibration, problem.orbitals)?;
    if problem.work(&models, &tuner.light(&quick.tuned.parameters)) > MAX_CHECK_WORK {
        return Ok(quick);
    }
    problem.progress.status("checking the words in the many-atom model");
    let in_full = |light: &Waveform| problem.reached_in_full(&models, light);
    match correct(tuner, channels, quick.tuned.clone(), &in_full) {
        Err(_) if problem.progress.is_interrupted() => Ok(quick),
        result => result,
    }
}

type Model<'a> = dyn Fn(&Waveform) -> Result<Vec<Amplitudes>> + 'a;

fn correct(
    tuner: &mut Tuner,
    channels: &[Channel],
    start: Tuned,
    model: &Model,
) -> Result<Checked> {
    let mut latest = check(tuner, channels, start, model)?;
    let (mut best, mut change_before) = (latest.clone(), f64::INFINITY);
    for round in 0..MOST_CORRECTIONS {
        let harmless =
            NEGLIGIBLE.min(tuner.enough / 10.0).max(latest.loss().max(tuner.aim) / 100.0);
        let has_stalled = round >= USUAL_CORRECTIONS && latest.change > change_before / 2.0;
        if latest.change < harmless || has_stalled || tuner.progress.stop().is_some() {
            break;
        }
        change_before = latest.change;
        let tuned = tuner.resume(&latest.tuned);
        latest = check(tuner, channels, tuned, model)?;
        if latest.loss() <= best.loss() {
            best = latest.clone();
        }
    }
    Ok(best)
}

/// Rounds `tuned` to words, and leaves what `model` adds in the tuner's correction.
fn check(
    tuner: &mut Tuner,
    channels: &[Channel],
    mut tuned: Tuned,
    model: &Model,
) -> Result<Checked> {
    let (problem, believed) = (tuner.problem, &tuner.models.believed);
    let outline = tuned.parameters.outline(problem, &tuner.layout);
    let program = rounding::program(problem, &believed.bands, channels, &outline)?;
    let reached = model(&program.light(problem.calibration)?)?;
    let correction = residual::residuals(&problem.goal, &reached)
        - believed.residuals(problem, &tuner.light(&tuned.parameters));
    let change = (&correction - &tuner.models.correction).norm_squared();
    tuner.models.correction = correction;
    tuned.infidelity = tuner.judge(&tuned.parameters);
    Ok(Checked { tuned, program, change, leakage: 1.0 - problem.kept(&reached) })
}
