//! Rounding several numbers at once, so that their errors cancel where it matters.

use nalgebra::{DMatrix, DVector};

/// Integers n near `start` that make |residual + jacobian (n − start)| small.
///
/// This is Babai's method: the most sensitive number is rounded first, and the others make up
/// for it. Moving a number by one costs as much as a residual of its `stiffness`.
pub(crate) fn round_together(
    start: &[f64],
    jacobian: &DMatrix<f64>,
    residual: &DVector<f64>,
    stiffness: &[f64],
) -> Vec<f64> {
    let mut order: Vec<usize> = (0..start.len()).collect();
    order.sort_by(|&a, &b| jacobian.column(a).norm().total_cmp(&jacobian.column(b).norm()));
    let sorted = jacobian.select_columns(&order);
    let mut normal = sorted.transpose() * &sorted;
    for (rank, &index) in order.iter().enumerate() {
        normal[(rank, rank)] += stiffness[index].powi(2);
    }
    let mut rounded: Vec<f64> = start.iter().map(|value| value.round()).collect();
    let Some(factor) = normal.cholesky() else { return rounded };
    let best = -factor.solve(&sorted.tr_mul(residual));
    let (lower, mut errors) = (factor.l(), DVector::zeros(start.len()));
    for (rank, &index) in order.iter().enumerate().rev() {
        let ideal = start[index] + best[rank];
        rounded[index] = (ideal - lower.column(rank).dot(&errors) / lower[(rank, rank)]).round();
        errors[rank] = rounded[index] - ideal;
    }
    rounded
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fine_numbers_make_up_for_a_coarse_one() {
        let (start, weights) = ([0.4, 2.4, 7.4], [1.0, 0.1, 0.01]);
        let jacobian = DMatrix::from_row_slice(1, 3, &weights);
        let rounded = round_together(&start, &jacobian, &DVector::zeros(1), &[1e-4; 3]);
        let error: f64 = (0..3).map(|i| weights[i] * (rounded[i] - start[i])).sum();
        assert!(error.abs() <= 0.005 && rounded.iter().all(|n| n.fract() == 0.0), "{rounded:?}");
    }
}
