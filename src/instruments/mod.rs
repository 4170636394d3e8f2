//! Drivers that upload, verify and play the words.
//!
//! A workflow sees only the [`Rig`]. Under it each instrument has a driver, which speaks its
//! protocol through a link (lines, deadlines, transcript), which runs over a [`Wire`] (bytes).

mod driver;
mod hardware;
mod keysight;
mod kind;
mod link;
mod lock;
mod port;
mod rig;
mod session;
pub(crate) mod simulator;
mod wire;
mod xrf;

pub(crate) use hardware::{
    Channel, Hardware, Instrument, Load, Output, SafeLevel, Trigger, WaistMotor,
};
pub(crate) use kind::Kind;
pub(crate) use port::{Port, serial_ports};
pub(crate) use rig::{Identity, Played, Rig};
pub(crate) use session::{Clock, Setup};
pub(crate) use wire::Wire;
