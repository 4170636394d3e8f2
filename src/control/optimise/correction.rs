//! Plays the rounded words in a better model, and optimises away what that adds to the miss.

use super::rounding;
use super::tuner::{Tuned, Tuner};
use crate::base::error::Result;
use crate::control::compile::{Channel, Program};
use crate::control::residual;
use crate::physics::atoms::Amplitudes;
use crate::physics::trap::Waveform;

/// The floating-point operations of one check in the many-atom model: some seconds.
const MAX_CHECK_WORK: f64 = 1.5e11;
const MAX_CORRECTIONS: usize = 3;
/// A correction that would gain less than this is not worth another check.
const NEGLIGIBLE: f64 = 5e-6;

/// A parameters's words after a check.
#[derive(Clone)]
pub(super) struct Checked {
    pub tuned: Tuned,
    pub program: Program,
    /// The squared change of the residuals that the check brought.
    surprise: f64,
}

impl Checked {
    fn largest_miss(&self) -> f64 {
        (self.tuned.miss.sqrt() + self.surprise.sqrt()).powi(2)
    }
}

/// Corrects first for the AOMs' true response, and then for the higher bands if that is affordable.
pub(super) fn corrected(tuner: &mut Tuner, channels: &[Channel], found: Tuned) -> Result<Checked> {
    let (problem, bands) = (tuner.problem, tuner.believed.bands.clone());
    let quick = correct(tuner, channels, found, &|light| Ok(problem.reached(&bands, light)))?;
    let models = problem.many_atom(problem.calibration, problem.orbitals)?;
    let is_hopeless = quick.tuned.miss > 20.0 * tuner.enough;
    let is_costly = problem.work(&models, &tuner.light(&quick.tuned.parameters)) > MAX_CHECK_WORK;
    if is_hopeless || is_costly || tuner.progress.stop().is_some() {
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
    let mut best = latest.clone();
    for _ in 0..MAX_CORRECTIONS {
        let harmless =
            NEGLIGIBLE.min(tuner.enough / 10.0).max(latest.tuned.miss.max(tuner.aim) / 100.0);
        if latest.surprise < harmless || tuner.progress.stop().is_some() {
            break;
        }
        let tuned = tuner.resume(&latest.tuned).0;
        latest = check(tuner, channels, tuned, model)?;
        if latest.largest_miss() <= best.largest_miss() {
            best = latest.clone();
        }
    }
    Ok(best)
}

/// Rounds `tuned` to words, and leaves what `model` adds in the tuner's correction.
fn check(tuner: &mut Tuner, channels: &[Channel], tuned: Tuned, model: &Model) -> Result<Checked> {
    let (problem, smooth) = (tuner.problem, tuner.light(&tuned.parameters));
    let outline = tuned.parameters.outline(problem, &tuner.layout);
    let program = rounding::program(problem, &tuner.believed.bands, channels, &outline)?;
    let reached = model(&program.light(problem.calibration)?)?;
    let correction =
        residual::residuals(&problem.goal, &reached) - tuner.believed.residuals(problem, &smooth);
    let surprise = (&correction - &tuner.correction).norm_squared();
    tuner.correction = correction;
    Ok(Checked { tuned, program, surprise })
}
