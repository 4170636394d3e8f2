//! The frequency of an oscillation: a damped sine about a level that may drift, fitted by least
//! squares from the highest peaks of the periodogram.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::signal::{Found, MAX_SAMPLES, Scaled};
use crate::base::error::{Error, Result};
use crate::base::numeric::statistics::quantile;
use crate::calibration::fit::optical::regression::Regression;
use crate::calibration::fit::optical::samples::{Sample, squares};

const MIN_READINGS: usize = 10;

/// The parameters are the offset, the two quadratures, the number of periods, the decay, and
/// perhaps the offset's slope and bend.
fn damped(values: &[f64], x: f64) -> f64 {
    let (sin, cos) = (TAU * values[3] * x).sin_cos();
    values[0]
        + x * polynomial(&values[5..], x)
        + (values[1] * cos + values[2] * sin) * (-values[4] * x).exp()
}

fn polynomial(coefficients: &[f64], x: f64) -> f64 {
    coefficients.iter().rev().fold(0.0, |sum, coefficient| sum * x + coefficient)
}

/// The best damped sine about the polynomial `baseline`, which is refined with it.
fn best_sine(samples: &[Sample], baseline: &[f64], highest: f64) -> Option<Regression> {
    let level = |s: &Sample| Sample { y: s.y - polynomial(baseline, s.x), ..*s };
    let peaks = strongest(&samples.iter().map(level).collect::<Vec<_>>(), highest);
    let fits = peaks.into_iter().map(|(periods, amplitude)| {
        let start = [baseline[0], amplitude.re, amplitude.im, periods, 1.0];
        Regression::new(damped, samples, &[&start, &baseline[1..]].concat())
    });
    fits.min_by(|a, b| a.squares.total_cmp(&b.squares))
}

/// Fits an exponentially damped sine. The times may be uneven and in any order.
pub(crate) fn oscillation(times_s: &[f64], signal: &[f64]) -> Result<Found> {
    let scaled = Scaled::new(times_s, signal, MIN_READINGS)?;
    let samples = &scaled.samples;
    let gaps = samples.windows(2).map(|pair| pair[1].x - pair[0].x).filter(|&gap| gap > 0.0);
    let highest = (0.5 / quantile(gaps, 0.5)).min(MAX_SAMPLES as f64 / 2.0);
    let steady = best_sine(samples, &[0.0], highest).ok_or_else(|| {
        Error::input("the signal does not oscillate").with_help("check --x and --y")
    })?;
    // Atoms are lost as the time goes on, so the signal may swing about a falling level.
    let trend = Regression::new(polynomial, samples, &[0.0; 3]);
    let drifting = best_sine(samples, &trend.values, highest).filter(|fit| {
        let gain = (steady.squares / fit.squares).ln() * (samples.len() as f64 - 7.0);
        gain > 16.0 && fit.values[3].abs() > 2.0
    });
    let plain = if drifting.is_some() { trend.squares } else { squares(samples, |_| 0.0) };
    let best = drifting.unwrap_or(steady);
    let periods = best.estimate(|values| values[3].abs());
    let plot = ("Oscillation", "time (ms)", 1e-3);
    let mut found = scaled.found(damped, &best, plain, periods.scaled(scaled.span().recip()), plot);
    if periods.value < 1.0 || periods.value < 0.4 * best.values[4].abs() {
        found.objections.push("less than one period of the oscillation can be seen".into());
    }
    if periods.value > 0.95 * highest {
        found.objections.push("the oscillation is as fast as its sampling".into());
    }
    Ok(found)
}

/// The few highest peaks of the periodogram: periods in the record, and complex amplitude.
fn strongest(samples: &[Sample], highest: f64) -> Vec<(f64, Complex64)> {
    const STEP: f64 = 0.25;
    let turns: Vec<Complex64> = samples.iter().map(|s| Complex64::cis(TAU * STEP * s.x)).collect();
    let mut terms: Vec<Complex64> =
        samples.iter().map(|s| (2.0 * s.y / samples.len() as f64).into()).collect();
    let spectrum: Vec<(f64, Complex64)> = (1..=(highest / STEP) as usize)
        .map(|k| {
            terms.iter_mut().zip(&turns).for_each(|(term, turn)| *term *= turn);
            (k as f64 * STEP, terms.iter().sum())
        })
        .collect();
    let is_peak =
        |three: &&[(f64, Complex64)]| three[1].1.norm() >= three[0].1.norm().max(three[2].1.norm());
    let mut peaks: Vec<_> = spectrum.windows(3).filter(is_peak).map(|three| three[1]).collect();
    peaks.sort_by(|a, b| b.1.norm().total_cmp(&a.1.norm()));
    peaks.truncate(4);
    peaks
}
