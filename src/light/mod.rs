//! From tilts to light: the calibrated trap, its one-atom solver and the AOMs.

mod calibration;
mod curve;

pub(crate) use calibration::{Adjust, Atom, Calibration, Geometry, Trap, Tweezer, Uncertainty};
pub(crate) use curve::Curve;
