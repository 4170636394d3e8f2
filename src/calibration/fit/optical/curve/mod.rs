//! An AOM's curve from a sweep of optical power against drive.

mod branch;
mod formula;
mod outliers;
mod smoothing;
mod spline;
mod sweep;
#[cfg(test)]
mod tests;

pub(crate) use sweep::Sweep;

use super::samples::{Sample, grid, points, rms, weigh_by};
use super::uncertainty::{self, Errors};
use super::{Estimate, percent};
use crate::base::error::Result;
use crate::base::units::format_digits;
use crate::calibration::fit::{Change, Fit, Goodness, Point, Trace};
use crate::physics::trap::{Calibration, Curve};
use branch::{Branch, Detector};
use smoothing::{LOWEST_FLOOR, MIN_DRIVES, distinct_drives, segments, smoothed, span, unusable};

const MAX_RELATIVE_RMS: f64 = 0.05;
const MAX_OUTLIER_SHARE: f64 = 0.2;

pub(crate) fn fit(sweep: &Sweep, tweezer: usize, calibration: &Calibration) -> Result<Fit> {
    let sweep::Scaled { samples: all, floor, height, mut notes, mut warnings } = sweep.scaled()?;
    let unit = sweep.power_unit;
    let detector = Detector { zero: -floor / height, may_have_offset: unit == "V" };
    let flags = outliers::find(&all, span(&all), segments(&all)).ok_or_else(unusable)?;
    let mut samples = outliers::without(&all, &flags);
    let branch = best_branch(&mut samples, detector)?;

    let outliers = flags.iter().filter(|&&out| out).count();
    let relative_rms = rms(&samples, &branch.reading) / branch.peak.value;
    notes.extend_from_slice(&branch.notes);
    warnings.extend_from_slice(&branch.warnings);
    let mut objections = branch.objections.clone();
    if relative_rms > MAX_RELATIVE_RMS {
        objections.push(format!(
            "the readings scatter by {} of the peak (limit {})",
            percent(relative_rms),
            percent(MAX_RELATIVE_RMS)
        ));
    }
    if outliers as f64 > MAX_OUTLIER_SHARE * all.len() as f64 {
        objections.push(format!("{outliers} of {} readings are outliers", all.len()));
    }
    if branch.peak.value < 0.2 || branch.curve.intensity_range()[0] > 0.8 {
        objections.push("the power hardly rises over this sweep".into());
    }
    consequences(&branch.curve, tweezer, calibration, &mut notes, &mut warnings);

    let dark =
        Estimate { value: floor + height * branch.dark.value, sigma: height * branch.dark.sigma };
    let parameters = [
        branch.saturation.map(|saturation| saturation.named("saturation", "1")),
        Some(branch.half_drive.named("half_power_drive", "1")),
        Some(branch.peak.scaled(height).named("peak_power", unit)),
        (!dark.sigma.is_nan()).then(|| dark.named("dark_power", unit)),
    ];
    let end = span(&samples)[1];
    let left_out = all.iter().zip(&flags).filter(|(sample, out)| **out || sample.x > end);
    let left_out = left_out.map(|(sample, _)| Point::new(sample.x, sample.y, None));
    let mut fit = Fit {
        model: branch.model.into(),
        points: sweep.readings.len(),
        parameters: parameters.into_iter().flatten().filter(|p| p.value.is_finite()).collect(),
        goodness: Goodness {
            degrees_of_freedom: (samples.len() as f64 - branch.freedom).round() as usize,
            reduced_chi_squared: None,
            relative_rms: Some(relative_rms),
            outliers,
        },
        traces: vec![trace(&branch, &samples, left_out, tweezer)],
        changes: vec![Change::Curve { tweezer, curve: branch.curve.clone() }],
        notes,
        warnings,
        objections,
        ..Fit::default()
    };
    judge_dark(&branch, detector, &mut fit);
    let depth = relative_rms * (branch.freedom / samples.len() as f64).sqrt();
    let errors = Errors { depth, slope: depth * branch.freedom, ..Errors::default() };
    uncertainty::revise(&mut fit, calibration, errors);
    Ok(fit)
}

/// A sin² if one will do, else a spline. Weights `samples`, and drops any that it does not cover.
fn best_branch(samples: &mut Vec<Sample>, detector: Detector) -> Result<Branch> {
    let unweighted = smoothed(samples)?;
    // The spline follows sparse readings closely, so its residuals alone would hide their noise.
    let misfit = |samples: &[Sample]| smoothed(samples).map_or(f64::NAN, |smooth| smooth.misfit);
    weigh_by(misfit, samples, |drive| unweighted.value(drive), LOWEST_FLOOR);
    let smooth = smoothed(samples)?;
    let swept = span(samples);
    let rise = branch::rise(&smooth, swept, rms(samples, |drive| smooth.value(drive)));

    let formula = |samples: &[Sample]| {
        (swept[0] >= 0.0).then(|| formula::branch(samples, rise[1], detector)).flatten()
    };
    let mut branch = formula(samples);
    if branch.is_none() && rise[1] < 0.9 * swept[1] {
        // An amplifier that compresses may spoil only the fall past the peak.
        let rising = &samples[..samples.partition_point(|sample| sample.x <= rise[1])];
        let enough = distinct_drives(rising) >= 3 * MIN_DRIVES;
        branch = enough.then(|| formula(rising)).flatten();
        // Noise hides much from this test, so the two fits must also agree on the peak's height.
        branch = branch.filter(|found| {
            ((found.dark.value + found.peak.value) - smooth.value(rise[1])).abs() < 2e-3
                && found.warnings.is_empty()
        });
        if branch.is_some() {
            samples.truncate(rising.len());
        }
    }
    if let Some(formula) = branch {
        return Ok(formula);
    }
    let is_blind = branch::hides_noise(samples, &smooth);
    let spline = spline::branch(samples, smooth, rise, detector)?;
    Ok(if is_blind { spline.without_errors() } else { spline })
}

/// Says what the dark reading rests on, and objects to one that must be light.
fn judge_dark(branch: &Branch, detector: Detector, fit: &mut Fit) {
    let share = (branch.dark.value - detector.zero) / branch.peak.value;
    if branch.dark.value == detector.zero && branch.dark.sigma.is_nan() {
        let remarks = if detector.may_have_offset { &mut fit.warnings } else { &mut fit.notes };
        remarks
            .push("the sweep starts too high to show a dark reading, so none is subtracted".into());
    } else if share > 0.1 {
        // Volts or counts may have any offset, but so many watts are light.
        let is_watts = fit.parameters.iter().any(|parameter| parameter.unit == "W");
        let remarks = if share > 1.0 && is_watts { &mut fit.objections } else { &mut fit.warnings };
        remarks.push(format!(
            "the reading that is subtracted as dark is {} of the light above it; if it is light, \
             as with a drive that swings about zero, sweep down to where the beam is off",
            percent(share)
        ));
    }
}

fn trace(
    branch: &Branch,
    samples: &[Sample],
    left_out: impl Iterator<Item = Point>,
    tweezer: usize,
) -> Trace {
    let relative = |reading: f64| (reading - branch.dark.value) / branch.peak.value;
    let shown = points(samples, &branch.reading).into_iter().chain(left_out);
    Trace {
        title: format!("Curve of tweezer {}", tweezer + 1),
        x_label: "drive (fraction of full scale)".into(),
        y_label: "intensity (fraction of the peak)".into(),
        points: shown.map(|p| p.scaled(p.x, relative)).collect(),
        line: grid(branch.curve.drive_range(), 300)
            .filter_map(|x| Some((x, branch.curve.intensity(x)?)))
            .collect(),
    }
}

/// A power meter knows nothing of depths, so `full_depth` stays; this says what follows from that.
fn consequences(
    new: &Curve,
    tweezer: usize,
    calibration: &Calibration,
    notes: &mut Vec<String>,
    warnings: &mut Vec<String>,
) {
    let old = &calibration.tweezers[tweezer];
    let working = calibration.trap.depth_hz / old.full_depth_hz;
    let number = |value| format_digits(value, "", 5);
    match (old.curve.drive(working), new.drive(working)) {
        (_, None) => {
            let [low, high] = new.intensity_range().map(number);
            warnings.push(format!(
                "the working depth needs intensity {}, but this curve covers only {low} to {high}; \
                 nothing can be played until a wider sweep is fitted",
                number(working)
            ));
        }
        (Some(before), Some(after)) => notes.push(format!(
            "`full_depth` stays, as the depth at the peak; the working depth's drive goes from {} to {}",
            number(before),
            number(after)
        )),
        (None, Some(_)) => {}
    }
    let old_top = old.curve.intensity_range()[1];
    if old.curve.saturation().is_none() && (old_top - 1.0).abs() > 0.01 {
        warnings.push(format!(
            "the old curve ended at intensity {}, but the new one peaks at 1: check that `full_depth` is the depth at the peak",
            number(old_top)
        ));
    }
}
