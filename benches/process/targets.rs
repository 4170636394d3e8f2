//! Random states and matrices, as a sequence file writes them.

use nalgebra::DMatrix;
use num_complex::Complex64;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

pub fn gaussian(rows: usize, columns: usize, random: &mut ChaCha8Rng) -> DMatrix<Complex64> {
    let mut normal = || random.sample(StandardNormal);
    DMatrix::from_fn(rows, columns, |_, _| Complex64::new(normal(), normal()))
}

pub fn unitary(matrix: &DMatrix<Complex64>) -> String {
    let rows: Vec<_> = matrix.row_iter().map(|row| amplitudes(row.iter())).collect();
    format!("task = 'unitary'\nmatrix = [{}]", rows.join(", "))
}

pub fn amplitudes<'a>(values: impl Iterator<Item = &'a Complex64>) -> String {
    format!("{:?}", values.map(|z| [z.re, z.im]).collect::<Vec<_>>())
}
