//! The main path: from the input files to words, and on to the instruments and a record.

mod goal;
mod ideal;
mod knob;
mod save;

pub(crate) use ideal::{Ideal, optimise_ideal};
pub(crate) use knob::Optics;

use crate::error::Result;

/// Work that has something to show even if it failed in the end.
pub(crate) struct Done<T> {
    pub result: T,
    pub outcome: Result<()>,
}
