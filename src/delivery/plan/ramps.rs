//! Chooses the ramp. The lowest-band model cannot see leakage, so ramps are tried in turn.

use super::draft::{Draft, shortest_step};
use super::rows;
use super::search::Search;
use super::tuner::Tuned;
use crate::error::Result;
use crate::words::Ramp;

/// In 1/J. A longer first ramp would leave too little of the sequence to steer with.
const LONGEST_FIRST: f64 = 0.6;
/// The further ramps, over the first one.
const LONGER: [f64; 4] = [1.25, 1.55, 2.0, 3.0];
/// A longer ramp takes more rows, so it must bring the loss below this share.
const WORTHWHILE: f64 = 0.8;
/// Leakage below this is not worth another ramp.
const NEGLIGIBLE: f64 = 2.5e-5;
/// The floating-point operations of one estimate of the leakage: a fraction of a second.
const MAX_LEAKAGE_WORK: f64 = 4e9;
/// After this much work, in the units of [`Search::run`], no further search begins.
const SPARE_WORK: f64 = 1e5;

/// The best draft over all ramps, with its leakage counted.
pub(super) fn best_draft(search: &Search) -> Result<Tuned> {
    let (tuner, scene) = (search.tuner, search.tuner.scene);
    let (gap_hz, rows) =
        (scene.model.row_gap_hz(), rows::budget(search.channels, &search.sequence.task));
    let ramp = |duration_s: f64, steps: usize| {
        Ramp::within(duration_s, (rows / (steps + 1)).saturating_sub(rows::OF_A_HOLD), gap_hz)
    };
    if let Some(written_s) = search.sequence.shape.ramp_s {
        return Ok(search.run(ramp(written_s, 4 * search.ideal.len()))?.0);
    }
    // Tilts bring the next band a little closer.
    let first_s = Ramp::quiet_at_s(0.9 * gap_hz).min(LONGEST_FIRST * scene.time_unit_s());
    let first = Ramp::within(first_s, Ramp::FEW_STAIRS.min(rows / 20), gap_hz);
    let (mut best, mut work) = search.run(first)?;
    let Some(orbitals) = scene.affordable(&tuner.light(&best.draft), MAX_LEAKAGE_WORK)? else {
        return Ok(best);
    };
    let models = scene.many_atom(scene.calibration, orbitals)?;
    // An interruption leaves the best draft so far.
    let leakage = |tuned: &Tuned| {
        let reached = scene.reached_in_full(&models, &tuner.light(&tuned.draft)).ok()?;
        Some(1.0 - scene.kept(&reached))
    };
    let Some(mut leaked) = leakage(&best) else { return Ok(best) };
    for factor in LONGER {
        if leaked <= NEGLIGIBLE.min(tuner.enough).max(best.miss).max(tuner.aim)
            || tuner.watch.stop().is_some()
        {
            break;
        }
        tuner.watch.progress(&format!("trying longer ramps, as {leaked:.1e} leaks"));
        let ramp = ramp(factor * first_s, best.draft.pairs.len());
        // Only a goal that is in danger is worth a new search, and with it a longer sequence.
        let is_safe = best.miss + leaked <= tuner.enough;
        let tried = if is_safe || work > SPARE_WORK || scene.has_many_atoms() {
            retuned(search, &best, ramp)
        } else {
            search.run(ramp).ok().inspect(|found| work += found.1).map(|found| found.0)
        };
        let to_beat = WORTHWHILE * (best.miss + leaked);
        let Some(tried) = tried.filter(|tried| tried.miss < to_beat) else { continue };
        if let Some(now) = leakage(&tried).filter(|now| tried.miss + now < to_beat) {
            (best, leaked) = (tried, now);
        }
    }
    Ok(best)
}

/// The same steps with another ramp, within the same limit on the whole duration.
fn retuned(search: &Search, tuned: &Tuned, ramp: Ramp) -> Option<Tuned> {
    let (scene, draft) = (search.tuner.scene, &tuned.draft);
    let added = (ramp.duration_s() - draft.ramp.duration_s()) / scene.time_unit_s();
    let max_duration = tuned.max_duration - added;
    let fits = draft.pairs.len() as f64 * shortest_step(scene, ramp) < max_duration;
    fits.then(|| search.tuner.tune(&Draft { ramp, ..draft.clone() }, max_duration).0)
}
