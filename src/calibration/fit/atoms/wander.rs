//! A balance that does not drift steadily, as a random walk.
//!
//! The walk's steps are unknowns with a common prior. Its size is the one of the largest evidence,
//! in Laplace's approximation: −2 ln Z = ln det(1 + S F S) − hᵀ S (1 + S F S)⁻¹ S h, for the spreads
//! S, the information F, and the score h of a balance that does not wander.

use nalgebra::{DMatrix, DVector};

use super::estimate::covariance;
use super::likelihood::Peak;
use super::unknown::Unknown;
use super::unknowns::STRETCHES;
use super::{Estimate, Tally};
use crate::base::error::Result;

/// The gain in 2 ln Z at which the balance is taken to wander.
const EVIDENCE: f64 = 9.0;
/// A walk whose 2 ln Z is within this of the best may be the true one.
const NOT_RULED_OUT: f64 = 2.0;
/// The fastest walk that pulses allow for before any is seen: the bias's rms step a shot, over J.
const FEARED_RATE: f64 = 0.004;

fn is_step(unknown: Unknown) -> bool {
    matches!(unknown, Unknown::Wander(..))
}

impl Estimate {
    /// The rms of the walk's step in one stretch; zero if the balance does not wander.
    pub(super) fn wander_step(&self) -> f64 {
        self.unknowns.spread(Unknown::Wander(0, 0))
    }

    /// Whether the balance moves at random, so that older shots no longer tell where it is.
    pub fn wanders(&self) -> bool {
        self.wander_step() > 0.0
    }

    /// Makes the errors hold for pulses up to this shot. Returns the covariance if the balance
    /// wandered as fast as `tallies` allow: a pulse that is too long for that could lose its phase.
    pub(super) fn look_ahead(&mut self, tallies: &[Tally], last_shot: u64) -> Result<DMatrix<f64>> {
        self.extend_wander(last_shot as f64);
        let peak = self.weigh(&tallies.iter().collect::<Vec<_>>())?;
        let gains = self.evidence(&peak);
        let best = gains.iter().map(|it| it.0).fold(0.0, f64::max);
        let allowed = gains.iter().filter(|it| it.0 > best - NOT_RULED_OUT).map(|it| it.1);
        let likely = FEARED_RATE * self.unknowns.balance_per_j * self.unknowns.stretch.sqrt();
        let step = allowed.fold(0.0, f64::max).min(likely.max(1.5 * self.wander_step()));
        Ok(covariance(&self.information, &self.spreads_with(step)))
    }

    /// Lays the stretches over the shots up to `end`, and keeps the walk's path.
    pub(super) fn extend_wander(&mut self, end: f64) {
        let stretch = (end / STRETCHES as f64).max(1.0);
        let walk = self.walk();
        for pair in 0..self.unknowns.wells() - 1 {
            let at =
                |ends: usize| self.unknowns.balance_weights(pair, ends as f64 * stretch).dot(&walk);
            for step in 0..STRETCHES {
                self.x[self.unknowns.index(Unknown::Wander(pair, step))] = at(step + 1) - at(step);
            }
        }
        let spread = self.wander_step() * (stretch / self.unknowns.stretch).sqrt();
        self.unknowns.set_spreads(is_step, spread);
        self.unknowns.stretch = stretch;
    }

    /// Sets the walk's size from the likelihood's `peak`, and says whether that changed it.
    pub(super) fn choose_wander(&mut self, peak: &Peak) -> bool {
        let old = self.wander_step();
        let needed = if self.wanders() { EVIDENCE / 2.0 } else { EVIDENCE };
        let gains = self.evidence(peak).into_iter().filter(|it| it.0 > needed);
        let step = gains.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |best| best.1);
        self.unknowns.set_spreads(is_step, step);
        step != old
    }

    /// For walks of many sizes, the gain in 2 ln Z over none, and the step.
    fn evidence(&self, peak: &Peak) -> Vec<(f64, f64)> {
        let information = &peak.information / self.agreement.scatter();
        let score = &peak.score / self.agreement.scatter() + &information * self.walk();
        let of_step = |step: f64| {
            let spreads = DVector::from_vec(self.spreads_with(step));
            let curvature = DMatrix::from_fn(score.len(), score.len(), |i, j| {
                information[(i, j)] * spreads[i] * spreads[j] + f64::from(i == j)
            });
            let pull = score.component_mul(&spreads);
            curvature.cholesky().map(|it| pull.dot(&it.solve(&pull)) - it.ln_determinant())
        };
        let steady = of_step(0.0);
        let steps = (0..20).map(|size| self.unknowns.balance_per_j * 0.65_f64.powi(size));
        steps.filter_map(|step| Some((of_step(step)? - steady?, step))).collect()
    }

    fn spreads_with(&self, step: f64) -> Vec<f64> {
        let spread = |(&unknown, &own)| if is_step(unknown) { step } else { own };
        self.unknowns.list.iter().zip(&self.unknowns.spreads).map(spread).collect()
    }

    /// The values with all but the walk's steps set to zero.
    fn walk(&self) -> DVector<f64> {
        let list = &self.unknowns.list;
        DVector::from_fn(list.len(), |i, _| if is_step(list[i]) { self.x[i] } else { 0.0 })
    }
}
