//! Simulated instruments that speak the wire protocols, and model their outputs over time.
//!
//! They share no encoder or parser with the drivers, so that a driver's mistake shows.

mod bench;
mod device;
mod fault;
mod keysight;
mod lab;
mod quirk;
mod scope;
mod serve;
mod unit;
mod xrf;

pub(crate) use bench::{connect, scripts};
pub(crate) use fault::Fault;
pub(crate) use lab::{Lab, Options};
pub(crate) use quirk::Quirk;
pub(crate) use serve::Server;

#[cfg(test)]
mod tests;
