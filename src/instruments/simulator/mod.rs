//! What the simulated instruments of all makes share: a clock, a trigger line, faults and ports.
//!
//! A simulator speaks its instrument's protocol and models its outputs over time. It shares no
//! encoder or parser with the driver, so that a driver's mistake shows.

mod bench;
mod device;
mod fault;
mod lab;
mod quirk;
mod scope;
mod serve;
mod unit;

#[cfg(test)]
pub(super) use bench::Bench;
pub(crate) use bench::{Socket, connect, scripts};
pub(super) use device::{Damage, Device};
pub(crate) use fault::Fault;
pub(super) use fault::FaultKind;
pub(crate) use lab::{Options, SimulatedRig, Simulator};
pub(super) use quirk::quirks;
pub(super) use scope::{Sample, Scope};
pub(crate) use serve::Server;
pub(super) use unit::Unit;

#[cfg(test)]
mod tests;
