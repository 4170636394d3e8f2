//! The tables that instruments play, and the limits on them.

use std::collections::BTreeSet;

use super::tick::overlap;
use super::{Tick, Tones};
use crate::base::error::{Error, Result};

/// One word of a table, and how long it is held.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Row {
    pub word: u32,
    pub ticks: u64,
}

/// One tweezer's table. The levels of its first and last rows also hold before and after it plays.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Track {
    /// The word that means drive 1.
    pub full_scale: u32,
    pub tick: Tick,
    pub rows: Vec<Row>,
}

impl Track {
    /// The table that plays `rows`: equal words are joined, and rows that are too long are split.
    pub(super) fn fitted(rows: impl IntoIterator<Item = Row>, limits: &ChannelLimits) -> Self {
        let rows: Vec<Row> = rows.into_iter().filter(|row| row.ticks > 0).collect();
        let parts = |run: &[Row]| {
            let (word, ticks) = (run[0].word, run.iter().map(|row| row.ticks).sum::<u64>());
            let count = ticks.div_ceil(limits.max_row_ticks).min(limits.max_rows as u64 + 1);
            (0..count).map(move |part| Row { word, ticks: (ticks + part) / count })
        };
        let rows = rows.chunk_by(|a, b| a.word == b.word).flat_map(parts).collect();
        Self { full_scale: limits.full_scale, tick: limits.tick, rows }
    }

    pub fn drive(&self, word: u32) -> f64 {
        f64::from(word) / f64::from(self.full_scale)
    }

    pub fn ticks(&self) -> u64 {
        self.rows.iter().map(|row| row.ticks).sum()
    }

    /// Each row, after the tick at which it starts.
    pub fn timed_rows(&self) -> impl Iterator<Item = (u64, Row)> {
        self.rows.iter().scan(0, |now, &row| Some((std::mem::replace(now, *now + row.ticks), row)))
    }

    /// The part of the table between two ticks.
    fn between(&self, span: [u64; 2]) -> Self {
        let part = |(start, row): (u64, Row)| Row {
            ticks: overlap([start, start + row.ticks], span),
            ..row
        };
        Self { rows: self.timed_rows().map(part).filter(|row| row.ticks > 0).collect(), ..*self }
    }
}

/// One whole shot, as instruments play it.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Program {
    /// One a tweezer, left to right, all started at one instant and equally long.
    pub tracks: Vec<Track>,
    /// The frequencies, where the tweezers are tones of one deflector.
    pub tones: Option<Tones>,
    /// How much of the tracks is the ramp down from the loading level, and the ramp back up.
    pub loading_ticks: [u64; 2],
}

/// The state of every output from one instant of a program until the next.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Instant {
    pub tick: u64,
    pub drives: Vec<f64>,
    /// The spacing of the tones, over their spacing while the atoms tunnel.
    pub spread: f64,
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

impl ChannelLimits {
    /// The rows that dithering and ramps may fill. A driver adds some to return for the next shot.
    pub(super) fn usable_rows(&self) -> usize {
        self.max_rows - (self.max_rows / 32).min(64)
    }
}

impl Program {
    pub fn new(tracks: Vec<Track>) -> Self {
        Self { tracks, tones: None, loading_ticks: [0; 2] }
    }

    /// The sequence proper: the shot without its loading ramps.
    pub fn sequence(&self) -> Self {
        let [down, up] = self.loading_ticks;
        self.between([down, self.ticks().saturating_sub(up)])
    }

    /// The part of the shot between two ticks.
    pub(super) fn between(&self, span: [u64; 2]) -> Self {
        Self {
            tracks: self.tracks.iter().map(|track| track.between(span)).collect(),
            tones: self.tones.as_ref().map(|tones| tones.between(span)),
            loading_ticks: [0; 2],
        }
    }

    pub fn has_loading(&self) -> bool {
        self.loading_ticks != [0; 2]
    }

    /// How long the ramp down lasts, and the ramp up.
    pub fn loading_s(&self) -> [f64; 2] {
        self.loading_ticks.map(|ticks| ticks as f64 * self.tick().seconds())
    }

    /// Every instant at which a row starts or the tones move, in order, and then the end.
    pub fn instants(&self) -> Vec<Instant> {
        let drives = |track: &Track| -> Vec<(u64, f64)> {
            track.timed_rows().map(|(start, row)| (start, track.drive(row.word))).collect()
        };
        let drives: Vec<_> = self.tracks.iter().map(drives).collect();
        let spreads: Vec<_> = self.tones.iter().flat_map(Tones::timed_spreads).collect();
        let starts = drives.iter().flatten().chain(&spreads).map(|change| change.0);
        let ticks: BTreeSet<u64> = starts.chain([self.ticks()]).collect();
        let at = |changes: &[(u64, f64)], tick: u64| {
            changes[..changes.partition_point(|change| change.0 <= tick)].last().map(|it| it.1)
        };
        let instant = |tick| Instant {
            tick,
            drives: drives.iter().map(|changes| at(changes, tick).unwrap_or(0.0)).collect(),
            spread: at(&spreads, tick).unwrap_or(1.0),
        };
        ticks.into_iter().map(instant).collect()
    }

    pub fn ticks(&self) -> u64 {
        self.tracks.iter().map(Track::ticks).max().unwrap_or(0)
    }

    /// The tick that all tracks share.
    pub fn tick(&self) -> Tick {
        self.tracks.first().map_or(Tick::MICROSECOND, |track| track.tick)
    }

    pub fn duration_s(&self) -> f64 {
        self.ticks() as f64 * self.tick().seconds()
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
        if self.tones.is_some() {
            self.instants().iter().try_for_each(|instant| Tones::check_sum(&instant.drives))?;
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
