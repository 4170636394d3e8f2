//! The multinomial likelihood of the counts, its peak and its curvature.
//!
//! Levenberg-Marquardt minimises the deviance 2 Σ n ln(n / μ), for n counts where μ are expected,
//! plus each unknown's squared distance from its start in units of its prior's spread.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::forecast::{Forecast, Solved};
use super::unknowns::Unknowns;
use super::{Camera, Tally};
use crate::base::error::{Error, Result};
use crate::base::numeric::least_squares::{Effort, Minimum, Problem, Region, minimise};
use crate::base::progress::Progress;

/// No reading is ever taken to be impossible.
pub(super) const LEAST_CHANCE: f64 = 1e-9;
/// Fewer pulses than this are not worth another thread.
const PULSES_PER_TASK: usize = 16;

/// Squared residuals that add up to the deviance, followed by each unknown's pull to its start.
pub(super) struct Likelihood<'a> {
    solved: &'a Solved,
    unknowns: &'a Unknowns,
    camera: Camera,
    tallies: Vec<&'a Tally>,
    /// Of each reading of each pulse, end to end.
    counts: DVector<f64>,
    /// Each pulse's total, once for each of its readings.
    shots: DVector<f64>,
    /// Why the latest residuals are infinite.
    no_answer: Option<Error>,
    /// Why a climb had no slopes to follow.
    no_slopes: Option<Error>,
}

/// The likelihood about one point.
pub(super) struct Peak {
    pub deviance: f64,
    /// The mean deviance of counts that follow the chances exactly.
    pub expected_deviance: f64,
    pub shots: f64,
    /// The gradient of the likelihood's logarithm.
    pub score: DVector<f64>,
    /// Fisher's.
    pub information: DMatrix<f64>,
}

impl<'a> Likelihood<'a> {
    pub fn new(
        solved: &'a Solved,
        unknowns: &'a Unknowns,
        camera: Camera,
        all: &[&'a Tally],
    ) -> Self {
        let (mut tallies, mut counts, mut shots) = (Vec::new(), Vec::new(), Vec::new());
        for &tally in all {
            let seen = tally.seen_by(camera);
            let total: u64 = seen.iter().sum();
            if total > 0 {
                tallies.push(tally);
                shots.resize(shots.len() + seen.len(), total as f64);
                counts.extend(seen.into_iter().map(|count| count as f64));
            }
        }
        let (counts, shots) = (counts.into(), shots.into());
        Self { solved, unknowns, camera, tallies, counts, shots, no_answer: None, no_slopes: None }
    }

    /// The deviance with the pulls.
    pub fn cost(&self, x: &[f64]) -> Result<f64> {
        Ok(self.try_residuals(x)?.norm_squared())
    }

    /// Climbs from `start` until a step lowers the cost by less than about `tolerance`.
    pub fn climb(
        &mut self,
        start: &[f64],
        region: &Region,
        tolerance: f64,
        progress: &Progress,
    ) -> Result<Minimum> {
        let min_gain = tolerance / self.counts.len().max(1) as f64;
        let effort = Effort { goal: 0.0, max_iterations: 40, patience: 2, min_gain };
        let best = minimise(self, start, region, effort, progress);
        progress.check()?;
        let no_answer = self.no_answer.take().filter(|_| !best.cost.is_finite());
        no_answer.or(self.no_slopes.take()).map_or(Ok(best), Err)
    }

    pub fn peak(&self, x: &[f64]) -> Result<Peak> {
        let (chances, slopes) = self.derivatives(x)?;
        let means = chances.component_mul(&self.shots);
        let weighted = slopes.map_with_location(|i, _, slope| slope * self.shots[i] / chances[i]);
        Ok(Peak {
            deviance: self.misfits(&chances).norm_squared(),
            expected_deviance: chances.zip_map(&self.shots, expected_deviance).sum(),
            shots: self.counts.sum(),
            score: slopes.tr_mul(&(&self.counts - means).component_div(&chances)),
            information: slopes.transpose() * weighted,
        })
    }

    fn each<T: Send>(&self, of: impl Fn(&Tally) -> Result<T> + Sync) -> Result<Vec<T>> {
        let all = self.tallies.par_iter().with_min_len(PULSES_PER_TASK).map(|tally| of(tally));
        // The first error is the same whichever thread finds one first.
        all.collect::<Vec<_>>().into_iter().collect()
    }

    fn joined<'c>(&self, chances: impl Iterator<Item = &'c DVector<f64>>) -> Result<DVector<f64>> {
        let chances = DVector::from_iterator(self.counts.len(), chances.flatten().copied());
        if chances.iter().all(|chance| chance.is_finite()) {
            return Ok(chances.map(|chance| chance.max(LEAST_CHANCE)));
        }
        Err(Error::input("the model of the atoms gives no number for one of the pulses")
            .with_help("check that the drives are fractions of full scale, and the calibration"))
    }

    fn derivatives(&self, x: &[f64]) -> Result<(DVector<f64>, DMatrix<f64>)> {
        let linearised = Forecast::new(self.solved, self.unknowns, x, self.camera)?.linearised()?;
        let parts = self.each(|tally| linearised.derivatives(tally))?;
        let (mut slopes, mut first) = (DMatrix::zeros(self.counts.len(), x.len()), 0);
        for (_, part) in &parts {
            slopes.rows_mut(first, part.nrows()).copy_from(part);
            first += part.nrows();
        }
        Ok((self.joined(parts.iter().map(|part| &part.0))?, slopes))
    }

    fn misfits(&self, chances: &DVector<f64>) -> DVector<f64> {
        chances.component_mul(&self.shots).zip_map(&self.counts, |expected, count| {
            let surprise = if count > 0.0 { count * (count / expected).ln() } else { 0.0 };
            (2.0 * (surprise + expected - count)).max(0.0).sqrt().copysign(expected - count)
        })
    }

    fn stiffness(&self, index: usize) -> f64 {
        Some(self.unknowns.spreads[index]).filter(|&it| it > 0.0).map_or(0.0, f64::recip)
    }

    fn try_residuals(&self, x: &[f64]) -> Result<DVector<f64>> {
        let forecast = Forecast::new(self.solved, self.unknowns, x, self.camera)?;
        let chances = self.joined(self.each(|tally| forecast.chances(tally))?.iter())?;
        let pulls = (0..x.len()).map(|i| (x[i] - self.unknowns.start[i]) * self.stiffness(i));
        let misfits = self.misfits(&chances);
        Ok(DVector::from_iterator(misfits.len() + x.len(), misfits.iter().copied().chain(pulls)))
    }
}

/// One reading's part of the mean deviance. It tends to 1 − `chance`, but few shots add more.
fn expected_deviance(chance: f64, shots: f64) -> f64 {
    let (mean, rest) = (chance * shots, (1.0 - chance).max(LEAST_CHANCE));
    if mean > 20.0 {
        return rest;
    }
    let (mut binomial, mut sum) = (rest.powf(shots), 0.0);
    for count in (1..=shots.min(70.0) as u32).map(f64::from) {
        binomial *= (shots - count + 1.0) / count * chance / rest;
        sum += binomial * 2.0 * count * (count / mean).ln();
    }
    sum
}

impl Problem for Likelihood<'_> {
    fn residuals(&mut self, x: &[f64]) -> DVector<f64> {
        self.try_residuals(x).unwrap_or_else(|error| {
            self.no_answer = Some(error);
            DVector::repeat(self.counts.len() + x.len(), f64::INFINITY)
        })
    }

    fn jacobian(&mut self, x: &[f64]) -> DMatrix<f64> {
        let cells = self.counts.len();
        let mut jacobian = DMatrix::zeros(cells + x.len(), x.len());
        let (chances, slopes) = match self.derivatives(x) {
            Ok(found) => found,
            Err(error) => {
                self.no_slopes = Some(error);
                return jacobian;
            }
        };
        for (cell, &misfit) in self.misfits(&chances).iter().enumerate() {
            let expected = chances[cell] * self.shots[cell];
            let by_expected = match misfit.abs() > 1e-4 {
                true => (1.0 - self.counts[cell] / expected) / misfit,
                false => expected.sqrt().recip(),
            };
            jacobian.set_row(cell, &(slopes.row(cell) * (by_expected * self.shots[cell])));
        }
        (0..x.len()).for_each(|i| jacobian[(cells + i, i)] = self.stiffness(i));
        jacobian
    }
}
