//! Whole jobs, from files to records. Nothing here prints.

pub(crate) mod calibrate;
pub(crate) mod refit;
pub(crate) mod run;
