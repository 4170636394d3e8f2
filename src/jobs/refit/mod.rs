//! From measurements to a new version of the calibration.

mod arrays;
mod atoms;
mod columns;
mod curve;
mod drive;
mod frequencies;
mod noise;
mod outcome;
mod page;
mod request;
mod response;
mod update;

pub(crate) use arrays::{Arrays, FrequencyData, from_arrays};
pub(crate) use columns::Selection;
pub(crate) use frequencies::Frequencies;
pub(crate) use outcome::Outcome;
pub(crate) use request::Request;
pub(crate) use update::{Policy, Target, update};
