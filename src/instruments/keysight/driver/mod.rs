//! The driver.
//!
//! A sequence repeats the starting level until the trigger, plays the shot, and repeats the final
//! level for ever; for many shots it lists the first two again and again. More shots than its
//! steps allow are a burst, which returns to its first sample and waits again.

mod programming;
mod scpi;
mod upload;
mod waveform;

use std::time::Duration;

use crate::base::error::{Error, Result};
use crate::control::compile::Track;
use crate::instruments::driver::{Driver, Job, Light, Loaded, Phase, Wiring};
use crate::instruments::link::{Dialect, Link};
use crate::instruments::wire::Connection;
use crate::instruments::{Channel, SafeLevel, Trigger};
use scpi::Scpi;
use waveform::Span;
pub(super) use waveform::most_shots;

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

/// The driver of one generator.
pub(super) struct Keysight {
    scpi: Scpi,
    wiring: Wiring,
    model: String,
    /// Whether lit outputs may be switched off: the user agreed, or we found them dark.
    may_darken: bool,
    /// Whether modulation and the like are known to be off.
    is_plain: bool,
    /// Whether the instrument has been seen to round a level.
    rounds_levels: bool,
    /// By channel number, the levels last asked for and what the instrument made of them.
    levels: [Option<(Span, Span)>; 3],
    /// Whether what the outputs play came from us.
    is_ours: bool,
    /// Whether the outputs are on with the loaded waveforms.
    is_lit: bool,
    /// Whether an external trigger may start a waveform of ours.
    listening: bool,
    /// By channel, the level to restore where we took the light away.
    owed: Vec<Option<u32>>,
}

impl Keysight {
    pub fn new(wiring: Wiring, connection: Connection) -> Result<Self> {
        Ok(Self {
            scpi: Scpi::new(Link::new(&wiring, &DIALECT, connection)?),
            owed: vec![None; wiring.channels.len()],
            wiring,
            model: String::new(),
            may_darken: false,
            is_plain: false,
            rounds_levels: false,
            levels: [None; 3],
            is_ours: false,
            is_lit: false,
            listening: false,
        })
    }

    fn channel_count(&self) -> usize {
        if ["10", "12", "20", "22"].contains(&&self.model[3..5]) { 2 } else { 1 }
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

    /// No reply is awaited between the channels, so that an edge can hardly start only one.
    fn set_trigger_source(&mut self, source: &str) -> Result<()> {
        let setting = |it: &Channel| (format!("TRIG{}:SOUR", it.number), source.to_owned());
        let settings: Vec<_> = self.wiring.channels.iter().map(setting).collect();
        self.scpi.apply_at_once(&settings)?;
        self.scpi.confirm(&settings)
    }

    /// Ends tracking, under which a command to one channel would change the other too.
    fn separate_channels(&mut self) -> Result<()> {
        if self.is_plain || self.channel_count() == 1 {
            return Ok(());
        }
        (1..=2).try_for_each(|n| self.scpi.set_if_known(format!("SOUR{n}:TRAC"), "OFF"))
    }

    /// Brings a channel to a DC level, which needs no upload.
    fn rest_at(&mut self, channel: &Channel, word: u32) -> Result<()> {
        self.switch(channel, "OFF")?;
        if !self.is_plain {
            self.scpi.end_modulation(channel.number, self.channel_count())?;
        }
        self.scpi.set_dc(channel, word)?;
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

    fn refusal(&mut self, job: &Job) -> Result<Option<Error>> {
        if let Err(refusal) = self.waveforms(job) {
            return Ok(Some(refusal));
        }
        for channel in self.wiring.channels.clone() {
            if let Some(what) = self.refusal_to_darken(&channel, "an upload")? {
                let help = "nothing was changed; to go ahead, add --allow-outputs-off";
                return Ok(Some(Error::input(what).with_help(help)));
            }
        }
        self.may_darken = true;
        Ok(None)
    }

    fn load(&mut self, job: &Job) -> Result<Loaded> {
        let channels = self.wiring.channels.clone();
        self.warn_of_limits(job)?;
        self.scpi.link.session.progress.status(&format!("uploading to {}", self.scpi.link.name));
        self.scpi.command("*CLS")?;
        // A reset ends modulation and the like, but must spare a channel that is not ours.
        let may_reset = channels.len() == self.channel_count();
        if !may_reset {
            self.separate_channels()?;
        }
        for (index, channel) in channels.iter().enumerate() {
            if self.is_on(channel)? {
                self.owed[index] = Some(job.program.tracks[index].rows[0].word);
            }
        }
        channels.iter().try_for_each(|channel| self.switch(channel, "OFF"))?;
        (self.is_ours, self.is_lit, self.listening) = (true, false, false);
        if !self.is_plain && may_reset {
            self.scpi.slow_command("*RST", &[], RESET_TIME)?;
        } else if !self.is_plain {
            self.scpi.end_modulation(channels[0].number, self.channel_count())?;
        }
        self.is_plain = true;
        let pairs = channels.iter().zip(&job.program.tracks);
        let tracks = pairs.map(|(channel, track)| self.upload(channel, track, job));
        Ok(Loaded { tracks: tracks.collect::<Result<Vec<Track>>>()?, was_dark: true })
    }

    fn light_up(&mut self) -> Result<()> {
        if self.is_lit {
            return Ok(());
        }
        let channels = self.wiring.channels.clone();
        let doubt = "`PHAS:SYNC` must align the channels: check that they start together";
        if channels.len() == 2 && !self.scpi.command_if_known("FUNC:ARB:SYNC", doubt)? {
            self.scpi.command("PHAS:SYNC")?;
        }
        for (index, channel) in channels.iter().enumerate() {
            self.switch(channel, "ON")?;
            self.owed[index] = None;
        }
        self.is_lit = true;
        Ok(())
    }

    fn arm(&mut self) -> Result<()> {
        // After each shot it waits for the next by itself.
        if self.wiring.instrument.trigger == Trigger::Software
            || std::mem::replace(&mut self.listening, true)
        {
            return Ok(());
        }
        self.set_trigger_source("EXT")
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
        if !self.listening {
            return Ok(());
        }
        if let Err(error) = self.scpi.link.realign() {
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
        self.scpi.link.realign()?;
        self.scpi.command("*CLS")?;
        let mut lights = Vec::new();
        for (channel, owed) in self.wiring.channels.clone().iter().zip(self.owed.clone()) {
            let mut word = channel.safe_word().or(owed);
            if word.is_some()
                && self.refusal_to_darken(channel, "going to its safe level")?.is_some()
            {
                word = None;
            }
            if word.is_some() || channel.safe_level == SafeLevel::Off {
                self.separate_channels()?;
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
