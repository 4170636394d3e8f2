//! How far reached states are from wanted ones, as a vector whose square is about the infidelity.

use nalgebra::DVector;
use num_complex::Complex64;

use crate::physics::atoms::Amplitudes;
use crate::physics::task::{Branch, Goal};

/// The difference between one branch's reached state, with its free phases turned to match, and
/// its target. Its square is 2 (1 − √F).
pub(super) struct Residual<'a> {
    branch: &'a Branch,
    reached: &'a Amplitudes,
    /// For each amplitude, which of the `overlaps` sets its phase.
    groups: Vec<usize>,
    overlaps: Vec<Complex64>,
    /// The factor that takes each overlap's phase back.
    turns: Vec<Complex64>,
}

impl<'a> Residual<'a> {
    pub fn new(branch: &'a Branch, reached: &'a Amplitudes) -> Self {
        let mut wanted = 0;
        let group = |target: &Complex64| {
            let has_own_phase = branch.free_phases && *target != Complex64::ZERO;
            wanted += usize::from(has_own_phase);
            if has_own_phase { wanted - 1 } else { 0 }
        };
        let groups = branch.target.iter().map(group).collect();
        let overlaps = vec![Complex64::ZERO; wanted.max(1)];
        let mut residual = Self { branch, reached, groups, overlaps, turns: Vec::new() };
        residual.overlaps = residual.overlaps_of(reached);
        residual.turns = residual.overlaps.iter().map(|overlap| unit(overlap.conj())).collect();
        residual
    }

    pub fn residuals(&self) -> Vec<f64> {
        self.flattened(|i| self.reached[i] * self.turns[self.groups[i]] - self.branch.target[i])
    }

    /// How the residuals follow a small `change` of the reached state.
    pub fn derivative(&self, change: &Amplitudes) -> Vec<f64> {
        let overlap_changes = self.overlaps_of(change);
        self.flattened(|i| {
            let (group, overlap) = (self.groups[i], self.overlaps[self.groups[i]]);
            // A vanishing overlap has no phase to follow.
            let turning =
                (overlap_changes[group] * overlap.conj()).im / (overlap.norm_sqr() + 1e-8);
            (change[i] - Complex64::I * turning * self.reached[i]) * self.turns[group]
        })
    }

    fn overlaps_of(&self, state: &Amplitudes) -> Vec<Complex64> {
        let mut overlaps = vec![Complex64::ZERO; self.overlaps.len()];
        for ((&group, target), amplitude) in self.groups.iter().zip(&self.branch.target).zip(state)
        {
            overlaps[group] += target.conj() * amplitude;
        }
        overlaps
    }

    fn flattened(&self, entry: impl Fn(usize) -> Complex64) -> Vec<f64> {
        let size = (self.reached.ncols() as f64).sqrt();
        flattened((0..self.reached.len()).map(|i| entry(i) * size.recip()))
    }
}

/// Real and imaginary parts in turn.
pub(super) fn flattened(numbers: impl ExactSizeIterator<Item = Complex64>) -> Vec<f64> {
    let mut parts = Vec::with_capacity(2 * numbers.len());
    numbers.for_each(|z| parts.extend([z.re, z.im]));
    parts
}

/// The phase factor of `z`.
pub(super) fn unit(z: Complex64) -> Complex64 {
    let size = z.norm_sqr().sqrt();
    if size > 0.0 { z / size } else { Complex64::ONE }
}

/// Every branch's residuals in turn. Leakage is left out: the states are normalised first.
pub(super) fn residuals(goal: &Goal, reached: &[Amplitudes]) -> DVector<f64> {
    let of_branch = |(branch, reached): (&Branch, &Amplitudes)| {
        Residual::new(branch, &reached.unscale(kept(reached).sqrt().max(1e-100))).residuals()
    };
    DVector::from_vec(goal.branches.iter().zip(reached).flat_map(of_branch).collect())
}

/// The weight that is still in the lowest band.
pub(super) fn kept(reached: &Amplitudes) -> f64 {
    reached.norm_squared() / reached.ncols() as f64
}

/// The fidelity that `residuals` stand for; zero if they are NaN.
pub(super) fn fidelity(goal: &Goal, residuals: &DVector<f64>) -> f64 {
    goal.fidelity(fidelities(goal, residuals))
}

/// The same for each branch.
pub(super) fn fidelities(goal: &Goal, residuals: &DVector<f64>) -> impl Iterator<Item = f64> {
    let mut first = 0;
    goal.branches.iter().map(move |branch| {
        let own = residuals.rows(first, 2 * branch.target.len());
        first += own.len();
        (1.0 - own.norm_squared() / 2.0).max(0.0).powi(2)
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::task::Task;

    #[test]
    fn residuals_give_the_fidelity_and_follow_their_derivative() {
        let wave = |k: f64| {
            Amplitudes::from_fn(4, 1, |i, _| {
                Complex64::from_polar(1.0 + i as f64, k * i as f64 + 0.3)
            })
        };
        let (reached, change) = (wave(0.7).normalize(), wave(2.1));
        for phase_rad in [None, Some(1.0)] {
            let goal = Task::Noon { atoms: 3, phase_rad }.goal();
            let branch = &goal.branches[0];
            let here = residuals(&goal, std::slice::from_ref(&reached));
            assert!((fidelity(&goal, &here) - branch.fidelity(&reached)).abs() < 1e-12);

            let moved = DVector::from_vec(
                Residual::new(branch, &(&reached + change.scale(1e-7))).residuals(),
            );
            let exact = DVector::from_vec(Residual::new(branch, &reached).derivative(&change));
            assert!(((moved - here) * 1e7 - &exact).norm() < 1e-4 * exact.norm());
        }
    }
}
