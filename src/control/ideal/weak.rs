//! Atoms that attract each other, or that hardly interact.
//!
//! The sign of U is a symmetry. With S = (−1)ⁿ, H(−U) = −S H(U) S at the same tilt, so that the
//! same steps give the complex conjugate of the evolution, between two S. Without U, N atoms are a
//! spin N/2 in the field (J, 0, bias), and steps can only rotate it.

use std::f64::consts::{FRAC_PI_2, PI};

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::level::{Limits, Pace, SearchLevel};
use super::robust::Ranges;
use super::search::Search;
use super::shape::tilted;
use super::stage::Stage;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::physics::task::{Step, Task, tilt_of_u, tilt_unit};

/// In J: a bias that all but stops the tunnelling.
pub(super) const STRONG_BIAS: f64 = 4.0;
/// A rotation that comes this close to a task is the way to start on it.
const NEARLY_DONE: f64 = 1e-4;

/// The task that repelling atoms do under the steps by which atoms of `u_over_j` do `task`.
pub(super) fn for_repulsion(task: &Task, u_over_j: f64) -> Task {
    let signed = |n: usize, z: Complex64| if n.is_multiple_of(2) { z.conj() } else { -z.conj() };
    let state =
        |state: &[Complex64]| state.iter().enumerate().map(|(n, &z)| signed(n, z)).collect();
    match task {
        _ if u_over_j >= 0.0 => task.clone(),
        &Task::Noon { atoms, phase_rad } => {
            Task::Noon { atoms, phase_rad: phase_rad.map(|it| PI * atoms as f64 - it) }
        }
        Task::State { initial, target } => {
            Task::State { initial: state(initial), target: state(target) }
        }
        Task::Unitary { matrix } => {
            let entry = |i: usize, j: usize| signed(i + j, matrix[(i, j)]);
            Task::Unitary { matrix: DMatrix::from_fn(matrix.nrows(), matrix.ncols(), entry) }
        }
        _ => task.clone(),
    }
}

/// For atoms that are nearly free: steps that would do `task` if they were quite free.
pub(super) fn rotation(task: &Task, u_over_j: f64) -> Option<Vec<Step>> {
    // One atom is free at any U, and the waits of the resonances would last as long as 1/U.
    let is_free = tilt_of_u(u_over_j) < 1.0 || u_over_j < 0.5 && task.goal().most_atoms() == 1;
    let (steps, infidelity) = is_free.then(|| best_rotation(task))??;
    (infidelity <= NEARLY_DONE).then(|| tilted(&steps, tilt_unit(0.0) / tilt_unit(u_over_j)))
}

/// Refuses a task that free atoms cannot do with the `wanted` fidelity.
pub(super) fn check_free(task: &Task, wanted: f64) -> Result<()> {
    let best = match best_rotation(task) {
        Some((_, infidelity)) if infidelity <= NEARLY_DONE.max(1.0 - wanted) => return Ok(()),
        Some((_, infidelity)) => format!(", which gives it a fidelity of {:.3}", 1.0 - infidelity),
        None => String::new(),
    };
    Err(Error::input(format!(
        "this task needs atoms that interact, and U is zero: each atom then tunnels on its own{best}"
    ))
    .with_help("give a `scattering_length` or a `u_over_j` that is not zero; either sign will do"))
}

/// The steps that come closest to `task` at U = 0, and their infidelity. A gate has none.
fn best_rotation(task: &Task) -> Option<(Vec<Step>, f64)> {
    let step = |tilt: f64, time: f64| Step { tilt, time, pair: 1 };
    match task {
        Task::Transfer { .. } => return Some((vec![step(0.0, PI)], 0.0)),
        Task::Cnot | Task::Transistor { .. } => return None,
        _ => {}
    }
    // Euler's angles, with strong biases for the turns about the axis of the number states.
    let tilt = STRONG_BIAS / tilt_unit(0.0);
    let euler = vec![step(tilt, 0.5), step(0.0, FRAC_PI_2), step(-tilt, 0.5)];
    let level = |guess: Vec<Step>, duration: f64, starts| {
        let limits = Limits { steps: guess.len(), tilt, duration };
        SearchLevel { guess, limits, mirrored: false, pace: Pace::Brisk, starts }
    };
    let levels = vec![
        level(vec![step(0.0, FRAC_PI_2)], PI, 2),
        level(euler.clone(), 4.0, 16),
        level(euler, 8.0, 100),
    ];
    let stage = &Stage { goal: task.goal(), pair: 1, levels, robust_levels: Vec::new() };
    let limits = Limits { steps: 3, tilt, duration: 8.0 };
    let search = Search { stage, limits, allowed: 1e-12, seed: 0, progress: &Progress::default() };
    search.run(Ranges::none(0.0)).ok().map(|found| (found.steps, found.infidelity))
}

/// A N00N state by one-axis twisting, which is the quick way when U is small: spread the atoms
/// over both wells, let them interact apart for π/2U, and bring them together.
pub(super) fn twisting(u_over_j: f64) -> Vec<Step> {
    let spread = Step { tilt: 0.0, time: FRAC_PI_2, pair: 1 };
    let tilt = STRONG_BIAS / tilt_unit(u_over_j);
    vec![spread, Step { tilt, time: FRAC_PI_2 / u_over_j, pair: 1 }, spread]
}
