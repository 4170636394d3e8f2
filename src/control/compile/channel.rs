//! A tweezer on its instrument channel: from depths to words, and back.

use super::{ChannelLimits, Program, Tick, Tones};
use crate::base::error::{Error, Result};
use crate::physics::trap::{Calibration, Levels, Tweezer, Waveform};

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

    /// The word for a depth with no other tone playing, before rounding.
    pub fn word(&self, depth_hz: f64) -> Result<f64> {
        let drive = self.tweezer.drive(depth_hz).map_err(|error| self.blame(error))?;
        self.word_of(drive, depth_hz)
    }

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
    pub fn depth_hz(&self, word: u32) -> Result<f64> {
        self.tweezer.depth_hz(f64::from(word) / self.scale()).map_err(|error| self.blame(error))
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
        let sequence = self.sequence();
        if sequence.tracks.iter().any(|track| track.rows.is_empty()) {
            return Err(Error::input("the table has no rows"));
        }
        let instants = sequence.instants();
        let mut before_hz = calibration.depths_hz(&instants[0].drives)?;
        let steady = |&first_hz: &f64| Levels { first_hz, changes: Vec::new() };
        let mut levels: Vec<Levels> = before_hz.iter().map(steady).collect();
        for instant in &instants[1..] {
            let depths_hz = calibration.depths_hz(&instant.drives)?;
            for ((levels, &depth_hz), before_hz) in levels.iter_mut().zip(&depths_hz).zip(before_hz)
            {
                if depth_hz != before_hz {
                    levels.changes.push((instant.tick as f64 * self.tick().seconds(), depth_hz));
                }
            }
            before_hz = depths_hz;
        }
        Ok(Waveform::through(&calibration.tweezers, &levels))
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
