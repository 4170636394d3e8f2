//! Where each start of the search begins.

use std::f64::consts::FRAC_PI_2;

use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::level::SearchLevel;
use super::shape::{self, duration};
use crate::physics::task::{Step, tilt_unit};

/// Makes the steps that one level varies.
pub(super) struct Starts<'a> {
    level: &'a SearchLevel,
    guess: Vec<Step>,
    /// The bias of a tilt of 1, in J.
    tilt_unit: f64,
}

impl<'a> Starts<'a> {
    pub fn new(level: &'a SearchLevel, u_over_j: f64) -> Self {
        Self { level, guess: level.varied(&level.guess), tilt_unit: tilt_unit(u_over_j) }
    }

    /// First the guess, then the `best` one so far, then random kin of both.
    pub fn make(&self, index: usize, best: &[Step], random: &mut ChaCha8Rng) -> Vec<Step> {
        let count = self.level.varied_steps();
        let best = || shape::recut(&self.level.varied(best), count);
        match (index, index % 3) {
            (0, _) => shape::recut(&self.guess, count),
            (1, _) => self.shaken(best(), 0.03, random),
            (_, 0) => self.shaken(best(), random.random_range(0.1..0.6), random),
            (_, 2) if count > self.guess.len() => self.with_waits(random),
            _ => {
                let room = self.level.varied_duration() / duration(&self.guess);
                let stretch = 1.0 + (room - 1.0) * random.random::<f64>().sqrt();
                let steps = shape::recut(&shape::stretched(&self.guess, stretch), count);
                let strength = random.random::<f64>() * (0.2 * index as f64).min(2.0);
                self.shaken(steps, strength, random)
            }
        }
    }

    /// At strength 1, each bias moves by about 2 J and each time by about 30 %.
    fn shaken(&self, mut steps: Vec<Step>, strength: f64, random: &mut ChaCha8Rng) -> Vec<Step> {
        let mut noise = || strength * random.sample::<f64, _>(StandardNormal);
        for step in &mut steps {
            step.tilt += 2.0 * noise() / self.tilt_unit;
            step.time *= (0.3 * noise()).exp();
        }
        steps
    }

    /// The guess's steps, some made composite, with short waits between them. At large U/J a
    /// long step must stay on its resonance, so only such waits can cancel what leaks away.
    fn with_waits(&self, random: &mut ChaCha8Rng) -> Vec<Step> {
        let mut waits = self.level.varied_steps() - self.guess.len();
        let mut spare_time = self.level.varied_duration() - duration(&self.guess);
        let share = random.random_range(-1.0..2.0);
        let mut blocks = Vec::new();
        for (k, &step) in self.guess.iter().enumerate() {
            // The transistor needs it on its first step and on no other.
            let is_composite = random.random::<f64>() < if k == 0 { 0.7 } else { share };
            if is_composite && waits >= 4 && spare_time >= step.time {
                (waits, spare_time) = (waits - 4, spare_time - step.time);
                blocks.push(self.composite(step));
            } else {
                blocks.push(vec![step]);
            }
        }
        blocks.push(Vec::new());
        let longest = (3.0 / self.tilt_unit).min(2.0 * spare_time.max(0.0) / waits as f64);
        let (gaps, mut steps) = (blocks.len(), Vec::new());
        let offset = random.random_range(0..gaps);
        for (gap, block) in blocks.into_iter().enumerate() {
            for _ in 0..(waits + (gap + offset) % gaps) / gaps {
                let tilt = self.level.limits.tilt * random.random_range(-1.0..1.0);
                steps.push(Step { tilt, time: longest * random.random::<f64>(), pair: 1 });
            }
            steps.extend(block);
        }
        steps
    }

    /// A swap as the pulse 90°x 180°y 90°x, in twice the time. It forgives errors, and cancels the
    /// exchange of two atoms at once, which is resonant here for one atom fewer.
    fn composite(&self, swap: Step) -> Vec<Step> {
        let tilt = -self.level.limits.tilt.copysign(swap.tilt);
        let quarter_turn = FRAC_PI_2 / (self.tilt_unit * (tilt - swap.tilt).abs());
        let wait = |turns: f64| Step { tilt, time: (turns * quarter_turn).min(swap.time), ..swap };
        let half = Step { time: swap.time / 2.0, ..swap };
        vec![half, wait(1.0), swap, wait(3.0), half]
    }
}
