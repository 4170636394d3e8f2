//! The rising branch as dark + peak × sin²(π/2 × drive / saturation), by weighted least squares.

use std::f64::consts::FRAC_PI_2;

use super::branch::{Branch, Detector, HIGH_START, hides_noise};
use super::smoothing::{LOWEST_FLOOR, smoothed, span};
use crate::base::units::format_digits;
use crate::calibration::fit::optical::regression::Regression;
use crate::calibration::fit::optical::samples::{Sample, rms, squares, weigh};
use crate::calibration::fit::optical::{Estimate, percent};
use crate::physics::trap::Curve;

/// Rounded digits alone leave a misfit of this size.
const NEGLIGIBLE_RMS: f64 = 1e-4;
/// Where the noise cannot be measured, a misfit of this size may be noise.
const PLAUSIBLE_RMS: f64 = 0.015;

/// The sin² through `samples`, unless a spline through them shows that it is not their shape.
pub(super) fn branch(samples: &[Sample], summit: f64, detector: Detector) -> Option<Branch> {
    if span(samples)[0] <= HIGH_START * summit {
        return fit(samples, summit, None);
    }
    // Far from zero drive, a free dark reading would pass for the bend of a compressing amplifier.
    fit(samples, summit, Some(detector.zero)).or_else(|| {
        let mut free = fit(samples, summit, None)?;
        if rms(samples, &free.reading) <= NEGLIGIBLE_RMS {
            return Some(free);
        }
        free.warnings.push(format!(
            "the sweep starts too high to show a dark reading, so one of {} of the peak is \
             extrapolated from the sin²; add readings near zero drive",
            percent((free.dark.value - detector.zero) / free.peak.value)
        ));
        detector.may_have_offset.then_some(free)
    })
}

/// The parameters are the peak, the saturation and, unless it is `known`, the dark reading.
fn fit(samples: &[Sample], summit: f64, known: Option<f64>) -> Option<Branch> {
    let model = move |values: &[f64], drive: f64| {
        known.unwrap_or_else(|| values[2])
            + values[0] * (FRAC_PI_2 * drive / values[1]).sin().powi(2)
    };
    let (count, [first, last]) = (2 + usize::from(known.is_none()), span(samples));
    let fits = [1.0, 1.5].map(|reach| {
        Regression::new(model, samples, &[1.0 - known.unwrap_or(0.0), reach * summit, 0.0][..count])
    });
    let rough = fits.into_iter().min_by(|a, b| a.squares.total_cmp(&b.squares))?;
    // Weights that were chosen to suit the spline would favour it.
    let samples = &mut samples.to_vec();
    weigh(samples, |drive| model(&rough.values, drive), LOWEST_FLOOR);
    let fit = Regression::new(model, samples, &rough.values);
    let smooth = &smoothed(samples).ok()?;
    let values = fit.values.clone();
    let reading = move |drive| model(&values, drive);
    let tolerated = if hides_noise(samples, smooth) { PLAUSIBLE_RMS } else { NEGLIGIBLE_RMS };
    if smooth.refutes(squares(samples, &reading), count, 1.0) && rms(samples, &reading) > tolerated
    {
        return None;
    }
    let [peak, saturation] = [0, 1].map(|i| fit.estimate(|values| values[i]));
    let dark = known.map_or_else(|| fit.estimate(|values| values[2]), Estimate::assumed);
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
        freedom: count as f64,
        dark,
        peak,
        half_drive: saturation.scaled(0.5),
        saturation: Some(saturation),
        notes,
        warnings,
        objections: Vec::new(),
    })
}
