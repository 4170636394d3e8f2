//! The multinomial likelihood of the counts, its peak and its curvature.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::unknowns::{Unknown, Unknowns};
use super::{Model, Pulse, Tally, misread};
use crate::base::error::{Error, Result};
use crate::base::numeric::least_squares::{Effort, Minimum, Problem, Region, minimise};
use crate::base::progress::Progress;

/// No outcome is ever taken to be impossible.
const LEAST_CHANCE: f64 = 1e-9;

/// The chances to count each outcome of some pulses, end to end.
pub(super) struct Forecast<'a> {
    pub model: &'a dyn Model,
    pub unknowns: &'a Unknowns,
    pub pulses: Vec<&'a Pulse>,
}

impl Forecast<'_> {
    pub fn populations(&self, x: &[f64]) -> Result<Vec<Vec<f64>>> {
        self.model.populations(&self.unknowns.calibration(x)?, &self.pulses)
    }

    pub fn chances(&self, x: &[f64], populations: &[Vec<f64>]) -> DVector<f64> {
        let of_pulse = |(pulse, populations): (&&Pulse, &Vec<f64>)| {
            // An atom in a higher band counts as lost, and such shots are left out.
            let kept = populations.iter().sum::<f64>().max(LEAST_CHANCE);
            let seen = misread(&pulse.outcomes(), populations, self.unknowns.misread(x));
            seen.into_iter().map(move |chance| (chance / kept).max(LEAST_CHANCE))
        };
        DVector::from_vec(self.pulses.iter().zip(populations).flat_map(of_pulse).collect())
    }

    /// The change of each chance (rows) with each unknown (columns), given the `populations` at `x`.
    pub fn derivatives(&self, x: &[f64], populations: &[Vec<f64>]) -> Result<DMatrix<f64>> {
        let here = self.chances(x, populations);
        let has_pairs = self.pulses.iter().any(|pulse| pulse.atoms() > 1);
        let column = |(index, unknown): (usize, &Unknown)| {
            let step = unknown.step();
            let mut moved = x.to_vec();
            moved[index] += step;
            let there = match unknown {
                Unknown::Misread(_) => self.chances(&moved, populations),
                Unknown::ScatteringLength if !has_pairs => here.clone(),
                _ => self.chances(&moved, &self.populations(&moved)?),
            };
            Ok((there - &here) / step)
        };
        let columns = self.unknowns.list.par_iter().enumerate().map(column);
        Ok(DMatrix::from_columns(&columns.collect::<Result<Vec<_>>>()?))
    }
}

/// Fisher's information on the unknowns, from `shots` at each of the `chances`.
pub(super) fn information(
    derivatives: &DMatrix<f64>,
    chances: &DVector<f64>,
    shots: &DVector<f64>,
) -> DMatrix<f64> {
    let weighted =
        derivatives.map_with_location(|cell, _, slope| slope * shots[cell] / chances[cell]);
    derivatives.tr_mul(&weighted)
}

/// Squared residuals that add up to the deviance, followed by each unknown's pull to its start.
pub(super) struct Likelihood<'a> {
    forecast: Forecast<'a>,
    counts: DVector<f64>,
    /// Each pulse's total, once for each of its outcomes.
    shots: DVector<f64>,
    /// At the point of the latest residuals.
    populations: Vec<Vec<f64>>,
    failure: Option<Error>,
}

/// The likelihood about one point.
pub(super) struct Peak {
    pub chances: DVector<f64>,
    pub deviance: f64,
    /// How many outcomes add to the deviance. One that is hardly ever expected counts for less.
    pub outcomes: f64,
    pub information: DMatrix<f64>,
}

impl<'a> Likelihood<'a> {
    pub fn new(model: &'a dyn Model, unknowns: &'a Unknowns, tallies: &[&'a Tally]) -> Self {
        let cells = |value: fn(&Tally, u64) -> u64| {
            let cells = tallies.iter().flat_map(|t| t.counts.iter().map(move |&n| value(t, n)));
            DVector::from_vec(cells.map(|n| n as f64).collect())
        };
        let pulses = tallies.iter().map(|tally| &tally.pulse).collect();
        Self {
            forecast: Forecast { model, unknowns, pulses },
            counts: cells(|_, count| count),
            shots: cells(|tally, _| tally.shots()),
            populations: Vec::new(),
            failure: None,
        }
    }

    /// The deviance with the pulls; infinite where the model has no answer.
    pub fn cost(&mut self, x: &[f64]) -> f64 {
        self.residuals(x).norm_squared()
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
        let effort = Effort { goal: 0.0, max_iterations: 20, patience: 1, min_gain };
        let best = minimise(self, start, region, effort, progress);
        progress.check()?;
        match self.failure.take() {
            Some(error) if !best.cost.is_finite() => Err(error),
            _ => Ok(best),
        }
    }

    pub fn peak(&self, x: &[f64]) -> Result<Peak> {
        let populations = self.forecast.populations(x)?;
        let chances = self.forecast.chances(x, &populations);
        let derivatives = self.forecast.derivatives(x, &populations)?;
        Ok(Peak {
            deviance: self.misfits(&chances).norm_squared(),
            outcomes: chances.component_mul(&self.shots).map(|mean| (4.0 * mean).min(1.0)).sum(),
            information: information(&derivatives, &chances, &self.shots),
            chances,
        })
    }

    fn misfits(&self, chances: &DVector<f64>) -> DVector<f64> {
        chances.component_mul(&self.shots).zip_map(&self.counts, |expected, count| {
            let surprise = if count > 0.0 { count * (count / expected).ln() } else { 0.0 };
            (2.0 * (surprise + expected - count)).max(0.0).sqrt().copysign(expected - count)
        })
    }
}

impl Problem for Likelihood<'_> {
    fn residuals(&mut self, x: &[f64]) -> DVector<f64> {
        let (unknowns, rows) = (self.forecast.unknowns, self.counts.len() + x.len());
        self.populations = self.forecast.populations(x).unwrap_or_else(|error| {
            self.failure = Some(error);
            Vec::new()
        });
        if self.populations.len() != self.forecast.pulses.len() {
            return DVector::repeat(rows, f64::INFINITY);
        }
        let misfits = self.misfits(&self.forecast.chances(x, &self.populations));
        let start = unknowns.start();
        let pulls = (0..x.len()).map(|i| (x[i] - start[i]) / unknowns.list[i].spread());
        DVector::from_iterator(rows, misfits.iter().copied().chain(pulls))
    }

    fn jacobian(&mut self, x: &[f64]) -> DMatrix<f64> {
        let cells = self.counts.len();
        let mut jacobian = DMatrix::zeros(cells + x.len(), x.len());
        let has_answer = self.populations.len() == self.forecast.pulses.len();
        // With no slopes the descent ends where it stands.
        let Some(Ok(slopes)) = has_answer.then(|| self.forecast.derivatives(x, &self.populations))
        else {
            return jacobian;
        };
        let chances = self.forecast.chances(x, &self.populations);
        for (cell, &misfit) in self.misfits(&chances).iter().enumerate() {
            let expected = chances[cell] * self.shots[cell];
            let by_expected = match misfit.abs() > 1e-4 {
                true => (1.0 - self.counts[cell] / expected) / misfit,
                false => expected.sqrt().recip(),
            };
            jacobian.set_row(cell, &(slopes.row(cell) * (by_expected * self.shots[cell])));
        }
        for (i, unknown) in self.forecast.unknowns.list.iter().enumerate() {
            jacobian[(cells + i, i)] = unknown.spread().recip();
        }
        jacobian
    }
}
