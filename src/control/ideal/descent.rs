//! The way down from one start, within one level's limits.

use super::level::{Pace, SearchLevel};
use super::objective::{self, Objective};
use super::robust::Ranges;
use super::shape;
use crate::base::numeric::least_squares::{Budget, Effort, Region, minimise};
use crate::base::progress::Progress;
use crate::physics::hubbard::Hubbard;
use crate::physics::task::{Goal, Step, tilt_unit};

/// A start on a large problem gets fewer iterations, so as to stay near this much work.
const WORK_PER_START: f64 = 3e6;
/// How many of the worst places in the ranges may join the samples.
const MOST_ADDED_SAMPLES: usize = 16;

#[derive(Debug, Clone)]
pub(super) struct Candidate {
    pub steps: Vec<Step>,
    /// The worst over the ranges.
    pub infidelity: f64,
}

pub(super) struct Descent<'a> {
    pub goal: &'a Goal,
    pub level: &'a SearchLevel,
    pub ranges: Ranges,
    /// The infidelity that is good enough.
    pub allowed: f64,
    pub progress: &'a Progress,
}

impl Descent<'_> {
    /// The cost of one iteration, estimated from sizes alone so that it repeats exactly.
    /// One unit of work is roughly a microsecond.
    pub fn work_per_iteration(&self) -> f64 {
        let (models, steps) = (self.samples().len() as f64, self.level.varied_steps() as f64);
        let (mut evolution, mut rows) = (0.0, 0.0);
        for branch in &self.goal.branches {
            let (size, columns) = (branch.initial.nrows() as f64, branch.initial.ncols() as f64);
            evolution += 1.0 + size * size * (size + 30.0 + 5.0 * columns) / 700.0;
            rows += 2.0 * size * columns * models;
        }
        evolution * steps * models + rows * 2.0 * steps * rows.min(2.0 * steps) / 5e3
    }

    /// The sequence at the bottom, and the work that it took.
    pub fn run(&self, start: &[Step]) -> (Candidate, f64) {
        let (region, iteration_work) = (self.region(start), self.work_per_iteration());
        let mut x = objective::parameters(start);
        let mut models = self.samples();
        let most_models = models.len() + MOST_ADDED_SAMPLES;
        let mut effort = Effort {
            goal: (0.5 * self.allowed).max(1e-15),
            max_iterations: ((WORK_PER_START / iteration_work) as usize).clamp(30, 300),
            patience: 10,
            // An exact solution draws the cost down fast; a robust one is a slow compromise.
            min_gain: match self.level.pace {
                _ if self.ranges.is_point() => 0.2,
                Pace::Patient => 0.01,
                _ => 0.07,
            },
        };
        let mut work = 0.0;
        for share in if self.level.pace == Pace::Gradual { &[0.25, 0.5][..] } else { &[] } {
            let models =
                self.ranges.narrowed(*share).samples(self.goal, self.level.limits.duration);
            let mut objective = Objective::new(&self.goal.branches, &models, self.level.mirrored);
            let effort = Effort { goal: share * effort.goal, ..effort };
            let minimum = minimise(&mut objective, &x, &region, effort, self.progress);
            work += share * minimum.iterations as f64 * iteration_work;
            x = minimum.x;
        }
        loop {
            let mut objective = Objective::new(&self.goal.branches, &models, self.level.mirrored);
            let minimum = minimise(&mut objective, &x, &region, effort, self.progress);
            work += (minimum.iterations + 1) as f64 * iteration_work;
            x = minimum.x;
            let steps = shape::tidied(&self.level.whole(objective::steps(&x)));
            let mut worst = self.ranges.roughly_worst(self.goal, &steps, self.progress);
            if !self.ranges.is_point() && 1.0 - worst.fidelity <= self.allowed {
                worst = self.ranges.worst(self.goal, &steps, self.progress);
            }
            let infidelity = 1.0 - worst.fidelity;
            // While the mean is good and the worst is not, the worst place joins the samples.
            let goes_on = !self.ranges.is_point()
                && minimum.cost < self.allowed
                && infidelity > self.allowed
                && models.len() < most_models
                && work < 2.0 * WORK_PER_START;
            if !goes_on || self.progress.stop().is_some() {
                return (Candidate { steps, infidelity }, work);
            }
            models.push(worst.at);
            effort.goal = 0.7 * minimum.cost.min(effort.goal);
        }
    }

    fn samples(&self) -> Vec<Hubbard> {
        self.ranges.samples(self.goal, self.level.limits.duration)
    }

    fn region(&self, start: &[Step]) -> Region {
        let (count, tilt) = (start.len(), self.level.limits.tilt);
        let (time, unit) = (self.level.varied_duration(), tilt_unit(self.ranges.u_over_j));
        // A tilt acts in proportion to its step's time. The factors were found by trial.
        let leverage = 1.4 * (self.goal.most_atoms() as f64).sqrt() * unit.powf(-0.4);
        let short = 0.5 * (time / count as f64).min(unit.recip());
        let mut region = Region {
            lower: [-tilt, 0.0].repeat(count),
            upper: [tilt, f64::INFINITY].repeat(count),
            scale: start.iter().flat_map(|step| [leverage / (step.time + short), 1.0]).collect(),
            // The margin keeps the limit through the rounding of any later sum.
            budget: Some(Budget { weights: [0.0, 1.0].repeat(count), limit: time * (1.0 - 1e-6) }),
        };
        if self.level.mirrored && self.level.limits.steps % 2 == 1 {
            // The middle step is its own mirror image.
            (region.lower[2 * count - 2], region.upper[2 * count - 2]) = (0.0, 0.0);
        }
        region
    }
}
