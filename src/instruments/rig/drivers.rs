//! Picks each instrument's driver.

use std::rc::Rc;

use crate::instruments::driver::{Driver, Wiring};
use crate::instruments::keysight::Keysight;
use crate::instruments::session::Session;
use crate::instruments::xrf::Xrf;
use crate::instruments::{Hardware, Instrument, Kind, Wire};

/// The driver of instrument `index`, not yet connected.
pub(super) fn driver(
    hardware: &Hardware,
    index: usize,
    wire: Box<dyn Wire>,
    session: Rc<Session>,
) -> Box<dyn Driver> {
    let instrument: &Instrument = &hardware.instruments[index];
    let wiring = Wiring {
        channels: hardware.tweezers.iter().filter(|it| it.instrument == index).copied().collect(),
        trigger: instrument.trigger,
        shares_trigger: hardware.instruments.len() > 1,
        falling_edge: hardware.instruments.iter().any(|it| it.kind == Kind::MoglabsXrf),
    };
    match instrument.kind {
        Kind::MoglabsXrf => Box::new(Xrf::new(instrument, wiring, wire, session)),
        Kind::Keysight33500 => Box::new(Keysight::new(instrument, wiring, wire, session)),
    }
}
