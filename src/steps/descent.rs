//! One start of the search: where it begins, and the descent from there.

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::objective::{self, Objective};
use super::robust::Ranges;
use super::stage::{Rung, Stage};
use super::{duration, shape};
use crate::numeric::least_squares::{Budget, Effort, Region, minimise};
use crate::task::Step;
use crate::watch::Watch;

#[derive(Debug, Clone)]
pub(super) struct Candidate {
    pub steps: Vec<Step>,
    /// The worst over the ranges.
    pub infidelity: f64,
    /// What it took to find, in evaluations of one step in one model.
    pub work: usize,
}

/// Everything that the starts on one rung share.
pub(super) struct Descent<'a> {
    pub stage: &'a Stage,
    pub rung: Rung,
    pub ranges: Ranges,
    /// The infidelity that is good enough.
    pub allowed: f64,
    pub watch: &'a Watch,
}

impl Descent<'_> {
    /// Start `index` of this rung. `best` is the best sequence of all earlier batches.
    pub fn run(&self, index: usize, best: &[Step], random: &mut ChaCha8Rng) -> Candidate {
        let start = match index {
            0 => self.fitted(&self.stage.analytic),
            1 => self.shaken(self.fitted(best), 0.03, random),
            _ if index % 3 == 0 => {
                self.shaken(self.fitted(best), random.random_range(0.1..0.6), random)
            }
            _ => {
                let mut steps = self.fitted(&self.stage.analytic);
                let room = self.rung.limits.duration / duration(&self.stage.analytic);
                let stretch = 1.0 + (room - 1.0) * random.random::<f64>();
                steps.iter_mut().for_each(|step| step.time *= stretch);
                let strength = random.random::<f64>() * (0.2 * index as f64).min(2.0);
                self.shaken(steps, strength, random)
            }
        };
        self.descend(&start)
    }

    /// The steps that this rung varies: all, or the first half.
    fn fitted(&self, steps: &[Step]) -> Vec<Step> {
        let count = self.rung.limits.steps;
        if self.rung.mirrored {
            shape::recut(&shape::first_half(steps), count.div_ceil(2))
        } else {
            shape::recut(steps, count)
        }
    }

    fn shaken(&self, mut steps: Vec<Step>, strength: f64, random: &mut ChaCha8Rng) -> Vec<Step> {
        let mut noise = || strength * random.sample::<f64, _>(StandardNormal);
        for step in &mut steps {
            step.tilt += noise() * 2.0 / self.ranges.u_over_j;
            step.time *= (0.3 * noise()).exp();
        }
        steps
    }

    fn region(&self, count: usize) -> Region {
        let limits = self.rung.limits;
        let halves = if self.rung.mirrored { 2.0 } else { 1.0 };
        let time_scale = limits.duration / halves / count as f64;
        let tilt_scale = 2.0 / (self.ranges.u_over_j * time_scale.sqrt());
        let mut region = Region {
            lower: [-limits.tilt, 0.0].repeat(count),
            upper: [limits.tilt, f64::INFINITY].repeat(count),
            scale: [tilt_scale, time_scale].repeat(count),
            // The margin keeps the limit through the rounding of any later sum.
            budget: Some(Budget {
                weights: [0.0, halves].repeat(count),
                limit: limits.duration * (1.0 - 1e-6),
            }),
        };
        if self.rung.mirrored && limits.steps % 2 == 1 {
            // The middle step is its own mirror image.
            (region.lower[2 * count - 2], region.upper[2 * count - 2]) = (0.0, 0.0);
        }
        region
    }

    fn descend(&self, start: &[Step]) -> Candidate {
        let region = self.region(start.len());
        let mut x = objective::parameters(start);
        let mut models = self.ranges.samples();
        let mut effort = Effort {
            goal: (0.5 * self.allowed).max(1e-15),
            max_iterations: 300,
            patience: 10,
            min_gain: 0.2,
        };
        let mut work = 0;
        let mut rounds = 0;
        loop {
            let branches = &self.stage.goal.branches;
            let mut objective = Objective::new(branches, &models, self.rung.mirrored);
            let minimum = minimise(&mut objective, &x, &region, effort, self.watch);
            work += (minimum.iterations + 1) * models.len() * start.len();
            x = minimum.x;
            let steps = objective::steps(&x);
            let whole = if self.rung.mirrored { shape::with_mirror_image(&steps) } else { steps };
            let steps = shape::tidied(&whole);
            let (fidelity, worst_model) = self.ranges.worst(&self.stage.goal, &steps);
            let infidelity = 1.0 - fidelity;
            rounds += 1;
            // While the mean is good and the worst is not, the worst place joins the samples.
            let is_promising = !self.ranges.is_point() && minimum.cost < self.allowed;
            if infidelity <= self.allowed || !is_promising || rounds == 12 {
                return Candidate { steps, infidelity, work };
            }
            models.push(worst_model);
            effort.goal = 0.7 * minimum.cost.min(effort.goal);
        }
    }
}
