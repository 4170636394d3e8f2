//! A tweezer on its instrument channel: from depths to words, and back.

use super::{ChannelLimits, Program, Tick, Track};
use crate::base::error::{Error, Result};
use crate::physics::trap::{Calibration, Levels, Tweezer, Waveform};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Channel<'a> {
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
        let channel = |(number, (tweezer, &limits))| Self { number, tweezer, limits };
        Ok((1..).zip(tweezers.iter().zip(limits)).map(channel).collect())
    }

    /// The least and the greatest word that is both calibrated and allowed.
    pub fn word_range(&self) -> [u32; 2] {
        let [low, high] = self.tweezer.curve.drive_range().map(|drive| drive * self.scale());
        [low.ceil() as u32, (high as u32).min(self.limits.max_word)]
    }

    /// The word for a depth, before rounding.
    pub fn word(&self, depth_hz: f64) -> Result<f64> {
        let drive = self.tweezer.drive(depth_hz).map_err(|error| self.blame(error))?;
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

impl Program {
    /// The light that these words make.
    pub fn light(&self, calibration: &Calibration) -> Result<Waveform> {
        let tweezers = &calibration.tweezers;
        same_count(self.tracks.len(), tweezers)?;
        let decode = |(number, (track, tweezer)): (usize, (&Track, &Tweezer))| {
            track.levels(tweezer).map_err(|error| error.within(format!("tweezer {number}")))
        };
        let levels = (1..).zip(self.tracks.iter().zip(tweezers)).map(decode);
        Ok(Waveform::through(tweezers, &levels.collect::<Result<Vec<_>>>()?))
    }
}

impl Track {
    fn levels(&self, tweezer: &Tweezer) -> Result<Levels> {
        let first = self.rows.first().ok_or_else(|| Error::input("the table has no rows"))?;
        let depth_hz = |word: u32| tweezer.depth_hz(self.drive(word));
        let mut levels = Levels { first_hz: depth_hz(first.word)?, changes: Vec::new() };
        let mut ticks = 0;
        for rows in self.rows.windows(2) {
            ticks += rows[0].ticks;
            if rows[1].word != rows[0].word {
                levels.changes.push((ticks as f64 * self.tick.seconds(), depth_hz(rows[1].word)?));
            }
        }
        Ok(levels)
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
