//! A sweep's readings, and how they are prepared for the fit.

use super::smoothing::{MIN_DRIVES, distinct_drives};
use crate::base::error::{Error, Result};
use crate::base::numeric::statistics::{extremes, quantile};
use crate::base::units::{counted, format_digits};
use crate::calibration::fit::optical::samples::{Sample, sorted_and_binned};
use crate::calibration::fit::optical::{INVERTED, is_negative};

const MAX_SAMPLES: usize = 4000;

/// Readings in any order, with repeats or without.
pub(crate) struct Sweep {
    /// Each drive, as a fraction of full scale, with its power.
    pub readings: Vec<(f64, f64)>,
    pub power_unit: &'static str,
}

/// The readings by rising drive, less a floor and over a height that make them about 0 to 1.
pub(super) struct Scaled {
    pub samples: Vec<Sample>,
    pub floor: f64,
    pub height: f64,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Sweep {
    pub(super) fn scaled(&self) -> Result<Scaled> {
        let (mut readings, mut notes, mut warnings) =
            (self.readings.clone(), Vec::new(), Vec::new());
        if is_negative([0.05, 0.95].map(|share| quantile(readings.iter().map(|it| it.1), share))) {
            readings.iter_mut().for_each(|reading| reading.1 = -reading.1);
            notes.push(INVERTED.into());
        }
        let negative = readings.iter().filter(|reading| reading.0 < 0.0).count();
        if negative > 0 && is_bipolar(&readings) {
            warnings.push(
                "the light is on at drive 0: the readings at negative drives give the dark reading, \
                 but only drives from 0 to 1 can be played".into(),
            );
        } else if negative > 0 {
            readings.retain(|reading| reading.0 >= 0.0);
            warnings.push(format!("left out {} at negative drives", counted(negative, "reading")));
        }
        // One mistyped drive far above the others would leave the spline no knots for them.
        let [_, highest] = extremes(readings.iter().map(|reading| reading.0));
        let [_, next] = extremes(readings.iter().map(|it| it.0).filter(|&drive| drive < highest));
        if next > 0.0 && highest > (2.5 * next).max(1.001) {
            readings.retain(|reading| reading.0 < highest);
            let drive = format_digits(highest, "", 4);
            warnings.push(format!(
                "left out drive {drive}, which lies far beyond full scale and all the others"
            ));
        }
        if readings.iter().any(|reading| reading.0 > 1.001) {
            warnings.push("the sweep goes past full scale, and the curve is cut at drive 1; check --full-scale".into());
        }
        let mut samples = sorted_and_binned(readings, MAX_SAMPLES);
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
            return Err(
                Error::input("the power does not change with the drive").with_help("check --y")
            );
        }
        samples.iter_mut().for_each(|sample| sample.y = (sample.y - floor) / height);
        Ok(Scaled { samples, floor, height, notes, warnings })
    }
}

/// Whether the light goes on falling below zero drive, as with a modulation input of ±5 V.
fn is_bipolar(readings: &[(f64, f64)]) -> bool {
    let level = |keep: &dyn Fn(f64) -> bool, share| {
        quantile(readings.iter().filter(|it| keep(it.0)).map(|it| it.1), share)
    };
    let near = quantile(readings.iter().map(|reading| reading.0.abs()), 0.08);
    let at_zero = level(&|drive| drive.abs() <= near, 0.5);
    let [below, top] = [level(&|drive| drive < 0.0, 0.1), level(&|drive| drive >= 0.0, 0.9)];
    at_zero - below > 0.02 * (top - below)
}
