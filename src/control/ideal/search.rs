//! The one optimiser: restarts on each level of a stage until the goal is met.
//!
//! Every start has its own random stream and sees only earlier batches, and the first success by
//! index wins. So the result does not depend on the number of threads.

use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering};

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;

use super::descent::{Candidate, Descent};
use super::level::{Limits, Pace, SearchLevel};
use super::robust::Ranges;
use super::shape;
use super::stage::Stage;
use super::starts::Starts;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::physics::task::Step;

/// Below this much work, starting threads would cost more than they save.
const WORK_BEFORE_THREADS: f64 = 2e3;
/// No further batch starts on a level that has used this much.
const WORK_PER_LEVEL: f64 = 3e6;
/// Larger levels are left out, which also bounds memory and the wait after Ctrl-C.
const MOST_WORK_PER_ITERATION: f64 = 5e5;
const LARGEST_BATCH: usize = 8;
const MOST_POLISHES: usize = 6;
/// A sequence that is good enough is not polished again if that takes more work than this.
const WORK_PER_POLISH: f64 = 3e5;

pub(super) struct Search<'a> {
    pub stage: &'a Stage,
    /// The user's limits.
    pub limits: Limits,
    /// The infidelity that is good enough.
    pub allowed: f64,
    pub seed: u64,
    pub progress: &'a Progress,
}

impl Search<'_> {
    /// The first sequence that is good enough over `ranges`, else the best.
    pub fn run(&self, ranges: Ranges) -> Result<Candidate> {
        let exact = self.climb(&self.stage.levels, Ranges::none(ranges.u_over_j), None)?;
        if ranges.is_point() {
            return Ok(exact);
        }
        self.climb(&self.stage.robust_levels, ranges, Some(self.judged(exact.steps, ranges)))
    }

    /// Patient descents from a robust sequence, on the lowest level that holds it. They mend a near
    /// miss, and give narrow ranges more than the bare goal.
    pub fn polish(&self, mut best: Candidate, ranges: Ranges) -> Candidate {
        let (taken, progress) = (Limits::taken_by(&best.steps), self.progress);
        let mut levels = self.stage.robust_levels.iter().map(|level| level.within(self.limits));
        let Some(level) = levels.find(|level| taken.within(level.limits) == taken) else {
            return best;
        };
        let level = &SearchLevel { pace: Pace::Patient, ..level };
        for _ in 0..MOST_POLISHES {
            let (before, goal) = (best.infidelity, &self.stage.goal);
            let descent = Descent { goal, level, ranges, allowed: 0.5 * before, progress };
            if progress.stop().is_some() || descent.work_per_iteration() > MOST_WORK_PER_ITERATION {
                break;
            }
            progress.status(&format!("polishing: infidelity {before:.1e}"));
            let (found, work) = descent.run(&shape::recut(&best.steps, level.limits.steps));
            let found = self.judged(found.steps, ranges);
            if found.infidelity < before && progress.stop().is_none() {
                best = found;
            }
            let is_dear = work > WORK_PER_POLISH && best.infidelity <= self.allowed;
            if is_dear || best.infidelity > 0.8 * before {
                break;
            }
        }
        best
    }

    fn judged(&self, steps: Vec<Step>, ranges: Ranges) -> Candidate {
        self.progress.status("seeking the worst case");
        let worst = ranges.worst(&self.stage.goal, &steps, self.progress);
        Candidate { steps, infidelity: 1.0 - worst.fidelity }
    }

    fn climb(
        &self,
        levels: &[SearchLevel],
        ranges: Ranges,
        mut best: Option<Candidate>,
    ) -> Result<Candidate> {
        let Self { stage, allowed, progress, .. } = *self;
        let mut work = 0.0;
        let granted = levels.last().and_then(|top| top.widened_to(self.limits));
        'levels: for (rank, level) in levels.iter().chain(&granted).enumerate() {
            let level = &level.within(self.limits);
            let descent = Descent { goal: &stage.goal, level, ranges, allowed, progress };
            if descent.work_per_iteration() > MOST_WORK_PER_ITERATION {
                continue;
            }
            let (mut next, work_limit) = (0, work + WORK_PER_LEVEL);
            while next < level.starts && work < work_limit {
                if let Some(best) = &best {
                    if best.infidelity <= allowed || progress.stop().is_some() {
                        break 'levels;
                    }
                    progress.status(&format!(
                        "optimising {} steps, start {}: infidelity {:.1e}, goal {allowed:.1e}",
                        level.limits.steps,
                        next + 1,
                        best.infidelity
                    ));
                }
                let batch = next..(next + next.clamp(1, LARGEST_BATCH)).min(level.starts);
                next = batch.end;
                let known = best.as_ref().map_or(&level.guess, |best| &best.steps);
                let in_parallel = batch.len() > 1 && work > WORK_BEFORE_THREADS;
                for (found, its_work) in self.batch(&descent, rank, batch, known, in_parallel) {
                    work += its_work;
                    // A later find is usually longer, so it must be better by more than rounding.
                    let is_met = found.infidelity <= allowed;
                    let beats =
                        |best: &Candidate| is_met || found.infidelity < 0.999 * best.infidelity;
                    if best.as_ref().is_none_or(beats) {
                        best = Some(found);
                    }
                    if is_met {
                        break 'levels;
                    }
                }
            }
        }
        best.ok_or_else(|| {
            Error::input("this task is too large to optimise").with_help(
                "use fewer atoms, or take the analytic sequence with `enabled = false` in [optimize]",
            )
        })
    }

    /// The results by index, complete up to the first success.
    fn batch(
        &self,
        descent: &Descent<'_>,
        rank: usize,
        indices: Range<usize>,
        best: &[Step],
        in_parallel: bool,
    ) -> Vec<(Candidate, f64)> {
        let starts = Starts::new(descent.level, descent.ranges.u_over_j);
        let first_success = AtomicUsize::new(usize::MAX);
        let attempt = |index: usize| {
            (index < first_success.load(Ordering::Relaxed)).then(|| {
                let mut random = ChaCha8Rng::seed_from_u64(self.seed);
                random.set_stream((rank as u64) << 32 | index as u64);
                let (found, work) = descent.run(&starts.make(index, best, &mut random));
                if found.infidelity <= self.allowed {
                    first_success.fetch_min(index, Ordering::Relaxed);
                }
                (found, work)
            })
        };
        if in_parallel {
            indices.into_par_iter().with_max_len(1).filter_map(attempt).collect()
        } else {
            indices.filter_map(attempt).collect()
        }
    }
}
