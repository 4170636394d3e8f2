//! The accounts that several commands print.

mod calibration;
mod sequence;

pub(super) use calibration::{aligned, old_beside_new, refit};
pub(super) use sequence::{facts, ideal_facts, results, steps};
