//! A sequence as smooth light, before any rounding: parked, holds joined by ramps, parked.

use std::f64::consts::PI;

use super::Tick;
use crate::physics::trap::{Piece, Waveform};

/// With this many stairs in a period of the gap, their own frequency excites no band.
const STAIRS_A_PERIOD: f64 = 6.0;
const MOST_STAIRS: usize = 32;

/// Equally long stairs between two levels. Their heights follow a Hann window, whose spectrum
/// falls off fast enough to leave the higher bands alone.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Ramp {
    pub stairs: usize,
    stair_ticks: u64,
    pub tick: Tick,
}

impl Ramp {
    pub const SUDDEN: Self = Self { stairs: 0, stair_ticks: 0, tick: Tick::MICROSECOND };

    /// The fewest stairs that make a ramp smooth.
    pub const FEW_STAIRS: usize = 6;

    /// The longest ramp of whole ticks within `duration_s` and `max_stairs`, for a trap whose
    /// next band lies `gap_hz` higher.
    pub fn within(duration_s: f64, max_stairs: usize, gap_hz: f64, tick: Tick) -> Self {
        let ticks = (duration_s / tick.seconds() + 1e-6) as u64;
        let wanted = (STAIRS_A_PERIOD * duration_s * gap_hz) as usize;
        let stairs =
            (wanted.clamp(Self::FEW_STAIRS, MOST_STAIRS).min(max_stairs) as u64).min(ticks);
        Self { stairs: stairs as usize, stair_ticks: ticks.checked_div(stairs).unwrap_or(0), tick }
    }

    /// The duration at which the spectrum of a ramp of few stairs has its first zero at `frequency_hz`.
    pub fn quiet_at_s(frequency_hz: f64) -> f64 {
        2.0 / frequency_hz * Self::FEW_STAIRS as f64 / (Self::FEW_STAIRS + 2) as f64
    }

    pub fn duration_s(self) -> f64 {
        (self.stairs as u64 * self.stair_ticks) as f64 * self.tick.seconds()
    }

    /// How much of the way each stair has come.
    fn shares(self) -> impl Iterator<Item = f64> {
        let width = (self.stairs + 2) as f64;
        (1..=self.stairs).scan(0.0, move |share, jump| {
            *share += 2.0 * (PI * jump as f64 / width).sin().powi(2) / width;
            Some(*share)
        })
    }
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct SmoothLight {
    /// The depths of the first parking, of each hold and of the last parking.
    pub levels_hz: Vec<Vec<f64>>,
    pub holds_s: Vec<f64>,
    /// One between each two levels.
    pub ramps: Vec<Ramp>,
}

/// A stretch of constant light in an outline.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Stair {
    pub level: usize,
    /// How far it is on the way to the next level; zero for a hold.
    pub onward: f64,
    pub duration_s: f64,
}

impl SmoothLight {
    pub fn stairs(&self) -> Vec<Stair> {
        let mut stairs = Vec::new();
        for (level, ramp) in self.ramps.iter().enumerate() {
            if level > 0 {
                stairs.push(Stair { level, onward: 0.0, duration_s: self.holds_s[level - 1] });
            }
            let duration_s = ramp.stair_ticks as f64 * ramp.tick.seconds();
            stairs.extend(ramp.shares().map(|onward| Stair { level, onward, duration_s }));
        }
        stairs
    }

    pub fn depths_hz(&self, stair: Stair) -> Vec<f64> {
        let (from, to) = (&self.levels_hz[stair.level], &self.levels_hz[stair.level + 1]);
        from.iter().zip(to).map(|(from, to)| from + (to - from) * stair.onward).collect()
    }

    /// The light if every AOM were late by `lag_s`: a first piece that long, then one a stair.
    pub fn light(&self, lag_s: f64) -> Waveform {
        let piece =
            |stair| Piece { depths_hz: self.depths_hz(stair), duration_s: stair.duration_s };
        let [first_hz, last_hz] = [0, self.levels_hz.len() - 1].map(|i| self.levels_hz[i].clone());
        let waiting = Piece { depths_hz: first_hz.clone(), duration_s: lag_s };
        let pieces = [waiting].into_iter().chain(self.stairs().into_iter().map(piece)).collect();
        Waveform { first_hz, start_s: 0.0, pieces, last_hz, tail_s: lag_s }
    }
}
