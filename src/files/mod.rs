//! The formats of the input files: sequence, hardware, calibration and counts.

pub(crate) mod built_in;
pub(crate) mod calibration;
mod command;
pub(crate) mod counts;
pub(crate) mod hardware;
pub(crate) mod reader;
pub(crate) mod sequence;
mod source;
mod species;

pub(crate) use command::command_words;
pub(crate) use source::{Origin, Source};

#[cfg(test)]
mod fuzz;
