//! The ever looser limits that a search works through, so that it ends on a short sequence.

use super::analytic::shifted_transfer;
use super::level::{Limits, Pace, SearchLevel};
use super::{shape, weak};
use crate::physics::task::{Goal, Step, Task, tilt_unit};

/// The maker of search levels, whose limits are multiples of one guess's steps and duration.
pub(super) struct SearchSchedule {
    guess: Vec<Step>,
    size: Limits,
    atoms: usize,
    u_over_j: f64,
    /// The guess's steps, or as many as give one parameter for each condition of the goal.
    base: usize,
    /// A tilt just past the last resonance.
    gentle: f64,
    /// When U is small, it takes a large tilt to make a bias that matters next to J.
    steep: f64,
}

impl SearchSchedule {
    pub fn new(goal: &Goal, guess: Vec<Step>, u_over_j: f64) -> Self {
        let (atoms, size) = (goal.most_atoms(), Limits::taken_by(&guess));
        let base = goal.conditions().div_ceil(2).max(size.steps);
        let gentle = size.tilt.max((atoms + 1) as f64);
        Self {
            guess,
            size,
            atoms,
            u_over_j,
            base,
            gentle,
            steep: gentle + 8.0 / tilt_unit(u_over_j),
        }
    }

    pub fn lacks_steps(&self) -> bool {
        self.size.steps < self.base
    }

    /// The levels within the limits that docs/ideal.md promises for this task.
    pub fn tight(&self, task: &Task) -> Vec<SearchLevel> {
        match task {
            Task::Transfer { atoms, direction } => {
                let is_near = atoms.len() == 1 && (self.atoms + 1) as f64 <= 6.0 * self.u_over_j;
                let shifted = is_near.then(|| SearchLevel {
                    guess: shifted_transfer(self.atoms, *direction, self.u_over_j),
                    mirrored: true,
                    ..self.level(1, self.steep, 1.3, 1)
                });
                shifted.into_iter().chain(self.transfer()).collect()
            }
            Task::Noon { atoms: 2.., .. } if self.u_over_j > 0.0 && self.u_over_j < 1.0 => {
                let guess = weak::twisting(self.u_over_j);
                let twisting = Self { size: Limits::taken_by(&guess), guess, ..*self };
                [(1, 1.0), (2, 1.15), (4, 1.4)]
                    .map(|(steps, stretch)| twisting.level(steps, self.steep, stretch, 16))
                    .into()
            }
            Task::Cnot | Task::Transistor { .. } => self.gate(),
            _ => vec![self.level(1, self.gentle, 1.3, 8), self.level(2, self.gentle, 1.5, 8)],
        }
    }

    /// The levels for a guess that would be exact without U, and only has to undo what U does.
    pub fn near_rotation(&self) -> Vec<SearchLevel> {
        let mut first = self.level(1, self.steep, 1.3, 1);
        first.limits.steps = self.size.steps;
        let slow = (std::f64::consts::PI / self.size.duration.max(0.1)).max(1.0);
        let level = |(steps, stretch): (_, f64)| self.level(steps, self.steep, stretch * slow, 16);
        [first].into_iter().chain([(1, 1.5), (2, 2.0), (4, 3.0), (8, 5.0)].map(level)).collect()
    }

    /// The last resort of every task.
    pub fn loose(&self) -> [SearchLevel; 3] {
        // No superposition of unequal numbers forms much sooner than π/U.
        let interacting = if self.u_over_j > 0.0 { self.u_over_j.recip() } else { 1.0 };
        let slow = (3.0 * interacting.max(1.0) / self.size.duration).max(1.0);
        [(2, 2.0), (4, 3.0), (8, 6.0)]
            .map(|(steps, stretch)| self.level(steps, self.steep, stretch * slow, 16))
    }

    pub fn robust(&self, task: &Task) -> Vec<SearchLevel> {
        // A gate keeps its usual limits for as long as it can.
        let mut levels = match task {
            Task::Cnot | Task::Transistor { .. } => {
                let mut levels = self.gate()[1..].to_vec();
                levels.iter_mut().for_each(|level| level.starts = 4);
                levels.push(self.level(8, self.atoms as f64, 3.0, 8));
                levels
            }
            _ => vec![
                self.level(2, self.gentle, 1.5, 4),
                self.level(4, self.gentle, 2.2, 8),
                self.level(8, self.gentle, 2.2, 24),
            ],
        };
        levels.extend([
            self.level(16, self.steep, 2.2, 8),
            self.level(8, self.steep, 3.0, 16),
            SearchLevel { pace: Pace::Gradual, ..self.level(12, self.steep, 5.0, 8) },
            SearchLevel { pace: Pace::Gradual, ..self.level(16, self.steep, 8.0, 8) },
        ]);
        levels
    }

    fn transfer(&self) -> Vec<SearchLevel> {
        // Exact transfers outlast the analytic one by about this much, as found by trial.
        let excess = (0.04 * (self.atoms as f64 / self.u_over_j - 0.8)).clamp(0.0, 0.25);
        let mirrored = |steps, tilt, share: f64, starts| SearchLevel {
            guess: shape::stretched(&self.guess, 1.0 + share * excess),
            mirrored: true,
            ..self.level(steps, tilt, 1.3, starts)
        };
        let (gentle, steep) = (self.gentle, self.steep);
        // Few atoms make starts cheap, and there the shortest sequence is worth many of them.
        let mut levels = if self.base <= 5 {
            let unmirrored = self.level(1, steep, 1.3, 2000);
            vec![mirrored(1, gentle, 0.0, 60), mirrored(1, steep, 0.0, 1000), unmirrored]
        } else {
            vec![mirrored(1, gentle, 1.0, 4)]
        };
        // With many atoms the length of the guess decides which valley is found, so it varies.
        levels.extend([0.6, 0.8, 0.4, 1.0].map(|share| mirrored(2, gentle, share, 2)));
        levels.extend([
            mirrored(2, steep, 0.0, if self.base <= 10 { 200 } else { 2 }),
            mirrored(4, steep, 0.7, 8),
            mirrored(4, steep, 0.3, 8),
            mirrored(8, steep, 0.5, 16),
        ]);
        levels
    }

    /// For N + 1 atoms: at most 8N steps and a tilt of N + 1, in whatever time that takes.
    fn gate(&self) -> Vec<SearchLevel> {
        let level = |(steps, stretch, starts)| {
            let mut level = self.level(steps, self.atoms as f64, stretch, starts);
            level.limits.steps = level.limits.steps.min(8 * (self.atoms - 1));
            level
        };
        [(1, 1.3, 8), (2, 1.5, 16), (4, 2.0, 16), (4, 3.0, 64), (4, 5.0, 200)].map(level).into()
    }

    /// `steps` is in units of the base, and `stretch` in units of the guess's duration.
    fn level(&self, steps: usize, tilt: f64, stretch: f64, starts: usize) -> SearchLevel {
        let limits =
            Limits { steps: steps * self.base, tilt, duration: stretch * self.size.duration };
        SearchLevel {
            guess: self.guess.clone(),
            limits,
            mirrored: false,
            pace: Pace::Brisk,
            starts,
        }
    }
}
