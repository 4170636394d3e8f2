//! Experiment control for a few atoms in optical tweezers.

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
