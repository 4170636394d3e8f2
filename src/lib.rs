//! Experiment control for a few atoms in optical tweezers.
//!
//! An [`Experiment`] takes a task, such as moving three atoms across a double well, finds the
//! instrument words that do it in the calibrated trap, and uploads, verifies, plays and records
//! them. Its page has an example. The `calc-hw` program is [`command_line`].

mod api;
mod atoms;
mod cli;
mod delivery;
mod disk;
mod error;
mod files;
mod fit;
mod history;
mod instrument;
mod light;
mod measurement;
mod numeric;
mod plot;
mod record;
mod simulator;
mod steps;
mod task;
mod units;
mod watch;
mod words;
mod workflow;

pub use api::{Experiment, Report};
pub use cli::command_line;
pub use error::{Error, ErrorKind};
