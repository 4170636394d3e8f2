//! The invariant subspace of a large symmetric matrix that grows out of a few basis vectors.
//!
//! The wanted levels need not be the lowest, and the result keeps the labels of the basis
//! vectors, so an eigenvalue solver does not serve. This solves Bloch's equation for the wave
//! operator Ω, H Ω = Ω (P H Ω) with P Ω = P, by Jacobi steps
//! with Pulay's extrapolation.

use std::collections::VecDeque;

use nalgebra::{DMatrix, DVector, DVectorView};

use super::symmetric::Spectrum;

const REMEMBERED_STEPS: usize = 8;

#[derive(Debug, Clone)]
pub(crate) struct Subspace {
    /// Orthonormal columns, each as near to its basis vector as can be.
    pub vectors: DMatrix<f64>,
    /// The matrix between those columns.
    pub matrix: DMatrix<f64>,
    /// What the matrix takes out of the subspace, one column a vector.
    pub residual: DMatrix<f64>,
    /// What one more iteration would change each column by. It is within the tolerance unless the
    /// iterations ran out.
    pub errors: DVector<f64>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Accuracy {
    /// Stop when no column changes by more than this.
    pub tolerance: f64,
    pub max_iterations: usize,
    /// Outside levels nearer than this are left out smoothly, so that none causes a pole.
    pub softening: f64,
}

/// `apply` multiplies columns by the matrix, and `diagonal` approximates its diagonal.
pub(crate) fn grown_from(
    seeds: &[usize],
    diagonal: &DVector<f64>,
    mut apply: impl FnMut(&DMatrix<f64>) -> DMatrix<f64>,
    accuracy: Accuracy,
) -> Subspace {
    let mut wave = DMatrix::zeros(diagonal.len(), seeds.len());
    for (column, &row) in seeds.iter().enumerate() {
        wave[(row, column)] = 1.0;
    }
    let size = diagonal.len();
    let mut histories = vec![History::default(); seeds.len()];
    let mut applied = apply(&wave);
    let mut errors = DVector::zeros(seeds.len());
    for iteration in 0..=accuracy.max_iterations {
        let change = jacobi_step(seeds, diagonal, &wave, &applied, accuracy.softening);
        for (error, change) in errors.iter_mut().zip(change.as_slice().chunks(size)) {
            *error =
                Some(dot(change, change).sqrt()).filter(|it| !it.is_nan()).unwrap_or(f64::INFINITY);
        }
        if errors.max() <= accuracy.tolerance || iteration == accuracy.max_iterations {
            break;
        }
        // Each column has its own history, so that one in a resonance cannot hold up the others.
        let columns = wave.as_mut_slice().chunks_mut(size).zip(change.as_slice().chunks(size));
        for (history, (column, change)) in histories.iter_mut().zip(columns) {
            history.extrapolate(column, change);
        }
        applied = apply(&wave);
    }
    let transposed = wave.transpose();
    let orthonormalise = Spectrum::of(&transposed * &wave).inverse_root();
    let matrix = (&orthonormalise * (transposed * &applied) * &orthonormalise).symmetric_part();
    let (vectors, applied) = (wave * &orthonormalise, applied * &orthonormalise);
    Subspace { residual: applied - &vectors * &matrix, vectors, matrix, errors }
}

/// The change of `wave` that would solve Bloch's equation if the matrix were diagonal.
fn jacobi_step(
    seeds: &[usize],
    diagonal: &DVector<f64>,
    wave: &DMatrix<f64>,
    applied: &DMatrix<f64>,
    softening: f64,
) -> DMatrix<f64> {
    let inner = applied.select_rows(seeds);
    let mut change = applied.clone();
    change.gemm(-1.0, wave, &inner, 1.0);
    let (size, softening) = (wave.nrows(), softening.powi(4));
    let columns = change.as_mut_slice().chunks_mut(size).zip(wave.as_slice().chunks(size));
    for ((changes, amplitudes), &level) in columns.zip(&inner.diagonal()) {
        for ((change, amplitude), own) in
            changes.iter_mut().zip(amplitudes).zip(diagonal.as_slice())
        {
            let distance = level - own;
            let cube = distance * distance * distance;
            *change = (*change * cube - softening * amplitude) / (cube * distance + softening);
        }
        seeds.iter().for_each(|&seed| changes[seed] = 0.0);
    }
    change
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    DVectorView::from(a).dot(&DVectorView::from(b))
}

/// A column's latest guesses, the change that led to each, and the products of those changes.
#[derive(Clone, Default)]
struct History {
    steps: VecDeque<[Vec<f64>; 2]>,
    products: DMatrix<f64>,
}

impl History {
    /// Adds `change` to `column`, and then takes the mixture of all guesses whose change is least.
    fn extrapolate(&mut self, column: &mut [f64], change: &[f64]) {
        if self.steps.len() == REMEMBERED_STEPS {
            self.steps.pop_front();
            self.products = std::mem::take(&mut self.products).remove_row(0).remove_column(0);
        }
        column.iter_mut().zip(change).for_each(|(entry, change)| *entry += change);
        self.steps.push_back([column.to_vec(), change.to_vec()]);
        let count = self.steps.len();
        self.products.resize_mut(count, count, 0.0);
        for (step, [_, earlier]) in self.steps.iter().enumerate() {
            self.products[(count - 1, step)] = dot(change, earlier);
        }
        self.products[(count - 1, count - 1)] *= 1.0 + 1e-10;
        // Changes that vanish or depend on each other leave the plain Jacobi step.
        let Some(factor) = self.products.clone().cholesky() else { return };
        let shares = factor.solve(&DVector::repeat(count, 1.0));
        let shares = &shares / shares.sum();
        if shares.sum().is_finite() {
            column.fill(0.0);
            for ([guess, _], share) in self.steps.iter().zip(&shares) {
                column.iter_mut().zip(guess).for_each(|(sum, entry)| *sum += entry * share);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn finds_inner_levels_that_a_dense_solver_confirms() {
        let matrix = DMatrix::from_fn(12, 12, |i, j| {
            if i == j { 3.0 * i as f64 } else { 0.3 * ((i * j + i + j) as f64).cos() }
        });
        let accuracy = Accuracy { tolerance: 1e-10, max_iterations: 50, softening: 1e-3 };
        let found = grown_from(&[4, 7], &matrix.diagonal(), |x| &matrix * x, accuracy);
        let (all, inner) = (Spectrum::of(matrix.clone()).values, Spectrum::of(found.matrix).values);
        assert!((inner[0] - all[4]).abs() < 1e-12 && (inner[1] - all[7]).abs() < 1e-12);
        assert!(found.residual.norm() < 1e-8 && found.errors.max() <= 1e-10);

        let hurried = Accuracy { max_iterations: 1, ..accuracy };
        assert!(
            grown_from(&[4, 7], &matrix.diagonal(), |x| &matrix * x, hurried).errors.max() > 1e-3
        );
    }
}
