//! The invariant subspace of a large symmetric matrix that grows out of a few basis vectors.
//!
//! The wanted levels need not be the lowest, and the result keeps the labels of the basis
//! vectors, so an eigenvalue solver does not serve. This solves Bloch's equation for the wave
//! operator by Jacobi steps with Pulay's extrapolation.

use std::collections::VecDeque;

use nalgebra::{DMatrix, DVector};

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
    let mut history = VecDeque::new();
    let mut applied = apply(&wave);
    for _ in 0..accuracy.max_iterations {
        let inner = applied.select_rows(seeds);
        let mut change = &applied - &wave * &inner;
        for (j, mut column) in change.column_iter_mut().enumerate() {
            let softening = accuracy.softening.powi(4);
            for (i, change) in column.iter_mut().enumerate() {
                let distance = inner[(j, j)] - diagonal[i];
                let cube = distance * distance * distance;
                *change =
                    (*change * cube - softening * wave[(i, j)]) / (cube * distance + softening);
            }
            seeds.iter().for_each(|&i| column[i] = 0.0);
        }
        if change.column_iter().all(|column| column.norm() <= accuracy.tolerance) {
            break;
        }
        if history.len() == REMEMBERED_STEPS {
            history.pop_front();
        }
        history.push_back((&wave + &change, change));
        wave = extrapolate(&history);
        applied = apply(&wave);
    }
    let orthonormalise = Spectrum::of(wave.tr_mul(&wave)).inverse_root();
    let (vectors, applied) = (wave * &orthonormalise, applied * &orthonormalise);
    let matrix = vectors.tr_mul(&applied).symmetric_part();
    Subspace { residual: applied - &vectors * &matrix, vectors, matrix }
}

/// The mixture of past (guess, change) pairs whose change is least.
fn extrapolate(history: &VecDeque<(DMatrix<f64>, DMatrix<f64>)>) -> DMatrix<f64> {
    let count = history.len();
    let mut products = DMatrix::zeros(count, count);
    for i in 0..count {
        for j in 0..=i {
            let ridge = if i == j { 1.0 + 1e-10 } else { 1.0 };
            products[(i, j)] = history[i].1.dot(&history[j].1) * ridge;
        }
    }
    let newest = &history[count - 1].0;
    let Some(factor) = products.cholesky() else { return newest.clone() };
    let shares = factor.solve(&DVector::repeat(count, 1.0));
    let total = shares.sum();
    let mut mixture = DMatrix::zeros(newest.nrows(), newest.ncols());
    for ((guess, _), share) in history.iter().zip(&shares) {
        mixture.zip_apply(guess, |sum, entry| *sum += entry * share / total);
    }
    mixture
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
        let (all, inner) = (Spectrum::of(matrix).values, Spectrum::of(found.matrix).values);
        assert!((inner[0] - all[4]).abs() < 1e-12 && (inner[1] - all[7]).abs() < 1e-12);
        assert!(found.residual.norm() < 1e-8);
    }
}
