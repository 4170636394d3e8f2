//! What the user asks of a refit, and the steps that its kinds share.

use std::path::{Path, PathBuf};

use super::columns::{Picker, Selection};
use super::{Outcome, Policy, drive, update};
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::base::source::Source;
use crate::calibration::fit::Fit;
use crate::calibration::tables::{Column, DataFile};
use crate::config::calibration;
use crate::config::hardware;
use crate::physics::trap::Calibration;

/// What every refit is given.
pub(crate) struct Request<'a> {
    pub files: &'a [PathBuf],
    pub selection: Selection,
    /// From 1, as the user counts.
    pub tweezer: Option<usize>,
    pub full_scale: Option<&'a str>,
    pub hardware: Option<&'a Path>,
    pub calibration: Source,
    pub policy: Policy,
    pub progress: &'a Progress,
}

/// What reading the files has left to be told with the fit.
#[derive(Default)]
pub(super) struct Log {
    pub data: Vec<DataFile>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Request<'_> {
    /// The tweezer's index, from 0.
    pub(super) fn tweezer_in(&self, calibration: &Calibration) -> Result<usize> {
        let count = calibration.tweezers.len();
        let problem = match self.tweezer {
            Some(number) if (1..=count).contains(&number) => return Ok(number - 1),
            Some(number) => format!("{} has no tweezer {number}", self.calibration.origin),
            None => "which tweezer was measured?".into(),
        };
        Err(Error::input(problem)
            .with_help(format!("give --tweezer N, from 1 at the left to {count}")))
    }

    fn tweezer_index(&self) -> Result<usize> {
        self.tweezer_in(&calibration::parse(&self.calibration)?)
    }

    pub(super) fn read<const N: usize>(
        &self,
        picker: Picker,
        columns: [&Column; N],
        log: &mut Log,
    ) -> Result<[Vec<f64>; N]> {
        let mut readings = picker.table.read(&columns, self.progress)?;
        log.data.push(readings.file);
        Ok(std::array::from_fn(|i| std::mem::take(&mut readings.values[i])))
    }

    /// Reads a trace: its times in seconds, the earliest first, and its `signals`.
    pub(super) fn read_trace(
        &self,
        picker: Picker,
        time: &Column,
        signals: &[&Column],
        log: &mut Log,
    ) -> Result<(Vec<f64>, Vec<Vec<f64>>)> {
        let seconds = picker.seconds(time, &mut log.notes)?;
        let mut readings = picker.table.read(&[&[time], signals].concat(), self.progress)?;
        log.data.push(readings.file);
        put_earliest_first(&mut readings.values);
        let mut times_s = readings.values.remove(0);
        times_s.iter_mut().for_each(|time| *time *= seconds);
        Ok((times_s, readings.values))
    }

    pub(super) fn to_drives(
        &self,
        values: &mut [f64],
        column: &Column,
        log: &mut Log,
    ) -> Result<()> {
        let channel = || {
            let (hardware, source) = hardware::load(self.hardware)?;
            let number = self.tweezer_index()? + 1;
            hardware.tweezers.get(number - 1).copied().ok_or_else(|| {
                Error::input(format!("{} has no tweezer {number}", source.origin))
                    .with_help("give --hardware, or --full-scale")
            })
        };
        log.notes.push(drive::convert(values, column, self.full_scale, channel)?);
        Ok(())
    }

    pub(super) fn update(
        &self,
        action: &str,
        mut log: Log,
        mut fit: impl FnMut(&Calibration) -> Result<Fit>,
    ) -> Result<Outcome> {
        log.notes.dedup();
        let with_log = |calibration: &Calibration| {
            let mut fit = fit(calibration)?;
            fit.notes.splice(0..0, log.notes.iter().cloned());
            fit.warnings.splice(0..0, log.warnings.iter().cloned());
            Ok(fit)
        };
        update(&self.calibration, action, &log.data, with_log, &self.policy, self.progress)
    }
}

/// Turns round columns of which the first holds falling times, as some loggers write them.
pub(super) fn put_earliest_first(columns: &mut [Vec<f64>]) {
    if columns[0].iter().rev().is_sorted() {
        columns.iter_mut().for_each(|column| column.reverse());
    }
}
