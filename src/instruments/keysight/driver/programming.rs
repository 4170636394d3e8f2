//! Puts a waveform and its settings into one channel, and reads them back.

use std::time::Duration;

use super::scpi::{self, Scpi, Setting};
use super::waveform::{Segment, Span, Waveform};
use crate::base::error::Result;
use crate::instruments::Channel;
use crate::instruments::hardware::Load;
use crate::instruments::keysight::{LIMITS, MOST_V, voltage};

/// How far the instrument may round a level. The prediction uses the rounded value.
const LEVEL_TOLERANCE_V: f64 = 1e-3;

impl Scpi {
    /// Uploads, sets up and verifies one channel whose output is off, and returns its levels.
    pub(super) fn program(
        &mut self,
        channel: &Channel,
        waveform: &Waveform<'_>,
        falling_edge: bool,
    ) -> Result<Span> {
        let n = channel.number;
        self.command("FORM:BORD SWAP")?;
        let mut applied = self.set_output(channel)?;
        let slope = if falling_edge { "NEG" } else { "POS" };
        let trigger = settings(n, &[("TRIG#:SOUR", "BUS"), ("TRIG#:SLOP", slope)]);
        self.apply(&trigger)?;
        applied.extend(trigger);
        let segments = waveform.segments();
        self.command_if_known(&format!("TRIG{n}:DEL 0"), "it is taken to start without a delay")?;
        self.slow_command(&format!("SOUR{n}:DATA:VOL:CLE"), &[], Duration::from_secs(1))?;
        segments.iter().try_for_each(|segment| self.upload(n, segment))?;
        applied.extend(self.select(n, waveform, &segments[0].name)?);
        // Selecting a waveform may reset the levels, so they come after it.
        applied.extend(self.set_levels(channel, waveform.asked)?);
        applied.extend(self.set_burst(n, waveform.layout.playback.is_burst())?);
        self.confirm(&applied)?;
        let low_v = self.read_level(n, "LOW", waveform.asked.low_v)?;
        Ok(Span { low_v, high_v: self.read_level(n, "HIGH", waveform.asked.high_v)? })
    }

    /// Sets a DC level on a channel whose output is off.
    pub(super) fn set_dc(&mut self, channel: &Channel, word: u32) -> Result<()> {
        let volts = voltage(channel).0 * f64::from(word) / f64::from(LIMITS.full_scale);
        let applied = self.set_output(channel)?;
        self.confirm(&applied)?;
        self.set(format!("SOUR{}:FUNC", channel.number), "DC")?;
        self.command(&format!("SOUR{}:VOLT:OFFS {volts:.9}", channel.number))?;
        self.read_level(channel.number, "OFFS", volts).map(drop)
    }

    /// Switches off every mode that alters a channel's output, as a reset would.
    pub(super) fn end_modulation(&mut self, n: u8, channel_count: usize) -> Result<()> {
        for mode in ["AM", "FM", "PM", "FSK", "BPSK", "SUM", "SWE"] {
            self.set_if_known(format!("SOUR{n}:{mode}:STAT"), "OFF")?;
        }
        if channel_count == 2 {
            self.set_if_known(format!("SOUR{n}:COMB:FEED"), "NONE")?;
        }
        self.set_if_known(format!("OUTP{n}:MODE"), "NORM")
    }

    /// Sets the load and the polarity, with the limits and the burst off.
    fn set_output(&mut self, channel: &Channel) -> Result<Vec<Setting>> {
        let n = channel.number;
        let load = match voltage(channel).1 {
            Load::Ohms(ohms) => ohms.to_string(),
            Load::High => "INF".to_owned(),
        };
        // The load cannot change while the limits are on, and it rescales every level.
        self.command(&format!("SOUR{n}:VOLT:LIM:STAT 0"))?;
        self.command(&format!("SOUR{n}:BURS:STAT OFF"))?;
        let settings = settings(n, &[("OUTP#:LOAD", &load), ("OUTP#:POL", "NORM")]);
        self.apply(&settings)?;
        Ok(settings)
    }

    fn read_level(&mut self, n: u8, name: &str, sent_v: f64) -> Result<f64> {
        let near =
            |it: &str| scpi::number(it).filter(|it| (it - sent_v).abs() <= LEVEL_TOLERANCE_V);
        let asked = self.link.ask(&format!("SOUR{n}:VOLT:{name}?"), near);
        asked.map_err(|error| error.within(format!("verifying the level {sent_v:.6} V")))
    }

    /// No query returns the samples, so their number and their mean stand in for them.
    fn upload(&mut self, n: u8, Segment { name, codes }: &Segment) -> Result<()> {
        let bytes: Vec<u8> = codes.iter().flat_map(|code| code.to_le_bytes()).collect();
        self.block(&format!("SOUR{n}:DATA:ARB:DAC {name},"), &bytes)?;
        self.command(&format!("SOUR{n}:FUNC:ARB {name}"))?;
        let count = |it: &str| scpi::number(it) == Some(codes.len() as f64);
        let mean = |it: &str| scpi::is_mean(it, codes);
        self.verify(&format!("SOUR{n}:DATA:ATTR:POIN?"), "the number of samples", count)
            .and_then(|()| {
                self.verify(&format!("SOUR{n}:DATA:ATTR:AVER?"), "the samples' mean", mean)
            })
            .map_err(|error| {
                error.within(format!("verifying the {} points of {name}", codes.len()))
            })
    }

    /// Selects the waveform's sequence, or for a burst its only `segment`.
    fn select(&mut self, n: u8, waveform: &Waveform<'_>, segment: &str) -> Result<Vec<Setting>> {
        let steps = waveform.steps();
        let name = if steps.is_empty() { segment.to_owned() } else { format!("SHOT{n}") };
        if !steps.is_empty() {
            let step = |(segment, play): &(String, &str)| format!(",{segment},1,{play},maintain,4");
            let text = name.clone() + &steps.iter().map(step).collect::<String>();
            self.block(&format!("SOUR{n}:DATA:SEQ "), text.as_bytes())?;
        }
        let rate = (waveform.samples_a_tick as f64 / LIMITS.tick.seconds()).round().to_string();
        let settings = settings(
            n,
            &[
                ("SOUR#:FUNC:ARB", &name),
                ("SOUR#:FUNC", "ARB"),
                ("SOUR#:FUNC:ARB:ADV", "SRAT"),
                ("SOUR#:FUNC:ARB:SRAT", &rate),
                // Any filter would round the steps in a way that the prediction does not know.
                ("SOUR#:FUNC:ARB:FILT", "OFF"),
            ],
        );
        self.apply(&settings)?;
        Ok(settings)
    }

    fn set_levels(&mut self, channel: &Channel, span: Span) -> Result<Vec<Setting>> {
        let n = channel.number;
        let (full_scale_v, load) = voltage(channel);
        // With no offset, the new high level cannot fall below a low one that is left over.
        self.command(&format!("SOUR{n}:VOLT:OFFS 0"))?;
        self.command(&format!("SOUR{n}:VOLT:HIGH {:.9}", span.high_v))?;
        self.command(&format!("SOUR{n}:VOLT:LOW {:.9}", span.low_v))?;
        let floor = (span.low_v - 2.0 * LEVEL_TOLERANCE_V).min(0.0);
        let ceiling = (span.high_v + 2.0 * LEVEL_TOLERANCE_V).max(channel.max_drive * full_scale_v);
        let ceiling = ceiling.min(MOST_V * load.divider() - 0.0004);
        let limits = settings(
            n,
            &[
                ("SOUR#:VOLT:LIM:LOW", &format!("{floor:.3}")),
                ("SOUR#:VOLT:LIM:HIGH", &format!("{ceiling:.3}")),
                ("SOUR#:VOLT:LIM:STAT", "1"),
            ],
        );
        self.apply(&limits)?;
        Ok(limits)
    }

    fn set_burst(&mut self, n: u8, burst: bool) -> Result<Vec<Setting>> {
        if !burst {
            return Ok(settings(n, &[("SOUR#:BURS:STAT", "OFF")]));
        }
        let once =
            [("SOUR#:BURS:MODE", "TRIG"), ("SOUR#:BURS:NCYC", "1"), ("SOUR#:BURS:PHAS", "0")];
        let settings = settings(n, &[&once[..], &[("SOUR#:BURS:STAT", "ON")]].concat());
        self.apply(&settings)?;
        Ok(settings)
    }
}

/// Puts the channel's number in place of each `#`.
fn settings(number: u8, pairs: &[(&str, &str)]) -> Vec<Setting> {
    let number = number.to_string();
    pairs.iter().map(|(header, value)| (header.replace('#', &number), value.to_string())).collect()
}
