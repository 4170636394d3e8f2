//! From tilts to light: the calibrated trap, its one-atom solver and the AOMs.

mod adjust;
mod aom;
mod beams;
mod calibration;
mod curve;
mod grid;
mod model;
mod one_atom;
#[cfg(test)]
mod tests;

pub(crate) use adjust::adjusted;
pub(crate) use calibration::{Adjust, Atom, Calibration, Geometry, Trap, Tweezer, Uncertainty};
pub(crate) use curve::Curve;
pub(crate) use model::{Hubbard, TrapModel};
