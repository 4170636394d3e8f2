//! What is known about the atoms, the trap and each tweezer's AOM.

use super::{Curve, Deflector};
use crate::physics::lab::{Loss, Noise, Uncertainty};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Calibration {
    pub atom: Atom,
    pub trap: Trap,
    /// Two or three, left to right.
    pub tweezers: Vec<Tweezer>,
    pub deflector: Deflector,
    pub uncertainty: Uncertainty,
    /// With this table or the next, the search maximises the expected fidelity.
    pub noise: Option<Noise>,
    pub loss: Option<Loss>,
    /// The values were fitted to simulated atoms, and say nothing of a real trap.
    pub is_simulated: bool,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Atom {
    pub mass_kg: f64,
    pub scattering_length_m: f64,
    /// The measured energy of three atoms in one well, less the one that the model gives them.
    pub three_body_shift_hz: f64,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Trap {
    pub geometry: Geometry,
    /// The working depth of one beam alone.
    pub depth_hz: f64,
    /// Between neighbouring beams.
    pub separation_m: f64,
    /// The 1/e² intensity radius.
    pub waist_m: f64,
    /// A constant force along the row of tweezers, over h. Positive pulls to the right.
    pub force_hz_per_m: f64,
    pub adjust: Adjust,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Geometry {
    /// `model = "1d"`: something else confines the atoms across the row.
    Line { transverse_hz: [f64; 2] },
    /// `model = "3d"`: Gaussian beams alone hold the atoms.
    Beams { wavelength_m: f64, rayleigh_range_m: Option<f64> },
}

/// The quantity that is changed to reach a wanted U/J.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) enum Adjust {
    #[default]
    Waist,
    Depth,
    Separation,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Tweezer {
    /// The depth at relative intensity 1.
    pub full_depth_hz: f64,
    /// From 10 to 90 % of the intensity, taken as a first-order lag.
    pub rise_time_s: f64,
    /// From a change of the word until the light begins to follow.
    pub delay_s: f64,
    pub curve: Curve,
}

#[cfg(test)]
impl Calibration {
    /// The trap of `calibration/default.toml`, with exact sin² curves.
    pub fn reference() -> Self {
        use crate::base::units::{BOHR_RADIUS_M, DALTON_KG};
        let curve = Curve::sin_squared(0.5, None).unwrap();
        let tweezer = Tweezer { full_depth_hz: 112e3, rise_time_s: 0.5e-6, delay_s: 0.0, curve };
        Self {
            atom: Atom {
                mass_kg: 86.909_180_531 * DALTON_KG,
                scattering_length_m: 100.0 * BOHR_RADIUS_M,
                three_body_shift_hz: 0.0,
            },
            trap: Trap {
                geometry: Geometry::Line { transverse_hz: [20e3; 2] },
                depth_hz: 70e3,
                separation_m: 500e-9,
                waist_m: 358.036e-9,
                force_hz_per_m: 0.0,
                adjust: Adjust::Waist,
            },
            tweezers: vec![tweezer; 2],
            deflector: Deflector::default(),
            uncertainty: Uncertainty::default(),
            noise: None,
            loss: None,
            is_simulated: false,
        }
    }
}
