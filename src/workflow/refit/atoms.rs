//! Reads counts of atoms, and hands them to their fit.

use super::{Outcome, Request, update};
use crate::error::Result;
use crate::files::{calibration, counts};
use crate::fit::{Fit, atoms};
use crate::light::Calibration;

impl Request<'_> {
    pub fn atoms(&self) -> Result<Outcome> {
        let tweezers = calibration::parse(&self.calibration)?.tweezers.len();
        let (tallies, data) = counts::read(self.files, tweezers, self.watch)?;
        let points = data.iter().map(|file| file.rows).sum();
        let fit = |calibration: &Calibration| {
            Ok(Fit { points, ..atoms::fit(calibration, &tallies, self.watch)? })
        };
        update(&self.calibration, "refit atoms", &data, fit, &self.policy, self.watch)
    }
}
