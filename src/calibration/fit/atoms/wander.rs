//! A balance that does not drift steadily, as a random walk.
//!
//! The walk's steps are unknowns with a common prior. Its size is the one of the largest evidence,
//! in Laplace's approximation: −2 ln Z = ln det(1 + S F S) − hᵀ S (1 + S F S)⁻¹ S h, for the spreads
//! S, the information F, and the score h of a balance that does not wander.

use nalgebra::{DMatrix, DVector};

use super::likelihood::Peak;
use super::unknown::Unknown;
use super::unknowns::STRETCHES;
use super::{Estimate, Tally};
use crate::base::error::Result;

/// The gain in 2 ln Z at which the balance is taken to wander.
const EVIDENCE: f64 = 9.0;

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

    /// Makes the errors hold for pulses up to this shot.
    pub fn look_ahead(&mut self, tallies: &[Tally], last_shot: u64) -> Result<()> {
        self.extend_wander(last_shot as f64);
        if self.wanders() {
            self.weigh(&tallies.iter().collect::<Vec<_>>())?;
        }
        Ok(())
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
        let information = &peak.information / self.agreement.scatter();
        let score = &peak.score / self.agreement.scatter() + &information * self.walk();
        let evidence = |step: f64| {
            let spread = |(&unknown, &own)| if is_step(unknown) { step } else { own };
            let spreads = self.unknowns.list.iter().zip(&self.unknowns.spreads).map(spread);
            let spreads = DVector::from_iterator(score.len(), spreads);
            let curvature = DMatrix::from_fn(score.len(), score.len(), |i, j| {
                information[(i, j)] * spreads[i] * spreads[j] + f64::from(i == j)
            });
            let pull = score.component_mul(&spreads);
            let factors = curvature.cholesky();
            factors.map_or(f64::NAN, |it| pull.dot(&it.solve(&pull)) - it.ln_determinant())
        };
        let (old, steady) = (self.wander_step(), evidence(0.0));
        let needed = if self.wanders() { EVIDENCE / 2.0 } else { EVIDENCE };
        let steps = (0..18).map(|size| self.unknowns.balance_per_j * 0.65_f64.powi(size));
        let gains = steps.map(|step| (evidence(step) - steady, step)).filter(|it| it.0 > needed);
        let step = gains.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0.0, |best| best.1);
        self.unknowns.set_spreads(is_step, step);
        step != old
    }

    /// The values with all but the walk's steps set to zero.
    fn walk(&self) -> DVector<f64> {
        let list = &self.unknowns.list;
        DVector::from_fn(list.len(), |i, _| if is_step(list[i]) { self.x[i] } else { 0.0 })
    }
}
