//! Physical constants, and quantities written with their units.

mod dimension;
mod format;
mod measured;
pub(crate) mod number;
mod parse;

pub(crate) use dimension::Dimension;
pub(crate) use format::{counted, format, format_digits, format_with_sigma};
pub(crate) use measured::{Kind, Unit, rate_in_hertz};
pub(crate) use parse::{parse, parse_within, split};

pub(crate) const PLANCK_J_S: f64 = 6.626_070_15e-34;
pub(crate) const BOLTZMANN_J_PER_K: f64 = 1.380_649e-23;
pub(crate) const DALTON_KG: f64 = 1.660_539_066_60e-27;
pub(crate) const BOHR_RADIUS_M: f64 = 5.291_772_109_03e-11;
