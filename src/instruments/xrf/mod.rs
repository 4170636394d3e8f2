//! The MOGLabs XRF and ARF synthesisers: two channels that each play a table of RF amplitudes.

mod driver;
pub(super) mod simulator;

use std::sync::Arc;

use super::driver::{Driver, Wiring};
use super::make::{Make, ScriptFormat, Settings};
use super::port::Connector;
use super::simulator::{Options, Simulator, Unit};
use super::wire::Connection;
use super::{Channel, Output, Trigger};
use crate::base::document::{Entry, Table};
use crate::base::error::Result;
use crate::base::units::Dimension::Frequency;
use crate::control::compile::{ChannelLimits, Tick};

pub(super) const MAKE: Make = Make {
    name: "moglabs-xrf",
    limits: LIMITS,
    channels: 2,
    connector: Connector::Link { tcp_port: 7802, has_serial_port: true },
    instrument_keys: &["sync"],
    tweezer_keys: &["frequency"],
    read,
    reports_triggers: true,
    needs_falling_edge: true,
    trigger_input: "an XRF starts on a falling edge at its SEQ input",
    quirks: simulator::Quirk::ALL,
    script: Some(ScriptFormat { extension: "txt", line: |it| [&it[..], b"\r\n"].concat() }),
};

const LIMITS: ChannelLimits = ChannelLimits {
    tick: Tick::MICROSECOND,
    full_scale: 0x3FFF,
    max_word: 0x3FFF,
    max_rows: 8191,
    max_row_ticks: (1 << 20) - 1,
    max_total_ticks: 8191 * ((1 << 20) - 1),
};

#[derive(Debug)]
struct XrfSettings {
    /// Whether the channels may be locked together. If not, they share a trigger pin.
    sync: bool,
}

fn read(table: &Table<'_>, trigger: Trigger) -> Result<Arc<dyn Settings>> {
    let sync = |entry: &Entry<'_>| match entry.boolean()? {
        false if trigger == Trigger::Software => Err(entry
            .error("without SYNC, software cannot start two channels together")
            .with_help("set trigger = \"external\", or remove this line")),
        sync => Ok(sync),
    };
    Ok(Arc::new(XrfSettings { sync: table.optional("sync", sync)?.unwrap_or(true) }))
}

impl Settings for XrfSettings {
    fn output(&self, table: &Table<'_>, _max_drive: f64) -> Result<Output> {
        let entry = table.require("frequency", "\"80 MHz\"")?;
        Ok(Output::Rf { frequency_hz: entry.quantity(Frequency, 20e6..=400e6)? })
    }

    fn driver(&self, wiring: Wiring, connection: Connection) -> Result<Box<dyn Driver>> {
        Ok(Box::new(driver::Xrf::new(self.sync, wiring, connection)?))
    }

    fn simulator(&self, _channels: &[Channel], options: &Options) -> Box<dyn Simulator> {
        Box::new(Unit::new(Box::new(simulator::Xrf::new(options))))
    }
}
