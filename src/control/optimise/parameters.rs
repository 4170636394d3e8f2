//! A sequence as the optimiser holds it, and the bounds that it keeps to.

use rand::{Rng, RngExt};

use super::parking;
use crate::base::error::Result;
use crate::base::numeric::least_squares::{Budget, Region};
use crate::control::compile::{Channel, Outline, Ramp};
use crate::control::problem::TrapProblem;
use crate::physics::task::{Sequence, Step};

/// Each hold lasts long enough to survive the rounding of its ends.
const SHORTEST_HOLD_TICKS: f64 = 2.0;

/// What stays fixed while the optimiser works.
#[derive(Debug, Clone)]
pub(super) struct Layout {
    pub parks_hz: [Vec<f64>; 2],
    /// The least and the greatest tilt of each pair.
    pub bounds: Vec<[f64; 2]>,
    /// The same with the parking included.
    pub span: Vec<[f64; 2]>,
}

impl Layout {
    /// Leaves `steps` room to move, as far as the gap, the light and the user allow.
    pub fn around(
        steps: &[Step],
        problem: &TrapProblem,
        channels: &[Channel],
        sequence: &Sequence,
    ) -> Result<Self> {
        let parks = parking::parks(problem, channels, steps, sequence.shape.park)?;
        let parks_hz = [problem.model.depths_hz(&parks[0])?, problem.model.depths_hz(&parks[1])?];
        for (channel, &depth_hz) in parks_hz.iter().flat_map(|park| channels.iter().zip(park)) {
            channel.word(depth_hz).map_err(|error| error.within("parking"))?;
        }
        let (mut bounds, mut span) = (Vec::new(), Vec::new());
        let room = 0.75 * problem.model.row_gap_hz() / problem.model.u_hz();
        for pair in 0..problem.frame.pairs() {
            let parked = parks.iter().map(|park| park[pair].abs()).fold(0.0, f64::max);
            let reach = |side: f64| {
                let used = steps.iter().map(|step| side * parking::tilts_of(problem, step)[pair]);
                let mut tilts = vec![0.0; problem.frame.pairs()];
                tilts[pair] = side * (used.fold(0.0, f64::max) + 1.0).min(room).max(parked);
                while tilts[pair].abs() > 0.1 && !parking::has_light(problem, channels, &tilts) {
                    tilts[pair] *= 0.97;
                }
                tilts[pair]
            };
            let [low, high] = [reach(-1.0), reach(1.0)];
            let [first, last] = [parks[0][pair], parks[1][pair]];
            span.push([low.min(first).min(last), high.max(first).max(last)]);
            bounds.push([low, high]);
        }
        Ok(Self { parks_hz, bounds, span })
    }
}

/// Holds joined by equal ramps.
#[derive(Debug, Clone)]
pub(super) struct PulseParameters {
    pub ramp: Ramp,
    /// The pair that each step is named after.
    pub pairs: Vec<usize>,
    /// For each step every pair's tilt, then its time in 1/J, counted between its ramps' middles.
    pub numbers: Vec<f64>,
}

impl PulseParameters {
    pub fn of(steps: &[Step], problem: &TrapProblem, ramp: Ramp) -> Self {
        let numbers = steps
            .iter()
            .flat_map(|step| parking::tilts_of(problem, step).into_iter().chain([step.time]));
        Self {
            ramp,
            pairs: steps.iter().map(|step| step.pair).collect(),
            numbers: numbers.collect(),
        }
    }

    /// How many numbers a step has.
    pub fn width(&self) -> usize {
        self.numbers.len() / self.pairs.len()
    }

    fn holds(&self) -> impl Iterator<Item = (&[f64], f64)> {
        self.numbers
            .chunks(self.width())
            .map(|step| (&step[..step.len() - 1], step[step.len() - 1]))
    }

    pub fn duration(&self) -> f64 {
        self.holds().map(|(_, time)| time).sum()
    }

    pub fn with(&self, numbers: &[f64]) -> Self {
        Self { ramp: self.ramp, pairs: self.pairs.clone(), numbers: numbers.to_vec() }
    }

    pub fn changed(&self, mut change: impl FnMut(bool, f64) -> f64) -> Self {
        let is_time = |index: usize| (index + 1).is_multiple_of(self.width());
        let numbers =
            self.numbers.iter().enumerate().map(|(index, &number)| change(is_time(index), number));
        self.with(&numbers.collect::<Vec<_>>())
    }

    pub fn scaled(&self, tilts: f64, times: f64) -> Self {
        self.changed(|is_time, number| number * if is_time { times } else { tilts })
    }

    pub fn shaken(&self, random: &mut impl Rng, strength: f64) -> Self {
        self.changed(|is_time, number| {
            let kick = strength * random.random_range(-1.0..1.0);
            if is_time { number * (0.5 * kick).exp() } else { number + kick }
        })
    }

    /// The same light in exactly `count` steps, or as near as joining neighbours comes.
    pub fn recut(&self, count: usize) -> Self {
        let of_pair = |pair: usize| {
            let step = |((tilts, time), &named): ((&[f64], f64), &usize)| Step {
                tilt: tilts[pair],
                time,
                pair: named,
            };
            crate::control::ideal::recut(
                &self.holds().zip(&self.pairs).map(step).collect::<Vec<_>>(),
                count,
            )
        };
        let cut: Vec<Vec<Step>> = (0..self.width() - 1).map(of_pair).collect();
        let numbers = (0..cut[0].len())
            .flat_map(|i| cut.iter().map(move |steps| steps[i].tilt).chain([cut[0][i].time]));
        Self {
            ramp: self.ramp,
            pairs: cut[0].iter().map(|step| step.pair).collect(),
            numbers: numbers.collect(),
        }
    }

    /// `max_tilt` bounds the pair that a step is named after.
    pub fn region(
        &self,
        problem: &TrapProblem,
        layout: &Layout,
        max_tilt: f64,
        max_duration: f64,
    ) -> Region {
        let mut region =
            Region { lower: Vec::new(), upper: Vec::new(), scale: Vec::new(), budget: None };
        let mut weights = Vec::new();
        let mean_time = self.duration() / self.pairs.len() as f64;
        for &named in &self.pairs {
            for (pair, &[low, high]) in layout.bounds.iter().enumerate() {
                // The optimiser's tilts are exact only to first order.
                let limit = if pair + 1 == named { 0.999 * max_tilt } else { f64::INFINITY };
                region.lower.push(low.max(-limit));
                region.upper.push(high.min(limit));
                region.scale.push(1.0);
                weights.push(0.0);
            }
            region.lower.push(shortest_step(problem, self.ramp));
            region.upper.push(f64::INFINITY);
            region.scale.push(0.5 * mean_time);
            weights.push(1.0);
        }
        Region { budget: Some(Budget { weights, limit: max_duration }), ..region }
    }

    pub fn outline(&self, problem: &TrapProblem, layout: &Layout) -> Outline {
        let [first, last] = layout.parks_hz.clone();
        let held = self.holds().map(|(tilts, _)| problem.frame.depths_hz(tilts));
        let hold_s =
            |(_, time): (_, f64)| (time * problem.time_unit_s() - self.ramp.duration_s()).max(0.0);
        Outline {
            levels_hz: [first].into_iter().chain(held).chain([last]).collect(),
            holds_s: self.holds().map(hold_s).collect(),
            ramps: vec![self.ramp; self.pairs.len() + 1],
        }
    }

    /// With the exact tilt of each step's depths.
    pub fn steps(&self, problem: &TrapProblem) -> Vec<Step> {
        let step = |((tilts, time), &pair): ((&[f64], f64), &usize)| Step {
            tilt: problem.model.tilts(&problem.frame.depths_hz(tilts))[pair - 1],
            time,
            pair,
        };
        self.holds().zip(&self.pairs).map(step).collect()
    }
}

/// In 1/J.
pub(super) fn shortest_step(problem: &TrapProblem, ramp: Ramp) -> f64 {
    (ramp.duration_s() + SHORTEST_HOLD_TICKS * ramp.tick.seconds()) / problem.time_unit_s()
}
