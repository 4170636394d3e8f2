//! The method's error analysis: the fidelity when times and tilts are slightly wrong.

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rayon::prelude::*;
use serde::Serialize;

use super::robust::Ranges;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::physics::hubbard::Hubbard;
use crate::physics::task::{Goal, Robust, Step, Task, tilt_of_u};

/// The worst case is sought from this many of the worst random draws.
const DESCENTS: usize = 4;
const MOST_PASSES: usize = 8;
/// This many draws are shared among the threads at a time.
const BATCH: usize = 256;

/// Errors that lie evenly within ± these sizes.
#[derive(Debug, Clone, Copy)]
pub(crate) struct StepErrors {
    /// An offset of ε.
    pub tilt: f64,
    /// Relative.
    pub time: f64,
    /// How many random draws make a mean; at least 2.
    pub samples: usize,
    pub seed: u64,
}

/// Fidelities under errors.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct Spread {
    pub mean: f64,
    /// The standard error of the mean.
    pub mean_sigma: f64,
    /// The least that a search of the ranges found.
    pub worst: f64,
}

/// What errors of two kinds do to a sequence.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tolerance {
    /// Each step has errors of its own, like jitter.
    pub independent: Spread,
    /// All steps share one error of each kind, like a drift.
    pub common: Spread,
}

/// The errors of tilt and time, each from −1 to 1, of every step.
type Draw = Vec<[f64; 2]>;

pub(crate) fn tolerance(
    task: &Task,
    u_over_j: f64,
    steps: &[Step],
    sizes: StepErrors,
    progress: &Progress,
) -> Result<Tolerance> {
    let trial =
        Trial { goal: task.goal(), model: Hubbard::exact(u_over_j), steps, sizes, progress };
    let (common, _) = trial.draw(1)?;
    let robust = Robust { tilt: sizes.tilt, time: sizes.time, ..Robust::default() };
    let least = Ranges::new(u_over_j, &robust).worst(&trial.goal, steps, progress);
    progress.check()?;
    if !least.is_complete {
        progress.warn("these errors are too wide to be searched in full: the worst may be lower");
    }
    let common = Spread { worst: common.worst.min(least.fidelity), ..common };

    let (mut independent, lowest) = trial.draw(steps.len())?;
    // A common error is one of the ways in which independent errors may fall.
    independent.worst = independent.worst.min(common.worst);
    progress.status("seeking the worst errors");
    let descents = lowest.into_par_iter().map(|(fidelity, errors)| trial.descend(fidelity, errors));
    independent.worst =
        descents.collect::<Result<Vec<_>>>()?.into_iter().fold(independent.worst, f64::min);
    Ok(Tolerance { independent, common })
}

struct Trial<'a> {
    goal: Goal,
    model: Hubbard,
    steps: &'a [Step],
    sizes: StepErrors,
    progress: &'a Progress,
}

impl Trial<'_> {
    /// `errors` repeats if it is shorter than the sequence.
    fn fidelity(&self, errors: &Draw) -> Result<f64> {
        self.progress.check()?;
        let wrong = |(step, [tilt, time]): (&Step, &[f64; 2])| Step {
            tilt: step.tilt + tilt * self.sizes.tilt * tilt_of_u(self.model.interaction),
            time: step.time * (1.0 + time * self.sizes.time),
            ..*step
        };
        let steps: Vec<_> = self.steps.iter().zip(errors.iter().cycle()).map(wrong).collect();
        Ok(self.model.fidelity(&self.goal, &steps))
    }

    /// The spread over random draws of `count` errors each, and the lowest few draws.
    fn draw(&self, count: usize) -> Result<(Spread, Vec<(f64, Draw)>)> {
        let mut random = ChaCha8Rng::seed_from_u64(self.sizes.seed);
        let (mut all, mut lowest) = (Vec::new(), Vec::<(f64, Draw)>::new());
        let mut draw = |_| -> Draw {
            (0..count).map(|_| [(); 2].map(|()| random.random_range(-1.0..=1.0))).collect()
        };
        while all.len() < self.sizes.samples {
            self.progress.status(&format!(
                "drawing errors: {} of {}",
                all.len(),
                self.sizes.samples
            ));
            let batch: Vec<_> =
                (all.len()..self.sizes.samples).take(BATCH).map(&mut draw).collect();
            let found: Vec<_> =
                batch.par_iter().map(|errors| self.fidelity(errors)).collect::<Result<_>>()?;
            all.extend(&found);
            lowest.extend(found.into_iter().zip(batch));
            lowest.sort_by(|a, b| a.0.total_cmp(&b.0));
            lowest.truncate(DESCENTS);
        }
        let samples = all.len() as f64;
        let mean = all.iter().sum::<f64>() / samples;
        let variance = all.iter().map(|f| (f - mean).powi(2)).sum::<f64>() / (samples - 1.0);
        let worst = all.into_iter().fold(1.0, f64::min);
        Ok((Spread { mean, mean_sigma: (variance / samples).sqrt(), worst }, lowest))
    }

    /// Pushes one error after another to whichever end of its range does more harm. Small errors
    /// cost quadratically, so the worst case lies in such a corner, where draws hardly ever fall.
    fn descend(&self, mut least: f64, mut errors: Draw) -> Result<f64> {
        for _ in 0..MOST_PASSES {
            let before = least;
            for (step, kind) in (0..errors.len()).flat_map(|step| [(step, 0), (step, 1)]) {
                for end in [-1.0, 1.0] {
                    let previous = std::mem::replace(&mut errors[step][kind], end);
                    let fidelity = if previous == end { least } else { self.fidelity(&errors)? };
                    if fidelity < least {
                        least = fidelity;
                    } else {
                        errors[step][kind] = previous;
                    }
                }
            }
            if least == before {
                break;
            }
        }
        Ok(least)
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::physics::task::Direction;

    #[test]
    fn one_atom_follows_the_closed_forms() {
        // A swap in two halves. With time errors a and b, F = cos²(π (a + b) / 4).
        let task = Task::Transfer { atoms: vec![1], direction: Direction::default() };
        let steps = [Step { tilt: 0.0, time: PI / 2.0, pair: 1 }; 2];
        let sizes = StepErrors { tilt: 0.0, time: 0.2, samples: 4000, seed: 1 };
        let found = tolerance(&task, 4.0, &steps, sizes, &Progress::default()).unwrap();
        let sinc = |x: f64| x.sin() / x;
        let means = [(found.common, sinc(0.2 * PI)), (found.independent, sinc(0.1 * PI).powi(2))];
        for (spread, contrast) in means {
            assert!((spread.mean - (1.0 + contrast) / 2.0).abs() < 4.0 * spread.mean_sigma);
            assert!(spread.mean_sigma < 1e-3);
            assert!((spread.worst - (0.1 * PI).cos().powi(2)).abs() < 1e-12);
        }
    }
}
