//! The rising branch of a sweep, as a sin² or as a spline. Powers are scaled to a height near 1.

use crate::base::numeric::statistics::extremes;
use crate::calibration::fit::optical::Estimate;
use crate::calibration::fit::optical::samples::{Sample, grid};
use crate::calibration::fit::optical::smooth::Smooth;
use crate::physics::trap::Curve;

/// A sweep that starts above this share of its summit's drive is too bright there to show a dark
/// reading.
pub(super) const HIGH_START: f64 = 0.15;

/// What is known of the detector without the sweep.
#[derive(Clone, Copy)]
pub(super) struct Detector {
    /// A reading of zero, on the scale of the samples.
    pub zero: f64,
    /// A photodiode's volts often have an offset, while a power meter is zeroed.
    pub may_have_offset: bool,
}

pub(super) struct Branch {
    pub model: &'static str,
    pub curve: Curve,
    /// The fitted reading at any drive of the sweep, past the peak too.
    pub reading: Box<dyn Fn(f64) -> f64>,
    pub freedom: f64,
    /// Its error is NaN where it was not measured.
    pub dark: Estimate,
    /// Above the dark reading.
    pub peak: Estimate,
    pub half_drive: Estimate,
    pub saturation: Option<Estimate>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
    pub objections: Vec<String>,
}

impl Branch {
    pub fn without_errors(mut self) -> Self {
        for estimate in [&mut self.dark, &mut self.peak, &mut self.half_drive] {
            estimate.sigma = f64::NAN;
        }
        self.warnings.push("the readings are too few to tell noise from shape, so the errors are not known; measure 30 or more".into());
        self
    }
}

/// Whether the spline passes through a few readings so closely that it says nothing of their noise.
pub(super) fn hides_noise(samples: &[Sample], smooth: &Smooth) -> bool {
    samples.len() < 16 && samples.len() as f64 - smooth.freedom < 4.5
}

/// The drives at which the smoothed sweep starts to rise and stops.
///
/// It stops at the first summit that is as high as any, within the noise: a plateau's highest
/// ripple may lie anywhere. An overdriven AOM rises a second time, which does not count.
pub(super) fn rise(smooth: &Smooth, span: [f64; 2], noise: f64) -> [f64; 2] {
    let drives: Vec<f64> = grid(span, 2000).collect();
    let mut values: Vec<f64> = drives.iter().map(|&drive| smooth.value(drive)).collect();
    let bright = values
        .iter()
        .position(|&value| value < 0.5)
        .and_then(|dim| (dim..values.len()).find(|&i| values[i] > 0.9));
    let dim_again = bright.and_then(|bright| (bright..values.len()).find(|&i| values[i] < 0.3));
    values.truncate(dim_again.unwrap_or(values.len()));
    let [_, top] = extremes(values.iter().copied());
    let near_top =
        values.iter().position(|&value| value >= top - 2.0 * noise.max(1e-3)).unwrap_or(0);
    let summit = (near_top..values.len() - 1).find(|&i| values[i + 1] <= values[i]);
    let summit = summit.unwrap_or(values.len() - 1);
    let lowest = (0..=summit).min_by(|&a, &b| values[a].total_cmp(&values[b])).unwrap_or(0);
    [drives[lowest], drives[summit]]
}
