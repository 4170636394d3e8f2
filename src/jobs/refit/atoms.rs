//! Reads counts of atoms, and hands them to their fit.

use super::{Outcome, Request, Target, update};
use crate::base::error::Result;
use crate::calibration::counts::{self, Counts};
use crate::calibration::fit::{Fit, atoms};
use crate::config::{calibration, hardware};
use crate::jobs::earlier_fits::are_of_dry_run;
use crate::physics::trap::Calibration;

impl Request<'_> {
    pub fn atoms(&self) -> Result<Outcome> {
        let tweezers = calibration::parse(&self.calibration)?.tweezers.len();
        let Counts { tallies, files, is_simulated } =
            counts::read(self.files, tweezers, self.progress)?;
        let is_simulated = is_simulated || are_of_dry_run(&files, &self.calibration);
        let points = files.iter().map(|file| file.rows).sum();
        let fit = |calibration: &Calibration| {
            let mut fit = Fit {
                points,
                ..atoms::fit(calibration, &tallies, atoms::Aim::of(&tallies), self.progress)?
            };
            atoms::mark_origin(&mut fit, calibration, is_simulated);
            Ok(fit)
        };
        // Only a deflector's tones matter here, so hardware for another set-up is no fault.
        let (hardware, source) = hardware::load(self.hardware)?;
        let hardware = (hardware.tones_hz().len() == tweezers).then_some((&hardware, &source));
        let target = Target { source: &self.calibration, hardware };
        update(target, "refit atoms", &files, fit, &self.policy, self.progress)
    }
}
