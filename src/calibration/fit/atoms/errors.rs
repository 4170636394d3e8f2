//! How well the counts fix the trap, and what the rest of the doubt costs.
//!
//! The cost is that of a transfer of three atoms: three swaps at the Rabi frequencies Ω = √3 J, 2 J
//! and √3 J, each of which loses (δ / Ω)² to a detuning δ, and (π ε / 2)² to a relative error ε of J.

use std::f64::consts::FRAC_PI_2;

use nalgebra::{DMatrix, DVector};

use super::Estimate;
use super::unknown::Unknown;
use crate::base::error::Result;

/// Counts fix a quantity if their information exceeds that of its spread this many times.
pub(super) const FIXING: f64 = 4.0;
/// How well the common depth is taken to be known.
pub(super) const DEPTH_SPREAD: f64 = 0.01;
/// Σ (J / Ω)² over the three swaps.
const DETUNING_COST: f64 = 11.0 / 12.0;

/// The change with each unknown of what the atoms in one pair feel, at the drives that are now
/// believed to be level.
pub(super) struct Sensitivity {
    pub bias_hz: DVector<f64>,
    /// These two are relative.
    pub j: DVector<f64>,
    pub slope: DVector<f64>,
    pub u_hz: DVector<f64>,
}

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
        self.of_sum(&self.estimate.only(unknown))
    }

    pub fn of_sum(&self, weights: &DVector<f64>) -> f64 {
        self.between(weights, weights).max(0.0).sqrt()
    }

    /// The covariance of two sums.
    pub fn between(&self, a: &DVector<f64>, b: &DVector<f64>) -> f64 {
        a.dot(&(&self.covariance * b))
    }

    /// Of a balance with these `weights`, with what wanders too fast for the fit to follow.
    pub fn of_balance(&self, weights: &DVector<f64>) -> f64 {
        self.of_sum(weights).hypot(self.estimate.unresolved_wander())
    }

    /// Adds how far the fit would move if the common depth were off by its spread.
    pub fn with_depth(&self) -> Self {
        let pull = &self.estimate.information * self.estimate.only(Unknown::Depth);
        let shift = &self.covariance * pull * DEPTH_SPREAD;
        Self { estimate: self.estimate, covariance: &self.covariance + &shift * shift.transpose() }
    }

    pub fn fixes(&self, unknown: Unknown) -> bool {
        let spread = self.estimate.unknowns.spread(unknown);
        self.estimate.is_seen(unknown) && self.of(unknown) < spread / FIXING.sqrt()
    }
}

impl Estimate {
    /// Whether the counts would fix `unknown` if all the others were known.
    pub(super) fn is_seen(&self, unknown: Unknown) -> bool {
        let i = self.unknowns.index(unknown);
        self.information[(i, i)] * self.unknowns.spreads[i].powi(2) > FIXING
    }

    /// About what the errors that are left cost a transfer of three atoms.
    pub fn infidelity(&self) -> Result<f64> {
        let rows = self.infidelity_rows(self.now)?;
        let wander = self.unresolved_wander() / self.unknowns.balance_per_j;
        Ok((&rows * self.covariance()).dot(&rows) + DETUNING_COST * wander * wander)
    }

    /// About what the jitter costs that transfer, unless it is made to forgive it.
    pub fn jitter_infidelity(&self) -> f64 {
        DETUNING_COST * self.value(Unknown::Jitter)
    }

    /// The change of the balance that costs that transfer this much.
    pub(super) fn balance_costing(&self, infidelity: f64) -> f64 {
        (infidelity / DETUNING_COST).sqrt() * self.unknowns.balance_per_j
    }

    /// The matrix R for which errors Δx of the unknowns cost |R Δx|², at this shot.
    pub(super) fn infidelity_rows(&self, shot: f64) -> Result<DMatrix<f64>> {
        let trap = &self.response().trap;
        let (pairs, mut rows) = (self.sensitivities(shot)?, Vec::new());
        for Sensitivity { bias_hz, j, slope, u_hz } in &pairs {
            if self.unknowns.aim == super::Aim::Balance {
                rows.push(bias_hz * (DETUNING_COST.sqrt() / trap.j_hz()));
                continue;
            }
            let outer_hz = (u_hz - slope * trap.u_hz()) * 2.0 + self.only(Unknown::ThreeBodyShift);
            let outer = [bias_hz + &outer_hz, bias_hz - &outer_hz];
            rows.extend(outer.map(|detuning_hz| detuning_hz / (3f64.sqrt() * trap.j_hz())));
            rows.extend([bias_hz / (2.0 * trap.j_hz()), j * (3f64.sqrt() * FRAC_PI_2)]);
        }
        Ok(DMatrix::from_columns(&rows).transpose())
    }

    /// One for each pair, at this shot.
    pub(super) fn sensitivities(&self, shot: f64) -> Result<Vec<Sensitivity>> {
        let (response, calibration) = (self.response(), self.unknowns.calibration(&self.x, shot)?);
        let (trap, linearised) = (&response.trap, self.forecast(&self.x)?.linearised()?);
        let barrier = self.only(Unknown::Barrier);
        let of_pair = |pair: usize| {
            let at = |bias_hz: f64| -> Result<(DVector<f64>, DVector<f64>)> {
                let mut biases_hz = vec![0.0; trap.wells() - 1];
                biases_hz[pair] = bias_hz;
                let depths_hz = response.depths_hz(&biases_hz, 0.0);
                let light = linearised.light_slopes(&calibration.drives(&depths_hz)?, shot)?;
                let by_depth = response.bias_by_depth.row(pair).transpose();
                let bias_hz = light.tr_mul(&by_depth.component_mul(&DVector::from_vec(depths_hz)));
                Ok((bias_hz, light.rows(pair, 2).row_mean_tr()))
            };
            let (bias_hz, deeper) = at(0.0)?;
            let swing_hz = (2.0 * trap.u_hz().abs()).max(trap.j_hz());
            let swing_hz = swing_hz.min(0.2 * trap.row_gap_hz());
            Ok(Sensitivity {
                bias_hz: bias_hz + &barrier * response.bias_by_barrier_hz[pair],
                j: &barrier * response.by_barrier.j + &deeper * response.by_depth.j,
                slope: (at(swing_hz)?.0 - at(-swing_hz)?.0) / (2.0 * swing_hz),
                u_hz: (&barrier * response.by_barrier.u + deeper * response.by_depth.u)
                    * trap.u_hz()
                    + self.only(Unknown::ScatteringLength) * self.unknowns.u_per_length_hz,
            })
        };
        (0..trap.wells() - 1).map(of_pair).collect()
    }

    /// The rms by which a random walk ends off the straight line that best fits its last stretch.
    fn unresolved_wander(&self) -> f64 {
        self.wander_step() * (2.0_f64 / 15.0).sqrt()
    }
}
