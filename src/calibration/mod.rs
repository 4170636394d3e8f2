//! From a lab's measurements to a calibration: reading tables, fitting, and keeping versions.

pub(crate) mod counts;
pub(crate) mod fit;
pub(crate) mod history;
pub(crate) mod tables;
