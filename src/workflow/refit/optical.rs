//! Reads the measurements of each optical refit, and hands them to its fit.

use std::path::{Path, PathBuf};

use super::columns::{self, Picker, Selection};
use super::{Outcome, Policy, drive, update};
use crate::error::{Error, Result};
use crate::files::{Source, calibration, hardware};
use crate::fit::Fit;
use crate::fit::optical::response::{Recording, Step};
use crate::fit::optical::{INVERTED, curve, response};
use crate::light::Calibration;
use crate::measurement::{Column, DataFile, Kind, Role};
use crate::units::{counted, format_digits};
use crate::watch::Watch;

/// What every optical refit is given.
pub(crate) struct Request<'a> {
    pub files: &'a [PathBuf],
    pub selection: Selection,
    /// From 1, as the user counts.
    pub tweezer: Option<usize>,
    pub full_scale: Option<&'a str>,
    pub hardware: Option<&'a Path>,
    pub calibration: Source,
    pub policy: Policy,
    pub watch: &'a Watch,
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
        let mut readings = picker.table.read(&columns, self.watch)?;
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
        update(&self.calibration, action, &log.data, with_log, &self.policy, self.watch)
    }

    pub fn curve(&self) -> Result<Outcome> {
        let mut log = Log::default();
        let mut sweeps = Vec::new();
        for path in self.files {
            sweeps.push(self.sweep(path, &mut log)?);
        }
        let power_unit = sweeps.first().map_or("1", |sweep| sweep.power_unit);
        if sweeps.iter().any(|sweep| sweep.power_unit != power_unit) {
            return Err(Error::input("the files' powers are in different kinds of unit")
                .with_help("fit only sweeps from one detector together"));
        }
        let sweep = curve::Sweep {
            readings: sweeps.into_iter().flat_map(|sweep| sweep.readings).collect(),
            power_unit,
        };
        let names = log.data.iter().map(|data| data.file.as_str()).collect::<Vec<_>>().join(", ");
        self.update("refit curve", log, |calibration| {
            curve::fit(&sweep, self.tweezer_in(calibration)?, calibration)
                .map_err(|error| error.within(&names))
        })
    }

    fn sweep(&self, path: &Path, log: &mut Log) -> Result<curve::Sweep> {
        let mut picker = Picker::open(path, &self.selection)?;
        let [x, y] = picker.drive_and_power()?;
        for (column, values) in
            picker.free.iter().filter_map(|c| Some((c, c.settings()?))).filter(|_| !x.rises())
        {
            let (name, first) = (column.describe(), format_digits(values[0], "", 9));
            log.warnings.push(format!(
                "{}: column {name} marks {} sweeps, which are fitted as one; --where {}={first} picks the first",
                path.display(),
                values.len(),
                column.number().unwrap_or_default(),
            ));
        }
        let [mut drives, powers] = self.read(picker, [&x, &y], log)?;
        self.to_drives(&mut drives, &x, log).map_err(|error| error.within(path.display()))?;
        let (scale, power_unit) = match y.unit {
            Some(unit) if matches!(unit.kind, Kind::Power | Kind::Dbm) => (unit.scale, "W"),
            Some(unit) if unit.kind == Kind::Voltage => (unit.scale, "V"),
            unit => (unit.map_or(1.0, |unit| unit.scale), "1"),
        };
        let in_dbm = y.kind() == Some(Kind::Dbm);
        let inverted = !in_dbm && curve::is_inverted(&powers);
        if inverted {
            log.notes.push(INVERTED.into());
        }
        let scale = if inverted { -scale } else { scale };
        let linear = |power| if in_dbm { drive::watts(power) } else { power * scale };
        let count = drives.len();
        let readings = drives.into_iter().zip(powers.into_iter().map(linear));
        let readings: Vec<(f64, f64)> = readings.filter(|reading| reading.0 >= 0.0).collect();
        if readings.len() < count {
            log.warnings.push(format!(
                "left out {} at negative drives",
                counted(count - readings.len(), "reading")
            ));
        }
        if readings.iter().any(|reading| reading.0 > 1.001) {
            log.warnings.push("the sweep goes past full scale, and the curve is cut at drive 1; check --full-scale".into());
        }
        Ok(curve::Sweep { readings, power_unit })
    }

    /// `reference` names the drive's column; `step_s` is when the drive stepped.
    pub fn response(&self, reference: Option<&str>, step_s: Option<f64>) -> Result<Outcome> {
        let mut log = Log::default();
        let mut recordings = Vec::new();
        for path in self.files {
            let mut picker = Picker::open(path, &self.selection)?;
            let is_drive = |c: &Column| {
                step_s.is_none() && c.role() != Role::Time && c.mentions("drive* trig* ttl gate")
            };
            let drive = match reference {
                Some(name) => Some(picker.named(name)?),
                None => picker.only(is_drive),
            };
            let [x, y] = picker.time_and_signal()?;
            let (seconds, assumption) =
                columns::to_seconds(&x).map_err(|error| error.within(path.display()))?;
            log.notes.extend(assumption);
            let (mut times_s, mut light, mut step) = match &drive {
                Some(drive) => {
                    let [times, light, drive] = self.read(picker, [&x, &y, drive], &mut log)?;
                    (times, light, Step::Recorded(drive))
                }
                None => {
                    let [times, light] = self.read(picker, [&x, &y], &mut log)?;
                    (times, light, step_s.map_or(Step::Unknown, |seconds| Step::At { seconds }))
                }
            };
            times_s.iter_mut().for_each(|time| *time *= seconds);
            // Some loggers put the newest reading first.
            if times_s.iter().rev().is_sorted() {
                times_s.reverse();
                light.reverse();
                if let Step::Recorded(drive) = &mut step {
                    drive.reverse();
                }
            }
            let name = path.display().to_string();
            recordings.push(Recording { name, times_s, light, label: y.label(), step });
        }
        self.update("refit response", log, |calibration| {
            response::fit(&recordings, self.tweezer_in(calibration)?)
        })
    }
}
