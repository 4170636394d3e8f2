//! The frequencies of a program whose tweezers are tones of one deflector.

use super::Program;
use crate::base::error::{Error, Result};
use crate::base::numeric::statistics::mean;
use crate::physics::trap::Calibration;

/// The drives of all tones may add up to this, which leaves three codes for their rounding.
const MAX_SUM: f64 = 0.9999;

/// A deflector's tones during one shot.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Tones {
    /// One a tweezer, while the atoms tunnel.
    pub frequencies_hz: Vec<f64>,
    /// The spacing through the whole shot; empty if the tones never move.
    pub movement: Vec<Spread>,
}

/// A spacing of the tones about their mean, and how long it is held.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Spread {
    /// Over the spacing while the atoms tunnel.
    pub factor: f64,
    pub ticks: u64,
}

impl Tones {
    pub fn still(frequencies_hz: Vec<f64>) -> Self {
        Self { frequencies_hz, movement: Vec::new() }
    }

    /// The frequencies with their spacing multiplied by `factor`.
    pub fn spread_hz(&self, factor: f64) -> Vec<f64> {
        let centre_hz = mean(&self.frequencies_hz);
        self.frequencies_hz.iter().map(|hz| hz + (factor - 1.0) * (hz - centre_hz)).collect()
    }

    /// Each factor of the movement, after the tick at which it starts.
    pub(super) fn timed_spreads(&self) -> impl Iterator<Item = (u64, f64)> {
        let timed =
            |now: &mut u64, it: &Spread| (std::mem::replace(now, *now + it.ticks), it.factor);
        self.movement.iter().scan(0, move |now, spread| Some(timed(now, spread)))
    }

    /// Refuses drives whose sum would clip at the output.
    pub(super) fn check_sum(drives: &[f64]) -> Result<()> {
        let sum: f64 = drives.iter().sum();
        if sum <= MAX_SUM {
            return Ok(());
        }
        Err(Error::input(format!(
            "too little light: the tones' drives add up to {sum:.4}, and the output clips at 1"
        ))
        .with_help(
            "raise `level` in the hardware file or the laser's power, and measure the curves \
             again; or lower the depth",
        ))
    }
}

impl Program {
    /// The same words on the tones of `calibration`, or on none if it has no deflector.
    pub fn with_tones(self, calibration: &Calibration) -> Self {
        let movement = self.tones.map(|tones| tones.movement).unwrap_or_default();
        let tones = Tones { frequencies_hz: calibration.tones_hz(), movement };
        Self { tones: calibration.deflector.is_used().then_some(tones), ..self }
    }

    /// The tones before the shot starts; empty without a deflector.
    pub fn waiting_tones_hz(&self) -> Vec<f64> {
        let first = |tones: &Tones| tones.movement.first().map_or(1.0, |spread| spread.factor);
        self.tones.as_ref().map(|tones| tones.spread_hz(first(tones))).unwrap_or_default()
    }
}
