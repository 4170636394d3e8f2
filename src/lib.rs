//! Experiment control for a few atoms in optical tweezers.
//!
//! An [`Experiment`] takes a task, such as moving three atoms across a double well, finds the
//! instrument words that do it in the calibrated trap, and uploads, verifies, plays and records
//! them. Its page has an example. The `calc-hw` program is [`command_line`].

mod api;
mod base;
mod calibration;
#[cfg(feature = "cli")]
mod cli;
mod config;
mod control;
mod instruments;
mod jobs;
mod physics;

pub use api::{Experiment, Report};
pub use base::error::{Error, ErrorKind};
#[cfg(feature = "cli")]
pub use cli::{command_line, command_line_with};
