//! From measurements to a new version of the calibration.

mod atoms;
mod columns;
mod drive;
mod frequencies;
mod optical;
mod outcome;
mod page;
mod request;
mod update;

pub(crate) use columns::Selection;
pub(crate) use frequencies::Frequencies;
pub(crate) use outcome::Outcome;
pub(crate) use request::Request;
pub(crate) use update::{Policy, Target, update};
