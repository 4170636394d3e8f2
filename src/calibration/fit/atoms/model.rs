//! What the fit needs of a model of the atoms.

use super::Pulse;
use crate::base::error::Result;
use crate::physics::trap::Calibration;

/// Says what pulses do in the trap that a calibration describes.
pub(crate) trait Model: Sync {
    /// For each pulse, the final population of each of its [`Pulse::outcomes`].
    fn populations(&self, calibration: &Calibration, pulses: &[&Pulse]) -> Result<Vec<Vec<f64>>>;
}
