//! The TOML files: sequence, hardware and calibration.

pub(crate) mod built_in;
pub(crate) mod calibration;
pub(crate) mod counts;
pub(crate) mod hardware;
pub(crate) mod reader;
pub(crate) mod sequence;
mod source;
mod species;
pub(crate) mod text;

pub(crate) use source::{Origin, Source, checksum};

#[cfg(test)]
mod fuzz;
