//! Which instruments there are, and which channel drives each tweezer.

use std::sync::Arc;
use std::time::Duration;

use super::make::Settings;
use super::{Make, Port};
use crate::base::error::{Error, Result};
use crate::control::compile::{ChannelLimits, Loading, Sampling};

/// The contents of a hardware file.
#[derive(Debug, Clone)]
pub(crate) struct Hardware {
    /// Each drives at least one tweezer.
    pub instruments: Vec<Instrument>,
    /// Left to right.
    pub tweezers: Vec<Channel>,
    /// In a run of many shots, how long the final level lasts before the starting level returns.
    pub hold: Duration,
    /// The level at which atoms are loaded and imaged, if the light is to wait there.
    pub loading: Option<Loading>,
    pub waist_motor: Option<WaistMotor>,
}

/// A lab program that sets the waist.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct WaistMotor {
    /// The program and its arguments, never empty. It is run without a shell.
    pub command: Vec<String>,
    pub timeout: Duration,
}

/// One `[[instrument]]` table.
#[derive(Debug, Clone)]
pub(crate) struct Instrument {
    pub name: String,
    pub make: &'static Make,
    pub settings: Arc<dyn Settings>,
    pub port: Option<Port>,
    pub trigger: Trigger,
    /// The deadline of one exchange.
    pub timeout: Duration,
    /// The wait before each request, for a unit that cannot keep up.
    pub pause: Duration,
}

/// What starts a shot.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Trigger {
    Software,
    External,
}

/// The instrument output that drives one tweezer.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Channel {
    /// An index into [`Hardware::instruments`].
    pub instrument: usize,
    /// As on the front panel, from 1.
    pub number: u8,
    pub output: Output,
    pub max_drive: f64,
    pub safe_level: SafeLevel,
    /// What the instrument can play, before `max_drive`.
    pub make_limits: ChannelLimits,
}

/// What a drive is the amplitude of.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Output {
    /// The RF of the tweezer's own AOM.
    Rf { frequency_hz: f64 },
    /// One of the tones that a deflector gets. Drive 1 has the peak `level_v`.
    Tone { frequency_hz: f64, level_v: f64 },
    /// The modulation input of an AOM's driver.
    Voltage { full_scale_v: f64, load: Load },
}

/// The input impedance of what a waveform generator feeds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Load {
    Ohms(f64),
    High,
}

/// Where the light is left after a fault or an interruption.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum SafeLevel {
    Hold,
    Off,
    Drive(f64),
}

impl Output {
    /// The RF frequency, if the instrument makes it.
    pub fn frequency_hz(self) -> Option<f64> {
        match self {
            Self::Rf { frequency_hz } | Self::Tone { frequency_hz, .. } => Some(frequency_hz),
            Self::Voltage { .. } => None,
        }
    }
}

impl Load {
    /// The share of the open-circuit voltage that a 50 Ω source puts across this load.
    pub fn divider(self) -> f64 {
        match self {
            Self::Ohms(ohms) => ohms / (ohms + 50.0),
            Self::High => 1.0,
        }
    }
}

impl Channel {
    pub fn limits(&self) -> ChannelLimits {
        let limits = self.make_limits;
        // The nudge keeps a ceiling that is exactly a word from falling to the one below.
        let max_word = (self.max_drive * f64::from(limits.full_scale) + 1e-9) as u32;
        ChannelLimits { max_word: max_word.min(limits.max_word), ..limits }
    }

    /// The word of a numeric safe level.
    pub(super) fn safe_word(&self) -> Option<u32> {
        let SafeLevel::Drive(drive) = self.safe_level else { return None };
        let limits = self.limits();
        Some(((drive * f64::from(limits.full_scale)).round() as u32).min(limits.max_word))
    }
}

impl Hardware {
    /// Each tweezer's frequency if all are tones of one deflector, and otherwise none.
    pub fn tones_hz(&self) -> Vec<f64> {
        let tones = self.tweezers.iter().filter(|it| matches!(it.output, Output::Tone { .. }));
        tones.filter_map(|it| it.output.frequency_hz()).collect()
    }

    /// How the RF is sampled, if the tweezers are tones of one deflector.
    pub fn sampling(&self) -> Option<Sampling> {
        self.instruments.iter().find_map(|it| it.settings.sampling())
    }

    /// The most shots that one upload should play. More are played less accurately, with a warning.
    pub fn most_shots(&self) -> u64 {
        let of = |it: &Instrument| it.settings.most_shots(self.instruments.len() > 1);
        self.instruments.iter().map(of).min().unwrap_or(u64::MAX)
    }

    /// The channels of instrument `index`, left to right.
    pub(super) fn channels_of(&self, index: usize) -> Vec<Channel> {
        self.tweezers.iter().filter(|it| it.instrument == index).copied().collect()
    }

    /// One entry a tweezer, left to right.
    pub fn limits(&self) -> Vec<ChannelLimits> {
        self.tweezers.iter().map(Channel::limits).collect()
    }

    /// Whether shots start on an external trigger.
    pub fn is_external(&self) -> bool {
        self.instruments.iter().all(|it| it.trigger == Trigger::External)
    }

    /// Applies the `--port` arguments, each `PORT` or `NAME=PORT`, and checks all that a real run
    /// needs of the hardware file. It opens nothing, so call it before any long work.
    pub fn with_ports(&self, arguments: &[String]) -> Result<Self> {
        let mut hardware = self.clone();
        let mut given = Vec::new();
        for argument in arguments {
            let (index, port) = self.addressee(argument)?;
            let instrument = &mut hardware.instruments[index];
            if given.contains(&index) {
                let message = format!("--port is given twice for `{}`", instrument.name);
                return Err(Error::input(message).with_help("give one port an instrument"));
            }
            given.push(index);
            instrument.port = Some(Port::parse(port, instrument.make)?);
        }
        hardware.ports()?;
        hardware.check_triggers()?;
        Ok(hardware)
    }

    fn addressee<'a>(&self, argument: &'a str) -> Result<(usize, &'a str)> {
        let names: Vec<_> = self.instruments.iter().map(|it| it.name.as_str()).collect();
        let usage: Vec<_> = names.iter().map(|name| format!("--port {name}=PORT")).collect();
        let refuse = |what| Error::input(what).with_help(format!("write {}", usage.join(" ")));
        match argument.split_once('=').filter(|(name, _)| !name.contains('/')) {
            Some((name, port)) => names
                .iter()
                .position(|known| known.eq_ignore_ascii_case(name.trim()))
                .map(|index| (index, port))
                .ok_or_else(|| refuse(format!("the hardware file has no instrument `{name}`"))),
            None if names.len() == 1 => Ok((0, argument)),
            None => Err(refuse(format!("--port {argument} does not say for which instrument"))),
        }
    }

    /// Every instrument's port.
    pub(super) fn ports(&self) -> Result<Vec<&Port>> {
        let mut ports = Vec::new();
        for Instrument { name, port, .. } in &self.instruments {
            let prefix = if self.instruments.len() > 1 { format!("{name}=") } else { "".into() };
            let port = port.as_ref().ok_or_else(|| {
                Error::input(format!("instrument `{name}` has no port")).with_help(format!(
                    "give --port {prefix}PORT or set `port` in the hardware file \
                     (`calc-hw ports` lists serial ports), or try --dry-run"
                ))
            })?;
            if ports.contains(&port) {
                return Err(Error::input(format!("two instruments have the port {port}"))
                    .with_help("two channels of one unit belong to one [[instrument]]"));
            }
            ports.push(port);
        }
        Ok(ports)
    }

    /// Commands to two instruments arrive milliseconds apart, and a microsecond matters.
    pub fn check_triggers(&self) -> Result<()> {
        let software = self.instruments.iter().find(|it| it.trigger == Trigger::Software);
        match software {
            Some(Instrument { name, .. }) if self.instruments.len() > 1 => Err(Error::input(
                format!(
                    "`{name}` has a software trigger, which cannot start two instruments together"
                ),
            )
            .with_help(
                "wire one trigger line to every instrument, and set trigger = \"external\" on each \
                 in the hardware file",
            )),
            _ => Ok(()),
        }
    }
}
