//! A task as searches in two wells, each with the ever looser limits that it works through.

use nalgebra::DMatrix;

use super::analytic::analytic;
use super::{duration, shape};
use crate::error::{Error, Result};
use crate::task::{Branch, Combine, Goal, Optimize, Step, Task};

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
    fn taken_by(steps: &[Step]) -> Self {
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
#[derive(Debug, Clone, Copy)]
pub(super) struct Rung {
    pub limits: Limits,
    /// Only sequences whose second half mirrors the first are tried.
    pub mirrored: bool,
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

pub(super) struct Stage {
    pub goal: Goal,
    pub pair: usize,
    pub analytic: Vec<Step>,
    pub rungs: Vec<Rung>,
    /// The rungs to use instead when the fidelity must hold over errors.
    pub robust_rungs: Vec<Rung>,
}

/// The stages of `task`, in the order of playing.
pub(super) fn stages(task: &Task, u_over_j: f64) -> Vec<Stage> {
    let steps = analytic(task, u_over_j);
    let goals = match *task {
        // The well that is cut off keeps its atoms, so the stages' fidelities multiply.
        Task::Transistor { atoms } => vec![
            moves(&[(atoms + 1, atoms, 0), (atoms, atoms, atoms)]),
            moves(&[(atoms + 1, atoms + 1, 1)]),
        ],
        _ => vec![task.goal()],
    };
    let stage = |(goal, pair): (Goal, usize)| {
        let analytic: Vec<_> = steps.iter().filter(|step| step.pair == pair).copied().collect();
        let ladder = Ladder::new(&goal, &analytic, u_over_j);
        Stage { rungs: ladder.exact(task), robust_rungs: ladder.robust(), goal, pair, analytic }
    };
    goals.into_iter().zip(1..).map(stage).collect()
}

/// A goal from entries (atoms, on the left at first, on the left at last).
fn moves(moves: &[(usize, usize, usize)]) -> Goal {
    let branch = |&(atoms, from, to): &(usize, usize, usize)| {
        let state = |n| DMatrix::from_fn(atoms + 1, 1, |i, _| f64::from(i == n).into());
        Branch { atoms, initial: state(from), target: state(to), free_phases: false }
    };
    Goal { wells: 2, branches: moves.iter().map(branch).collect(), combine: Combine::Product }
}

/// The sizes that rungs are measured in.
struct Ladder {
    atoms: usize,
    u_over_j: f64,
    analytic: Limits,
    /// Each step brings two parameters, and each amplitude of the goal two conditions.
    fewest_steps: usize,
}

impl Ladder {
    fn new(goal: &Goal, steps: &[Step], u_over_j: f64) -> Self {
        let atoms = goal.most_atoms();
        let conditions = |branch: &Branch| match branch.target.ncols() {
            1 => 2 * branch.atoms,
            columns => columns * columns - 1,
        };
        Self {
            atoms,
            u_over_j,
            analytic: Limits::taken_by(steps),
            fewest_steps: goal.branches.iter().map(conditions).sum::<usize>().div_ceil(2),
        }
    }

    /// A tilt just past the last resonance.
    fn gentle_tilt(&self) -> f64 {
        self.analytic.tilt.max((self.atoms + 1) as f64)
    }

    /// When U is small, it takes a large tilt to make a bias that matters next to J.
    fn steep_tilt(&self) -> f64 {
        self.gentle_tilt() + 8.0 / self.u_over_j
    }

    fn rung(&self, steps: usize, tilt: f64, stretch: f64, starts: usize) -> Rung {
        let duration = stretch * self.analytic.duration;
        Rung { limits: Limits { steps, tilt, duration }, mirrored: false, starts }
    }

    fn exact(&self, task: &Task) -> Vec<Rung> {
        let (gentle, steep) = (self.gentle_tilt(), self.steep_tilt());
        let base = self.analytic.steps.max(self.fewest_steps);
        let mut rungs = Vec::new();
        match *task {
            Task::Transfer { .. } => {
                let mirrored = |rung| Rung { mirrored: true, ..rung };
                // Few atoms make starts cheap, and there the shortest sequence is worth many.
                let starts = if base <= 5 { 200 } else { 4 };
                rungs.push(mirrored(self.rung(base, gentle, 1.3, starts)));
                if base <= 5 {
                    rungs.push(mirrored(self.rung(base, steep, 1.3, 400)));
                    rungs.push(self.rung(base, steep, 1.3, 2000));
                }
                let starts = if base <= 10 { 100 } else { 4 };
                rungs.push(mirrored(self.rung(2 * base, gentle, 1.3, 4)));
                rungs.push(mirrored(self.rung(2 * base, steep, 1.3, starts)));
                rungs.push(mirrored(self.rung(4 * base, steep, 1.3, 8)));
                rungs.push(mirrored(self.rung(8 * base, steep, 1.3, 16)));
            }
            Task::Cnot | Task::Transistor { .. } => {
                let (tilt, most) = (self.atoms as f64, 8 * (self.atoms - 1));
                for (steps, stretch, starts) in [
                    (base, 1.3, 8),
                    (2 * base, 1.5, 16),
                    (most, 2.0, 16),
                    (most, 3.0, 32),
                    (most, 5.0, 100),
                ] {
                    rungs.push(self.rung(steps.min(most), tilt, stretch, starts));
                }
            }
            _ => {
                rungs.push(self.rung(base, gentle, 1.3, 8));
                rungs.push(self.rung(2 * base, gentle, 1.5, 8));
            }
        }
        // No superposition of unequal numbers forms much sooner than π/U.
        let slow = (3.0 * self.u_over_j.recip().max(1.0) / self.analytic.duration).max(1.0);
        for (times, stretch) in [(2, 2.0), (4, 3.0), (8, 6.0)] {
            rungs.push(self.rung(times * base, steep, stretch * slow, 16));
        }
        rungs
    }

    fn robust(&self) -> Vec<Rung> {
        let (gentle, steep) = (self.gentle_tilt(), self.steep_tilt());
        let base = self.analytic.steps.max(self.fewest_steps);
        vec![
            self.rung(2 * base, gentle, 1.5, 4),
            self.rung(4 * base, gentle, 2.2, 8),
            self.rung(8 * base, gentle, 2.2, 24),
            self.rung(16 * base, steep, 2.2, 8),
            self.rung(8 * base, steep, 3.0, 16),
            self.rung(12 * base, steep, 5.0, 8),
            self.rung(16 * base, steep, 8.0, 8),
        ]
    }
}
