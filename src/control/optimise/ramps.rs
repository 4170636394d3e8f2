//! Chooses the ramp. The lowest-band model cannot see leakage, so ramps are tried in turn.

use super::parameters::{PulseParameters, shortest_step};
use super::rows;
use super::search::Search;
use super::tuner::Tuned;
use crate::base::error::Result;
use crate::control::compile::{Ramp, tick_of};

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

/// The best parameters over all ramps, with its leakage counted.
pub(super) fn best_draft(search: &Search) -> Result<Tuned> {
    let (tuner, problem) = (search.tuner, search.tuner.problem);
    let (gap_hz, rows) =
        (problem.model.row_gap_hz(), rows::budget(search.channels, &search.sequence.task));
    let tick = tick_of(search.channels);
    let ramp = |duration_s: f64, steps: usize| {
        Ramp::within(duration_s, (rows / (steps + 1)).saturating_sub(rows::OF_A_HOLD), gap_hz, tick)
    };
    if let Some(written_s) = search.sequence.shape.ramp_s {
        return Ok(search.run(ramp(written_s, 4 * search.ideal.len()))?.0);
    }
    // Tilts bring the next band a little closer.
    let first_s = Ramp::quiet_at_s(0.9 * gap_hz).min(LONGEST_FIRST * problem.time_unit_s());
    let first = Ramp::within(first_s, Ramp::FEW_STAIRS.min(rows / 20), gap_hz, tick);
    let (mut best, mut work) = search.run(first)?;
    let Some(orbitals) = problem.affordable(&tuner.light(&best.parameters), MAX_LEAKAGE_WORK)?
    else {
        return Ok(best);
    };
    let models = problem.many_atom(problem.calibration, orbitals)?;
    // An interruption leaves the best parameters so far.
    let leakage = |tuned: &Tuned| {
        let reached = problem.reached_in_full(&models, &tuner.light(&tuned.parameters)).ok()?;
        Some(1.0 - problem.kept(&reached))
    };
    let Some(mut leaked) = leakage(&best) else { return Ok(best) };
    for factor in LONGER {
        if leaked <= NEGLIGIBLE.min(tuner.enough).max(best.miss).max(tuner.aim)
            || tuner.progress.stop().is_some()
        {
            break;
        }
        tuner.progress.status(&format!("trying longer ramps, as {leaked:.1e} leaks"));
        let ramp = ramp(factor * first_s, best.parameters.pairs.len());
        // Only a goal that is in danger is worth a new search, and with it a longer sequence.
        let is_safe = best.miss + leaked <= tuner.enough;
        let tried = if is_safe || work > SPARE_WORK || problem.has_many_atoms() {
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
    let (problem, parameters) = (search.tuner.problem, &tuned.parameters);
    let added = (ramp.duration_s() - parameters.ramp.duration_s()) / problem.time_unit_s();
    let max_duration = tuned.max_duration - added;
    let fits = parameters.pairs.len() as f64 * shortest_step(problem, ramp) < max_duration;
    fits.then(|| search.tuner.tune(&PulseParameters { ramp, ..parameters.clone() }, max_duration).0)
}
