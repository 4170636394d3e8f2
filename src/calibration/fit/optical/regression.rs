//! Weighted least squares for a model of a few parameters, with their covariance.

use nalgebra::{DMatrix, DVector};

use super::Estimate;
use super::samples::Sample;
use crate::base::numeric::least_squares::{Effort, Problem, Region, minimise};
use crate::base::progress::Progress;

/// The step of numerical derivatives. Callers scale their data so that parameters are of order 1.
const STEP: f64 = 1e-6;

pub(super) struct Regression {
    pub values: Vec<f64>,
    /// Scaled by the residuals' own size; NaN if the data do not fix the parameters.
    pub covariance: DMatrix<f64>,
    pub squares: f64,
}

struct Misfit<'a, M> {
    model: M,
    samples: &'a [Sample],
}

impl<M: Fn(&[f64], f64) -> f64> Problem for Misfit<'_, M> {
    fn residuals(&mut self, values: &[f64]) -> DVector<f64> {
        let residual = |s: &Sample| ((self.model)(values, s.x) - s.y) * s.weight.sqrt();
        DVector::from_iterator(self.samples.len(), self.samples.iter().map(residual))
    }

    fn jacobian(&mut self, values: &[f64]) -> DMatrix<f64> {
        let here = self.residuals(values);
        let column = |i| (self.residuals(&nudged(values, i)) - &here) / STEP;
        DMatrix::from_columns(&(0..values.len()).map(column).collect::<Vec<_>>())
    }
}

fn nudged(values: &[f64], i: usize) -> Vec<f64> {
    let mut values = values.to_vec();
    values[i] += STEP;
    values
}

impl Regression {
    /// Fits `model(parameters, x)` to `samples`.
    pub fn new(model: impl Fn(&[f64], f64) -> f64, samples: &[Sample], start: &[f64]) -> Self {
        let mut misfit = Misfit { model, samples };
        let count = start.len();
        let effort = Effort { goal: 0.0, max_iterations: 80, patience: 2, min_gain: 1e-6 };
        let region = Region::unbounded(vec![1.0; count]);
        let minimum = minimise(&mut misfit, start, &region, effort, &Progress::default());
        let jacobian = misfit.jacobian(&minimum.x);
        let variance = minimum.cost / (samples.len() as f64 - count as f64);
        let covariance = match jacobian.tr_mul(&jacobian).cholesky() {
            Some(normal) => normal.inverse() * variance,
            None => DMatrix::from_element(count, count, f64::NAN),
        };
        Self { values: minimum.x, covariance, squares: minimum.cost }
    }

    /// Any smooth function of the parameters, with its standard error.
    pub fn estimate(&self, function: impl Fn(&[f64]) -> f64) -> Estimate {
        let value = function(&self.values);
        let slope = |i, _| (function(&nudged(&self.values, i)) - value) / STEP;
        let gradient = DVector::from_fn(self.values.len(), slope);
        Estimate { value, sigma: gradient.dot(&(&self.covariance * &gradient)).sqrt() }
    }
}
