//! Eigenvectors of real symmetric tridiagonal matrices.
//!
//! nalgebra has no entry point for a matrix that is tridiagonal already, and the ideal model
//! spends most of its time here.

use nalgebra::DMatrix;

/// The QL method needs about two sweeps an eigenvalue; only NaN input comes near this.
const MAX_SWEEPS: usize = 60;

/// The eigenvalues, in no set order, and the eigenvectors as columns.
///
/// `beside[i]` couples rows i and i + 1. This is the QL method with implicit shifts.
pub(crate) fn eigen(mut diagonal: Vec<f64>, mut beside: Vec<f64>) -> (Vec<f64>, DMatrix<f64>) {
    let size = diagonal.len();
    let mut vectors = DMatrix::identity(size, size);
    beside.push(0.0);
    let largest = diagonal.iter().chain(&beside).fold(0.0, |most, x| x.abs().max(most));
    let negligible = f64::EPSILON * largest;
    for first in 0..size {
        for _ in 0..MAX_SWEEPS {
            let last = (first..size).find(|&i| beside[i].abs() <= negligible).unwrap_or(size - 1);
            if last == first {
                break;
            }
            let columns = &mut vectors.as_mut_slice()[first * size..(last + 1) * size];
            sweep(&mut diagonal[first..=last], &mut beside[first..=last], columns);
        }
    }
    (diagonal, vectors)
}

/// Chases one shifted rotation from the bottom of an unreduced block to its top.
fn sweep(diagonal: &mut [f64], beside: &mut [f64], columns: &mut [f64]) {
    let last = diagonal.len() - 1;
    let rows = columns.len() / diagonal.len();
    let slope = (diagonal[1] - diagonal[0]) / (2.0 * beside[0]);
    let shift = diagonal[0] - beside[0] / (slope + (slope * slope + 1.0).sqrt().copysign(slope));
    let mut pivot = diagonal[last] - shift;
    let (mut sin, mut cos, mut carried) = (1.0, 1.0, 0.0);
    for i in (0..last).rev() {
        let (bulge, kept) = (sin * beside[i], cos * beside[i]);
        let length = (bulge * bulge + pivot * pivot).sqrt();
        beside[i + 1] = length;
        if length == 0.0 {
            diagonal[i + 1] -= carried;
            beside[last] = 0.0;
            return;
        }
        (sin, cos) = (bulge / length, pivot / length);
        let lower = diagonal[i + 1] - carried;
        let mixed = (diagonal[i] - lower) * sin + 2.0 * cos * kept;
        carried = sin * mixed;
        diagonal[i + 1] = lower + carried;
        pivot = cos * mixed - kept;
        let (left, right) = columns[i * rows..(i + 2) * rows].split_at_mut(rows);
        for (a, b) in left.iter_mut().zip(right) {
            (*a, *b) = (cos * *a - sin * *b, sin * *a + cos * *b);
        }
    }
    diagonal[0] -= carried;
    beside[0] = pivot;
    beside[last] = 0.0;
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn rebuilds_random_matrices_from_orthonormal_vectors() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for size in 1..40 {
            // Small whole numbers give equal diagonal entries and uncoupled blocks.
            let mut draw = |count| (0..count).map(|_| random.random_range(-3..4).into()).collect();
            let (diagonal, beside): (Vec<f64>, Vec<f64>) = (draw(size), draw(size - 1));
            let matrix = DMatrix::from_fn(size, size, |i, j| match i.abs_diff(j) {
                0 => diagonal[i],
                1 => beside[i.min(j)],
                _ => 0.0,
            });
            let (values, vectors) = eigen(diagonal, beside);
            let rebuilt = &vectors * DMatrix::from_diagonal(&values.into()) * vectors.transpose();
            assert!((rebuilt - matrix).amax() < 1e-12, "size {size}");
            assert!(vectors.tr_mul(&vectors).is_identity(1e-13), "size {size}");
        }
    }
}
