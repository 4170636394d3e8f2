//! Experiment control for a few atoms in optical tweezers.
//!
//! An [`Experiment`] takes a task, such as moving three atoms across a double well, finds the
//! instrument words that do it in the calibrated trap, and uploads, verifies, plays and records
//! them. Its page has an example. The `calc-hw` program is [`command_line`].

mod disk;
mod error;
mod numeric;
mod units;
mod watch;

mod atoms;
mod delivery;
mod light;
mod steps;
mod task;
mod words;

mod instrument;
mod simulator;

mod files;
mod fit;
mod history;
mod measurement;
mod plot;
mod record;

mod api;
mod cli;
mod workflow;

pub use api::{Experiment, Report};
pub use cli::command_line;
pub use error::{Error, ErrorKind};
