//! Plays the rounded words in a better model, and optimises away what that adds to the residuals.
//!
//! This is defect correction: the quick model's residuals r(x) are replaced by
//! r(x) + R(x₀) − r(x₀), where R is the better model and x₀ the latest pulse.

use super::ramps::Ramped;
use super::rounding;
use super::tuner::{Tuned, Tuner};
use crate::base::error::Result;
use crate::control::compile::{Channel, Program};
use crate::control::residual;
use crate::physics::atoms::Amplitudes;
use crate::physics::trap::Waveform;

/// The floating-point operations of one check in the many-atom model: up to three seconds.
const MAX_CHECK_WORK: f64 = 6e10;
/// The lowest-band model is wrong by no more than about this share of the leakage.
const FOLDING_ERROR: f64 = 0.25;
/// Corrections end once so many in turn have not cut the loss by a third.
const PATIENCE: usize = 3;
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

/// Corrects first for the AOMs' true response, and then for the higher bands if they matter.
pub(super) fn corrected(tuner: &mut Tuner, channels: &[Channel], found: Ramped) -> Result<Checked> {
    let (problem, bands) = (tuner.problem, tuner.models.believed.bands.clone());
    let in_band = |light: &Waveform| Ok(problem.reached(&bands, light));
    let mut start = found.tuned;
    if tuner.has_goal() && !tuner.is_robust() {
        // A correction holds only nearby, so a descent must not wander on along a flat valley.
        start.sufficient = 1.2 * start.cost;
    }
    let quick = correct(tuner, channels, start, &in_band)?;
    let is_hopeless = tuner.has_goal() && quick.tuned.infidelity > 20.0 * tuner.enough;
    let is_exact = found.leakage.is_some_and(|it| FOLDING_ERROR * it < harmless(tuner, &quick));
    if is_hopeless || is_exact || tuner.progress.stop().is_some() {
        return Ok(quick);
    }
    problem.progress.status("checking the words in the many-atom model");
    let span = tuner.models.span.clone();
    let in_full = |light: &Waveform| {
        let reached = problem.reached_with_leakage(light, &span, MAX_CHECK_WORK)?;
        reached.map_or_else(|| in_band(light), Ok)
    };
    match correct(tuner, channels, quick.tuned.clone(), &in_full) {
        Err(_) if problem.progress.is_interrupted() => Ok(quick),
        result => result,
    }
}

/// A squared change of the residuals that is not worth another check.
fn harmless(tuner: &Tuner, checked: &Checked) -> f64 {
    NEGLIGIBLE.min(tuner.enough / 10.0).max(checked.loss().max(tuner.aim) / 100.0)
}

type Model<'a> = dyn Fn(&Waveform) -> Result<Vec<Amplitudes>> + 'a;

fn correct(
    tuner: &mut Tuner,
    channels: &[Channel],
    start: Tuned,
    model: &Model,
) -> Result<Checked> {
    let mut latest = check(tuner, channels, start, model)?;
    let (mut best, mut failures) = (latest.clone(), 0);
    for _ in 0..MOST_CORRECTIONS {
        let is_over = failures == PATIENCE || tuner.progress.stop().is_some();
        if is_over || latest.change < harmless(tuner, &latest) {
            break;
        }
        let tuned = tuner.resume(&latest.tuned);
        latest = check(tuner, channels, tuned, model)?;
        failures = if latest.loss() < best.loss() * 2.0 / 3.0 { 0 } else { failures + 1 };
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
