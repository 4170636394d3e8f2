//! Chooses the ramps. The lowest-band model cannot see leakage, so a small many-atom model judges
//! ever longer ones: at parking first, and between the steps where that does not help.

use super::ladder::{Ladder, Lengths};
use super::parameters::{PulseParameters, Ramps};
use super::search::Search;
use super::tuner::Tuned;
use crate::base::error::Result;
use crate::control::problem::TrapProblem;
use crate::physics::atoms::ManyAtom;
use crate::physics::trap::Waveform;

/// A longer ramp takes more rows, so it must bring the loss below this share.
const WORTHWHILE: f64 = 0.8;
/// Leakage below this is not worth another ramp, nor is this share of the other losses.
const NEGLIGIBLE: f64 = 2.5e-5;
const NEGLIGIBLE_SHARE: f64 = 0.04;
/// The floating-point operations of one estimate of the leakage: a quick one, and the slowest.
const LEAKAGE_WORK: [f64; 2] = [4e8, 4e9];
/// Above this work for an iteration of the tuner, a safe pulse is left as it is.
const DEAR_ITERATION: f64 = 500.0;
/// After this much work, in the units of the tuner, no further search begins.
const SPARE_WORK: f64 = 1e5;

/// A tuned pulse, and the weight that it lifts into higher bands if a model can tell.
pub(super) struct Ramped {
    pub tuned: Tuned,
    pub leakage: Option<f64>,
}

impl Ramped {
    pub fn leaked(&self) -> f64 {
        self.leakage.unwrap_or(0.0)
    }
}

/// The best pulse over ramps as long as those of `found` or longer, with its leakage counted.
pub(super) fn lengthened(search: &Search, found: Tuned) -> Result<Ramped> {
    let (tuner, problem) = (search.tuner, search.tuner.problem);
    let light = tuner.light(&found.parameters);
    let Some(orbitals) = judging_orbitals(problem, &light)? else {
        return Ok(Ramped { tuned: found, leakage: None });
    };
    let mut walk = Walk {
        search,
        ladder: Ladder::new(problem, search.channels, search.sequence),
        models: problem.many_atom(problem.calibration, orbitals)?,
        work: found.work,
        rate: tuner.models.loss_rate(&light),
    };
    let mut best = Ramped { leakage: walk.leakage(&found.parameters), tuned: found };
    let mut lengths = walk.ladder.lengths(best.tuned.parameters.ramps);
    let (mut latest, mut failures) = (best.leaked(), 0);
    while failures < 2 && walk.is_worth_going_on(&best) {
        tuner.progress.status(&format!("trying longer ramps, as {:.1e} leaks", best.leaked()));
        let Some((longer, leakage)) = walk.longer(&best.tuned.parameters, lengths, latest) else {
            break;
        };
        failures = if leakage < WORTHWHILE * latest { 0 } else { failures + 1 };
        (lengths, latest) = (longer, leakage);
        if leakage < WORTHWHILE * best.leaked() {
            match walk.adapted(&best, lengths, leakage) {
                Some(better) => (latest, best) = (better.leaked(), better),
                None if leakage < NEGLIGIBLE => break,
                None => failures += usize::from(walk.loss(&best) <= tuner.enough),
            }
        }
    }
    Ok(best)
}

/// The orbitals of the model that judges ramps: as many as are quick, and else three a well.
fn judging_orbitals(problem: &TrapProblem, light: &Waveform) -> Result<Option<usize>> {
    let [quick, most] = LEAKAGE_WORK;
    let least = (3 * problem.model.wells()).min(problem.orbitals);
    match problem.affordable(light, quick)? {
        Some(orbitals) if orbitals >= least => Ok(Some(orbitals)),
        _ => problem.affordable_up_to(least, light, most),
    }
}

/// Judges longer ramps, and adapts a pulse to them.
struct Walk<'a> {
    search: &'a Search<'a>,
    ladder: Ladder,
    models: Vec<ManyAtom>,
    /// Of all searches so far.
    work: f64,
    /// The infidelity that a time of 1/J costs.
    rate: f64,
}

impl Walk<'_> {
    /// Fails only on an interruption, which leaves the best pulse so far.
    fn leakage(&self, pulse: &PulseParameters) -> Option<f64> {
        let (tuner, problem) = (self.search.tuner, self.search.tuner.problem);
        let reached = problem.reached_in_full(&self.models, &tuner.light(pulse)).ok()?;
        Some(1.0 - problem.kept(&reached))
    }

    /// The infidelity in the lowest band, with what the duration costs in a noisy lab.
    fn loss_in_band(&self, tuned: &Tuned) -> f64 {
        let (tuner, pulse) = (self.search.tuner, &tuned.parameters);
        let duration = pulse.duration() + pulse.ramps.added_time(tuner.problem);
        // The expected infidelity has counted it already.
        tuned.infidelity + if tuner.has_goal() { self.rate * duration } else { 0.0 }
    }

    fn loss(&self, pulse: &Ramped) -> f64 {
        self.loss_in_band(&pulse.tuned) + pulse.leaked()
    }

    /// Whether the pulse meets a goal with room to spare, and nothing is gained by haste.
    fn is_safe(&self, pulse: &Ramped) -> bool {
        self.loss(pulse) <= self.search.tuner.enough && self.rate == 0.0
    }

    fn is_worth_going_on(&self, pulse: &Ramped) -> bool {
        let (tuner, in_band) = (self.search.tuner, self.loss_in_band(&pulse.tuned));
        // A goal that is out of reach gains nothing from less leakage.
        let is_hopeless = in_band > tuner.enough && self.rate == 0.0 && tuner.has_goal();
        let share = if is_hopeless { 1.0 } else { NEGLIGIBLE_SHARE };
        let negligible = NEGLIGIBLE.min(tuner.enough).max(share * in_band).max(tuner.aim);
        let is_dear = tuner.work(&pulse.tuned.parameters, 1) > DEAR_ITERATION;
        pulse.leaked() > negligible
            && !(is_dear && self.is_safe(pulse))
            && !self.ladder.is_written
            && tuner.progress.stop().is_none()
    }

    /// The next lengths after these, with what the unchanged steps then leak. They leak `now`.
    fn longer(
        &self,
        pulse: &PulseParameters,
        [usual, at_parking]: Lengths,
        now: f64,
    ) -> Option<(Lengths, f64)> {
        let leakage = |lengths: Lengths| {
            self.ladder.has(lengths).then_some(())?;
            let ramps = self.ladder.ramps(lengths, pulse.count());
            Some((lengths, self.leakage(&PulseParameters { ramps, ..pulse.clone() })?))
        };
        let outer = leakage([usual, at_parking + 1]);
        if outer.is_some_and(|(_, leakage)| leakage < 0.5 * now) {
            return outer;
        }
        let inner = leakage([usual + 1, at_parking.max(usual + 1)]);
        outer.into_iter().chain(inner).min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// A pulse with ramps of these `lengths` that is better than `best`. It leaks about `leakage`.
    fn adapted(&mut self, best: &Ramped, lengths: Lengths, leakage: f64) -> Option<Ramped> {
        let (search, tuner) = (self.search, self.search.tuner);
        let ramps = self.ladder.ramps(lengths, best.tuned.parameters.count());
        let to_beat = self.loss(best) - (1.0 - WORTHWHILE) * best.leaked();
        let mut tried = self.retuned(best, ramps);
        // Only a goal that is in danger is worth a new search.
        let is_good = tried.as_ref().is_some_and(|it| it.infidelity <= tuner.enough.max(leakage));
        let may_search = tuner.has_goal() && self.work < SPARE_WORK && !self.is_safe(best);
        if let Some(Ok(found)) = (may_search && !is_good).then(|| search.run(ramps)) {
            self.work += found.work;
            tried = tried.filter(|it| it.infidelity <= found.infidelity).or(Some(found));
        }
        let tuned = tried.filter(|it| self.loss_in_band(it) + leakage / 2.0 < to_beat)?;
        let tried = Ramped { leakage: Some(self.leakage(&tuned.parameters)?), tuned };
        (self.loss(&tried) < to_beat).then_some(tried)
    }

    /// The same steps with other ramps. A safe pulse keeps to its limit on the whole duration.
    fn retuned(&self, best: &Ramped, ramps: Ramps) -> Option<Tuned> {
        let (search, tuner, pulse) = (self.search, self.search.tuner, &best.tuned.parameters);
        let added = ramps.added_time(tuner.problem) - pulse.ramps.added_time(tuner.problem);
        let limit = best.tuned.max_duration - if self.is_safe(best) { added } else { 0.0 };
        let limit = limit.min(search.longest(ramps));
        let count = pulse.count().min(search.most_steps(ramps, limit));
        let start = PulseParameters { ramps, is_coarse: true, ..pulse.recut(count) };
        (ramps.shortest_step(tuner.problem) < limit)
            .then(|| tuner.refine(&tuner.tune(&start, limit)))
    }
}
