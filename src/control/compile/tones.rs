//! The frequencies of a program whose tweezers are tones of one deflector.

use super::Program;
use super::tick::overlap;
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
    pub movement: Vec<ToneSpacing>,
}

/// A spacing of the tones about their mean, and how long it is held.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct ToneSpacing {
    /// Over the spacing while the atoms tunnel.
    pub factor: f64,
    pub ticks: u64,
}

impl Tones {
    /// Tones that never move.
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
            |now: &mut u64, it: &ToneSpacing| (std::mem::replace(now, *now + it.ticks), it.factor);
        self.movement.iter().scan(0, move |now, spread| Some(timed(now, spread)))
    }

    /// The part of the movement between two ticks.
    pub(super) fn between(&self, span: [u64; 2]) -> Self {
        let part = |((start, _), &spread): ((u64, f64), &ToneSpacing)| ToneSpacing {
            ticks: overlap([start, start + spread.ticks], span),
            ..spread
        };
        let parts = self.timed_spreads().zip(&self.movement).map(part);
        let movement: Vec<ToneSpacing> = parts.filter(|spread| spread.ticks > 0).collect();
        if movement.iter().all(|spread| spread.factor == 1.0) {
            return Self::still(self.frequencies_hz.clone());
        }
        Self { frequencies_hz: self.frequencies_hz.clone(), movement }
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

    /// The tones at this [`ToneSpacing::factor`]; empty without a deflector.
    pub fn tones_hz(&self, spread: f64) -> Vec<f64> {
        self.tones.as_ref().map(|tones| tones.spread_hz(spread)).unwrap_or_default()
    }

    pub(super) fn waiting_spread(&self) -> f64 {
        self.tones.as_ref().and_then(|tones| tones.movement.first()).map_or(1.0, |it| it.factor)
    }
}
