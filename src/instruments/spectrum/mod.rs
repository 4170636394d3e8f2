//! The Spectrum M4i.66xx cards, which play the tones of one deflector as RF samples.

mod driver;
mod in_process;
mod simulator;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use super::driver::{Driver, Wiring};
use super::make::{Make, Settings};
use super::port::Connector;
use super::simulator::{Options, Simulator};
use super::wire::Connection;
use super::{Channel, Output, Trigger};
use crate::base::document::{Entry, Table};
use crate::base::error::Result;
use crate::base::units::Dimension::{Frequency, Voltage};
use crate::base::units::format;
use crate::control::compile::{ChannelLimits, Sampling, Tick};
use in_process::InProcess;

pub(super) const MAKE: Make = Make {
    name: "spectrum-m4i",
    limits: LIMITS,
    channels: 4,
    connector: Connector::Library { example: "/dev/spcm0" },
    instrument_keys: &["sample_rate", "level", "trigger_level"],
    tweezer_keys: &["frequency"],
    read,
    reports_triggers: true,
    needs_falling_edge: false,
    trigger_input: "the card starts on a rising edge through `trigger_level` at its Trg0 input",
    quirks: simulator::Quirk::ALL,
    script: None,
};

/// Nearly what a quarter of the memory holds at the default rate.
const MOST_TICKS: u64 = 800_000;

/// A word is far finer than a code of the DAC, since a tone averages over many samples.
const LIMITS: ChannelLimits = ChannelLimits {
    tick: Tick::MICROSECOND,
    full_scale: 1 << 24,
    max_word: 1 << 24,
    max_rows: 100_000,
    max_row_ticks: MOST_TICKS,
    max_total_ticks: MOST_TICKS,
};

/// The rate that every model reaches.
const DEFAULT_RATE_HZ: i64 = 625_000_000;
/// The clock makes no rate within these bands.
const RATE_GAPS_HZ: [(f64, f64); 2] = [(750e6, 757e6), (1125e6, 1145e6)];
/// The highest tone, as a share of the sample rate. Its image is then half as high again.
const HIGHEST_TONE: f64 = 0.4;

/// A card's own keys in the hardware file.
#[derive(Debug, Clone, Copy)]
struct CardSettings {
    rate_hz: i64,
    /// The output's peak into 50 Ω.
    level_mv: i64,
    trigger_level_mv: i64,
}

fn read(table: &Table<'_>, _trigger: Trigger) -> Result<Arc<dyn Settings>> {
    // No default, since too much RF harms a deflector.
    let level_mv = millivolts(&table.require("level", "\"400 mV\"")?, 0.08, 2.5, 1)?;
    let trigger_level = table.optional("trigger_level", |it| millivolts(it, -10.0, 10.0, 10))?;
    Ok(Arc::new(CardSettings {
        rate_hz: table.optional("sample_rate", rate_hz)?.unwrap_or(DEFAULT_RATE_HZ),
        level_mv,
        trigger_level_mv: trigger_level.unwrap_or(1500),
    }))
}

fn millivolts(entry: &Entry<'_>, least_v: f64, most_v: f64, step_mv: i64) -> Result<i64> {
    let steps = entry.quantity(Voltage, least_v..=most_v)? * 1e3 / step_mv as f64;
    let nearest_mv = steps.round() as i64 * step_mv;
    if (steps - steps.round()).abs() > 1e-6 {
        return Err(entry
            .error(format!("the card sets this in steps of {step_mv} mV"))
            .with_help(format!("write \"{nearest_mv} mV\"")));
    }
    Ok(nearest_mv)
}

fn rate_hz(entry: &Entry<'_>) -> Result<i64> {
    let rate_hz = entry.quantity(Frequency, 50e6..=1.25e9)?;
    let is_in_gap = RATE_GAPS_HZ.iter().any(|&(low, high)| (low..=high).contains(&rate_hz));
    if is_in_gap || rate_hz.round() % 8.0 != 0.0 {
        return Err(entry
            .error("the card's clock cannot make this rate")
            .with_help("give a multiple of 8 Hz, outside 750 to 757 MHz and 1125 to 1145 MHz"));
    }
    Ok(rate_hz.round() as i64)
}

impl CardSettings {
    /// The card's rules for the segments of one channel.
    fn segments(&self) -> Sampling {
        Sampling { rate_hz: self.rate_hz as f64, granule: 32, shortest: 384 }
    }
}

impl Settings for CardSettings {
    fn output(&self, table: &Table<'_>, _max_drive: f64) -> Result<Output> {
        let entry = table.require("frequency", "\"80 MHz\"")?;
        let frequency_hz = entry.quantity(Frequency, 1e6..=500e6)?;
        let least_rate_hz = frequency_hz / HIGHEST_TONE;
        if least_rate_hz > self.rate_hz as f64 {
            return Err(entry.error("this tone is too high for the sample rate").with_help(
                format!("raise `sample_rate` to at least {}", format(least_rate_hz, "Hz")),
            ));
        }
        Ok(Output::Tone { frequency_hz, level_v: self.level_mv as f64 / 1e3 })
    }

    fn driver(&self, wiring: Wiring, connection: Connection) -> Result<Box<dyn Driver>> {
        Ok(Box::new(driver::Spectrum::new(*self, wiring, connection)?))
    }

    fn simulator(&self, _channels: &[Channel], options: &Options) -> Box<dyn Simulator> {
        Box::new(simulator::SimulatedCard::new(&options.quirks))
    }

    fn sampling(&self) -> Option<Sampling> {
        Some(self.segments())
    }
}
