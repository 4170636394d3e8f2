//! The ideal Bose-Hubbard model of the CALC method.

mod evolution;
mod model;

pub(crate) use evolution::{Derivative, Evolution};
pub(crate) use model::{Hubbard, rabi_frequency, resonance};
