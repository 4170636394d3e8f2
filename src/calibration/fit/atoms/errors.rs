//! How well the counts fix each unknown.

use nalgebra::{DMatrix, DVector};

use super::Estimate;
use super::unknowns::Unknown;

/// Counts fix a quantity if their information exceeds that of its spread this many times.
pub(super) const FIXING: f64 = 4.0;

/// The standard errors of the unknowns, and of sums of them.
pub(super) struct Errors<'a> {
    estimate: &'a Estimate,
    covariance: DMatrix<f64>,
}

impl<'a> Errors<'a> {
    /// If the common depth were known exactly.
    pub fn at_depth(estimate: &'a Estimate) -> Self {
        Self { estimate, covariance: estimate.covariance() }
    }

    pub fn of(&self, unknown: Unknown) -> f64 {
        self.of_sum(&[(unknown, 1.0)])
    }

    pub fn of_sum(&self, terms: &[(Unknown, f64)]) -> f64 {
        let mut weights = DVector::zeros(self.estimate.x.len());
        for &(unknown, weight) in terms {
            weights[self.estimate.unknowns.index(unknown)] += weight;
        }
        weights.dot(&(&self.covariance * &weights)).sqrt()
    }

    /// Adds how far the fit would move if the common depth were off by its spread.
    pub fn with_depth(&self) -> Self {
        let pull = self.estimate.information.column(self.estimate.unknowns.index(Unknown::Depth));
        let shift = &self.covariance * pull * Unknown::Depth.spread();
        Self { estimate: self.estimate, covariance: &self.covariance + &shift * shift.transpose() }
    }

    pub fn fixes(&self, unknown: Unknown) -> bool {
        self.estimate.is_seen(unknown) && self.of(unknown) < unknown.spread() / FIXING.sqrt()
    }
}

impl Estimate {
    /// Whether the counts would fix `unknown` if all the others were known.
    pub(super) fn is_seen(&self, unknown: Unknown) -> bool {
        let i = self.unknowns.index(unknown);
        self.information[(i, i)] * unknown.spread().powi(2) > FIXING
    }
}
