//! An instrument's unit of time.

use std::fmt;

use crate::base::units;

/// The time step of an instrument's table, in whole picoseconds so that ticks compare exactly.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Tick(u64);

impl Tick {
    pub const MICROSECOND: Self = Self(1_000_000);

    /// The nearest tick of at least one picosecond.
    pub fn from_seconds(seconds: f64) -> Self {
        Self(((seconds * 1e12).round() as u64).max(1))
    }

    pub fn seconds(self) -> f64 {
        self.0 as f64 / 1e12
    }

    /// How long so many ticks last, in microseconds.
    pub fn microseconds(self, ticks: u64) -> f64 {
        ticks as f64 * self.0 as f64 / 1e6
    }

    /// How long so many ticks last, in seconds, with six decimals or as many as the tick needs.
    pub fn seconds_text(self, ticks: u64) -> String {
        let decimals = (6..12).find(|&it| self.0.is_multiple_of(10_u64.pow(12 - it)));
        format!("{:.*}", decimals.unwrap_or(12) as usize, ticks as f64 * self.seconds())
    }
}

impl fmt::Display for Tick {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&units::format(self.seconds(), "s"))
    }
}

/// The ticks that two spans of time have in common.
pub(super) fn overlap(a: [u64; 2], b: [u64; 2]) -> u64 {
    a[1].min(b[1]).saturating_sub(a[0].max(b[0]))
}
