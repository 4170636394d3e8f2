//! The `calc-hw` binary, driven as a user drives it.

mod calibrate;
mod delivered;
mod ideal;
mod inputs;
mod instruments;
mod refit;
mod run;
mod support;
