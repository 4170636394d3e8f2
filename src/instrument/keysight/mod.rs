//! The Keysight 33500B and 33600A waveform generators.
//!
//! One shot is a sequence: the starting level until the trigger, the waveform, the final level
//! for ever. Many shots are a burst, which returns to its first sample and waits again.

mod scpi;
mod waveform;

use std::rc::Rc;
use std::time::Duration;

use super::driver::{Driver, Job, Light, Phase, Wiring};
use super::link::{Dialect, Link};
use super::session::Session;
use super::{Channel, Instrument, Load, SafeLevel, Trigger, Wire};
use crate::error::{Error, Result};
use crate::words::{ChannelLimits, Row, TICK_S, Track};
use scpi::{Scpi, Setting};
use waveform::{Layout, Segment, Span, Waveform, voltage};

/// A million points fit, less the level segments and the rounding up to 128 points.
const MOST_TICKS: u64 = 999_000;

pub(super) const LIMITS: ChannelLimits = ChannelLimits {
    full_scale: 65535,
    max_word: 65535,
    max_rows: MOST_TICKS as usize,
    max_row_ticks: MOST_TICKS,
    max_total_ticks: MOST_TICKS,
};

const DIALECT: Dialect = Dialect {
    ending: "\n",
    identity_query: "*IDN?",
    is_identity: |reply| model(reply).is_some(),
    description: "a Keysight 33500 or 33600 series waveform generator",
};

/// How far the instrument may round a level. The prediction uses the rounded value.
const LEVEL_TOLERANCE_V: f64 = 1e-3;
const RESET_TIME: Duration = Duration::from_secs(3);

fn model(identity: &str) -> Option<&str> {
    let model = identity.split(',').nth(1)?.trim();
    (model.len() == 6 && (model.starts_with("335") || model.starts_with("336"))).then_some(model)
}

pub(super) struct Keysight {
    scpi: Scpi,
    wiring: Wiring,
    model: String,
    /// Whether lit outputs may be switched off: the user agreed, or we found them dark.
    may_darken: bool,
    was_reset: bool,
    /// Whether the outputs are on and the trigger source is set for the loaded waveforms.
    armed: bool,
    /// Whether an external trigger may start a waveform of ours.
    listening: bool,
    /// By channel, the level to restore where we took the light away.
    owed: Vec<Option<u32>>,
}

impl Keysight {
    pub fn new(
        instrument: &Instrument,
        wiring: Wiring,
        wire: Box<dyn Wire>,
        session: Rc<Session>,
    ) -> Self {
        Self {
            scpi: Scpi { link: Link::new(instrument, &DIALECT, wire, session) },
            owed: vec![None; wiring.channels.len()],
            wiring,
            model: String::new(),
            may_darken: false,
            was_reset: false,
            armed: false,
            listening: false,
        }
    }

    fn channel_count(&self) -> usize {
        if ["10", "12", "20", "22"].contains(&&self.model[3..5]) { 2 } else { 1 }
    }

    fn layout(&self, return_after: Option<u64>) -> Layout {
        let least_points = if self.model.starts_with("336") { 32 } else { 8 };
        Layout { least_points, return_after, prompt_start: self.wiring.shares_trigger }
    }

    fn waveforms(&self, job: &Job) -> Result<Vec<Waveform>> {
        let layout = self.layout(job.return_after);
        let pairs = job.tracks.iter().zip(&self.wiring.channels);
        pairs.map(|(track, channel)| Waveform::new(track, channel, layout)).collect()
    }

    fn is_on(&mut self, channel: &Channel) -> Result<bool> {
        self.scpi.link.ask(&format!("OUTP{}?", channel.number), scpi::on)
    }

    /// If the output is lit and the user will not have it off for `purpose`, what they were told.
    fn refusal_to_darken(&mut self, channel: &Channel, purpose: &str) -> Result<Option<String>> {
        if self.may_darken || !self.is_on(channel)? {
            return Ok(None);
        }
        let what = format!(
            "output {} of `{}` is on, and {purpose} needs it off, which drops any atoms",
            channel.number, self.scpi.link.name
        );
        self.may_darken = (self.scpi.link.session.may_switch_off)(&what);
        Ok((!self.may_darken).then_some(what))
    }

    fn switch(&mut self, channel: &Channel, state: &str) -> Result<()> {
        self.scpi.set(format!("OUTP{}", channel.number), state)
    }

    fn set_trigger_source(&mut self, source: &str) -> Result<()> {
        let mut channels = self.wiring.channels.iter();
        channels.try_for_each(|it| self.scpi.set(format!("TRIG{}:SOUR", it.number), source))
    }

    /// Uploads, sets up and verifies one channel whose output is off, and returns its levels.
    fn program(&mut self, channel: &Channel, waveform: &Waveform) -> Result<Span> {
        let n = channel.number;
        let load = match voltage(channel).1 {
            Load::Ohms(ohms) => ohms.to_string(),
            Load::High => "INF".to_owned(),
        };
        self.scpi.command("FORM:BORD SWAP")?;
        // The load cannot change while the limits are on, and it rescales every level.
        self.scpi.command(&format!("SOUR{n}:VOLT:LIM:STAT 0"))?;
        self.scpi.command(&format!("SOUR{n}:BURS:STAT OFF"))?;
        let slope = if self.wiring.falling_edge { "NEG" } else { "POS" };
        let mut settings = settings(
            n,
            &[
                ("OUTP#:LOAD", &load),
                ("OUTP#:POL", "NORM"),
                ("TRIG#:SOUR", "BUS"),
                ("TRIG#:SLOP", slope),
            ],
        );
        self.scpi.apply(&settings)?;
        self.scpi.command(&format!("TRIG{n}:DEL 0"))?;
        self.scpi.slow_command(&format!("SOUR{n}:DATA:VOL:CLE"), &[], Duration::from_secs(1))?;
        waveform.segments.iter().try_for_each(|segment| self.upload(n, segment))?;
        settings.extend(self.select(n, waveform)?);
        // Selecting a waveform may reset the levels, so they come after it.
        settings.extend(self.set_levels(channel, waveform.span)?);
        settings.extend(self.set_burst(n, waveform.segments.len() == 1)?);
        self.scpi.confirm(&settings)?;
        let mut level = |name: &str, sent: f64| {
            let near =
                |it: &str| scpi::number(it).filter(|it| (it - sent).abs() <= LEVEL_TOLERANCE_V);
            let asked = self.scpi.link.ask(&format!("SOUR{n}:VOLT:{name}?"), near);
            asked.map_err(|error| error.within(format!("verifying the level {sent:.6} V")))
        };
        let Span { low_v, high_v } = waveform.span;
        Ok(Span { low_v: level("LOW", low_v)?, high_v: level("HIGH", high_v)? })
    }

    /// No query returns the samples, so their number and their mean stand in for them.
    fn upload(&mut self, n: u8, Segment { name, codes, .. }: &Segment) -> Result<()> {
        let bytes: Vec<u8> = codes.iter().flat_map(|code| code.to_le_bytes()).collect();
        self.scpi.block(&format!("SOUR{n}:DATA:ARB:DAC {name},"), &bytes)?;
        self.scpi.command(&format!("SOUR{n}:FUNC:ARB {name}"))?;
        let link = &mut self.scpi.link;
        let count = |it: &str| (scpi::number(it)? == codes.len() as f64).then_some(());
        let mean = |it: &str| scpi::is_mean(it, codes).then_some(());
        link.ask(&format!("SOUR{n}:DATA:ATTR:POIN?"), count)
            .and_then(|()| link.ask(&format!("SOUR{n}:DATA:ATTR:AVER?"), mean))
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
                self.scpi.block(&format!("SOUR{n}:DATA:SEQ "), text.as_bytes())?;
                name
            }
        };
        let rate = (waveform.samples_a_tick as f64 / TICK_S).round().to_string();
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
        self.scpi.apply(&settings)?;
        Ok(settings)
    }

    fn set_levels(&mut self, channel: &Channel, span: Span) -> Result<Vec<Setting>> {
        let n = channel.number;
        let (full_scale_v, load) = voltage(channel);
        // With no offset, the new high level cannot fall below a low one that is left over.
        self.scpi.command(&format!("SOUR{n}:VOLT:OFFS 0"))?;
        self.scpi.command(&format!("SOUR{n}:VOLT:HIGH {:.9}", span.high_v))?;
        self.scpi.command(&format!("SOUR{n}:VOLT:LOW {:.9}", span.low_v))?;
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
        self.scpi.apply(&limits)?;
        Ok(limits)
    }

    fn set_burst(&mut self, n: u8, burst: bool) -> Result<Vec<Setting>> {
        if !burst {
            return Ok(settings(n, &[("SOUR#:BURS:STAT", "OFF")]));
        }
        let once =
            [("SOUR#:BURS:MODE", "TRIG"), ("SOUR#:BURS:NCYC", "1"), ("SOUR#:BURS:PHAS", "0")];
        let settings = settings(n, &[&once[..], &[("SOUR#:BURS:STAT", "ON")]].concat());
        self.scpi.apply(&settings)?;
        Ok(settings)
    }

    fn warn_of_jitter(&self, waveform: &Waveform) {
        let wait_us = waveform.segments[0].codes.len() as f64 / waveform.samples_a_tick as f64;
        if self.wiring.shares_trigger && waveform.segments.len() > 1 && wait_us > 0.5 {
            self.scpi.link.session.watch.warn(&format!(
                "`{}` may start up to {wait_us:.1} µs after the other instruments, which the \
                 prediction leaves out",
                self.scpi.link.name
            ));
        }
    }

    /// Brings a channel to a steady level, with a sequence that no trigger changes.
    fn rest_at(&mut self, channel: &Channel, word: u32) -> Result<()> {
        let track = Track { full_scale: LIMITS.full_scale, rows: vec![Row { word, ticks: 1 }] };
        let waveform = Waveform::new(&track, channel, self.layout(None))?;
        self.switch(channel, "OFF")?;
        self.program(channel, &waveform)?;
        self.switch(channel, "ON")
    }
}

/// Puts the channel's number in place of each `#`.
fn settings(number: u8, pairs: &[(&str, &str)]) -> Vec<Setting> {
    let number = number.to_string();
    pairs.iter().map(|(header, value)| (header.replace('#', &number), value.to_string())).collect()
}

impl Driver for Keysight {
    fn identify(&mut self) -> Result<String> {
        let identity = self.scpi.link.connect()?;
        self.model = model(&identity).unwrap_or_default().to_owned();
        if self.wiring.channels.iter().any(|it| usize::from(it.number) > self.channel_count()) {
            return Err(Error::instrument(format!(
                "`*IDN?` was answered `{identity}`, a model with no channel 2"
            ))
            .with_help("give each tweezer its own generator in the hardware file"));
        }
        Ok(identity)
    }

    fn check(&mut self, job: &Job) -> Result<()> {
        self.waveforms(job)?;
        for channel in self.wiring.channels.clone() {
            if let Some(what) = self.refusal_to_darken(&channel, "an upload")? {
                return Err(Error::input(what)
                    .with_help("nothing was changed; to go ahead, add --allow-outputs-off"));
            }
        }
        self.may_darken = true;
        Ok(())
    }

    fn load(&mut self, job: &Job) -> Result<Vec<Track>> {
        let (channels, waveforms) = (self.wiring.channels.clone(), self.waveforms(job)?);
        self.warn_of_jitter(&waveforms[0]);
        self.scpi.link.session.watch.progress(&format!("uploading to {}", self.scpi.link.name));
        self.scpi.command("*CLS")?;
        for (index, channel) in channels.iter().enumerate() {
            if self.is_on(channel)? {
                self.owed[index] = Some(job.tracks[index].rows[0].word);
            }
            self.switch(channel, "OFF")?;
        }
        (self.armed, self.listening) = (false, false);
        // A reset ends modulation and the like, but must spare a channel that is not ours.
        if !self.was_reset && channels.len() == self.channel_count() {
            self.scpi.slow_command("*RST", &[], RESET_TIME)?;
            self.was_reset = true;
        }
        let mut tracks = Vec::new();
        for (channel, waveform) in channels.iter().zip(&waveforms) {
            tracks.push(waveform.decode(self.program(channel, waveform)?));
        }
        Ok(tracks)
    }

    fn arm(&mut self) -> Result<()> {
        // After each shot a burst waits for the next by itself.
        if self.armed {
            return Ok(());
        }
        let channels = self.wiring.channels.clone();
        if channels.len() == 2 {
            self.scpi.command("FUNC:ARB:SYNC")?;
        }
        if self.wiring.trigger == Trigger::External {
            self.listening = true;
            self.set_trigger_source("EXT")?;
        }
        for (index, channel) in channels.iter().enumerate() {
            self.switch(channel, "ON")?;
            self.owed[index] = None;
        }
        self.armed = true;
        Ok(())
    }

    fn start(&mut self) -> Result<()> {
        self.scpi.command("*TRG")
    }

    fn phases(&mut self) -> Result<Vec<Phase>> {
        // An overload switches an output off.
        let on = |it: &Channel| (format!("OUTP{}", it.number), "ON".to_owned());
        self.scpi.confirm(&self.wiring.channels.iter().map(on).collect::<Vec<_>>())?;
        Ok(Vec::new())
    }

    fn disarm(&mut self) -> Result<()> {
        self.armed = false;
        if !self.listening {
            return Ok(());
        }
        if let Err(error) = self.scpi.link.regain_step() {
            // An instrument that does not answer may still hear.
            for channel in &self.wiring.channels {
                self.scpi.link.send(&format!("TRIG{}:SOUR BUS", channel.number))?;
            }
            return Err(error);
        }
        self.scpi.link.send("*CLS")?;
        self.set_trigger_source("BUS")?;
        self.listening = false;
        Ok(())
    }

    fn make_safe(&mut self) -> Result<Vec<Light>> {
        self.disarm()?;
        self.scpi.link.regain_step()?;
        self.scpi.command("*CLS")?;
        let mut lights = Vec::new();
        for (channel, owed) in self.wiring.channels.clone().iter().zip(self.owed.clone()) {
            let mut word = channel.safe_word().or(owed);
            if word.is_some()
                && self.refusal_to_darken(channel, "going to its safe level")?.is_some()
            {
                word = None;
            }
            if channel.safe_level == SafeLevel::Off {
                self.switch(channel, "OFF")?;
            } else if let Some(word) = word {
                self.rest_at(channel, word)?;
            }
            lights.push(Light::new(channel, self.is_on(channel)?, word));
        }
        Ok(lights)
    }
}
