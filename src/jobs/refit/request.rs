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
        fit: impl Fn(&Calibration) -> Result<Fit>,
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
