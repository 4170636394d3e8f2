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
}
