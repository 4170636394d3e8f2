//! Experiment control for a few atoms in optical tweezers.
//!
//! A [`Lab`] holds a [`Calibration`] and its [`Hardware`]. It turns a [`Task`], such as moving
//! three atoms across a double well, into a [`Plan`]: the instrument's words, with what the atoms
//! get from them. Then it uploads, verifies, plays and records those.
//!
//! ```
//! use calc_hw::{Lab, RunOptions, Task};
//!
//! let lab = Lab::find()?;
//! let plan = lab.optimize(&Task::transfer(3).u_over_j(4.0))?;
//! assert!(plan.prediction().fidelity.expected > 0.999);
//!
//! let record = tempfile::tempdir()?;
//! assert!(lab.run(&plan, &RunOptions::dry_run().record(record.path()))?.played);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To | See |
//! |---|---|
//! | solve the trap | [`Lab::solve`] |
//! | optimise in the Bose-Hubbard model | [`optimize_ideal`] |
//! | plan for an instrument that has no driver | [`Lab::optimize_for`] |
//! | judge the lab's own light | [`Lab::predict`] |
//! | refit from arrays, or calibrate with atoms | [`Lab::refit`], [`Lab::calibrate`] |
//! | follow or cancel a long job | [`Progress`] |
//! | do a whole run from files, in one call | [`Experiment`] |
//!
//! Quantities are in SI units, and energies are E/h in hertz. Bad input is an [`Error`] that names
//! its place and a fix. The default feature `cli` adds the `calc-hw` program.
//!
//! Nothing here has run on a physical instrument. Every fidelity is a model's prediction.

// Some of what the jobs offer only the command line uses.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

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

pub use api::*;
pub use base::error::{Error, ErrorKind};
pub use base::progress::Event;
#[cfg(feature = "cli")]
pub use cli::{command_line, command_line_with};
pub use control::predict::{Cost, Population};
pub use jobs::calibrate::{Request as Pulse, Scope, WholeShot};
pub use num_complex::Complex64;
