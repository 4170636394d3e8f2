//! Makes the words for a sequence.
//!
//! The search runs in the lowest-band model, from the ideal sequence. Its result is rounded to
//! words and played in a better model, and what that adds to the miss is optimised away in turn.

mod descent;
mod draft;
mod parking;
mod rounding;
mod search;
mod tuner;
mod written;

use std::time::Duration;

use super::scene::Scene;
use super::{miss, wanted_fidelity};
use crate::atoms::Amplitudes;
use crate::error::Result;
use crate::light::{Calibration, Waveform};
use crate::steps;
use crate::task::{Sequence, Step, Task};
use crate::watch::{Stop, Watch};
use crate::words::{Channel, ChannelLimits, Program, Ramp, Score};
use draft::Layout;
use search::Search;
use tuner::{Tuned, Tuner};

/// An upload takes about 5 ms a row, so tables stay this short where they can.
const USUAL_ROWS: usize = 400;
/// In 1/J. Longer ramps would leave too little of the sequence to steer with.
const LONGEST_RAMP: f64 = 0.6;
/// The floating-point operations of one check in the many-atom model: some seconds.
const MAX_CHECK_WORK: f64 = 1.5e11;
const MAX_CORRECTIONS: usize = 4;
/// A correction that would gain less than this is not worth another check.
const NEGLIGIBLE: f64 = 5e-6;

#[derive(Debug, Clone)]
pub(crate) struct Plan {
    /// The steps that the words were made from.
    pub steps: Vec<Step>,
    /// What the task reaches in the Bose-Hubbard model.
    pub ideal_fidelity: f64,
    pub program: Program,
    /// The infidelity between the words and the smooth light that they were rounded from, for
    /// [`super::predict`]. Unknown for words that were made earlier.
    pub rounding: Option<f64>,
    pub stop: Stop,
}

/// Makes the words for `sequence` in the trap exactly as `calibration` has it.
pub(crate) fn plan(
    sequence: &Sequence,
    calibration: &Calibration,
    limits: &[ChannelLimits],
    seed: u64,
    watch: &Watch,
) -> Result<Plan> {
    let limit = sequence.optimize.time_limit_s.and_then(|s| Duration::try_from_secs_f64(s).ok());
    let limited = |share: f64| {
        limit.map_or_else(|| watch.clone(), |limit| watch.with_time_limit(limit.mul_f64(share)))
    };
    let (whole, first_part) = (limited(1.0), limited(0.3));
    let channels = Channel::all(&calibration.tweezers, limits)?;
    let scene = Scene::new(&sequence.task, calibration, watch)?;
    let (j_hz, u_over_j) = (scene.model.j_hz(), scene.model.u_over_j());
    if sequence.is_optimised() {
        // What the trap cannot do is refused before any search.
        Layout::around(&steps::analytic(&sequence.task, u_over_j), &scene, &channels, sequence)?;
    }
    let ideal = match &sequence.steps {
        Some(written) => {
            steps::assess(sequence, u_over_j, written.iter().map(|step| step.at(j_hz)).collect())
        }
        None => steps::optimise(sequence, u_over_j, seed, &first_part)?,
    };
    if !sequence.is_optimised() {
        return as_written(&scene, &channels, sequence, ideal);
    }

    let layout = Layout::around(&ideal.steps, &scene, &channels, sequence)?;
    watch.progress("building the model of the atoms");
    let mut tuner = Tuner::new(&scene, layout, sequence, whole)?;
    let usual_s =
        Ramp::quiet_at_s(0.9 * scene.model.row_gap_hz()).min(LONGEST_RAMP * scene.time_unit_s());
    let ramp = Ramp::within(sequence.shape.ramp_s.unwrap_or(usual_s), row_limit(&channels) / 20);
    let search = Search { tuner: &tuner, sequence, channels: &channels, ideal: &ideal.steps, seed };
    let found = search.run(ramp)?;
    let (tuned, program) = corrected(&mut tuner, &channels, found)?;
    let is_met = 1.0 - tuned.miss >= wanted_fidelity(sequence);
    Ok(Plan {
        steps: tuned.draft.steps(&scene),
        ideal_fidelity: ideal.fidelity,
        rounding: Some(rounding::cost(
            &scene,
            &tuner.believed.bands,
            &program,
            &tuner.light(&tuned.draft),
        )?),
        program,
        stop: if is_met {
            Stop::GoalReached
        } else {
            tuner.watch.stop().unwrap_or(Stop::Exhausted)
        },
    })
}

fn as_written(
    scene: &Scene,
    channels: &[Channel],
    sequence: &Sequence,
    ideal: steps::Solution,
) -> Result<Plan> {
    let outline = written::outline(scene, channels, &ideal.steps, sequence.shape)?;
    let program = Score::of(&outline, channels, USUAL_ROWS.min(row_limit(channels)))?.rounded()?;
    let smooth = outline.light(scene.lag_s());
    let bands = scene.folded(scene.calibration, scene.orbitals, &scene.frame.span(&smooth, 0.2))?;
    let rounding = Some(rounding::cost(scene, &bands, &program, &smooth)?);
    Ok(Plan {
        steps: ideal.steps,
        ideal_fidelity: ideal.fidelity,
        program,
        rounding,
        stop: Stop::NotOptimised,
    })
}

/// Corrects first for the AOMs' true response, and then for the higher bands if that is affordable.
fn corrected(tuner: &mut Tuner, channels: &[Channel], found: Tuned) -> Result<(Tuned, Program)> {
    let (scene, bands) = (tuner.scene, tuner.believed.bands.clone());
    let quick = correct(tuner, channels, found, |light| Ok(scene.reached(&bands, light)))?;
    let models = scene.many_atom(scene.calibration, scene.orbitals)?;
    let is_hopeless = quick.0.miss > 20.0 * tuner.enough;
    if is_hopeless
        || tuner.watch.stop().is_some()
        || scene.work(&models, &tuner.light(&quick.0.draft)) > MAX_CHECK_WORK
    {
        return Ok(quick);
    }
    scene.watch.progress("checking the words in the many-atom model");
    match correct(tuner, channels, quick.0.clone(), |light| scene.reached_in_full(&models, light)) {
        Err(_) if scene.watch.is_interrupted() => Ok(quick),
        result => result,
    }
}

fn correct(
    tuner: &mut Tuner,
    channels: &[Channel],
    mut tuned: Tuned,
    better_model: impl Fn(&Waveform) -> Result<Vec<Amplitudes>>,
) -> Result<(Tuned, Program)> {
    let (scene, bands) = (tuner.scene, tuner.believed.bands.clone());
    let mut best: Option<(f64, Tuned, Program)> = None;
    for round in 1.. {
        let (outline, smooth) =
            (tuned.draft.outline(scene, &tuner.layout), tuner.light(&tuned.draft));
        let rows = USUAL_ROWS.max(outline.stairs().len() + 2 * outline.holds_s.len() + 2);
        let score = Score::of(&outline, channels, rows.min(row_limit(channels)))?;
        let program = rounding::program(scene, &bands, &score, &smooth)?;
        let reached = better_model(&program.light(&scene.calibration.tweezers)?)?;
        let correction =
            miss::residuals(&scene.goal, &reached) - tuner.believed.residuals(scene, &smooth);
        let surprise = (&correction - &tuner.correction).norm_squared();
        tuner.correction = correction;
        let at_most = (tuned.miss.sqrt() + surprise.sqrt()).powi(2);
        let last =
            best.take_if(|best| best.0 < at_most).unwrap_or((at_most, tuned.clone(), program));
        let is_settled = surprise < NEGLIGIBLE.max(tuned.miss / 100.0).max(tuner.aim / 100.0);
        if is_settled || round == MAX_CORRECTIONS || tuner.watch.stop().is_some() {
            return Ok((last.1, last.2));
        }
        best = Some(last);
        tuned = tuner.resume(&tuned).0;
    }
    unreachable!()
}

fn row_limit(channels: &[Channel]) -> usize {
    channels.iter().map(|channel| channel.limits.max_rows).min().unwrap_or(0)
}

/// Gates and arbitrary states may need more rows than usual.
fn row_budget(channels: &[Channel], task: &Task) -> usize {
    let is_simple = matches!(task, Task::Transfer { .. } | Task::Noon { .. });
    row_limit(channels).min(if is_simple { USUAL_ROWS } else { 5 * USUAL_ROWS })
}
