//! Drivers that upload, verify and play the words, and simulators to try them on.
//!
//! A job sees only the [`Hardware`] and the [`Rig`]. Each make of instrument is one folder, with
//! its limits, its keys in the hardware file, its driver and its simulator.

mod driver;
mod hardware;
mod interference;
mod keysight;
mod link;
mod lock;
mod make;
mod port;
mod rig;
mod session;
pub(crate) mod simulator;
mod spectrum;
mod wire;
mod xrf;

pub(crate) use hardware::{Channel, Hardware, Instrument, Output, SafeLevel, Trigger, WaistMotor};
pub(crate) use make::Make;
pub(crate) use port::{Port, serial_ports};
pub(crate) use rig::{Identity, Played, Rig};
pub(crate) use session::Setup;

/// Every make that a hardware file may name.
pub(crate) const MAKES: &[&Make] = &[&xrf::MAKE, &keysight::MAKE, &spectrum::MAKE];
