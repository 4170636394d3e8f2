//! The ever looser limits that a search works through, so that it ends on a short sequence.

use super::rung::{Limits, Pace, Rung};
use super::shape;
use crate::task::{Goal, Step, Task};

/// Makes rungs in proportion to one guess.
pub(super) struct Ladder {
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

impl Ladder {
    pub fn new(goal: &Goal, guess: Vec<Step>, u_over_j: f64) -> Self {
        let (atoms, size) = (goal.most_atoms(), Limits::taken_by(&guess));
        let base = goal.conditions().div_ceil(2).max(size.steps);
        let gentle = size.tilt.max((atoms + 1) as f64);
        Self { guess, size, atoms, u_over_j, base, gentle, steep: gentle + 8.0 / u_over_j }
    }

    pub fn lacks_steps(&self) -> bool {
        self.size.steps < self.base
    }

    /// The rungs within the limits that docs/ideal.md promises for this task.
    pub fn tight(&self, task: &Task) -> Vec<Rung> {
        match task {
            Task::Transfer { .. } => self.transfer(),
            Task::Cnot | Task::Transistor { .. } => self.gate(),
            _ => vec![self.rung(1, self.gentle, 1.3, 8), self.rung(2, self.gentle, 1.5, 8)],
        }
    }

    /// The last resort of every task.
    pub fn loose(&self) -> [Rung; 3] {
        // No superposition of unequal numbers forms much sooner than π/U.
        let slow = (3.0 * self.u_over_j.recip().max(1.0) / self.size.duration).max(1.0);
        [(2, 2.0), (4, 3.0), (8, 6.0)]
            .map(|(steps, stretch)| self.rung(steps, self.steep, stretch * slow, 16))
    }

    pub fn robust(&self, task: &Task) -> Vec<Rung> {
        // A gate keeps its usual limits for as long as it can.
        let mut rungs = match task {
            Task::Cnot | Task::Transistor { .. } => {
                let mut rungs = self.gate()[1..].to_vec();
                rungs.iter_mut().for_each(|rung| rung.starts = 4);
                rungs.push(self.rung(8, self.atoms as f64, 3.0, 8));
                rungs
            }
            _ => vec![
                self.rung(2, self.gentle, 1.5, 4),
                self.rung(4, self.gentle, 2.2, 8),
                self.rung(8, self.gentle, 2.2, 24),
            ],
        };
        rungs.extend([
            self.rung(16, self.steep, 2.2, 8),
            self.rung(8, self.steep, 3.0, 16),
            Rung { pace: Pace::Gradual, ..self.rung(12, self.steep, 5.0, 8) },
            Rung { pace: Pace::Gradual, ..self.rung(16, self.steep, 8.0, 8) },
        ]);
        rungs
    }

    fn transfer(&self) -> Vec<Rung> {
        // Exact transfers outlast the analytic one by about this much, as found by trial.
        let excess = (0.04 * (self.atoms as f64 / self.u_over_j - 0.8)).clamp(0.0, 0.25);
        let mirrored = |steps, tilt, share: f64, starts| Rung {
            guess: shape::stretched(&self.guess, 1.0 + share * excess),
            mirrored: true,
            ..self.rung(steps, tilt, 1.3, starts)
        };
        let (gentle, steep) = (self.gentle, self.steep);
        // Few atoms make starts cheap, and there the shortest sequence is worth many of them.
        let mut rungs = if self.base <= 5 {
            let unmirrored = self.rung(1, steep, 1.3, 2000);
            vec![mirrored(1, gentle, 0.0, 60), mirrored(1, steep, 0.0, 1000), unmirrored]
        } else {
            vec![mirrored(1, gentle, 1.0, 4)]
        };
        // With many atoms the length of the guess decides which valley is found, so it varies.
        rungs.extend([0.6, 0.8, 0.4, 1.0].map(|share| mirrored(2, gentle, share, 2)));
        rungs.extend([
            mirrored(2, steep, 0.0, if self.base <= 10 { 200 } else { 2 }),
            mirrored(4, steep, 0.7, 8),
            mirrored(4, steep, 0.3, 8),
            mirrored(8, steep, 0.5, 16),
        ]);
        rungs
    }

    /// For N + 1 atoms: at most 8N steps and a tilt of N + 1, in whatever time that takes.
    fn gate(&self) -> Vec<Rung> {
        let rung = |(steps, stretch, starts)| {
            let mut rung = self.rung(steps, self.atoms as f64, stretch, starts);
            rung.limits.steps = rung.limits.steps.min(8 * (self.atoms - 1));
            rung
        };
        [(1, 1.3, 8), (2, 1.5, 16), (4, 2.0, 16), (4, 3.0, 64), (4, 5.0, 200)].map(rung).into()
    }

    /// `steps` is in units of the base, and `stretch` in units of the guess's duration.
    fn rung(&self, steps: usize, tilt: f64, stretch: f64, starts: usize) -> Rung {
        let limits =
            Limits { steps: steps * self.base, tilt, duration: stretch * self.size.duration };
        Rung { guess: self.guess.clone(), limits, mirrored: false, pace: Pace::Brisk, starts }
    }
}
