//! Tries ever more steps, and then ever more time, until a pulse is good enough.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::parameters::{PulseParameters, Ramps};
use super::rows;
use super::tuner::{Tuned, Tuner};
use crate::base::error::{Error, Result};
use crate::control::compile::{Channel, overhead_s};
use crate::control::ideal;
use crate::physics::task::{Sequence, Step, Task};

/// Durations to try, over that of the method's own sequence. They lie just inside round figures.
const STRETCHES: [f64; 4] = [1.295, 1.7, 2.195, 3.2];
/// Wide `[robust]` ranges need these too, at which a sweep becomes adiabatic.
const ADIABATIC_STRETCHES: [f64; 2] = [5.0, 8.0];
/// Starts are tried in groups of a fixed size, so that the number of threads cannot matter.
pub(super) const GROUP: usize = 2;
const GROUPS_A_LEVEL: usize = 3;
/// The work after which a duration is given up; an eighth of it for a worst case that is stuck.
const WORK_A_STRETCH: f64 = 3e5;
/// Further steps never cut a worst case by this factor, so it calls for more time at once.
const OUT_OF_REACH: f64 = 10.0;

pub(super) struct Search<'a> {
    pub tuner: &'a Tuner<'a>,
    pub sequence: &'a Sequence,
    pub channels: &'a [Channel<'a>],
    /// The steps that the ideal model found.
    pub ideal: &'a [Step],
    pub seed: u64,
}

struct State {
    random: ChaCha8Rng,
    best: Option<Tuned>,
    work: f64,
}

impl State {
    fn infidelity(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.infidelity)
    }
}

impl Search<'_> {
    /// The first pulse that is good enough, or else the best. Its work is that of the whole search.
    pub fn run(&self, ramps: Ramps) -> Result<Tuned> {
        let (tuner, problem) = (self.tuner, self.tuner.problem);
        let analytic = ideal::analytic(&self.sequence.task, problem.model.u_over_j());
        let origins = [self.ideal, &analytic]
            .map(|steps| PulseParameters::of(steps, problem, ramps).with_coarseness(true));
        let mut state =
            State { random: ChaCha8Rng::seed_from_u64(self.seed), best: None, work: 0.0 };
        for max_duration in self.durations(ramps, ideal::duration(&analytic))? {
            self.add_steps(&origins, max_duration, &mut state);
            if state.infidelity() <= tuner.enough || tuner.progress.stop().is_some() {
                break;
            }
        }
        let mut best =
            state.best.ok_or_else(|| Error::input("no sequence fits the instrument's table"))?;
        best.work = state.work;
        Ok(if best.parameters.is_coarse { tuner.refine(&best) } else { best })
    }

    /// The longest sum of the steps' times that the user and the table allow, in 1/J.
    pub fn longest(&self, ramps: Ramps) -> f64 {
        let limits = self.channels.iter().map(|channel| channel.limits);
        let table_s = limits.map(|it| it.max_total_ticks as f64 * it.tick.seconds());
        let table = 0.999 * table_s.fold(f64::MAX, f64::min) / self.tuner.problem.time_unit_s();
        self.sequence.optimize.max_duration.map_or(table, |it| it.min(table)) - self.besides(ramps)
    }

    /// The most steps that fit in the table, the user's limit and `duration`.
    pub fn most_steps(&self, ramps: Ramps, duration: f64) -> usize {
        let rows = rows::budget(self.channels, &self.sequence.task);
        let [usual, at_parking] = [ramps.between_steps.stairs, ramps.at_parking.stairs];
        let by_rows = (rows + usual).saturating_sub(2 + 2 * at_parking) / (usual + rows::OF_A_HOLD);
        let by_time = (duration / (1.15 * ramps.shortest_step(self.tuner.problem))) as usize;
        by_rows.min(by_time).min(self.sequence.optimize.max_steps.unwrap_or(usize::MAX)).max(1)
    }

    /// The time that a table takes besides its steps, in 1/J.
    fn besides(&self, ramps: Ramps) -> f64 {
        let problem = self.tuner.problem;
        overhead_s(self.channels) / problem.time_unit_s() + ramps.added_time(problem)
    }

    /// Tries ever more steps within one duration.
    fn add_steps(&self, origins: &[PulseParameters; 2], max_duration: f64, state: &mut State) {
        let (tuner, earlier_work) = (self.tuner, state.work);
        for count in self.step_counts(origins[0].ramps, max_duration) {
            let mut fitted =
                origins.each_ref().map(|it| self.fitted(&it.recut(count), max_duration));
            if tuner.serves_several_labs() {
                let slow = origins[1].scaled(1.0, max_duration / origins[1].duration().max(1e-9));
                fitted[1] = slow.swept(&tuner.layout, count);
            }
            for group in 0..GROUPS_A_LEVEL {
                let before = state.infidelity();
                let so_far = state.best.as_ref().map(|_| format!(", best infidelity {before:.1e}"));
                let so_far = so_far.unwrap_or_default();
                tuner.progress.status(&format!("optimising {count} steps for the trap{so_far}"));
                let starts = self.starts(&fitted, group, state);
                let explore = |start: &PulseParameters| tuner.explore(start, max_duration, before);
                // The very first start mostly succeeds, and then the second is not needed.
                let first = state.best.is_none().then(|| explore(&starts[0]));
                let is_done = first.as_ref().is_some_and(|it| it.infidelity <= tuner.aim);
                let others = &starts[if is_done { GROUP } else { usize::from(first.is_some()) }..];
                let others: Vec<_> = others.par_iter().map(explore).collect();
                for tuned in first.into_iter().chain(others) {
                    state.work += tuned.work;
                    let is_better = tuned.infidelity < state.infidelity();
                    if state.best.is_none() || is_better && state.infidelity() > tuner.aim {
                        state.best = Some(tuned);
                    }
                }
                let is_stuck = tuner.is_robust()
                    && state.infidelity() > (0.8 * before).max(2.0 * tuner.enough);
                let max_work = WORK_A_STRETCH / if is_stuck { 8.0 } else { 1.0 };
                let is_spent =
                    state.work - earlier_work > max_work || tuner.progress.stop().is_some();
                if is_spent || self.is_settled(state.infidelity(), before, group) {
                    return;
                }
            }
        }
    }

    /// Whether further starts within this duration are pointless, when those before had come to
    /// `before`. Several labs cannot all be served exactly, so there a good result that no longer
    /// falls will do.
    fn is_settled(&self, infidelity: f64, before: f64, group: usize) -> bool {
        let tuner = self.tuner;
        let has_levelled = (0.7 * before..=tuner.enough).contains(&infidelity);
        // Against a single doubt, more steps do not help where more starts do not.
        let is_flat = !tuner.is_robust() && group > 0 && infidelity > 0.8 * before;
        let is_out_of_reach =
            tuner.is_robust() && group > 0 && infidelity > OUT_OF_REACH * tuner.enough;
        infidelity <= tuner.aim
            || tuner.serves_several_labs() && (has_levelled || is_flat || is_out_of_reach)
    }

    /// Each later group of starts strays further from the `fitted` ones and from the best so far.
    fn starts(
        &self,
        fitted: &[PulseParameters; 2],
        group: usize,
        state: &mut State,
    ) -> [PulseParameters; GROUP] {
        let (layout, count) = (&self.tuner.layout, fitted[0].count());
        let best = state.best.as_ref().map(|best| best.parameters.recut(count));
        let (leader, random) = (best.as_ref().unwrap_or(&fitted[1]), &mut state.random);
        let is_later_and_robust = best.is_some() && self.tuner.serves_several_labs();
        let strength = 0.35 * group as f64;
        match group {
            0 => [
                fitted[usize::from(is_later_and_robust)].clone(),
                leader.perturbed(layout, random, 0.02),
            ],
            _ => [&fitted[group % 2], leader].map(|it| it.perturbed(layout, random, strength)),
        }
    }

    /// Limits on the sum of the steps' times, in rising order.
    fn durations(&self, ramps: Ramps, analytic: f64) -> Result<Vec<f64>> {
        let (besides, longest) = (self.besides(ramps), self.longest(ramps));
        let shortest = ramps.shortest_step(self.tuner.problem);
        if longest < shortest {
            let (most, needed) = (longest + besides, shortest + besides);
            return Err(Error::input(format!(
                "a duration of {most:.4}/J leaves no time between the ramps, which need {needed:.4}/J"
            ))
            .with_help("raise `max_duration` in [optimize], or shorten `ramp` in [light]"));
        }
        let of_transfer = |atoms: usize| {
            let transfer = Task::Transfer { atoms: vec![atoms], direction: Default::default() };
            ideal::duration(&ideal::analytic(&transfer, 1.0))
        };
        let base = match self.sequence.task {
            Task::Transfer { .. } => of_transfer(self.tuner.problem.goal.most_atoms()),
            // A weak interaction takes longer than a transfer to entangle the atoms.
            Task::Noon { atoms, .. } if self.tuner.problem.model.u_over_j().abs() < 1.0 => {
                of_transfer(atoms).max(ideal::duration(self.ideal))
            }
            Task::Noon { atoms, .. } => of_transfer(atoms),
            _ => analytic.max(ideal::duration(self.ideal)).max(1.0) + besides,
        };
        // Long ramps never take more than half of the base from the steps.
        let limit =
            |stretch: &f64| (stretch * base - besides.min(0.5 * base)).clamp(shortest, longest);
        let further = ADIABATIC_STRETCHES.iter().filter(|_| self.tuner.is_robust());
        let mut durations: Vec<f64> = STRETCHES.iter().chain(further).map(limit).collect();
        durations.dedup();
        Ok(durations)
    }

    /// From about two numbers for each condition on the final states, up to what fits.
    fn step_counts(&self, ramps: Ramps, max_duration: f64) -> Vec<usize> {
        let problem = self.tuner.problem;
        let first = (problem.goal.conditions() / problem.frame.pairs())
            .min(4 * self.ideal.len())
            .max(self.ideal.len())
            .max(3);
        // Flatness against an error doubles the conditions, and a slow sweep needs a step in 1/J.
        let first = if self.tuner.serves_several_labs() { 2 * first } else { first };
        let first = if self.tuner.is_robust() { first.max(max_duration as usize) } else { first };
        let most = self.most_steps(ramps, max_duration);
        let mut counts = [2, 3, 4, 6, 8].map(|halves| (first * halves / 2).min(most)).to_vec();
        counts.dedup();
        counts
    }

    /// Higher bands lower U and further atoms raise J, so the ideal model's numbers are too large.
    fn fitted(&self, parameters: &PulseParameters, max_duration: f64) -> PulseParameters {
        let longest = (max_duration / parameters.duration()).min(1.0);
        // Where the atoms attract each other, both shifts have the other sign.
        let side = self.tuner.problem.model.u_over_j().signum();
        let scaled = |i: u8| {
            let [tilts, times] = [0.025 * f64::from(i % 7), 0.07 * f64::from(i / 7)];
            parameters.scaled(1.0 - side * tilts, longest * (1.0 - side * times))
        };
        let tried: Vec<_> = (0..42)
            .into_par_iter()
            .map(scaled)
            .map(|parameters| (self.tuner.believed_infidelity(&parameters), parameters))
            .collect();
        tried
            .into_iter()
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or_else(|| parameters.clone(), |best| best.1)
    }
}
