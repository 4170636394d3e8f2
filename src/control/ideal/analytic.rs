//! The method's sequence of each task, which is exact as U/J grows without bound.

use std::f64::consts::{PI, TAU};

use super::reck;
use super::shape::duration;
use crate::physics::hubbard::{Hubbard, rabi_frequency, resonance};
use crate::physics::task::{Direction, Step, Task};

pub(crate) fn analytic(task: &Task, u_over_j: f64) -> Vec<Step> {
    match *task {
        Task::Transfer { ref atoms, direction } => {
            let mut steps = transfer(atoms);
            if direction == Direction::LeftToRight {
                steps.reverse();
            }
            steps
        }
        Task::Noon { atoms, phase_rad } => {
            let mut steps = swaps(atoms, 0..atoms, 1);
            steps[0].time /= 2.0;
            if let Some(wanted) = phase_rad {
                steps.push(noon_wait(task, u_over_j, &steps, wanted));
            }
            steps
        }
        Task::State { ref initial, ref target } => reck::state(initial, target, u_over_j),
        Task::Unitary { ref matrix } => reck::unitary(matrix, u_over_j),
        Task::Cnot => swaps(2, 0..1, 1),
        Task::Transistor { atoms } => {
            [swaps(atoms + 1, (0..atoms).rev(), 1), swaps(atoms + 1, (1..=atoms).rev(), 2)].concat()
        }
    }
}

/// Visits the resonances of every number of atoms. Where numbers share one, no time suits them
/// all, and the mean is taken.
fn transfer(numbers: &[usize]) -> Vec<Step> {
    let mut all: Vec<_> = numbers.iter().flat_map(|&atoms| swaps(atoms, 0..atoms, 1)).collect();
    all.sort_by(|a, b| a.tilt.total_cmp(&b.tilt));
    let mean = |shared: &[Step]| Step { time: duration(shared) / shared.len() as f64, ..shared[0] };
    all.chunk_by(|a, b| a.tilt == b.tilt).map(mean).collect()
}

/// A full swap at each of these resonances in turn.
fn swaps(atoms: usize, resonances: impl Iterator<Item = usize>, pair: usize) -> Vec<Step> {
    let swap = |n| Step { tilt: resonance(atoms, n), time: PI / rabi_frequency(atoms, n), pair };
    resonances.map(swap).collect()
}

/// The wait past the last resonance that turns the N00N state's phase to `wanted_rad`.
fn noon_wait(task: &Task, u_over_j: f64, before: &[Step], wanted_rad: f64) -> Step {
    let (model, branch) = (Hubbard::exact(u_over_j), &task.goal().branches[0]);
    let (atoms, reached) = (branch.atoms, model.evolve(branch, 2, before));
    let tilt = (atoms + 1) as f64;
    let rate = model.energy(atoms, 0, tilt) - model.energy(atoms, atoms, tilt);
    let excess = reached[0].arg() - reached[atoms].arg() - wanted_rad;
    Step { tilt, time: excess.rem_euclid(TAU) / rate, pair: 1 }
}
