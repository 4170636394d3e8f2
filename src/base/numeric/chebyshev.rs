//! exp(−iHt) of a large real symmetric H, as a series of Chebyshev polynomials.

use nalgebra::DMatrix;
use num_complex::Complex64;

use crate::base::error::Result;
use crate::base::progress::Progress;

const TOLERANCE: f64 = 1e-9;
/// Longer times are taken in parts, between which the user can interrupt.
const MAX_TURN: f64 = 400.0;

/// Evolves the states whose real and imaginary parts alternate as the columns of `parts`.
/// `apply` multiplies by H, whose eigenvalues lie within `bounds`.
pub(crate) fn propagate(
    parts: &mut DMatrix<f64>,
    apply: impl Fn(&DMatrix<f64>) -> DMatrix<f64>,
    [low, high]: [f64; 2],
    time: f64,
    progress: &Progress,
) -> Result<()> {
    let (centre, radius) = ((high + low) / 2.0, (high - low) / 2.0);
    let repeats = (radius * time / MAX_TURN).ceil().max(1.0);
    let weights = bessel_functions(radius * time / repeats);
    for _ in 0..repeats as usize {
        progress.check()?;
        let mut phase = Complex64::cis(-centre * time / repeats);
        let mut this = std::mem::replace(parts, DMatrix::zeros(parts.nrows(), parts.ncols()));
        let mut before = parts.clone();
        add(parts, phase * weights[0], &this);
        for (order, weight) in weights.iter().enumerate().skip(1) {
            let factor = if order == 1 { 1.0 } else { 2.0 } / radius;
            let mut next = apply(&this);
            for ((next, this), before) in
                next.as_mut_slice().iter_mut().zip(this.as_slice()).zip(before.as_slice())
            {
                *next = factor * (*next - centre * this) - before;
            }
            (before, this) = (this, next);
            phase *= -Complex64::I;
            add(parts, phase * 2.0 * weight, &this);
        }
    }
    Ok(())
}

fn add(sum: &mut DMatrix<f64>, factor: Complex64, parts: &DMatrix<f64>) {
    let size = sum.nrows();
    for (sum, parts) in
        sum.as_mut_slice().chunks_mut(2 * size).zip(parts.as_slice().chunks(2 * size))
    {
        let ((sum_re, sum_im), (re, im)) = (sum.split_at_mut(size), parts.split_at(size));
        for i in 0..size {
            sum_re[i] += factor.re * re[i] - factor.im * im[i];
            sum_im[i] += factor.re * im[i] + factor.im * re[i];
        }
    }
}

/// J₀(x), J₁(x), … for as long as they matter, by Miller's downward recurrence.
fn bessel_functions(x: f64) -> Vec<f64> {
    if x < TOLERANCE {
        return vec![1.0];
    }
    let count = (x + 12.0 * x.cbrt()) as usize + 8;
    let mut values = vec![0.0; count + 2];
    values[count] = 1e-150;
    for order in (1..=count).rev() {
        values[order - 1] = 2.0 * order as f64 / x * values[order] - values[order + 1];
    }
    let norm = 2.0 * values.iter().step_by(2).sum::<f64>() - values[0];
    let needed = values.iter().rposition(|value| (value / norm).abs() > TOLERANCE).unwrap_or(0);
    values[..=needed].iter().map(|value| value / norm).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_two_level_system_follows_rabis_formula() {
        let hamiltonian = DMatrix::from_row_slice(2, 2, &[3.0, 1.0, 1.0, 3.0]);
        for time in [0.0, 1e-6, 0.3, 25.0, 3000.0] {
            let mut parts = DMatrix::from_row_slice(2, 2, &[1.0, 0.0, 0.0, 0.0]);
            propagate(&mut parts, |x| &hamiltonian * x, [1.5, 5.0], time, &Progress::default())
                .unwrap();
            let wanted = Complex64::cis(-3.0 * time) * Complex64::new(0.0, -time.sin());
            assert!(
                (Complex64::new(parts[(1, 0)], parts[(1, 1)]) - wanted).norm() < 1e-7,
                "{time}"
            );
        }
    }
}
