//! Eigenvectors of dense real symmetric matrices.

use nalgebra::{DMatrix, DVector};

/// Eigenvalues in rising order, with their eigenvectors as columns.
#[derive(Debug, Clone)]
pub(crate) struct Spectrum {
    pub values: DVector<f64>,
    pub vectors: DMatrix<f64>,
}

impl Spectrum {
    pub fn of(matrix: DMatrix<f64>) -> Self {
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
        let weighted = self.vectors.map_with_location(|_, j, v| v / self.values[j].sqrt());
        weighted * self.vectors.transpose()
    }
}
