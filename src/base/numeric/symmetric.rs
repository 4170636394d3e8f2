//! Eigenvectors of dense real symmetric matrices.

use nalgebra::{DMatrix, DVector};

/// Eigenvalues in rising order, with their eigenvectors as columns.
#[derive(Debug, Clone)]
pub(crate) struct Spectrum {
    pub values: DVector<f64>,
    pub vectors: DMatrix<f64>,
}

impl Spectrum {
    /// A matrix that is not finite, on which the iteration would never end, gives NaN throughout.
    pub fn of(matrix: DMatrix<f64>) -> Self {
        if !matrix.as_slice().iter().sum::<f64>().is_finite() {
            let values = DVector::repeat(matrix.nrows(), f64::NAN);
            return Self { values, vectors: matrix * f64::NAN };
        }
        let eigen = matrix.symmetric_eigen();
        let mut order: Vec<usize> = (0..eigen.eigenvalues.len()).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
        Self {
            values: eigen.eigenvalues.select_rows(&order),
            vectors: eigen.eigenvectors.select_columns(&order),
        }
    }

    /// The matrix to the power −½, which makes vectors with these overlaps orthonormal.
    pub fn inverse_root(&self) -> DMatrix<f64> {
        self.function(|value| 1.0 / value.sqrt())
    }

    /// The matrix with the same eigenvectors, and `function` of each eigenvalue.
    pub fn function(&self, function: impl Fn(f64) -> f64) -> DMatrix<f64> {
        let mut weighted = self.vectors.clone();
        for (mut column, &value) in weighted.column_iter_mut().zip(&self.values) {
            column *= function(value);
        }
        weighted * self.vectors.transpose()
    }
}

/// The least and the greatest eigenvalue of a large matrix, by Lanczos's method, each moved
/// outward by what may remain of its error. `apply` multiplies a vector of `size` by the matrix.
pub(crate) fn eigenvalue_bounds(
    size: usize,
    mut apply: impl FnMut(&DVector<f64>) -> DVector<f64>,
) -> [f64; 2] {
    const STEPS: usize = 24;
    const MARGIN: f64 = 0.02;
    // An irregular start has a share of every eigenvector.
    let mut this = DVector::from_fn(size, |i, _| ((i * i + 1) as f64).sin()).normalize();
    let mut before = DVector::zeros(size);
    let (mut diagonal, mut beside) = (Vec::new(), vec![0.0]);
    for step in 0..STEPS.min(size) {
        let mut next = apply(&this);
        let length = next.norm();
        diagonal.push(next.dot(&this));
        next -= &this * diagonal[step] + before * beside[step];
        beside.push(next.norm());
        if beside[step + 1] <= 1e-10 * length {
            break;
        }
        (before, this) = (this, next / beside[step + 1]);
    }
    let steps = diagonal.len();
    let Spectrum { values, vectors } =
        Spectrum::of(DMatrix::from_fn(steps, steps, |i, j| match i.abs_diff(j) {
            0 => diagonal[i],
            1 => beside[i.max(j)],
            _ => 0.0,
        }));
    let margin = MARGIN * (values[steps - 1] - values[0]);
    let error = |level: usize| margin + (beside[steps] * vectors[(steps - 1, level)]).abs();
    [values[0] - error(0), values[steps - 1] + error(steps - 1)]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bounds_hold_every_eigenvalue_with_little_to_spare() {
        for size in [2, 7, 150] {
            let matrix = DMatrix::from_fn(size, size, |i, j| {
                ((i * j + i + j) as f64).cos() + if i == j { i as f64 } else { 0.0 }
            });
            let [low, high] = eigenvalue_bounds(size, |vector| &matrix * vector);
            let values = Spectrum::of(matrix).values;
            assert!(low < values.min() && values.max() < high);
            assert!(high - low < 1.15 * (values.max() - values.min()));
        }
    }

    #[test]
    fn a_matrix_that_is_not_finite_has_no_eigenvalues() {
        assert!(Spectrum::of(DMatrix::repeat(3, 3, f64::INFINITY)).values[0].is_nan());
    }
}
