//! Limits on a sequence, and one level of the search under such limits.

use super::{duration, shape};
use crate::error::{Error, Result};
use crate::task::{Optimize, Step};

/// Upper limits on a sequence.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Limits {
    pub steps: usize,
    pub tilt: f64,
    pub duration: f64,
}

impl Limits {
    pub fn of(optimize: &Optimize) -> Self {
        Self {
            steps: optimize.max_steps.unwrap_or(usize::MAX),
            tilt: optimize.max_tilt.unwrap_or(f64::INFINITY),
            duration: optimize.max_duration.unwrap_or(f64::INFINITY),
        }
    }

    /// The least limits that `steps` keep.
    pub fn taken_by(steps: &[Step]) -> Self {
        let tilt = steps.iter().map(|step| step.tilt.abs()).fold(0.0, f64::max);
        Self { steps: steps.len(), tilt, duration: duration(steps) }
    }

    /// With the search off, nothing can bend the analytic `steps` to the user's limits.
    pub fn check_analytic(self, steps: &[Step]) -> Result<()> {
        let taken = Self::taken_by(steps);
        let keys = [
            ("max_steps", taken.steps as f64, self.steps as f64),
            ("max_tilt", taken.tilt, self.tilt),
            ("max_duration", taken.duration, self.duration),
        ];
        keys.into_iter().find(|(_, needed, limit)| needed > limit).map_or(
            Ok(()),
            |(key, needed, limit)| {
                let message = format!(
                    "[optimize] has {key} = {limit}, but the analytic sequence needs {needed}"
                );
                Err(Error::input(message)
                    .with_help(format!("raise {key}, or remove `enabled = false`")))
            },
        )
    }

    pub fn within(self, other: Self) -> Self {
        Self {
            steps: self.steps.min(other.steps),
            tilt: self.tilt.min(other.tilt),
            duration: self.duration.min(other.duration),
        }
    }
}

/// One set of limits, and how hard to try under them.
#[derive(Debug, Clone)]
pub(super) struct Rung {
    /// What the starts are made from; as a rule, the analytic sequence.
    pub guess: Vec<Step>,
    pub limits: Limits,
    /// Only sequences whose second half mirrors the first are tried.
    pub mirrored: bool,
    /// The ranges of errors are widened in stages, which is slower but gets stuck less.
    pub gradual: bool,
    /// The most starts to make.
    pub starts: usize,
}

impl Rung {
    /// The part of `steps` that the search varies: all, or the first half.
    pub fn varied(&self, steps: &[Step]) -> Vec<Step> {
        if self.mirrored { shape::first_half(steps) } else { steps.to_vec() }
    }

    pub fn whole(&self, varied: Vec<Step>) -> Vec<Step> {
        if self.mirrored { shape::with_mirror_image(&varied) } else { varied }
    }

    pub fn varied_steps(&self) -> usize {
        if self.mirrored { self.limits.steps.div_ceil(2) } else { self.limits.steps }
    }

    pub fn varied_duration(&self) -> f64 {
        if self.mirrored { self.limits.duration / 2.0 } else { self.limits.duration }
    }
}
