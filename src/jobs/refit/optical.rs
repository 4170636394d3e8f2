//! Reads sweeps of power and photodiode traces, and hands them to their fits.

use std::path::Path;

use super::columns::{self, Picker};
use super::request::{Log, Request};
use super::{Outcome, drive};
use crate::base::error::{Error, Result};
use crate::base::units::{counted, format_digits};
use crate::calibration::fit::optical::response::{Recording, Step};
use crate::calibration::fit::optical::{INVERTED, curve, response};
use crate::calibration::tables::{Column, Kind, Role};

impl Request<'_> {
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
