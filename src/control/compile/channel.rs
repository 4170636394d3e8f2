//! A tweezer on its instrument channel: from depths to words, and back.

use super::program::Instant;
use super::{ChannelLimits, Program, Tick, Tones, Track};
use crate::base::error::{Error, Result};
use crate::physics::trap::{Calibration, Levels, Tweezer, Waveform};

/// How long the tables hold their first and last levels; an instrument rests on them for longer.
const REST_TICKS: u64 = 10;

/// One tweezer, with the limits of the output that drives it.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Channel<'a> {
    pub(super) calibration: &'a Calibration,
    /// From 1, for messages.
    number: usize,
    pub tweezer: &'a Tweezer,
    pub limits: ChannelLimits,
}

impl<'a> Channel<'a> {
    /// One for each tweezer, left to right.
    pub fn all(calibration: &'a Calibration, limits: &[ChannelLimits]) -> Result<Vec<Self>> {
        let tweezers = &calibration.tweezers;
        same_count(limits.len(), tweezers)?;
        let channel = |(number, (tweezer, &limits))| Self { calibration, number, tweezer, limits };
        Ok((1..).zip(tweezers.iter().zip(limits)).map(channel).collect())
    }

    /// The least and the greatest word that is both calibrated and allowed.
    pub fn word_range(&self) -> [u32; 2] {
        let [low, high] = self.tweezer.curve.drive_range().map(|drive| drive * self.scale());
        [low.ceil() as u32, (high as u32).min(self.limits.max_word)]
    }

    /// The word for a drive, before rounding. `depth_hz` is what it is to make.
    fn word_of(&self, drive: f64, depth_hz: f64) -> Result<f64> {
        let ([low, high], word) = (self.word_range(), drive * self.scale());
        if word.round() > f64::from(self.limits.max_word) || low > high {
            let most_khz = self.depth_hz(high).map_or(0.0, |depth_hz| depth_hz / 1e3);
            let error = Error::input(format!(
                "too little light: a depth of {:.3} kHz needs drive {drive:.5}, and the limit of \
                 {:.5} reaches 0 to {most_khz:.3} kHz",
                depth_hz / 1e3,
                f64::from(self.limits.max_word) / self.scale(),
            ));
            let help = "raise `max_drive` in the hardware file, or lower the depth or the tilt";
            return Err(self.blame(error.with_help(help)));
        }
        Ok(word.clamp(low.into(), high.into()))
    }

    /// The depth of a word with no other tone playing.
    pub(super) fn depth_hz(&self, word: u32) -> Result<f64> {
        self.tweezer.depth_hz(f64::from(word) / self.scale()).map_err(|error| self.blame(error))
    }

    /// How much deeper the next word makes the tweezer.
    pub fn step_hz(&self, word: u32) -> f64 {
        let other = self.beside(word, f64::INFINITY);
        let step = self.depth_hz(word).and_then(|here| Ok(self.depth_hz(other)? - here));
        step.map_or(0.0, f64::abs)
    }

    /// The word next to `word` on the side of `wanted`, or else the other one, if that is allowed.
    pub(super) fn beside(&self, word: u32, wanted: f64) -> u32 {
        let [low, high] = self.word_range();
        let is_above = word < high && (wanted >= f64::from(word) || word <= low);
        if is_above { word + 1 } else { word.saturating_sub(1).max(low) }
    }

    fn scale(&self) -> f64 {
        self.limits.full_scale.into()
    }

    fn blame(&self, error: Error) -> Error {
        error.within(format!("tweezer {}", self.number))
    }
}

/// The tick that all channels of a rig share.
pub(crate) fn tick_of(channels: &[Channel]) -> Tick {
    channels.first().map_or(Tick::MICROSECOND, |channel| channel.limits.tick)
}

/// The time that the tables take besides an outline's own.
pub(crate) fn overhead_s(channels: &[Channel]) -> f64 {
    overhead_ticks(channels) as f64 * tick_of(channels).seconds()
}

pub(super) fn overhead_ticks(channels: &[Channel]) -> u64 {
    let longest_wait = (0..channels.len()).map(|channel| wait_ticks(channels, channel)).max();
    longest_wait.unwrap_or(0) + REST_TICKS
}

/// How long a channel holds its first word, so that all the beams change together.
pub(super) fn wait_ticks(channels: &[Channel], channel: usize) -> u64 {
    let slowest_s = channels.iter().map(|channel| channel.tweezer.delay_s).fold(0.0, f64::max);
    let early_s = slowest_s - channels[channel].tweezer.delay_s;
    REST_TICKS + (early_s / tick_of(channels).seconds()).round() as u64
}

/// The words for these depths, before rounding. Tones of one deflector depend on each other.
pub(crate) fn words(channels: &[Channel], depths_hz: &[f64]) -> Result<Vec<f64>> {
    let calibration = channels[0].calibration;
    let drives = calibration.drives(depths_hz)?;
    if calibration.deflector.is_used() {
        Tones::check_sum(&drives)?;
    }
    let each = channels.iter().zip(drives).zip(depths_hz);
    each.map(|((channel, drive), &depth_hz)| channel.word_of(drive, depth_hz)).collect()
}

/// The depths that these words make.
pub(super) fn depths_hz(channels: &[Channel], words: &[u32]) -> Result<Vec<f64>> {
    let drive = |(channel, &word): (&Channel, &u32)| f64::from(word) / channel.scale();
    channels[0].calibration.depths_hz(&channels.iter().zip(words).map(drive).collect::<Vec<_>>())
}

/// The nearest depths that an instrument can rest at: those of whole words.
pub(crate) fn playable_hz(channels: &[Channel], wanted_hz: &[f64]) -> Result<Vec<f64>> {
    depths_hz(channels, &rounded(&words(channels, wanted_hz)?))
}

pub(super) fn rounded(words: &[f64]) -> Vec<u32> {
    words.iter().map(|word| word.round() as u32).collect()
}

impl Program {
    /// The light of the sequence proper, which leaves out the loading ramps.
    pub fn light(&self, calibration: &Calibration) -> Result<Waveform> {
        same_count(self.tracks.len(), &calibration.tweezers)?;
        let levels = self.sequence().levels(|instant| calibration.depths_hz(&instant.drives))?;
        Ok(Waveform::through(&calibration.tweezers, &levels))
    }

    /// How each of the `values` of an instant changes through the program.
    pub(super) fn levels(
        &self,
        values: impl Fn(&Instant) -> Result<Vec<f64>>,
    ) -> Result<Vec<Levels>> {
        if self.tracks.iter().any(|track| track.rows.is_empty()) {
            return Err(Error::input("the table has no rows"));
        }
        let instants = self.instants();
        let mut before = values(&instants[0])?;
        let steady = |&first_hz: &f64| Levels { first_hz, changes: Vec::new() };
        let mut levels: Vec<Levels> = before.iter().map(steady).collect();
        for instant in &instants[1..] {
            let now = values(instant)?;
            for ((levels, &now), before) in levels.iter_mut().zip(&now).zip(before) {
                if now != before {
                    levels.changes.push((instant.tick as f64 * self.tick().seconds(), now));
                }
            }
            before = now;
        }
        Ok(levels)
    }

    /// The program of `tracks` on `channels`, checked against their limits.
    pub(super) fn on(channels: &[Channel], tracks: Vec<Track>) -> Result<Self> {
        let program = Self::new(tracks).with_tones(channels[0].calibration);
        program.check(&channels.iter().map(|channel| channel.limits).collect::<Vec<_>>())?;
        Ok(program)
    }
}

fn same_count(channels: usize, tweezers: &[Tweezer]) -> Result<()> {
    if channels == tweezers.len() {
        return Ok(());
    }
    Err(Error::input(format!(
        "the hardware has {channels} tweezers, and the calibration has {}",
        tweezers.len()
    ))
    .with_help("give both files the same number of [[tweezer]] tables"))
}
