//! From a tweezer's depth to its drive, and back.

use super::{Calibration, Tweezer};
use crate::base::error::{Error, Result};

impl Tweezer {
    /// The depth with no other tone playing. Fails outside the calibrated drives, since a curve
    /// is never extrapolated.
    pub fn depth_hz(&self, drive: f64) -> Result<f64> {
        let [low, high] = self.curve.drive_range();
        let intensity = self.curve.intensity(drive).ok_or_else(|| {
            Error::input(format!(
                "drive {drive:.5} is outside the curve, which covers {low:.5} to {high:.5}"
            ))
            .with_help("measure the AOM over a wider range, and run `calc-hw refit curve`")
        })?;
        Ok(intensity * self.full_depth_hz)
    }

    /// The inverse of [`Self::depth_hz`].
    pub fn drive(&self, depth_hz: f64) -> Result<f64> {
        self.curve.drive(depth_hz / self.full_depth_hz).ok_or_else(|| {
            let [low, high] = self.curve.intensity_range().map(|i| i * self.full_depth_hz / 1e3);
            let depth = depth_hz / 1e3;
            let (fault, fix) = if depth > high {
                ("too little light", "lower `depth` or the tilt, or raise the power and `full_depth`")
            } else {
                ("below the curve", "measure the AOM at lower drives, and run `calc-hw refit curve`")
            };
            Error::input(format!(
                "{fault}: a depth of {depth:.3} kHz is needed, and {low:.3} to {high:.3} kHz can be reached"
            ))
            .with_help(fix)
        })
    }

    /// The time constant of the first-order lag that has this rise time.
    pub fn lag_s(&self) -> f64 {
        self.rise_time_s / 9f64.ln()
    }
}

impl Calibration {
    /// Each tweezer's depth at these drives, less what the tones of a deflector take from each other.
    pub fn depths_hz(&self, drives: &[f64]) -> Result<Vec<f64>> {
        let depth = |(number, (tweezer, &drive)): (usize, (&Tweezer, &f64))| {
            tweezer.depth_hz(drive).map_err(|error| error.within(format!("tweezer {number}")))
        };
        let alone_hz = (1..).zip(self.tweezers.iter().zip(drives)).map(depth);
        Ok(self.together_hz(alone_hz.collect::<Result<_>>()?))
    }

    /// Each tweezer's drive for these depths.
    pub fn drives(&self, depths_hz: &[f64]) -> Result<Vec<f64>> {
        let drive = |(index, (tweezer, &depth_hz)): (usize, (&Tweezer, &f64))| {
            tweezer.drive(depth_hz).map_err(|error| error.within(format!("tweezer {}", index + 1)))
        };
        self.tweezers.iter().zip(&self.alone_hz(depths_hz)?).enumerate().map(drive).collect()
    }
}
