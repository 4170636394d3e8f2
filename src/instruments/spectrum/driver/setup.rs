//! Finds out which card this is, and gives a stopped one its settings.

use std::time::Duration;

use super::Spectrum;
use super::memory::SLOTS;
use super::registers::*;
use crate::base::error::{Error, Result};
use crate::base::units::format;
use crate::instruments::Trigger;

/// The card's output buffer, in samples.
const OUTPUT_BUFFER: f64 = 96.0 * 1024.0 / 2.0;
/// More than three passes of the longest loop.
const LOOP_PASSES: Duration = Duration::from_millis(1);

impl Spectrum {
    /// Fails unless the open card is one that can play the hardware file.
    pub(super) fn describe(&mut self) -> Result<String> {
        let card = &mut self.card;
        let (function, code) = (card.get(FUNCTION)?, card.get(TYPE)?);
        let model = match (function, code >> 8) {
            (ANALOG_OUTPUT, 0x766) => format!("M4i.{:x}", code & 0xFFFF),
            (ANALOG_OUTPUT, 0x866) => format!("M4x.{:x}", code & 0xFFFF),
            _ => {
                let what = format!("this card has the type {code:#x} and the function {function}");
                return Err(Error::instrument(what)
                    .with_help("expected an M4i.66xx or M4x.66xx generator: check `port`"));
            }
        };
        let has_sequences =
            card.get(FEATURES)? & SEQUENCE_FEATURE != 0 && card.get(MODES)? & SEQUENCE_MODE != 0;
        let channels = card.get(MODULES)?.saturating_mul(card.get(CHANNELS_A_MODULE)?);
        let top_rate_hz = card.get(TOP_RATE)?;
        let top_level_mv = if code & 0xF0 == 0x30 { 2000 } else { 2500 };
        let lack = |what: String, help: &str| {
            Err(Error::instrument(format!("this {model} {what}")).with_help(help))
        };
        if !has_sequences {
            let help = "check its options and active firmware in the maker's Control Center";
            return lack("has no sequence mode".into(), help);
        } else if channels < self.wiring.channels[0].number.into() {
            let what = format!("has no channel {}", self.wiring.channels[0].number);
            return lack(what, "`channel` counts from 1, which is the output marked Ch0");
        } else if top_rate_hz < self.settings.rate_hz {
            let what = format!("samples at up to {}", format(top_rate_hz as f64, "Hz"));
            return lack(what, "lower `sample_rate` in the hardware file");
        } else if top_level_mv < self.settings.level_mv {
            return lack(format!("gives at most {top_level_mv} mV"), "lower `level`");
        }
        self.slot_bytes = u64::try_from(card.get(MEMORY_BYTES)?).unwrap_or(0) / SLOTS as u64;
        if card.get(IS_DEMO)? != 0 {
            let name = &card.name;
            card.session.progress.warn(&format!("`{name}` is a demo card, which makes no RF"));
        }
        let (serial, version) = (card.get(SERIAL)?, card.get(LIBRARY_VERSION)?);
        let version = format!("{}.{:02}.{}", version >> 24, version >> 16 & 0xFF, version & 0xFFFF);
        Ok(format!("{model}, serial number {serial} (library {version})"))
    }

    /// The longest that the output lags the steps.
    pub(super) fn lag(&self) -> Duration {
        LOOP_PASSES + Duration::from_secs_f64(2.0 * OUTPUT_BUFFER / self.settings.rate_hz as f64)
    }

    /// Every setting, in the order of writing.
    fn register_values(&self) -> Vec<(Register, i64)> {
        let channel = usize::from(self.wiring.channels[0].number) - 1;
        let (internal_clock, zero_volts, first_input, rising_edge) = (1, 16, 2, 1);
        let is_external = self.wiring.instrument.trigger == Trigger::External;
        let mut values = vec![
            (MODE, SEQUENCE_MODE),
            (CHANNELS, 1 << channel),
            (CLOCK, internal_clock),
            (RATE, self.settings.rate_hz),
            (LEVEL.plus(100 * channel), self.settings.level_mv),
            // The filter would cut off at 65 MHz.
            (FILTER.plus(100 * channel), 0),
            (STOP_LEVEL.plus(channel), zero_volts),
            (OUTPUT.plus(100 * channel), 1),
            // By default the card triggers itself at once, whatever else is set.
            (TRIGGER_ANY, if is_external { first_input } else { 0 }),
            (TRIGGER_ALL, 0),
        ];
        if is_external {
            values.extend([
                (TRIGGER_TERMINATION, 0),
                (TRIGGER_COUPLING, 0),
                (TRIGGER_EDGE, rising_edge),
                (TRIGGER_LEVEL, self.settings.trigger_level_mv),
            ]);
        }
        values.push((SLOT_COUNT, SLOTS as i64));
        values
    }

    pub(super) fn has_our_settings(&mut self) -> Result<bool> {
        for (register, value) in self.register_values() {
            if self.card.get(register)? != value {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Stops the card, which takes the light away, and clears its settings.
    pub(super) fn reset(&mut self) -> Result<()> {
        (self.sequencer, self.has_reset) = (None, true);
        // A killed run may have left the test mode on, in which the card takes no command. A card
        // that is running may in turn refuse to set that mode. The reset stops it in any case.
        self.card.command(command::STOP).ok();
        self.card.set_if_known(MEMORY_TEST, 0)?;
        self.card.command(command::RESET)
    }

    pub(super) fn configure(&mut self) -> Result<()> {
        self.limit_waits()?;
        let mut values = self.register_values().into_iter();
        values.try_for_each(|(register, value)| self.card.set(register, value))
    }

    /// By default the library waits for ever.
    pub(super) fn limit_waits(&mut self) -> Result<()> {
        self.card.set(TIMEOUT, self.wiring.instrument.timeout.as_millis() as i64)
    }
}
