//! Puts a waveform and its settings into one channel, and reads them back.

use std::time::Duration;

use super::scpi::{self, Scpi, Setting};
use super::waveform::{Segment, Span, Waveform, voltage};
use crate::base::error::Result;
use crate::instruments::kind::KEYSIGHT_LIMITS;
use crate::instruments::{Channel, Load};

/// How far the instrument may round a level. The prediction uses the rounded value.
const LEVEL_TOLERANCE_V: f64 = 1e-3;

impl Scpi {
    /// Uploads, sets up and verifies one channel whose output is off, and returns its levels.
    pub(super) fn program(
        &mut self,
        channel: &Channel,
        waveform: &Waveform,
        falling_edge: bool,
    ) -> Result<Span> {
        let n = channel.number;
        let load = match voltage(channel).1 {
            Load::Ohms(ohms) => ohms.to_string(),
            Load::High => "INF".to_owned(),
        };
        self.command("FORM:BORD SWAP")?;
        // The load cannot change while the limits are on, and it rescales every level.
        self.command(&format!("SOUR{n}:VOLT:LIM:STAT 0"))?;
        self.command(&format!("SOUR{n}:BURS:STAT OFF"))?;
        let slope = if falling_edge { "NEG" } else { "POS" };
        let mut settings = settings(
            n,
            &[
                ("OUTP#:LOAD", &load),
                ("OUTP#:POL", "NORM"),
                ("TRIG#:SOUR", "BUS"),
                ("TRIG#:SLOP", slope),
            ],
        );
        self.apply(&settings)?;
        self.command_if_known(&format!("TRIG{n}:DEL 0"), "it is taken to start without a delay")?;
        self.slow_command(&format!("SOUR{n}:DATA:VOL:CLE"), &[], Duration::from_secs(1))?;
        waveform.segments.iter().try_for_each(|segment| self.upload(n, segment))?;
        settings.extend(self.select(n, waveform)?);
        // Selecting a waveform may reset the levels, so they come after it.
        settings.extend(self.set_levels(channel, waveform.span)?);
        settings.extend(self.set_burst(n, waveform.segments.len() == 1)?);
        self.confirm(&settings)?;
        let mut level = |name: &str, sent: f64| {
            let near =
                |it: &str| scpi::number(it).filter(|it| (it - sent).abs() <= LEVEL_TOLERANCE_V);
            let asked = self.link.ask(&format!("SOUR{n}:VOLT:{name}?"), near);
            asked.map_err(|error| error.within(format!("verifying the level {sent:.6} V")))
        };
        let Span { low_v, high_v } = waveform.span;
        Ok(Span { low_v: level("LOW", low_v)?, high_v: level("HIGH", high_v)? })
    }

    /// No query returns the samples, so their number and their mean stand in for them.
    fn upload(&mut self, n: u8, Segment { name, codes, .. }: &Segment) -> Result<()> {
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

    fn select(&mut self, n: u8, waveform: &Waveform) -> Result<Vec<Setting>> {
        let name = match waveform.segments.as_slice() {
            [only] => only.name.clone(),
            steps => {
                let name = format!("SHOT{n}");
                let step = |it: &Segment| format!(",{},1,{},maintain,4", it.name, it.play);
                let text = name.clone() + &steps.iter().map(step).collect::<String>();
                self.block(&format!("SOUR{n}:DATA:SEQ "), text.as_bytes())?;
                name
            }
        };
        let rate =
            (waveform.samples_a_tick as f64 / KEYSIGHT_LIMITS.tick.seconds()).round().to_string();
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
        let ceiling = ceiling.min(load.max_volts() - 0.0004);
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
