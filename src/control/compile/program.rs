//! The tables that instruments play, and the limits on them.

use super::Tick;
use crate::base::error::{Error, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Row {
    pub word: u32,
    pub ticks: u64,
}

/// One tweezer's table. The first and last rows are the parked levels, which also hold before
/// and after it plays.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Track {
    /// The word that means drive 1.
    pub full_scale: u32,
    pub tick: Tick,
    pub rows: Vec<Row>,
}

impl Track {
    pub fn drive(&self, word: u32) -> f64 {
        f64::from(word) / f64::from(self.full_scale)
    }

    pub fn ticks(&self) -> u64 {
        self.rows.iter().map(|row| row.ticks).sum()
    }
}

/// One track a tweezer, left to right, all started at one instant and equally long.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Program {
    pub tracks: Vec<Track>,
}

/// What one tweezer's channel can play, with the user's ceiling already applied.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct ChannelLimits {
    /// The word that means drive 1.
    pub full_scale: u32,
    pub tick: Tick,
    pub max_word: u32,
    pub max_rows: usize,
    pub max_row_ticks: u64,
    pub max_total_ticks: u64,
}

impl Program {
    pub fn new(tracks: Vec<Track>) -> Self {
        Self { tracks }
    }

    /// The tick that all tracks share.
    pub fn tick(&self) -> Tick {
        self.tracks.first().map_or(Tick::MICROSECOND, |track| track.tick)
    }

    pub fn duration_s(&self) -> f64 {
        self.tracks.iter().map(Track::ticks).max().unwrap_or(0) as f64 * self.tick().seconds()
    }

    /// Judges the rounded words and ticks, one entry of `limits` a track.
    pub fn check(&self, limits: &[ChannelLimits]) -> Result<()> {
        if self.tracks.len() != limits.len() {
            let (tracks, channels) = (self.tracks.len(), limits.len());
            return Err(Error::input(format!(
                "the words are for {tracks} tweezers, but the hardware file has {channels}"
            )));
        }
        for (index, (track, limits)) in self.tracks.iter().zip(limits).enumerate() {
            track.check(limits).map_err(|error| error.within(format!("tweezer {}", index + 1)))?;
        }
        Ok(())
    }
}

impl Track {
    fn check(&self, limits: &ChannelLimits) -> Result<()> {
        let refuse = |what: String, help: &str| Err(Error::input(what).with_help(help));
        if self.full_scale != limits.full_scale {
            let what = format!(
                "the words have full scale {}, but the instrument's is {}",
                self.full_scale, limits.full_scale
            );
            return refuse(what, "these words were made for another instrument; optimise again");
        }
        if self.tick != limits.tick {
            let (theirs, ours) = (self.tick, limits.tick);
            let what = format!("the words have a tick of {theirs}, but the instrument's is {ours}");
            return refuse(what, "these words were made for another instrument; optimise again");
        }
        let us = |ticks| self.tick.microseconds(ticks);
        if self.rows.is_empty() || self.rows.len() > limits.max_rows {
            let what = format!("{} rows, but 1 to {} fit", self.rows.len(), limits.max_rows);
            return refuse(what, "use fewer steps");
        }
        let mut now = 0_u64;
        for row in &self.rows {
            if row.word > limits.max_word {
                let what = format!(
                    "word {} at {} µs is above the limit of {} (drive {:.5})",
                    row.word,
                    us(now),
                    limits.max_word,
                    self.drive(limits.max_word)
                );
                return refuse(what, "raise `max_drive` in the hardware file, or lower the depth");
            }
            if !(1..=limits.max_row_ticks).contains(&row.ticks) {
                let what = format!(
                    "the row at {} µs lasts {} µs, but a row lasts {} to {} µs",
                    us(now),
                    us(row.ticks),
                    us(1),
                    us(limits.max_row_ticks)
                );
                return refuse(what, "split the row");
            }
            now = now.saturating_add(row.ticks);
        }
        if now > limits.max_total_ticks {
            let what = format!("{} µs long, but {} µs fit", us(now), us(limits.max_total_ticks));
            return refuse(what, "shorten the sequence");
        }
        Ok(())
    }
}
