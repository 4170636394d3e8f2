//! The one optimiser: restarts on each rung of a stage until the goal is met.
//!
//! Every start has its own random stream and sees only earlier batches, and the first success by
//! index wins. So the result does not depend on the number of threads.

use std::sync::atomic::{AtomicUsize, Ordering};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::descent::{Candidate, Descent};
use super::robust::Ranges;
use super::stage::{Limits, Rung, Stage};
use crate::watch::Watch;

/// Work is counted in evaluations of a step, weighted to be about a microsecond each.
/// Below this much, starting threads would cost more than they save.
const WORK_BEFORE_THREADS: f64 = 2e3;
/// No further batch starts on a rung that has used this much.
const WORK_PER_RUNG: f64 = 4e6;
const LARGEST_BATCH: usize = 8;

pub(super) struct Search<'a> {
    pub stage: &'a Stage,
    /// The user's limits.
    pub limits: Limits,
    pub seed: u64,
    pub watch: &'a Watch,
}

impl Search<'_> {
    /// The first sequence whose infidelity over `ranges` is at most `allowed`, else the best.
    pub fn run(&self, ranges: Ranges, allowed: f64) -> Candidate {
        let exact = self.climb(&self.stage.rungs, Ranges::none(ranges.u_over_j), allowed, None);
        if ranges.is_point() {
            return exact;
        }
        let infidelity = 1.0 - ranges.worst(&self.stage.goal, &exact.steps).0;
        self.climb(
            &self.stage.robust_rungs,
            ranges,
            allowed,
            Some(Candidate { infidelity, ..exact }),
        )
    }

    fn climb(
        &self,
        rungs: &[Rung],
        ranges: Ranges,
        allowed: f64,
        mut best: Option<Candidate>,
    ) -> Candidate {
        let mut total_work = 0.0;
        for (level, &rung) in rungs.iter().enumerate() {
            let rung = Rung { limits: rung.limits.within(self.limits), ..rung };
            let descent = Descent { stage: self.stage, rung, ranges, allowed, watch: self.watch };
            let (mut next, work_limit) = (0, total_work + WORK_PER_RUNG);
            while next < rung.starts && total_work < work_limit {
                if let Some(best) = &best {
                    if best.infidelity <= allowed || self.watch.stop().is_some() {
                        return best.clone();
                    }
                    self.watch.progress(&format!(
                        "optimising {} steps, start {}: best infidelity {:.1e}, goal {allowed:.1e}",
                        rung.limits.steps,
                        next + 1,
                        best.infidelity
                    ));
                }
                let batch = next..(next + next.clamp(1, LARGEST_BATCH)).min(rung.starts);
                next = batch.end;
                let known = best.as_ref().map_or(&self.stage.analytic, |best| &best.steps);
                let first_success = AtomicUsize::new(usize::MAX);
                let attempt = |index: usize| {
                    if index > first_success.load(Ordering::Relaxed) {
                        return None;
                    }
                    let mut random = ChaCha8Rng::seed_from_u64(self.seed);
                    random.set_stream((level as u64) << 32 | index as u64);
                    let candidate = descent.run(index, known, &mut random);
                    if candidate.infidelity <= allowed {
                        first_success.fetch_min(index, Ordering::Relaxed);
                    }
                    Some(candidate)
                };
                let found: Vec<_> = if batch.len() > 1 && total_work > WORK_BEFORE_THREADS {
                    batch.into_par_iter().with_max_len(1).filter_map(attempt).collect()
                } else {
                    batch.filter_map(attempt).collect()
                };
                for candidate in found {
                    total_work += candidate.work as f64 * self.work_of_a_step();
                    let is_worse =
                        |best: &Candidate| best.infidelity > candidate.infidelity.max(allowed);
                    if best.as_ref().is_none_or(is_worse) {
                        best = Some(candidate);
                    }
                }
            }
        }
        best.expect("every stage has a rung")
    }

    fn work_of_a_step(&self) -> f64 {
        let of_branch =
            |size: f64, columns: f64| 1.0 + size * size * (size + 10.0 * columns) / 400.0;
        let shapes = self.stage.goal.branches.iter().map(|branch| branch.initial.shape());
        shapes.map(|(size, columns)| of_branch(size as f64, columns as f64)).sum()
    }
}
