//! An AOM's curve from a sweep of optical power against drive.

mod branch;
mod outliers;
mod smoothing;
#[cfg(test)]
mod tests;

use super::samples::{Sample, grid, points, rms, sorted_and_binned, weigh_by};
use super::{Estimate, is_negative, percent};
use crate::base::error::{Error, Result};
use crate::base::numeric::statistics::quantile;
use crate::base::units::format_digits;
use crate::calibration::fit::{Change, Fit, Goodness, Point, Trace};
use crate::physics::lab::ErrorSource;
use crate::physics::trap::{Calibration, Curve};
use branch::Branch;
use smoothing::{LOWEST_FLOOR, MIN_DRIVES, distinct_drives, segments, smoothed, span, unusable};

const MAX_SAMPLES: usize = 4000;
const MAX_RELATIVE_RMS: f64 = 0.05;
const MAX_OUTLIER_SHARE: f64 = 0.2;

/// Readings in any order, with repeats or without.
pub(crate) struct Sweep {
    /// Each drive, as a fraction of full scale and not negative, with its power.
    pub readings: Vec<(f64, f64)>,
    pub power_unit: &'static str,
}

/// Whether the light drives these readings below zero.
pub(crate) fn is_inverted(powers: &[f64]) -> bool {
    is_negative([0.05, 0.95].map(|share| quantile(powers.iter().copied(), share)))
}

pub(crate) fn fit(sweep: &Sweep, tweezer: usize, calibration: &Calibration) -> Result<Fit> {
    let (all, [floor, height]) = scaled_samples(sweep)?;
    let flags = outliers::find(&all, span(&all), segments(&all)).ok_or_else(unusable)?;
    let mut samples = outliers::without(&all, &flags);
    let branch = best_branch(&mut samples)?;

    let outliers = flags.iter().filter(|&&out| out).count();
    let relative_rms = rms(&samples, &branch.reading) / branch.peak.value;
    let [mut notes, mut warnings, mut objections] =
        [&branch.notes, &branch.warnings, &branch.objections].map(Vec::clone);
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

    let unit = sweep.power_unit;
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
    Ok(Fit {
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
        changes: vec![Change::Curve { tweezer, curve: branch.curve }],
        notes,
        warnings,
        objections,
    })
}

/// A sin² if one will do, else a spline. Weights `samples`, and drops any that it does not cover.
fn best_branch(samples: &mut Vec<Sample>) -> Result<Branch> {
    let unweighted = smoothed(samples)?;
    // The spline follows sparse readings closely, so its residuals alone would hide their noise.
    let misfit = |samples: &[Sample]| smoothed(samples).map_or(f64::NAN, |smooth| smooth.misfit);
    weigh_by(misfit, samples, |drive| unweighted.value(drive), LOWEST_FLOOR);
    let smooth = smoothed(samples)?;
    let swept = span(samples);
    let rise = branch::rise(&smooth, swept, rms(samples, |drive| smooth.value(drive)));

    let mut branch = branch::formula(samples, rise[1]);
    if branch.is_none() && rise[1] < 0.9 * swept[1] {
        // An amplifier that compresses may spoil only the fall past the peak.
        let rising = &samples[..samples.partition_point(|sample| sample.x <= rise[1])];
        let enough = distinct_drives(rising) >= 3 * MIN_DRIVES;
        branch = enough.then(|| branch::formula(rising, rise[1])).flatten();
        // Noise hides much from this test, so the two fits must also agree on the peak's height.
        branch = branch.filter(|found| {
            ((found.dark.value + found.peak.value) - smooth.value(rise[1])).abs() < 2e-3
                && found.warnings.is_empty()
        });
        if branch.is_some() {
            samples.truncate(rising.len());
        }
    }
    let is_blind = branch::hides_noise(samples, &smooth);
    Ok(match branch {
        Some(formula) => formula,
        None if is_blind => branch::spline(smooth, swept, rise)?.without_errors(),
        None => branch::spline(smooth, swept, rise)?,
    })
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

/// The readings by rising drive, with the floor and the height that scale them to about 0 to 1.
fn scaled_samples(sweep: &Sweep) -> Result<(Vec<Sample>, [f64; 2])> {
    let mut samples = sorted_and_binned(sweep.readings.clone(), MAX_SAMPLES);
    let count = distinct_drives(&samples);
    if count < MIN_DRIVES {
        return Err(Error::input(format!("the sweep has too few different drives: {count}"))
            .with_help(format!(
                "a curve needs {MIN_DRIVES}; measure 30 or more, from zero to past the peak"
            )));
    }
    let [floor, top] =
        [0.1, 0.9].map(|share| quantile(samples.iter().map(|sample| sample.y), share));
    let height = top - floor;
    if !height.is_normal() {
        return Err(Error::input("the power does not change with the drive").with_help("check --y"));
    }
    samples.iter_mut().for_each(|sample| sample.y = (sample.y - floor) / height);
    Ok((samples, [floor, height]))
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
    if calibration.uncertainty[ErrorSource::Balance] > 0.0 {
        warnings.push(
            "the balance was measured through the old curve; run `calc-hw calibrate` again".into(),
        );
    }
}
