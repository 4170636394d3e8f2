//! Limits on a sequence, and one level of the search under such limits.

use super::shape::{self, duration};
use crate::base::error::{Error, Result};
use crate::physics::task::{Optimize, Step, tilt_of_u};

/// No limit on the number of steps.
const ANY_STEPS: usize = usize::MAX;

/// Upper limits on a sequence.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Limits {
    pub steps: usize,
    pub tilt: f64,
    pub duration: f64,
}

impl Limits {
    pub fn of(optimize: &Optimize, u_over_j: f64) -> Self {
        // The user's tilt is the bias over U, and so limits nothing where U is zero.
        let tilt = optimize.max_tilt.filter(|_| u_over_j != 0.0);
        Self {
            steps: optimize.max_steps.unwrap_or(ANY_STEPS),
            tilt: tilt.map_or(f64::INFINITY, |tilt| tilt * tilt_of_u(u_over_j)),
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

    /// An equal part of the steps and of the time.
    pub fn shared_by(self, parts: usize) -> Self {
        self.changed(|steps| steps / parts, self.duration / parts as f64)
    }

    /// What is left after `taken`.
    pub fn after(self, taken: &[Step]) -> Self {
        self.changed(|steps| steps - taken.len(), self.duration - duration(taken))
    }

    fn changed(self, steps: impl Fn(usize) -> usize, duration: f64) -> Self {
        let steps = if self.steps == ANY_STEPS { ANY_STEPS } else { steps(self.steps) };
        Self { steps, duration, ..self }
    }

    pub fn within(self, other: Self) -> Self {
        Self {
            steps: self.steps.min(other.steps),
            tilt: self.tilt.min(other.tilt),
            duration: self.duration.min(other.duration),
        }
    }
}

/// How a descent goes about ranges of errors.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Pace {
    Brisk,
    /// The ranges are widened in stages, which is slower but gets stuck less.
    Gradual,
    /// Even small gains are followed.
    Patient,
}

/// One set of limits, and how hard to try under them.
#[derive(Debug, Clone)]
pub(super) struct SearchLevel {
    /// What the starts are made from; as a rule, the analytic sequence.
    pub guess: Vec<Step>,
    pub limits: Limits,
    /// Only sequences whose second half mirrors the first are tried.
    pub mirrored: bool,
    pub pace: Pace,
    /// The most starts to make.
    pub starts: usize,
}

impl SearchLevel {
    pub fn within(&self, limits: Limits) -> Self {
        Self { limits: self.limits.within(limits), ..self.clone() }
    }

    /// This level with up to four times the room, wherever the user has stated a looser limit.
    pub fn widened_to(&self, user: Limits) -> Option<Self> {
        let own = self.limits;
        let wider =
            |own: f64, user: f64| if user.is_finite() { user.clamp(own, 4.0 * own) } else { own };
        let limits = Limits {
            steps: if user.steps != ANY_STEPS {
                user.steps.clamp(own.steps, 4 * own.steps)
            } else {
                own.steps
            },
            tilt: wider(own.tilt, user.tilt),
            duration: wider(own.duration, user.duration),
        };
        (limits != own).then(|| Self { limits, ..self.clone() })
    }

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
