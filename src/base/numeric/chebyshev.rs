//! exp(−iHt) of a large real symmetric H, as a series of Chebyshev polynomials:
//! exp(−ixt) = J₀(t) + 2 Σ (−i)ⁿ Jₙ(t) Tₙ(x), with H scaled so that x lies within ±1.

use num_complex::Complex64;

use crate::base::error::Result;
use crate::base::progress::Progress;

const TOLERANCE: f64 = 1e-9;
/// Longer times are taken in parts, between which the user can interrupt.
const MAX_TURN: f64 = 400.0;

/// Evolves `parts`, in which each amplitude's real part is followed by its imaginary one.
/// `apply` sets its second argument to H times its first. H's eigenvalues lie within `bounds`.
pub(crate) fn propagate(
    parts: &mut [f64],
    mut apply: impl FnMut(&[f64], &mut [f64]),
    [low, high]: [f64; 2],
    time: f64,
    progress: &Progress,
) -> Result<()> {
    let (centre, radius) = ((high + low) / 2.0, (high - low) / 2.0);
    let repeats = (radius * time / MAX_TURN).ceil().max(1.0);
    let weights = bessel_functions(radius * time / repeats);
    let [mut before, mut this, mut applied] = [(); 3].map(|()| vec![0.0; parts.len()]);
    for _ in 0..repeats as usize {
        progress.check()?;
        let mut phase = Complex64::cis(-centre * time / repeats);
        this.copy_from_slice(parts);
        before.fill(0.0);
        parts.fill(0.0);
        add(parts, phase * weights[0], &this);
        for (order, weight) in weights.iter().enumerate().skip(1) {
            let factor = if order == 1 { 1.0 } else { 2.0 } / radius;
            apply(&this, &mut applied);
            for ((before, this), applied) in before.iter_mut().zip(&this).zip(&applied) {
                *before = factor * (applied - centre * this) - *before;
            }
            std::mem::swap(&mut before, &mut this);
            phase *= -Complex64::I;
            add(parts, phase * 2.0 * weight, &this);
        }
    }
    Ok(())
}

fn add(sum: &mut [f64], factor: Complex64, parts: &[f64]) {
    for (sum, &[re, im]) in sum.as_chunks_mut::<2>().0.iter_mut().zip(parts.as_chunks().0) {
        sum[0] += factor.re * re - factor.im * im;
        sum[1] += factor.re * im + factor.im * re;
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
        let apply = |x: &[f64], y: &mut [f64]| (0..4).for_each(|i| y[i] = 3.0 * x[i] + x[i ^ 2]);
        for time in [0.0, 1e-6, 0.3, 25.0, 3000.0] {
            let mut parts = [1.0, 0.0, 0.0, 0.0];
            propagate(&mut parts, apply, [1.5, 5.0], time, &Progress::default()).unwrap();
            let wanted = Complex64::cis(-3.0 * time) * Complex64::new(0.0, -time.sin());
            assert!((Complex64::new(parts[2], parts[3]) - wanted).norm() < 1e-7, "{time}");
        }
    }
}
