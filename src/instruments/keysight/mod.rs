//! The Keysight 33500B and 33600A waveform generators, which feed AOM drivers' modulation inputs.

mod driver;
pub(super) mod simulator;

use std::sync::Arc;

use super::driver::{Driver, Wiring};
use super::hardware::Load;
use super::make::{Make, ScriptFormat, Settings};
use super::port::Connector;
use super::simulator::{Options, Simulator, Unit};
use super::wire::Connection;
use super::{Channel, Output};
use crate::base::document::{Entry, Table};
use crate::base::error::Result;
use crate::base::units::Dimension::{Resistance, Voltage};
use crate::base::units::format;
use crate::control::compile::{ChannelLimits, Tick};

pub(super) const MAKE: Make = Make {
    name: "keysight-33500",
    limits: LIMITS,
    channels: 2,
    connector: Connector::Link { tcp_port: 5025, has_serial_port: false },
    instrument_keys: &[],
    tweezer_keys: &["full_scale", "load"],
    read: |_, _| Ok(Arc::new(KeysightSettings)),
    reports_triggers: false,
    needs_falling_edge: false,
    trigger_input: "a generator starts on an edge at its rear input",
    quirks: simulator::Quirk::ALL,
    script: Some(ScriptFormat { extension: "scpi", line: simulator::script_line }),
};

/// A million points fit, less the level segments and the rounding up to 128 points.
const MOST_TICKS: u64 = 999_000;

const LIMITS: ChannelLimits = ChannelLimits {
    tick: Tick::MICROSECOND,
    full_scale: 65535,
    max_word: 65535,
    max_rows: MOST_TICKS as usize,
    max_row_ticks: MOST_TICKS,
    max_total_ticks: MOST_TICKS,
};

/// The most volts into an open circuit.
const MOST_V: f64 = 10.0;

#[derive(Debug)]
struct KeysightSettings;

impl Settings for KeysightSettings {
    fn output(&self, table: &Table<'_>, max_drive: f64) -> Result<Output> {
        let entry = table.require("full_scale", "\"1 V\"")?;
        let full_scale_v = entry.quantity(Voltage, 0.01..=100.0)?;
        // No default, since a wrong guess doubles the voltage.
        let load = load(&table.require("load", "\"50 ohm\" or \"high\"")?)?;
        let most_v = MOST_V * load.divider();
        if full_scale_v * max_drive > most_v * (1.0 + 1e-12) {
            let (most, ceiling) = (format(most_v, "V"), (most_v / full_scale_v * 1e3).floor());
            return Err(entry
                .error(format!("the generator gives at most {most} into this load"))
                .with_help(format!("check `load`, or add max_drive = {}", ceiling / 1e3)));
        }
        Ok(Output::Voltage { full_scale_v, load })
    }

    fn driver(&self, wiring: Wiring, connection: Connection) -> Result<Box<dyn Driver>> {
        Ok(Box::new(driver::Keysight::new(wiring, connection)?))
    }

    fn simulator(&self, channels: &[Channel], options: &Options) -> Box<dyn Simulator> {
        let mut dividers = [0.5; 2];
        for channel in channels {
            dividers[usize::from(channel.number) - 1] = voltage(channel).1.divider();
        }
        Box::new(Unit::new(Box::new(simulator::Keysight::new(options, dividers))))
    }

    fn most_shots(&self, shares_trigger: bool) -> u64 {
        driver::most_shots(shares_trigger)
    }
}

fn load(entry: &Entry<'_>) -> Result<Load> {
    if entry.text().is_ok_and(|text| text.trim().starts_with(char::is_alphabetic)) {
        return entry.choice(&[("high", Load::High), ("high-z", Load::High), ("inf", Load::High)]);
    }
    let ohms = entry.quantity(Resistance, 1.0..=1e4).map_err(|error| {
        error.with_help("write a resistance such as \"50 ohm\", or \"high\" above 10 kohm")
    })?;
    Ok(Load::Ohms(ohms.round()))
}

/// A channel's full scale in volts, and its load.
fn voltage(channel: &Channel) -> (f64, Load) {
    match channel.output {
        Output::Voltage { full_scale_v, load } => (full_scale_v, load),
        _ => unreachable!("a generator's keys give only voltage outputs"),
    }
}
