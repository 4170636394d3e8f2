//! Fits of measurements.

pub(crate) mod atoms;
pub(crate) mod optical;
