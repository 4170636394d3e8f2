//! A task as searches in two wells.

use nalgebra::DMatrix;

use super::analytic::by_resonances;
use super::level::SearchLevel;
use super::schedule::SearchSchedule;
use super::{reck, shape, weak};
use crate::physics::task::{Branch, Combine, Goal, Task, tilt_of_u};

/// The part of a task that one pair of wells does.
pub(super) struct Stage {
    pub goal: Goal,
    pub pair: usize,
    pub levels: Vec<SearchLevel>,
    /// The levels to use instead when the fidelity must hold over errors.
    pub robust_levels: Vec<SearchLevel>,
}

/// The stages of `task`, in the order of playing, for U ≥ 0.
pub(super) fn stages(task: &Task, u_over_j: f64) -> Vec<Stage> {
    if let Some(guess) = weak::rotation(task, u_over_j) {
        let (goal, pair) = (task.goal(), 1);
        let schedule = SearchSchedule::new(&goal, guess, u_over_j);
        let levels = [schedule.near_rotation(), schedule.loose().into()].concat();
        return vec![Stage { goal, pair, robust_levels: levels[1..].to_vec(), levels }];
    }
    let steps = by_resonances(task, u_over_j);
    let goals = match *task {
        // The well that is cut off keeps its atoms, so the stages' fidelities multiply.
        Task::Transistor { atoms } => vec![
            moves(&[(atoms + 1, atoms, 0), (atoms, atoms, atoms)]),
            moves(&[(atoms + 1, atoms + 1, 1)]),
        ],
        _ => vec![task.goal()],
    };
    let stage = |(goal, pair): (Goal, usize)| {
        let own = steps.iter().filter(|step| step.pair == pair).copied().collect();
        let mut schedule = SearchSchedule::new(&goal, own, u_over_j);
        let mut levels = schedule.tight(task);
        if let Task::Unitary { matrix } = task
            && schedule.lacks_steps()
            && u_over_j > 0.0
        {
            let detour = reck::unitary_by_detour(matrix, u_over_j);
            schedule =
                SearchSchedule::new(&goal, shape::tilted(&detour, tilt_of_u(u_over_j)), u_over_j);
            levels.extend(schedule.tight(task));
        }
        levels.extend(schedule.loose());
        Stage { goal, pair, levels, robust_levels: schedule.robust(task) }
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
