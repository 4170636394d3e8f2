//! Chooses the ramps. The lowest-band model cannot see leakage, so a small many-atom model judges
//! ever longer ones: at parking first, and between the steps where that does not help.

use super::parameters::{PulseParameters, Ramps};
use super::rows;
use super::search::Search;
use super::tuner::Tuned;
use crate::base::error::Result;
use crate::control::compile::{Channel, Ramp, Tick, tick_of};
use crate::control::problem::TrapProblem;
use crate::physics::atoms::ManyAtom;
use crate::physics::task::Sequence;

/// In 1/J. A longer first ramp would leave too little of the sequence to steer with.
const LONGEST_FIRST: f64 = 0.6;
/// The lengths of ramps, over the first one. Each leaks about a tenth as much as the one before.
const LENGTHS: [f64; 7] = [1.0, 1.55, 2.25, 3.3, 4.8, 7.0, 10.0];
/// How many of those lengths a ramp between steps may take.
const BETWEEN_STEPS: usize = 4;
/// A longer ramp takes more rows, so it must bring the loss below this share.
const WORTHWHILE: f64 = 0.8;
/// Leakage below this is not worth another ramp, nor is this share of the other losses.
const NEGLIGIBLE: f64 = 2.5e-5;
const NEGLIGIBLE_SHARE: f64 = 0.04;
/// The floating-point operations of one estimate of the leakage: a fraction of a second.
const MAX_LEAKAGE_WORK: f64 = 4e9;
/// After this much work, in the units of the tuner, no further search begins.
const SPARE_WORK: f64 = 1e5;

/// A tuned pulse, and the weight that it lifts into higher bands; zero if no model can tell.
pub(super) struct Ramped {
    pub tuned: Tuned,
    pub leakage: f64,
}

/// Indices into [`LENGTHS`]: between the steps, and at parking.
type Lengths = [usize; 2];

/// The ramps that a search begins with: the user's own, or the shortest that may do.
pub(super) fn first(
    problem: &TrapProblem,
    channels: &[Channel],
    sequence: &Sequence,
    ideal_steps: usize,
) -> Ramps {
    Ladder::new(problem, channels, sequence).ramps([0, 0], 4 * ideal_steps)
}

/// The best pulse over ramps as long as those of `found` or longer, with its leakage counted.
pub(super) fn lengthened(search: &Search, found: Tuned) -> Result<Ramped> {
    let (tuner, problem) = (search.tuner, search.tuner.problem);
    let light = tuner.light(&found.parameters);
    let Some(orbitals) = problem.affordable(&light, MAX_LEAKAGE_WORK)? else {
        return Ok(Ramped { tuned: found, leakage: 0.0 });
    };
    let models = problem.many_atom(problem.calibration, orbitals)?;
    let ladder = Ladder::new(problem, search.channels, search.sequence);
    let mut walk =
        Walk { search, ladder, models, work: found.work, rate: tuner.models.loss_rate(&light) };
    let leakage = walk.leakage(&found.parameters).unwrap_or(0.0);
    let mut best = Ramped { tuned: found, leakage };
    if walk.ladder.is_written {
        return Ok(best);
    }
    let (mut lengths, mut latest, mut failures) =
        (walk.ladder.lengths(best.tuned.parameters.ramps), leakage, 0);
    while failures < 2 && !walk.is_negligible(&best) && tuner.progress.stop().is_none() {
        tuner.progress.status(&format!("trying longer ramps, as {:.1e} leaks", best.leakage));
        let Some((longer, leakage)) = walk.longer(&best.tuned.parameters, lengths, latest) else {
            break;
        };
        failures = if leakage < WORTHWHILE * latest { 0 } else { failures + 1 };
        (lengths, latest) = (longer, leakage);
        if leakage < WORTHWHILE * best.leakage {
            match walk.adapted(&best, lengths, leakage) {
                Some(better) => (latest, best) = (better.leakage, better),
                None if leakage < NEGLIGIBLE => break,
                None => failures += usize::from(walk.loss(&best) <= tuner.enough),
            }
        }
    }
    Ok(best)
}

/// Makes the ramps of each length.
struct Ladder {
    first_s: f64,
    is_written: bool,
    gap_hz: f64,
    tick: Tick,
    rows: usize,
}

impl Ladder {
    fn new(problem: &TrapProblem, channels: &[Channel], sequence: &Sequence) -> Self {
        let gap_hz = problem.model.row_gap_hz();
        // Tilts bring the next band a little closer.
        let usual_s = Ramp::quiet_at_s(0.9 * gap_hz).min(LONGEST_FIRST * problem.time_unit_s());
        Self {
            first_s: sequence.shape.ramp_s.unwrap_or(usual_s),
            is_written: sequence.shape.ramp_s.is_some(),
            gap_hz,
            tick: tick_of(channels),
            rows: rows::budget(channels, &sequence.task),
        }
    }

    /// With as many stairs as a table of so many `steps` has room for.
    fn ramps(&self, [usual, at_parking]: Lengths, steps: usize) -> Ramps {
        let ramp = |length: usize, stairs: usize| {
            let is_first = length == 0 && !self.is_written;
            let stairs = if is_first { Ramp::FEW_STAIRS.min(self.rows / 20) } else { stairs };
            Ramp::within(LENGTHS[length] * self.first_s, stairs, self.gap_hz, self.tick)
        };
        let between_steps = ramp(usual, (self.rows / (steps + 1)).saturating_sub(rows::OF_A_HOLD));
        let spare = self.rows.saturating_sub(steps * (between_steps.stairs + rows::OF_A_HOLD)) / 2;
        let at_parking = if at_parking == usual {
            between_steps
        } else {
            ramp(at_parking, spare.max(between_steps.stairs))
        };
        Ramps { between_steps, at_parking }
    }

    fn lengths(&self, ramps: Ramps) -> Lengths {
        [ramps.between_steps, ramps.at_parking].map(|ramp| {
            LENGTHS.iter().rposition(|it| 0.8 * it * self.first_s <= ramp.duration_s()).unwrap_or(0)
        })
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

    /// What the duration costs, unless the objective has counted it.
    fn loss_in_time(&self, tuned: &Tuned) -> f64 {
        let (tuner, pulse) = (self.search.tuner, &tuned.parameters);
        let duration = pulse.duration() + pulse.ramps.added_time(tuner.problem);
        if tuner.serves_several_labs() { 0.0 } else { self.rate * duration }
    }

    fn loss(&self, pulse: &Ramped) -> f64 {
        pulse.tuned.infidelity + pulse.leakage + self.loss_in_time(&pulse.tuned)
    }

    fn is_negligible(&self, pulse: &Ramped) -> bool {
        let tuner = self.search.tuner;
        let others = self.loss(pulse) - pulse.leakage;
        // A goal that is out of reach gains nothing from less leakage.
        let is_hopeless = others > tuner.enough && self.rate == 0.0 && tuner.has_goal();
        let share = if is_hopeless { 1.0 } else { NEGLIGIBLE_SHARE };
        pulse.leakage <= NEGLIGIBLE.min(tuner.enough).max(share * others).max(tuner.aim)
    }

    /// The next lengths after these, with what the unchanged steps then leak. They leak `now`.
    fn longer(
        &self,
        pulse: &PulseParameters,
        [usual, at_parking]: Lengths,
        now: f64,
    ) -> Option<(Lengths, f64)> {
        let leakage = |lengths: Lengths| {
            (lengths[0] < BETWEEN_STEPS && lengths[1] < LENGTHS.len()).then_some(())?;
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
        let (search, tuner, pulse) = (self.search, self.search.tuner, &best.tuned.parameters);
        let (problem, ramps) = (tuner.problem, self.ladder.ramps(lengths, pulse.count()));
        let to_beat = self.loss(best) - (1.0 - WORTHWHILE) * best.leakage;
        let may_beat =
            |tuned: &Tuned| tuned.infidelity + self.loss_in_time(tuned) + leakage / 2.0 < to_beat;
        // Only a goal that is in danger is worth a longer sequence, or a new search.
        let is_safe = self.loss(best) <= tuner.enough && self.rate == 0.0;
        let added = ramps.added_time(problem) - pulse.ramps.added_time(problem);
        let limit = best.tuned.max_duration - if is_safe { added } else { 0.0 };
        let limit = limit.min(search.longest(ramps));
        let count = pulse.count().min(search.most_steps(ramps, limit));
        let retuned = (ramps.shortest_step(problem) < limit)
            .then(|| tuner.tune(&PulseParameters { ramps, ..pulse.recut(count) }, limit));
        let is_good =
            |tuned: &Tuned| may_beat(tuned) && tuned.infidelity <= tuner.enough.max(leakage);
        let may_search =
            !is_safe && self.work < SPARE_WORK && !problem.has_many_atoms() && tuner.has_goal();
        let searched = (may_search && !retuned.as_ref().is_some_and(is_good))
            .then(|| search.run(ramps).ok())
            .flatten();
        let work = searched.as_ref().map_or(0.0, |it| it.work);
        let tried = retuned.into_iter().chain(searched).filter(may_beat);
        let tuned = tried.min_by(|a, b| a.infidelity.total_cmp(&b.infidelity));
        self.work += work;
        let tuned = tuned?;
        let tried = Ramped { leakage: self.leakage(&tuned.parameters)?, tuned };
        (self.loss(&tried) < to_beat).then_some(tried)
    }
}
