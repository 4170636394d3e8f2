//! From tilts to light: the calibrated trap, its one-atom solver and the AOMs.

mod adjust;
mod aom;
mod beams;
mod bias;
mod calibration;
mod curve;
mod deflector;
mod green;
mod grid;
pub(crate) mod loading;
mod model;
mod one_atom;
mod orbitals;
#[cfg(test)]
mod tests;
mod waveform;
mod wells;

pub(crate) use adjust::adjusted;
pub(crate) use calibration::{Adjust, Atom, Calibration, Geometry, Trap, Tweezer};
pub(crate) use curve::Curve;
pub(crate) use deflector::Deflector;
pub(crate) use model::{Hubbard, TrapModel};
pub(crate) use orbitals::Orbitals;
pub(crate) use waveform::{Levels, Piece, Waveform};
