//! The entries of a calibration that a fit can set.

use crate::physics::lab::{IntensityNoise, Uncertainty};
use crate::physics::trap::{Calibration, Curve};

/// A new value for one entry of the calibration. Tweezers count from 0.
///
/// Any change of noise adds its table to a file that has none.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Change {
    Waist { metres: f64 },
    Separation { metres: f64 },
    ScatteringLength { metres: f64 },
    ThreeBodyShift { hz: f64 },
    DeflectorPosition { metres_per_hz: f64 },
    CrossCompression { factor: f64 },
    FullDepth { tweezer: usize, hz: f64 },
    RiseTime { tweezer: usize, seconds: f64 },
    Delay { tweezer: usize, seconds: f64 },
    Curve { tweezer: usize, curve: Curve },
    BalanceNoise { rms: f64 },
    DepthNoise { rms: f64 },
    IntensityNoise(IntensityNoise),
    Uncertainty(Box<Uncertainty>),
    Simulated(bool),
}

impl Change {
    pub(super) fn apply(self, calibration: &mut Calibration) {
        let Calibration { atom, trap, tweezers, deflector, noise, .. } = calibration;
        match self {
            Self::Waist { metres } => trap.waist_m = metres,
            Self::Separation { metres } => trap.separation_m = metres,
            Self::ScatteringLength { metres } => atom.scattering_length_m = metres,
            Self::ThreeBodyShift { hz } => atom.three_body_shift_hz = hz,
            Self::DeflectorPosition { metres_per_hz } => {
                deflector.position_m_per_hz = Some(metres_per_hz)
            }
            Self::CrossCompression { factor } => deflector.cross_compression = factor,
            Self::FullDepth { tweezer, hz } => tweezers[tweezer].full_depth_hz = hz,
            Self::RiseTime { tweezer, seconds } => tweezers[tweezer].rise_time_s = seconds,
            Self::Delay { tweezer, seconds } => tweezers[tweezer].delay_s = seconds,
            Self::Curve { tweezer, curve } => tweezers[tweezer].curve = curve,
            Self::BalanceNoise { rms } => noise.get_or_insert_default().balance = rms,
            Self::DepthNoise { rms } => noise.get_or_insert_default().depth = rms,
            Self::IntensityNoise(new) => noise.get_or_insert_default().intensity = Some(new),
            Self::Uncertainty(uncertainty) => calibration.uncertainty = *uncertainty,
            Self::Simulated(is_simulated) => calibration.is_simulated = is_simulated,
        }
    }
}
