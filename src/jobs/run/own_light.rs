//! What the atoms get from light that the lab has made by its own means.

use super::Inputs;
use super::knob::{Optics, Purpose};
use super::settle::settle;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::control::predict::{self, Prediction};
use crate::control::problem::TrapProblem;
use crate::physics::trap::{Calibration, Levels, Waveform};

const MAX_ROWS: usize = 1_000_000;
const MAX_DURATION_S: f64 = 100.0;
/// Light whose common depth is further than this from the working one gets a trap of its own.
const SAME_DEPTH: f64 = 0.02;

/// One row a time, which holds until the next, with one entry a tweezer.
pub(crate) struct OwnLight<'a> {
    pub times_s: &'a [f64],
    /// Depths in Hz before the AOMs' response, or else drives.
    pub rows: &'a [Vec<f64>],
    pub are_drives: bool,
}

pub(crate) fn predict_own_light(
    inputs: &Inputs,
    optics: Optics,
    light: OwnLight<'_>,
    progress: &Progress,
) -> Result<Prediction> {
    if inputs.sequence.seeks_best_trap {
        return Err(Error::input("light that is already made has no best U/J")
            .with_help("give the U/J, or the optics, that it was made for"));
    }
    let results = &mut inputs.blank_results(0);
    let setting = settle(inputs, optics, Purpose::Preparation, results, progress)?;
    let mut calibration = setting.calibration;
    let light = light.waveform(&calibration)?;
    let sum = |depths_hz: &[f64]| depths_hz.iter().sum::<f64>();
    let share = sum(&light.first_hz) / sum(setting.model.untilted_hz());
    if (share - 1.0).abs() > SAME_DEPTH {
        calibration.trap.depth_hz *= share;
        let rate = calibration.loss.as_mut().and_then(|loss| loss.scattering_rate_per_s.as_mut());
        rate.into_iter().for_each(|rate| *rate *= share);
    }
    let problem = TrapProblem::new(&inputs.sequence.task, &calibration, progress)
        .map_err(|error| error.within("at the depths of the first row"))?;
    let found = predict::of_light(&problem, &inputs.sequence.robust, &light)?;
    found.warnings.iter().for_each(|warning| progress.warn(warning));
    Ok(found)
}

impl OwnLight<'_> {
    fn waveform(&self, calibration: &Calibration) -> Result<Waveform> {
        let (times, rows) = (self.times_s.len(), self.rows.len());
        if times != rows || !(2..=MAX_ROWS).contains(&rows) {
            return Err(Error::input(format!("the light has {times} times and {rows} rows"))
                .with_help(format!("give one row for each time, and 2 to {MAX_ROWS} of them")));
        }
        let mut levels: Vec<Levels> = Vec::new();
        for (index, time_s) in self.times_s.iter().enumerate() {
            let depths_hz = self.depths_hz(index, calibration);
            let depths_hz =
                depths_hz.map_err(|error| error.within(format!("row {}", index + 1)))?;
            if index == 0 {
                let first = |&first_hz| Levels { first_hz, changes: Vec::new() };
                levels = depths_hz.iter().map(first).collect();
            }
            for (levels, depth_hz) in levels.iter_mut().zip(depths_hz) {
                if levels.changes.last().map_or(levels.first_hz, |last| last.1) != depth_hz {
                    levels.changes.push((time_s - self.times_s[0], depth_hz));
                }
            }
        }
        Ok(Waveform::through(&calibration.tweezers, &levels))
    }

    fn depths_hz(&self, index: usize, calibration: &Calibration) -> Result<Vec<f64>> {
        let (time_s, row) = (self.times_s[index], &self.rows[index]);
        let refuse = |fault: String, fix: &str| Err(Error::input(fault).with_help(fix));
        let (columns, tweezers) = (row.len(), calibration.tweezers.len());
        if columns != tweezers {
            let fault = format!("{columns} entries, but the calibration has {tweezers} tweezers");
            return refuse(fault, "give one row a time, and one column a tweezer");
        }
        if !time_s.is_finite() || index > 0 && time_s < self.times_s[index - 1] {
            return refuse(format!("the time is {time_s} s"), "give times that rise, in seconds");
        }
        if time_s - self.times_s[0] > MAX_DURATION_S {
            let fault = format!("the time of {time_s} s is past the limit of {MAX_DURATION_S} s");
            return refuse(fault, "give the times in seconds");
        }
        if let Some(entry) = row.iter().find(|entry| !(0.0..=1e9).contains(*entry)) {
            return refuse(format!("an entry is {entry}"), "give positive depths in Hz, or drives");
        }
        if self.are_drives { calibration.depths_hz(row) } else { Ok(row.clone()) }
    }
}
