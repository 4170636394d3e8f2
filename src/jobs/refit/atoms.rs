//! Reads counts of atoms, and hands them to their fit.

use super::{Outcome, Request, update};
use crate::base::error::Result;
use crate::calibration::counts;
use crate::calibration::fit::{Fit, atoms};
use crate::config::calibration;
use crate::physics::trap::Calibration;

impl Request<'_> {
    pub fn atoms(&self) -> Result<Outcome> {
        let tweezers = calibration::parse(&self.calibration)?.tweezers.len();
        let (tallies, data) = counts::read(self.files, tweezers, self.progress)?;
        let points = data.iter().map(|file| file.rows).sum();
        let fit = |calibration: &Calibration| {
            Ok(Fit { points, ..atoms::fit(calibration, &tallies, self.progress)? })
        };
        update(&self.calibration, "refit atoms", &data, fit, &self.policy, self.progress)
    }
}
