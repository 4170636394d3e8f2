//! The three TOML formats: sequence, hardware and calibration.

pub(crate) mod calibration;
mod command;
pub(crate) mod hardware;
pub(crate) mod sequence;

pub(crate) use command::command_words;

#[cfg(test)]
mod fuzz;
