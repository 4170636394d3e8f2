//! The `calc-hw` binary, driven as a user drives it.

mod calibrate;
mod deflector;
mod delivered;
mod expected;
mod ideal;
mod inputs;
mod instruments;
mod models;
mod promises;
mod refit;
mod run;
mod support;
