//! A sequence as the optimiser holds it: a flat list of tilts and times, and its ramps.

use rand::{Rng, RngExt};

use super::layout::Layout;
use super::parking;
use crate::base::numeric::least_squares::{Budget, Region};
use crate::control::compile::{Ramp, SmoothLight};
use crate::control::ideal;
use crate::control::problem::TrapProblem;
use crate::physics::task::Step;

/// Each hold lasts long enough to survive the rounding of its ends.
const SHORTEST_HOLD_TICKS: f64 = 2.0;

/// The ramps of a sequence. Those from and to parking go furthest, and come nearest to the next
/// band, so they may be the longer ones.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Ramps {
    pub between_steps: Ramp,
    pub at_parking: Ramp,
}

impl Ramps {
    /// The least time of a step, in 1/J.
    pub fn shortest_step(self, problem: &TrapProblem) -> f64 {
        let ramp = self.between_steps;
        (ramp.duration_s() + SHORTEST_HOLD_TICKS * ramp.tick.seconds()) / problem.time_unit_s()
    }

    /// What the ramps add to the sum of the steps' times, in 1/J.
    pub fn added_time(self, problem: &TrapProblem) -> f64 {
        (2.0 * self.at_parking.duration_s() - self.between_steps.duration_s())
            / problem.time_unit_s()
    }
}

/// Holds joined by ramps.
#[derive(Debug, Clone)]
pub(super) struct PulseParameters {
    pub ramps: Ramps,
    /// The ramps are modelled by a sixth of their stairs, which is good enough to compare starts
    /// and three times as fast.
    pub is_coarse: bool,
    /// The pair that each step is named after.
    pub pairs: Vec<usize>,
    /// For each step every pair's tilt, then its time in 1/J: its hold and one ramp between steps.
    pub numbers: Vec<f64>,
}

impl PulseParameters {
    pub fn of(steps: &[Step], problem: &TrapProblem, ramps: Ramps) -> Self {
        let numbers = steps
            .iter()
            .flat_map(|step| parking::tilts_of(problem, step).into_iter().chain([step.time]));
        Self {
            ramps,
            is_coarse: false,
            pairs: steps.iter().map(|step| step.pair).collect(),
            numbers: numbers.collect(),
        }
    }

    /// How many steps there are.
    pub fn count(&self) -> usize {
        self.pairs.len()
    }

    /// How many numbers a step has.
    pub fn width(&self) -> usize {
        self.numbers.len() / self.count()
    }

    /// Each step's tilts and time.
    pub fn holds(&self) -> impl Iterator<Item = (&[f64], f64)> {
        self.numbers
            .chunks(self.width())
            .map(|step| (&step[..step.len() - 1], step[step.len() - 1]))
    }

    /// The sum of the steps' times.
    pub fn duration(&self) -> f64 {
        self.holds().map(|(_, time)| time).sum()
    }

    pub fn with(&self, numbers: &[f64]) -> Self {
        Self { numbers: numbers.to_vec(), pairs: self.pairs.clone(), ..*self }
    }

    pub fn with_coarseness(&self, is_coarse: bool) -> Self {
        Self { is_coarse, ..self.clone() }
    }

    /// With each number passed through `change`, which is told whether it is a time.
    fn mapped(&self, mut change: impl FnMut(bool, f64) -> f64) -> Self {
        let is_time = |index: usize| (index + 1).is_multiple_of(self.width());
        let numbers =
            self.numbers.iter().enumerate().map(|(index, &number)| change(is_time(index), number));
        self.with(&numbers.collect::<Vec<_>>())
    }

    pub fn scaled(&self, tilts: f64, times: f64) -> Self {
        self.mapped(|is_time, number| number * if is_time { times } else { tilts })
    }

    /// At `strength` 1, a tilt moves by up to the layout's scale, and a time by up to about half.
    pub fn perturbed(&self, layout: &Layout, random: &mut impl Rng, strength: f64) -> Self {
        self.mapped(|is_time, number| {
            let kick = strength * random.random_range(-1.0..1.0);
            if is_time { number * (0.5 * kick).exp() } else { number + kick * layout.tilt_scale }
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
            ideal::recut(&self.holds().zip(&self.pairs).map(step).collect::<Vec<_>>(), count)
        };
        let cut: Vec<Vec<Step>> = (0..self.width() - 1).map(of_pair).collect();
        let numbers = (0..cut[0].len())
            .flat_map(|i| cut.iter().map(move |steps| steps[i].tilt).chain([cut[0][i].time]));
        Self {
            pairs: cut[0].iter().map(|step| step.pair).collect(),
            numbers: numbers.collect(),
            ..*self
        }
    }

    /// `count` equal steps along a line through the middles of these, from one parking to the
    /// other. Played slowly, such a sweep is adiabatic, and forgives almost any error.
    pub fn swept(&self, layout: &Layout, count: usize) -> Self {
        let (duration, mut start) = (self.duration(), 0.0);
        // The far ends of the way to parking do nothing, so they lie outside the sweep.
        let beyond = 0.5 * duration / self.count() as f64;
        let mut knots = vec![(-beyond, &layout.parks[0].tilts[..], self.pairs[0])];
        for ((tilts, time), &pair) in self.holds().zip(&self.pairs) {
            knots.push((start + time / 2.0, tilts, pair));
            start += time;
        }
        knots.push((duration + beyond, &layout.parks[1].tilts, self.pairs[self.count() - 1]));
        let (mut pairs, mut numbers, time) = (Vec::new(), Vec::new(), duration / count as f64);
        for middle in (0..count).map(|step| (step as f64 + 0.5) * time) {
            let next = knots.partition_point(|knot| knot.0 < middle).clamp(1, knots.len() - 1);
            let (from, to) = (knots[next - 1], knots[next]);
            let share = (middle - from.0) / (to.0 - from.0).max(f64::MIN_POSITIVE);
            pairs.push(if share < 0.5 { from.2 } else { to.2 });
            numbers.extend(from.1.iter().zip(to.1).map(|(a, b)| a + share * (b - a)).chain([time]));
        }
        Self { pairs, numbers, ..*self }
    }

    /// Where the numbers may lie, if the times may add up to `max_duration`.
    pub fn region(&self, problem: &TrapProblem, layout: &Layout, max_duration: f64) -> Region {
        let mut region =
            Region { lower: Vec::new(), upper: Vec::new(), scale: Vec::new(), budget: None };
        let mut weights = Vec::new();
        let shortest = self.ramps.shortest_step(problem);
        let mean_time = (self.duration() / self.count() as f64).max(shortest);
        for &named in &self.pairs {
            for (pair, &[low, high]) in layout.bounds.iter().enumerate() {
                // The optimiser's tilts are exact only to first order.
                let limit = if pair + 1 == named { 0.999 * layout.max_tilt } else { f64::INFINITY };
                region.lower.push(low.max(-limit));
                region.upper.push(high.min(limit));
                region.scale.push(layout.tilt_scale);
                weights.push(0.0);
            }
            region.lower.push(shortest);
            region.upper.push(f64::INFINITY);
            region.scale.push(0.5 * mean_time);
            weights.push(1.0);
        }
        Region { budget: Some(Budget { weights, limit: max_duration }), ..region }
    }

    pub fn outline(&self, problem: &TrapProblem, layout: &Layout) -> SmoothLight {
        let [first, last] = layout.parks.each_ref().map(|park| park.depths_hz.clone());
        let held = self.holds().map(|(tilts, _)| problem.frame.depths_hz(tilts));
        let hold_s = |(_, time): (_, f64)| {
            (time * problem.time_unit_s() - self.ramps.between_steps.duration_s()).max(0.0)
        };
        let mut outline = SmoothLight {
            levels_hz: [first].into_iter().chain(held).chain([last]).collect(),
            holds_s: self.holds().map(hold_s).collect(),
            ramps: vec![self.ramps.between_steps; self.count() + 1],
        };
        (outline.ramps[0], outline.ramps[self.count()]) =
            (self.ramps.at_parking, self.ramps.at_parking);
        if self.is_coarse {
            coarsen(&mut outline);
        }
        outline
    }

    /// With the exact tilt of each step's depths, and its time between the middles of its ramps.
    pub fn steps(&self, problem: &TrapProblem) -> Vec<Step> {
        let step = |((tilts, time), &pair): ((&[f64], f64), &usize)| Step {
            tilt: problem.model.tilts(&problem.frame.depths_hz(tilts))[pair - 1],
            time,
            pair,
        };
        let mut steps: Vec<Step> = self.holds().zip(&self.pairs).map(step).collect();
        let longer_s = self.ramps.at_parking.duration_s() - self.ramps.between_steps.duration_s();
        for end in [0, self.count() - 1] {
            steps[end].time += longer_s / 2.0 / problem.time_unit_s();
        }
        steps
    }
}

/// Gives each ramp between steps fewer stairs under the same window, about the same middle. The
/// ramps at parking stay, as phases refer to their ends.
fn coarsen(outline: &mut SmoothLight) {
    for next in 1..outline.holds_s.len() {
        let fine = outline.ramps[next];
        let stairs = fine.stairs.div_ceil(Ramp::FEW_STAIRS);
        // A window is two stairs wider than its ramp.
        let width = |stairs: usize| (stairs + 2) as f64 / stairs.max(1) as f64;
        let duration_s = fine.duration_s() * width(fine.stairs) / width(stairs);
        outline.ramps[next] = Ramp::within(duration_s, stairs, 0.0, fine.tick);
        let freed_s = fine.duration_s() - outline.ramps[next].duration_s();
        outline.holds_s[next - 1..=next].iter_mut().for_each(|hold_s| *hold_s += freed_s / 2.0);
    }
}
