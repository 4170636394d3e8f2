//! The search for the highest expected fidelity, from a pulse that works in a perfect lab.
//!
//! A longer pulse can forgive more noise, and loses more atoms. So the duration is free in each
//! descent, at the price of its losses. Descents start on a ladder of durations, and then from
//! random kin of the best, until a fixed amount of work is spent.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::descent::Penalty;
use super::parameters::PulseParameters;
use super::search::{GROUP, Search};
use super::tuner::{Tuned, Tuner};

/// An expected infidelity that ends the search.
pub(super) const AIM: f64 = 1e-5;
/// The durations of the first starts, over that of the pulse for a perfect lab.
const STRETCHES: [f64; 7] = [1.0, 1.4, 1.9, 2.6, 3.5, 5.0, 7.0];
/// Where no longer pulse is better, these are tried too.
const SHORTER: [f64; GROUP] = [0.75, 0.55];
/// The first starts have this many times the steps in a given time.
const MORE_STEPS: f64 = 1.2;
/// A descent may lengthen its start by this factor, for which its labs lie closely enough.
const GROWTH: f64 = 1.3;
/// Even where nothing is lost, doubling the duration must gain this much.
const LEAST_GAIN_OF_DOUBLING: f64 = 1e-4;
/// The whole search may take as long as so many iterations of its first descent, within
/// these bounds on the work.
const ITERATIONS: f64 = 900.0;
const WORK: [f64; 2] = [2e4, 3e5];
/// While the best pulse is worse than this, descents begin with this share of the errors, and the
/// search may take this many times as long.
const STRONG_NOISE: f64 = 0.08;
const WEAKENED: f64 = 0.3;
const MORE_WORK: f64 = 4.0;
/// The search ends once this many groups of starts in turn have gained less than a hundredth.
const PATIENCE: usize = 6;

/// The losses of pulses like `pulse`, which lifts `leakage` into higher bands.
pub(super) fn penalty(tuner: &Tuner, pulse: &PulseParameters, leakage: f64) -> Penalty {
    let least = LEAST_GAIN_OF_DOUBLING / pulse.duration();
    let jumps = Penalty { per_time: 0.0, per_jump: 1.0 }.loss(pulse, &tuner.layout);
    Penalty {
        per_time: tuner.models.loss_rate(&tuner.light(pulse)).max(least),
        per_jump: leakage.max(0.0) / jumps.max(tuner.layout.tilt_scale.powi(2)),
    }
}

/// The best pulse that `share` of the usual work finds. `origin` works in a perfect lab.
pub(super) fn maximise(
    search: &Search,
    origin: &PulseParameters,
    penalty: Penalty,
    share: f64,
) -> Tuned {
    let (tuner, layout) = (search.tuner, &search.tuner.layout);
    let origin = origin.with_coarseness(true);
    let mut race = Race::from(search, &origin, share);
    let mut random = ChaCha8Rng::seed_from_u64(search.seed);
    let density = MORE_STEPS * origin.count() as f64 / origin.duration();
    let mut failures = 0;
    for stretch in STRETCHES {
        let duration = (stretch * origin.duration()).min(search.longest(origin.ramps));
        let loses_too_much = penalty.per_time * duration > race.best.infidelity;
        if loses_too_much || failures == 2 || race.is_over() {
            break;
        }
        let stretched = race.resized(&origin, duration, density * duration);
        let swept = race.sweep(duration, stretched.count());
        let has_gained = race.run([stretched.perturbed(layout, &mut random, 0.1), swept]);
        failures = if has_gained || stretch == 1.0 || race.best.infidelity > STRONG_NOISE {
            0
        } else {
            failures + 1
        };
    }
    if race.best.parameters.duration() < STRETCHES[1] * origin.duration() {
        let (duration, count) = (origin.duration(), origin.count() as f64);
        let starts = SHORTER.map(|share| race.resized(&origin, share * duration, count));
        race.run(starts);
    }
    failures = 0;
    while failures < PATIENCE && !race.is_over() {
        let best = race.best.parameters.clone();
        let starts = [(&best, 0.2..0.6), (&origin, 0.3..1.0)].map(|(parent, strengths)| {
            let duration = best.duration() * random.random_range(0.8..1.25);
            let count = best.count() as f64 * random.random_range(0.8..1.4);
            let count = count.min(1.5 * density * duration.max(origin.duration()));
            let strength = random.random_range(strengths);
            race.resized(parent, duration, count).perturbed(layout, &mut random, strength)
        });
        failures = if race.run(starts) { 0 } else { failures + 1 };
    }
    let best = race.best.parameters.with_coarseness(false);
    tuner.tune(&best, race.limit(&best))
}

/// The best of the descents so far, all with coarse ramps.
struct Race<'a> {
    search: &'a Search<'a>,
    best: Tuned,
    work_left: f64,
}

impl<'a> Race<'a> {
    fn from(search: &'a Search<'a>, origin: &PulseParameters, share: f64) -> Self {
        let limit = (GROWTH * origin.duration()).min(search.longest(origin.ramps));
        let best = search.tuner.tune(origin, limit);
        let each = search.tuner.work(origin, best.labs.len());
        let work = share * (ITERATIONS * each).clamp(WORK[0], WORK[1]);
        Self { search, work_left: work - best.work, best }
    }

    fn is_over(&self) -> bool {
        let tuner = self.search.tuner;
        self.work_left <= 0.0
            || self.best.infidelity <= tuner.aim
            || tuner.progress.stop().is_some()
    }

    fn limit(&self, start: &PulseParameters) -> f64 {
        (GROWTH * start.duration()).min(self.search.longest(start.ramps))
    }

    /// `pulse` in this duration, and in about `count` steps if they fit.
    fn resized(&self, pulse: &PulseParameters, duration: f64, count: f64) -> PulseParameters {
        let duration = duration.min(self.search.longest(pulse.ramps));
        let count =
            (count.round() as usize).clamp(1, self.search.most_steps(pulse.ramps, duration));
        pulse.scaled(1.0, duration / pulse.duration()).recut(count)
    }

    /// A smooth sweep through the ideal model's steps.
    fn sweep(&self, duration: f64, count: usize) -> PulseParameters {
        let Search { tuner, ideal, .. } = self.search;
        let ideal = PulseParameters::of(ideal, tuner.problem, self.best.parameters.ramps);
        let slow = ideal.with_coarseness(true).scaled(1.0, duration / ideal.duration().max(1e-9));
        slow.swept(&tuner.layout, count)
    }

    /// Descends from `starts`, and says whether that gained a hundredth.
    fn run(&mut self, starts: [PulseParameters; GROUP]) -> bool {
        let (tuner, before) = (self.search.tuner, self.best.infidelity);
        tuner
            .progress
            .status(&format!("optimising for the noise, expected infidelity {before:.1e}"));
        let is_strong = before > STRONG_NOISE;
        let tune = |start: &PulseParameters| match is_strong {
            true => tuner.tune_gradually(start, self.limit(start), WEAKENED),
            false => tuner.tune(start, self.limit(start)),
        };
        for tuned in starts.par_iter().map(tune).collect::<Vec<_>>() {
            self.work_left -= tuned.work / if is_strong { MORE_WORK } else { 1.0 };
            if tuned.infidelity < self.best.infidelity {
                self.best = tuned;
            }
        }
        self.best.infidelity < 0.99 * before
    }
}
