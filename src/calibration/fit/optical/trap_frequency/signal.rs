//! The frequency of a damped oscillation, or of a resonance in a scan.

use std::f64::consts::TAU;

use num_complex::Complex64;

use crate::base::error::{Error, Result};
use crate::base::numeric::statistics::{extremes, mean, quantile};
use crate::calibration::fit::optical::regression::Regression;
use crate::calibration::fit::optical::samples::{
    Sample, binned, grid, points, redundancy, rms, sorted_and_binned,
};
use crate::calibration::fit::optical::{Estimate, percent};
use crate::calibration::fit::{Goodness, Point, Trace};

const MIN_READINGS: usize = 10;
const MAX_SAMPLES: usize = 4000;

/// A frequency that was found in readings.
pub(crate) struct Found {
    pub frequency_hz: Estimate,
    pub(super) goodness: Goodness,
    pub(super) trace: Trace,
    pub(super) objections: Vec<String>,
}

impl Found {
    /// Names the signal in the plot, as in "position (µm)".
    pub fn labelled(mut self, label: String) -> Self {
        self.trace.y_label = label;
        self
    }
}

/// Readings with x running from 0 to 1, and y of mean 0 and spread 1.
struct Scaled {
    samples: Vec<Sample>,
    x: [f64; 2],
    y: [f64; 2],
}

impl Scaled {
    fn new(x: &[f64], y: &[f64]) -> Result<Self> {
        let mut samples = if x.is_sorted() {
            binned(x, y, MAX_SAMPLES)
        } else {
            sorted_and_binned(x.iter().copied().zip(y.iter().copied()).collect(), MAX_SAMPLES)
        };
        let ([first, last], centre) = (extremes(samples.iter().map(|s| s.x)), mean(y));
        let spread = rms(&samples, |_| centre);
        let distinct = samples.chunk_by(|a, b| a.x == b.x).count();
        if distinct < MIN_READINGS || !spread.is_normal() || !(last - first).is_normal() {
            return Err(Error::input(format!(
                "a frequency needs {MIN_READINGS} or more points, and a signal that changes"
            ))
            .with_help("check --x and --y"));
        }
        for sample in &mut samples {
            (sample.x, sample.y) =
                ((sample.x - first) / (last - first), (sample.y - centre) / spread);
        }
        Ok(Self { samples, x: [first, last - first], y: [centre, spread] })
    }

    /// `plain` is the sum of squares that the background alone leaves.
    /// `plot` gives the title, the x label and the size of its unit.
    fn found(
        &self,
        form: fn(&[f64], f64) -> f64,
        fit: &Regression,
        plain: f64,
        mut frequency_hz: Estimate,
        plot: (&str, &str, f64),
    ) -> Found {
        let model = |x| form(&fit.values, x);
        let count = self.samples.len();
        let freedom = count - fit.values.len();
        let line: Vec<(f64, f64)> = grid([0.0, 1.0], 1500).map(|x| (x, model(x))).collect();
        let [low, high] = extremes(line.iter().map(|point| point.1));
        let relative_rms = rms(&self.samples, model) / (high - low);
        let repeats = redundancy(&self.samples, model);
        frequency_hz.sigma *= repeats.sqrt();
        // The best of many frequencies explains some of any noise.
        let gain = (plain / fit.squares).ln() * freedom as f64 / repeats;
        let is_clear =
            gain > 16.0 + 2.0 * (count as f64).ln() && frequency_hz.is_known_within(0.05);
        let objection = if !is_clear {
            Some("no frequency stands out of the noise".into())
        } else {
            (relative_rms > 0.3)
                .then(|| format!("the residuals are {} of the signal", percent(relative_rms)))
        };
        let (x, y) = (|x| (self.x[0] + self.x[1] * x) / plot.2, |y| self.y[0] + self.y[1] * y);
        let unscaled = |p: Point| p.scaled(x(p.x), y);
        Found {
            frequency_hz,
            goodness: Goodness {
                degrees_of_freedom: freedom,
                relative_rms: Some(relative_rms),
                ..Goodness::default()
            },
            trace: Trace {
                title: plot.0.into(),
                x_label: plot.1.into(),
                y_label: "signal".into(),
                points: points(&self.samples, model).into_iter().map(unscaled).collect(),
                line: line.into_iter().map(|point| (x(point.0), y(point.1))).collect(),
            },
            objections: objection.into_iter().collect(),
        }
    }
}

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
    let scaled = Scaled::new(times_s, signal)?;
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
    let plain = if drifting.is_some() { trend.squares } else { samples.len() as f64 };
    let best = drifting.unwrap_or(steady);
    let periods = best.estimate(|values| values[3].abs());
    let plot = ("Oscillation", "time (ms)", 1e-3);
    let mut found = scaled.found(damped, &best, plain, periods.scaled(scaled.x[1].recip()), plot);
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

/// The parameters are the background, the height, the centre and ln(half width).
fn lorentzian(values: &[f64], x: f64) -> f64 {
    values[0] + values[1] / (1.0 + ((x - values[2]) / values[3].exp()).powi(2))
}

/// Fits one Lorentzian dip or peak.
pub(crate) fn resonance(frequencies_hz: &[f64], signal: &[f64]) -> Result<Found> {
    let scaled = Scaled::new(frequencies_hz, signal)?;
    let samples = &scaled.samples;
    let background = quantile(samples.iter().map(|sample| sample.y), 0.5);
    let [dip, peak] = extremes(samples.iter().map(|sample| sample.y)).map(|extreme| {
        let centre =
            samples.iter().find(|sample| sample.y == extreme).map_or(0.5, |sample| sample.x);
        Regression::new(lorentzian, samples, &[background, extreme - background, centre, -2.5])
    });
    let best = if dip.squares <= peak.squares { dip } else { peak };
    let centre = best.estimate(|values| scaled.x[0] + scaled.x[1] * values[2]);
    let mut found = scaled.found(
        lorentzian,
        &best,
        samples.len() as f64,
        centre,
        ("Resonance", "frequency (kHz)", 1e3),
    );
    let (middle, half_width) = (best.values[2], best.values[3].exp());
    if middle < half_width || middle + half_width > 1.0 {
        found.objections.push("the scan does not cover both flanks of a resonance".into());
    }
    Ok(found)
}
