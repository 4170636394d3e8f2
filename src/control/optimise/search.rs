//! Tries ever more steps, and then ever more time, until a parameters is good enough.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::parameters::{PulseParameters, shortest_step};
use super::rows;
use super::tuner::{Tuned, Tuner};
use crate::base::error::{Error, Result};
use crate::control::compile::{Channel, Ramp, overhead_s};
use crate::control::ideal;
use crate::physics::task::{Sequence, Step, Task};

/// Durations to try, over that of the method's own sequence. They lie just inside round figures.
const STRETCHES: [f64; 4] = [1.295, 1.7, 2.195, 3.2];
/// Starts are tried in groups of a fixed size, so that the number of threads cannot matter.
const GROUP: usize = 2;
const GROUPS_A_LEVEL: usize = 3;
/// The work after which a duration is given up.
const WORK_A_STRETCH: f64 = 3e5;

pub(super) struct Search<'a> {
    pub tuner: &'a Tuner<'a>,
    pub sequence: &'a Sequence,
    pub channels: &'a [Channel<'a>],
    pub ideal: &'a [Step],
    pub seed: u64,
}

struct State {
    random: ChaCha8Rng,
    best: Option<Tuned>,
    work: f64,
}

impl State {
    fn miss(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.miss)
    }

    /// Each later group of starts strays further from the `fitted` ones and from the best so far.
    fn starts(
        &mut self,
        fitted: &[PulseParameters; 2],
        count: usize,
        group: usize,
    ) -> [PulseParameters; GROUP] {
        let leader =
            self.best.as_ref().map_or_else(|| fitted[1].clone(), |it| it.parameters.recut(count));
        let strength = 0.35 * group as f64;
        match group {
            0 => [fitted[0].clone(), leader.shaken(&mut self.random, 0.02)],
            _ => [&fitted[group % 2], &leader].map(|it| it.shaken(&mut self.random, strength)),
        }
    }
}

impl Search<'_> {
    /// Also gives the work done, as [`Tuner::tune`] counts it.
    pub fn run(&self, ramp: Ramp) -> Result<(Tuned, f64)> {
        let (tuner, problem) = (self.tuner, self.tuner.problem);
        let analytic = ideal::analytic(&self.sequence.task, problem.model.u_over_j());
        let origins =
            [self.ideal, &analytic].map(|steps| PulseParameters::of(steps, problem, ramp));
        let mut state =
            State { random: ChaCha8Rng::seed_from_u64(self.seed), best: None, work: 0.0 };
        for max_duration in self.durations(ramp, ideal::duration(&analytic))? {
            self.climb(&origins, max_duration, &mut state);
            if state.miss() <= tuner.enough || tuner.progress.stop().is_some() {
                break;
            }
        }
        let best =
            state.best.ok_or_else(|| Error::input("no sequence fits the instrument's table"))?;
        Ok((best, state.work))
    }

    /// Tries ever more steps within one duration.
    fn climb(&self, origins: &[PulseParameters; 2], max_duration: f64, state: &mut State) {
        let (tuner, max_work) = (self.tuner, state.work + WORK_A_STRETCH);
        for count in self.step_counts(origins[0].ramp, max_duration) {
            let fitted = origins.each_ref().map(|it| self.fitted(&it.recut(count), max_duration));
            for group in 0..GROUPS_A_LEVEL {
                let before = state.miss();
                let so_far = state.best.as_ref().map(|_| format!(", best infidelity {before:.1e}"));
                let so_far = so_far.unwrap_or_default();
                tuner.progress.status(&format!("optimising {count} steps for the trap{so_far}"));
                let starts = state.starts(&fitted, count, group);
                let tune = |start: &PulseParameters| tuner.tune(start, max_duration);
                for (tuned, done) in starts.par_iter().map(tune).collect::<Vec<_>>() {
                    state.work += done;
                    if state.best.is_none() || tuned.miss < state.miss() && state.miss() > tuner.aim
                    {
                        state.best = Some(tuned);
                    }
                }
                let is_spent = state.work > max_work || tuner.progress.stop().is_some();
                if is_spent || tuner.is_content(state.miss(), before) {
                    return;
                }
            }
        }
    }

    /// Limits on the sum of the steps' times, in rising order.
    fn durations(&self, ramp: Ramp, analytic: f64) -> Result<Vec<f64>> {
        let problem = self.tuner.problem;
        let besides = (overhead_s(self.channels) + ramp.duration_s()) / problem.time_unit_s();
        let base = match self.sequence.task {
            Task::Transfer { ref atoms, direction } => {
                let atoms = atoms.iter().max().copied().into_iter().collect();
                ideal::duration(&ideal::analytic(&Task::Transfer { atoms, direction }, 1.0))
            }
            Task::Noon { atoms, .. } => {
                let transfer = Task::Transfer { atoms: vec![atoms], direction: Default::default() };
                ideal::duration(&ideal::analytic(&transfer, 1.0))
            }
            _ => analytic.max(ideal::duration(self.ideal)).max(1.0) + besides,
        };
        let ticks =
            self.channels.iter().map(|channel| channel.limits.max_total_ticks).min().unwrap_or(0);
        let table = 0.999 * ticks as f64 * ramp.tick.seconds() / problem.time_unit_s();
        let most = self.sequence.optimize.max_duration.unwrap_or(f64::INFINITY).min(table);
        let shortest = besides + shortest_step(problem, ramp);
        if most < shortest {
            return Err(Error::input(format!(
                "a duration of {most:.4}/J leaves no time between the ramps, which need {shortest:.4}/J"
            ))
            .with_help("raise `max_duration` in [optimize], or shorten `ramp` in [light]"));
        }
        let mut durations: Vec<f64> = STRETCHES
            .iter()
            .map(|stretch| (stretch * base).clamp(shortest, most) - besides)
            .collect();
        durations.dedup();
        Ok(durations)
    }

    /// From about two numbers for each condition on the final states, up to what fits.
    fn step_counts(&self, ramp: Ramp, max_duration: f64) -> Vec<usize> {
        let problem = self.tuner.problem;
        let conditions = problem.goal.conditions();
        let rows = rows::budget(self.channels, &self.sequence.task);
        let by_rows = rows.saturating_sub(2 + ramp.stairs) / (ramp.stairs + rows::OF_A_HOLD);
        let by_time = (max_duration / (1.15 * shortest_step(problem, ramp))) as usize;
        let most =
            by_rows.min(by_time).min(self.sequence.optimize.max_steps.unwrap_or(usize::MAX)).max(1);
        let first = (conditions / problem.frame.pairs())
            .min(4 * self.ideal.len())
            .max(self.ideal.len())
            .max(3);
        // Flatness against an error doubles the conditions.
        let first = if self.tuner.serves_several_labs() { 2 * first } else { first };
        let mut counts = [2, 3, 4, 6, 8].map(|halves| (first * halves / 2).min(most)).to_vec();
        counts.dedup();
        counts
    }

    /// Higher bands lower U and further atoms raise J, so the ideal model's numbers are too large.
    fn fitted(&self, parameters: &PulseParameters, max_duration: f64) -> PulseParameters {
        let longest = (max_duration / parameters.duration()).min(1.0);
        let scaled = |i: u8| {
            parameters
                .scaled(1.0 - 0.025 * f64::from(i % 7), longest * (1.0 - 0.07 * f64::from(i / 7)))
        };
        let tried: Vec<_> = (0..42)
            .into_par_iter()
            .map(scaled)
            .map(|parameters| (self.tuner.glance(&parameters), parameters))
            .collect();
        tried
            .into_iter()
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or_else(|| parameters.clone(), |best| best.1)
    }
}
