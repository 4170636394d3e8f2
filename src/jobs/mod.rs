//! Whole jobs, from files to records. Nothing here prints.

pub(crate) mod calibrate;
pub(crate) mod earlier_fits;
mod lab_program;
pub(crate) mod record;
pub(crate) mod refit;
pub(crate) mod run;
pub(crate) mod solve;
pub(crate) mod sweep;
