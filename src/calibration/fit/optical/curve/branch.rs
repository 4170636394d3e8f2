//! The rising branch of a sweep, as a sin² or as a spline. Powers are scaled to a height near 1.

use std::f64::consts::FRAC_PI_2;

use super::smoothing::{LOWEST_FLOOR, smoothed};
use crate::base::error::{Error, Result};
use crate::base::numeric::root;
use crate::base::numeric::statistics::extremes;
use crate::base::units::format_digits;
use crate::calibration::fit::optical::regression::Regression;
use crate::calibration::fit::optical::samples::{Sample, grid, rms, squares, weigh};
use crate::calibration::fit::optical::smooth::Smooth;
use crate::calibration::fit::optical::{Estimate, percent};
use crate::physics::trap::Curve;

const SPLINE_STEPS: usize = 64;
/// Rounded digits alone leave a misfit of this size.
const NEGLIGIBLE_RMS: f64 = 1e-4;
/// Where the noise cannot be measured, a misfit of this size may be noise.
const PLAUSIBLE_RMS: f64 = 0.015;

pub(super) struct Branch {
    pub model: &'static str,
    pub curve: Curve,
    /// The fitted reading at any drive of the sweep, past the peak too.
    pub reading: Box<dyn Fn(f64) -> f64>,
    pub freedom: f64,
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

fn sin_squared(values: &[f64], drive: f64) -> f64 {
    values[0] + values[1] * (FRAC_PI_2 * drive / values[2]).sin().powi(2)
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

/// The sin² through `samples`, unless a spline through them shows that it is not their shape.
pub(super) fn formula(samples: &[Sample], summit: f64) -> Option<Branch> {
    let [first, last] = extremes(samples.iter().map(|sample| sample.x));
    let fits =
        [1.0, 1.5].map(|reach| Regression::new(sin_squared, samples, &[0.0, 1.0, reach * summit]));
    let rough = fits.into_iter().min_by(|a, b| a.squares.total_cmp(&b.squares))?;
    // Weights that were chosen to suit the spline would favour it.
    let samples = &mut samples.to_vec();
    weigh(samples, |drive| sin_squared(&rough.values, drive), LOWEST_FLOOR);
    let fit = Regression::new(sin_squared, samples, &rough.values);
    let smooth = &smoothed(samples).ok()?;
    let values = fit.values.clone();
    let reading = move |drive| sin_squared(&values, drive);
    let tolerated = if hides_noise(samples, smooth) { PLAUSIBLE_RMS } else { NEGLIGIBLE_RMS };
    if smooth.refutes(squares(samples, &reading), 3, 1.0) && rms(samples, &reading) > tolerated {
        return None;
    }
    let [dark, peak, saturation] = [0, 1, 2].map(|i| fit.estimate(|values| values[i]));
    let (mut notes, mut warnings) = (Vec::new(), Vec::new());
    if saturation.value > 1.02 * last {
        // A peak far outside the sweep is no measurement.
        if !peak.is_known_within(0.03) {
            return None;
        }
        warnings.push(format!(
            "the sweep ends at drive {}, before the peak: intensity 1 is extrapolated from the sin² \
             (± {}), and no drive beyond the sweep will be used",
            format_digits(last, "", 4),
            percent(peak.relative_sigma())
        ));
    } else if last > 1.02 * saturation.value {
        notes.push(
            "readings past the peak help to place it; only the rising branch is stored".into(),
        );
    }
    (peak.value > 0.0).then_some(Branch {
        model: "sin²",
        curve: Curve::sin_squared(saturation.value, Some([first, last.min(1.0)])).ok()?,
        reading: Box::new(reading),
        freedom: 3.0,
        dark,
        peak,
        half_drive: saturation.scaled(0.5),
        saturation: Some(saturation),
        notes,
        warnings,
        objections: Vec::new(),
    })
}

/// The smoothed sweep from its `first` drive to its summit, made to rise strictly.
pub(super) fn spline(
    smooth: Smooth,
    [first, last]: [f64; 2],
    [lowest, summit]: [f64; 2],
) -> Result<Branch> {
    let (mut notes, mut warnings, mut objections) = (Vec::new(), Vec::new(), Vec::new());
    // Near zero drive the light grows as its square, which leads back to the dark reading.
    let dark_terms = if first <= 0.15 * summit {
        let (step, reach) = (1e-3 * summit, if lowest > first { 0.0 } else { first / 2.0 });
        vec![(1.0 + reach / step, lowest), (-reach / step, lowest + step)]
    } else {
        notes
            .push("the sweep starts too high to show a dark reading, so none is subtracted".into());
        Vec::new()
    };
    let below =
        |factor: f64| dark_terms.iter().map(move |&(weight, drive)| (-factor * weight, drive));
    let mut dark = smooth.sum(&dark_terms);
    let peak = smooth.sum(&below(1.0).chain([(1.0, summit)]).collect::<Vec<_>>());
    if dark_terms.is_empty() {
        dark.sigma = f64::NAN;
    }
    let intensity = |drive: f64| (smooth.value(drive) - dark.value) / peak.value;

    // Beyond full scale nothing can be played.
    let mut points = vec![(first, intensity(lowest).max(0.0))];
    let mut dip: f64 = 0.0;
    for drive in grid([first, summit.min(1.0)], SPLINE_STEPS).filter(|&drive| drive > lowest) {
        let value = if drive == summit { 1.0 } else { (intensity(drive) * 1e7).round() / 1e7 };
        let highest = points[points.len() - 1].1;
        dip = dip.max(highest - value);
        if value > highest + 1e-8 && (value < 1.0 || drive == summit) {
            points.push((drive, value));
        }
    }
    let (drives, intensities): (Vec<f64>, Vec<f64>) = points.into_iter().unzip();
    let curve =
        Curve::through(&drives, &intensities).ok().filter(|_| peak.value > 0.0 && summit > lowest);
    let curve = curve.ok_or_else(|| {
        Error::input("the power does not rise with the drive, between drives 0 and 1")
            .with_help("check --x, --y and --full-scale")
    })?;
    let [_, early] = extremes(grid([first, lowest], SPLINE_STEPS).map(intensity));
    if dip > 0.03 || early - intensity(lowest) > 0.1 {
        objections.push("the power dips on its way to the peak".into());
    }
    // For a sin², this is 1 where 85 % of the peak is reached.
    let steepness = (1.0 - intensity(0.95 * summit)) / 0.05;
    if summit >= last && steepness > 0.15 {
        let complaint = format!(
            "the power is still rising where the sweep ends, at drive {}: intensity 1, and so \
             `full_depth`, now mean that drive",
            format_digits(last, "", 4)
        );
        if steepness > 1.0 && last < 0.98 { &mut objections } else { &mut warnings }
            .push(complaint);
    } else if summit < last {
        notes.push(format!("the rising branch ends at drive {}", format_digits(summit, "", 4)));
    }
    let half =
        root::between(|drive| intensity(drive) - 0.5, lowest, summit, 1e-12).unwrap_or(f64::NAN);
    let balance: Vec<_> = below(0.5).chain([(1.0, half), (-0.5, summit)]).collect();
    let half_drive =
        Estimate { value: half, sigma: smooth.sum(&balance).sigma / smooth.slope(half).abs() };
    Ok(Branch {
        model: "a smoothing spline",
        curve,
        freedom: smooth.freedom,
        reading: Box::new(move |drive| smooth.value(drive)),
        dark,
        peak,
        half_drive,
        saturation: None,
        notes,
        warnings,
        objections,
    })
}
