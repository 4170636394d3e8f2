//! Reads sweeps of power, and hands them to their fit.

use std::path::Path;

use super::Outcome;
use super::columns::Picker;
use super::request::{Log, Request};
use crate::base::error::{Error, Result};
use crate::base::units::{Kind, format_digits};
use crate::calibration::fit::optical::curve;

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
        self.fit_curve(&sweep, log)
    }

    pub(super) fn fit_curve(&self, sweep: &curve::Sweep, log: Log) -> Result<Outcome> {
        let names = log.data.iter().map(|data| data.file.as_str()).collect::<Vec<_>>().join(", ");
        self.update("refit curve", log, |calibration| {
            curve::fit(sweep, self.tweezer_in(calibration)?, calibration)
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
        let power_unit = match y.kind() {
            Some(Kind::Power | Kind::Dbm) => "W",
            Some(Kind::Voltage) => "V",
            _ => "1",
        };
        let powers = powers.into_iter().map(|power| y.linear(power));
        Ok(curve::Sweep { readings: drives.into_iter().zip(powers).collect(), power_unit })
    }
}
