//! The Keysight 33500B and 33600A waveform generators.
//!
//! One shot is a sequence: the starting level until the trigger, the waveform, the final level
//! for ever. Many shots are a burst, which returns to its first sample and waits again.

mod programming;
mod scpi;
mod waveform;

use std::rc::Rc;
use std::time::Duration;

use super::driver::{Driver, Job, Light, Phase, Wiring};
use super::kind::KEYSIGHT_LIMITS;
use super::link::{Dialect, Link};
use super::session::Session;
use super::{Channel, Instrument, SafeLevel, Trigger, Wire};
use crate::base::error::{Error, Result};
use crate::control::compile::{Row, Track};
use scpi::Scpi;
use waveform::{Layout, Waveform};

const DIALECT: Dialect = Dialect {
    ending: "\n",
    identity_query: "*IDN?",
    is_identity: |reply| model(reply).is_some(),
    description: "a Keysight 33500 or 33600 series waveform generator",
};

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
    /// Whether the instrument has been seen to round a level.
    rounds_levels: bool,
    /// Whether what the outputs play came from us.
    is_ours: bool,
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
            scpi: Scpi::new(Link::new(instrument, &DIALECT, wire, session)),
            owed: vec![None; wiring.channels.len()],
            wiring,
            model: String::new(),
            may_darken: false,
            was_reset: false,
            rounds_levels: false,
            is_ours: false,
            armed: false,
            listening: false,
        }
    }

    fn channel_count(&self) -> usize {
        if ["10", "12", "20", "22"].contains(&&self.model[3..5]) { 2 } else { 1 }
    }

    fn layout(&self, return_after: Option<u64>) -> Layout {
        let least_points = if self.model.starts_with("336") { 32 } else { 8 };
        Layout {
            least_points,
            return_after,
            prompt_start: self.wiring.shares_trigger,
            round_levels: self.rounds_levels,
        }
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

    fn warn_of_jitter(&self, waveform: &Waveform) {
        let wait_us = waveform.segments[0].codes.len() as f64 / waveform.samples_a_tick as f64;
        if self.wiring.shares_trigger && waveform.segments.len() > 1 && wait_us > 0.5 {
            self.scpi.link.session.progress.warn(&format!(
                "`{}` may start up to {wait_us:.1} µs after the other instruments, which the \
                 prediction leaves out",
                self.scpi.link.name
            ));
        }
    }

    /// Programs one channel whose output is off, and returns the track as the instrument holds it.
    fn program(
        &mut self,
        channel: &Channel,
        track: &Track,
        return_after: Option<u64>,
    ) -> Result<Track> {
        let waveform = Waveform::new(track, channel, self.layout(return_after))?;
        let span = self.scpi.program(channel, &waveform, self.wiring.falling_edge)?;
        let held = waveform.decode(span);
        if held == *track || std::mem::replace(&mut self.rounds_levels, true) {
            return Ok(held);
        }
        self.program(channel, track, return_after)
    }

    /// Brings a channel to a steady level, with a sequence that no trigger changes.
    fn rest_at(&mut self, channel: &Channel, word: u32) -> Result<()> {
        let track = Track {
            full_scale: KEYSIGHT_LIMITS.full_scale,
            tick: KEYSIGHT_LIMITS.tick,
            rows: vec![Row { word, ticks: 1 }],
        };
        self.switch(channel, "OFF")?;
        self.program(channel, &track, None)?;
        self.switch(channel, "ON")
    }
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
        let channels = self.wiring.channels.clone();
        self.warn_of_jitter(&self.waveforms(job)?[0]);
        self.scpi.link.session.progress.status(&format!("uploading to {}", self.scpi.link.name));
        self.scpi.command("*CLS")?;
        for (index, channel) in channels.iter().enumerate() {
            if self.is_on(channel)? {
                self.owed[index] = Some(job.tracks[index].rows[0].word);
            }
            self.switch(channel, "OFF")?;
        }
        (self.is_ours, self.armed, self.listening) = (true, false, false);
        // A reset ends modulation and the like, but must spare a channel that is not ours.
        if !self.was_reset && channels.len() == self.channel_count() {
            self.scpi.slow_command("*RST", &[], RESET_TIME)?;
            self.was_reset = true;
        }
        let pairs = channels.iter().zip(&job.tracks);
        pairs.map(|(channel, track)| self.program(channel, track, job.return_after)).collect()
    }

    fn arm(&mut self) -> Result<()> {
        // After each shot a burst waits for the next by itself.
        if self.armed {
            return Ok(());
        }
        let channels = self.wiring.channels.clone();
        let doubt = "`PHAS:SYNC` must align the channels: check that they start together";
        if channels.len() == 2 && !self.scpi.command_if_known("FUNC:ARB:SYNC", doubt)? {
            self.scpi.command("PHAS:SYNC")?;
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
            lights.push(match Light::new(channel, self.is_on(channel)?, word) {
                Light::Held if !self.is_ours => Light::AsFound,
                light => light,
            });
        }
        Ok(lights)
    }
}
