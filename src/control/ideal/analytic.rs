//! The method's sequence of each task, which is exact as U/J grows without bound.

use std::f64::consts::{PI, TAU};

use super::shape::{duration, tilted};
use super::{reck, weak};
use crate::physics::hubbard::{Hubbard, rabi_frequency, resonance};
use crate::physics::task::{Direction, Step, Task, tilt_of_u};

/// The steps for `task` that need no search: by resonances, or by a rotation for nearly free atoms.
pub(crate) fn analytic(task: &Task, u_over_j: f64) -> Vec<Step> {
    let (task, u_over_j) = (&weak::for_repulsion(task, u_over_j), u_over_j.abs());
    weak::rotation(task, u_over_j).unwrap_or_else(|| by_resonances(task, u_over_j))
}

/// For U ≥ 0. At U = 0 there are no resonances, and the steps only have the right form.
pub(super) fn by_resonances(task: &Task, u_over_j: f64) -> Vec<Step> {
    let u_over_j = if u_over_j > 0.0 { u_over_j } else { 1.0 };
    tilted(&in_units_of_u(task, u_over_j), tilt_of_u(u_over_j))
}

/// A transfer whose steps allow for the two neighbouring states, which lie 2U off resonance.
///
/// Their second-order shifts move the k-th resonance by (N − 1 − 2k) J²/4U, and they lengthen a
/// swap in proportion to Ω/U. The factors on both are fitted to exact transfers of up to 20 atoms,
/// and hold up to Ω = 3U. From here an exact transfer is a few iterations away.
pub(super) fn shifted_transfer(atoms: usize, direction: Direction, u_over_j: f64) -> Vec<Step> {
    let shifted = |(k, step): (usize, Step)| {
        let from_end = k.min(atoms - 1 - k) as f64;
        let shift = step.tilt / (4.0 * u_over_j * u_over_j) * (1.2 + 0.8 / (1.0 + from_end));
        let excess = 0.145 * (rabi_frequency(atoms, k) / u_over_j - 0.45).max(0.0);
        // The first and the last step have a neighbour on one side only.
        let share = 1.0 - 1.4 * (-1.4 * from_end).exp();
        Step { tilt: step.tilt + shift, time: step.time * (1.0 + share * excess), ..step }
    };
    let steps: Vec<_> = swaps(atoms, 0..atoms, 1).into_iter().enumerate().map(shifted).collect();
    tilted(&steps, if direction == Direction::LeftToRight { -1.0 } else { 1.0 })
}

fn in_units_of_u(task: &Task, u_over_j: f64) -> Vec<Step> {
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
    let (model, branch) = (Hubbard::in_units_of_u(u_over_j), &task.goal().branches[0]);
    let (atoms, reached) = (branch.atoms, model.evolve(branch, 2, before));
    let tilt = (atoms + 1) as f64;
    let rate = model.energy(atoms, 0, tilt) - model.energy(atoms, atoms, tilt);
    let excess = reached[0].arg() - reached[atoms].arg() - wanted_rad;
    Step { tilt, time: excess.rem_euclid(TAU) / rate, pair: 1 }
}
