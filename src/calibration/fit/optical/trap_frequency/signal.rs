//! What the fits of oscillations and of scans share: scaled readings, and the verdict on a fit.

use crate::base::error::{Error, Result};
use crate::base::numeric::statistics::{extremes, mean, share_interval};
use crate::calibration::fit::optical::regression::Regression;
use crate::calibration::fit::optical::samples::{
    Sample, binned, grid, points, redundancy, rms, sorted_and_binned,
};
use crate::calibration::fit::optical::{Estimate, percent};
use crate::calibration::fit::{Goodness, Point, Trace};

pub(super) const MAX_SAMPLES: usize = 4000;

/// A frequency that was found in readings.
pub(crate) struct Found {
    pub frequency_hz: Estimate,
    pub(super) goodness: Goodness,
    pub(super) trace: Trace,
    pub(super) notes: Vec<String>,
    pub(super) warnings: Vec<String>,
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
pub(super) struct Scaled {
    pub samples: Vec<Sample>,
    error_bars: Vec<Option<[f64; 2]>>,
    /// The variance of a sample, if each reading is one shot that gave 0 or 1.
    shot_variance: Option<f64>,
    x: [f64; 2],
    y: [f64; 2],
}

impl Scaled {
    /// Fails with fewer than `least` different x.
    pub fn new(x: &[f64], y: &[f64], least: usize) -> Result<Self> {
        let is_binary = y.iter().all(|&shot| shot == 0.0 || shot == 1.0);
        let (mut samples, error_bars) = averaged(x, y, is_binary);
        let ([first, last], centre) = (extremes(samples.iter().map(|s| s.x)), mean(y));
        let spread = rms(&samples, |_| centre);
        let distinct = samples.chunk_by(|a, b| a.x == b.x).count();
        if distinct < least || !spread.is_normal() || !(last - first).is_normal() {
            return Err(Error::input(format!(
                "a frequency needs {least} or more points, and a signal that changes"
            ))
            .with_help("check --x and --y"));
        }
        for sample in &mut samples {
            (sample.x, sample.y) =
                ((sample.x - first) / (last - first), (sample.y - centre) / spread);
        }
        let shots = y.len() as f64 / samples.len() as f64;
        let shot_variance = is_binary.then(|| centre * (1.0 - centre) / shots / spread.powi(2));
        Ok(Self {
            samples,
            error_bars,
            shot_variance,
            x: [first, last - first],
            y: [centre, spread],
        })
    }

    /// The length that x's range from 0 to 1 stands for.
    pub fn span(&self) -> f64 {
        self.x[1]
    }

    pub fn unscaled(&self, x: f64) -> f64 {
        self.x[0] + self.x[1] * x
    }

    /// `plain` is the sum of squares that the background alone leaves.
    /// `plot` gives the title, the x label and the size of its unit.
    pub fn found(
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
            // Single shots scatter widely about even a perfect fit.
            let is_shot_noise =
                self.shot_variance.is_some_and(|it| fit.squares < 1.3 * it * count as f64);
            (relative_rms > 0.3 && !is_shot_noise)
                .then(|| format!("the residuals are {} of the signal", percent(relative_rms)))
        };
        let (x, y) = (|x| self.unscaled(x) / plot.2, |y| self.y[0] + self.y[1] * y);
        let unscaled = |(i, p): (usize, Point)| Point {
            error_bar: self.error_bars.get(i).copied().flatten(),
            ..p.scaled(x(p.x), y)
        };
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
                points: points(&self.samples, model)
                    .into_iter()
                    .enumerate()
                    .map(unscaled)
                    .collect(),
                line: line.into_iter().map(|point| (x(point.0), y(point.1))).collect(),
            },
            notes: Vec::new(),
            warnings: Vec::new(),
            objections: objection.into_iter().collect(),
        }
    }
}

/// One sample for each x, in order, and the ends of each one's standard error where x is repeated.
fn averaged(x: &[f64], y: &[f64], is_binary: bool) -> (Vec<Sample>, Vec<Option<[f64; 2]>>) {
    if x.is_sorted_by(|a, b| a < b) {
        return (binned(x, y, MAX_SAMPLES), Vec::new());
    }
    let mut readings: Vec<(f64, f64)> = x.iter().copied().zip(y.iter().copied()).collect();
    readings.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let groups = || readings.chunk_by(|a, b| a.0 == b.0);
    let usual = readings.len() as f64 / groups().count() as f64;
    if groups().count() > MAX_SAMPLES {
        return (sorted_and_binned(readings, MAX_SAMPLES), Vec::new());
    }
    let sample = |group: &[(f64, f64)]| {
        let count = group.len() as f64;
        let y = group.iter().map(|it| it.1).sum::<f64>() / count;
        let sigma =
            (group.iter().map(|it| (it.1 - y).powi(2)).sum::<f64>() / count / (count - 1.0)).sqrt();
        let bar = if is_binary { share_interval(y, count) } else { [y - sigma, y + sigma] };
        (Sample { x: group[0].0, y, weight: count / usual }, (group.len() > 2).then_some(bar))
    };
    groups().map(sample).unzip()
}
