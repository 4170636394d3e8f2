//! The model against reference numbers, and the search against its promises.

use std::f64::consts::{FRAC_PI_2, PI};

use nalgebra::DMatrix;
use num_complex::Complex64;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::objective::{self, Objective};
use super::*;
use crate::base::numeric::least_squares::Problem;
use crate::base::numeric::symmetric::Spectrum;
use crate::physics::task::{Branch, Direction, Robust, occupations};

fn transfer(atoms: &[usize]) -> Task {
    Task::Transfer { atoms: atoms.into(), direction: Direction::RightToLeft }
}

fn transfer_back(atoms: usize) -> Task {
    Task::Transfer { atoms: vec![atoms], direction: Direction::LeftToRight }
}

fn gaussian(rows: usize, columns: usize, seed: u64) -> DMatrix<Complex64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut normal = || random.sample(StandardNormal);
    DMatrix::from_fn(rows, columns, |_, _| Complex64::new(normal(), normal()))
}

fn random_state(atoms: usize, seed: u64) -> Task {
    let state = |seed| gaussian(atoms + 1, 1, seed).normalize().as_slice().to_vec();
    Task::State { initial: state(seed), target: state(seed + 1000) }
}

fn random_unitary(atoms: usize, seed: u64) -> Task {
    Task::Unitary { matrix: gaussian(atoms + 1, atoms + 1, seed).qr().q() }
}

/// Flips the sign of |N,0⟩ alone.
fn sign_flip(atoms: usize) -> Task {
    let mut matrix = DMatrix::identity(atoms + 1, atoms + 1);
    matrix[(atoms, atoms)] = -Complex64::ONE;
    Task::Unitary { matrix }
}

fn random_steps(count: usize, pairs: usize) -> Vec<Step> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let step = |_| Step {
        tilt: random.random_range(-3.0..3.0),
        time: random.random_range(0.1..1.5),
        pair: random.random_range(1..=pairs),
    };
    (0..count).map(step).collect()
}

fn analytic_fidelity(task: &Task, u_over_j: f64) -> f64 {
    fidelity(task, u_over_j, &analytic(task, u_over_j))
}

fn search(sequence: &Sequence, u_over_j: f64) -> Solution {
    optimise(sequence, u_over_j, 1, &Progress::default()).unwrap()
}

#[track_caller]
fn solve(task: &Task, u_over_j: f64) -> Vec<Step> {
    let solution = search(&Sequence::of(task.clone()), u_over_j);
    assert_eq!(solution.stop, Stop::GoalReached, "{task:?} at {u_over_j}");
    assert!(fidelity(task, u_over_j, &solution.steps) >= 1.0 - 1e-8);
    solution.steps
}

#[test]
fn analytic_sequences_match_the_reference_tables() {
    // From an independent NumPy program; the paper gives 68 % and 0.73 of these.
    let transfers = [
        (2, [0.459594, 0.873099, 0.962229, 0.976973, 0.994517, 0.999653], 4.442883),
        (3, [0.680385, 0.809372, 0.940857, 0.958931, 0.989728, 0.999349], 5.198395),
        (5, [0.192934, 0.620530, 0.886662, 0.915255, 0.979453, 0.998707], 6.078565),
        (10, [0.030105, 0.434626, 0.680754, 0.802579, 0.946232, 0.996894], 7.084986),
    ];
    for (atoms, fidelities, time) in transfers {
        for task in [transfer(&[atoms]), transfer_back(atoms)] {
            assert!((duration(&analytic(&task, 4.0)) - time).abs() < 1e-6);
            for (u_over_j, known) in [1.0, 2.0, 4.0, 5.0, 10.0, 40.0].into_iter().zip(fidelities) {
                assert!((analytic_fidelity(&task, u_over_j) - known).abs() < 1e-6);
            }
        }
    }
    for (atoms, known) in [(2, 0.978440), (3, 0.984399), (5, 0.964948), (10, 0.870511)] {
        let noon = Task::Noon { atoms, phase_rad: None };
        assert!((analytic_fidelity(&noon, 4.0) - known).abs() < 1e-6);
    }
    let stage_one = &stage::stages(&Task::Transistor { atoms: 5 }, 4.0)[0];
    let found = Hubbard::exact(4.0).fidelity(&stage_one.goal, &stage_one.levels[0].guess);
    assert!((found - 0.731765).abs() < 1e-6);
}

#[test]
fn analytic_sequences_become_exact_as_the_interaction_grows() {
    for atoms in 1..=6 {
        let tasks = [
            Task::Noon { atoms, phase_rad: Some(atoms as f64) },
            Task::Cnot,
            Task::Transistor { atoms },
            random_state(atoms, 1),
            random_unitary(atoms, 1),
            sign_flip(atoms),
        ];
        for (task, u_over_j) in tasks.iter().flat_map(|task| [(task, 1e2), (task, 1e4)]) {
            let loss = 1.0 - analytic_fidelity(task, u_over_j);
            assert!(loss < 200.0 / (u_over_j * u_over_j), "{loss} for {task:?} at {u_over_j}");
        }
    }
}

#[test]
fn recks_splitters_keep_their_bounds() {
    for atoms in 1..=6 {
        let mut steps = analytic(&random_unitary(atoms, 2), 10.0);
        steps.retain(|step| {
            (0..atoms).any(|n| step.tilt == crate::physics::hubbard::resonance(atoms, n))
        });
        let bound: f64 =
            (0..atoms).map(|j| PI * ((atoms - j) as f64 / (j + 1) as f64).sqrt()).sum();
        assert!(steps.len() == atoms * (atoms + 1) / 2 && duration(&steps) <= bound);
    }
}

#[test]
fn three_wells_follow_the_dense_hamiltonian_in_any_order_of_pairs() {
    let (basis, steps) = (occupations(3, 3), random_steps(9, 2));
    let initial = gaussian(basis.len(), 1, 1).normalize();
    let mut expected = initial.clone();
    for step in &steps {
        let (left, right) = (step.pair - 1, step.pair);
        let hamiltonian = DMatrix::from_fn(basis.len(), basis.len(), |i, j| {
            let (a, b) = (&basis[i], &basis[j]);
            if i == j {
                let pairs: usize = a.iter().map(|n| n * n - n).sum();
                2.0 * (pairs as f64 + step.tilt * (a[right] as f64 - a[left] as f64))
            } else if a[left].abs_diff(b[left]) == 1 && a[left] + a[right] == b[left] + b[right] {
                -((a[left].max(b[left]) * a[right].max(b[right])) as f64).sqrt() / 2.0
            } else {
                0.0
            }
        });
        let Spectrum { values, vectors } = Spectrum::of(hamiltonian);
        let phases = DMatrix::from_diagonal(&values.map(|e| Complex64::cis(-e * step.time)));
        let vectors = vectors.map(Complex64::from);
        expected = &vectors * phases * vectors.transpose() * expected;
    }
    let branch = Branch { atoms: 3, initial, target: expected.clone(), free_phases: false };
    assert!((Hubbard::exact(4.0).evolve(&branch, 3, &steps) - expected).norm() < 1e-12);
}

#[test]
fn the_jacobian_gives_the_gradient_of_every_kind_of_goal() {
    let models = [Hubbard { tilt_offset: 0.1, tunnelling: 1.1, clock: 0.9, ..Hubbard::exact(3.0) }];
    let cases = [
        (transfer(&[3, 4]), true),
        (transfer_back(4), true),
        (Task::Cnot, false),
        (Task::Noon { atoms: 3, phase_rad: None }, false),
        (random_state(7, 1), false),
        (random_unitary(3, 1), false),
    ];
    for (task, mirrored) in cases {
        let (goal, x) = (task.goal(), objective::parameters(&random_steps(5, 1)));
        let mut objective = Objective::new(&goal.branches, &models, mirrored);
        let residuals = objective.residuals(&x);
        let gradient = objective.jacobian(&x).tr_mul(&residuals) * 2.0;
        for (i, slope) in gradient.iter().enumerate() {
            let mut cost = |shift: f64| {
                let mut x = x.clone();
                x[i] += shift;
                objective.residuals(&x).norm_squared()
            };
            let expected = (cost(1e-6) - cost(-1e-6)) / 2e-6;
            assert!((slope - expected).abs() < 1e-6, "{task:?}: {slope} for {expected}");
        }
    }
}

#[test]
fn transfers_are_exact_and_short() {
    let few = (1..=6).flat_map(|atoms| [0.5, 1.0, 4.0, 40.0].map(|ratio| (atoms, ratio)));
    for (atoms, u_over_j) in few.chain([(10, 0.5), (10, 4.0), (20, 4.0), (20, 40.0)]) {
        for task in [transfer(&[atoms]), transfer_back(atoms)] {
            let steps = solve(&task, u_over_j);
            assert!(steps.len() <= if atoms <= 5 { atoms } else { 2 * atoms });
            assert!(duration(&steps) <= 1.3 * duration(&analytic(&task, u_over_j)));
        }
    }
}

#[test]
fn finds_the_known_transfer_of_three_atoms() {
    let known = [-2.07446215, 1.82122541, 0.0, 1.5646197, 2.07446215, 1.82122541];
    let found = objective::parameters(&solve(&transfer(&[3]), 4.0));
    assert!(found.iter().zip(known).all(|(a, b)| (a - b).abs() < 1e-4), "{found:?}");
}

#[test]
fn states_and_unitaries_are_exact() {
    for u_over_j in [2.0, 40.0] {
        for atoms in [1, 2, 4] {
            solve(&random_unitary(atoms, 3), u_over_j);
            solve(&sign_flip(atoms), u_over_j);
        }
        for atoms in [1, 3, 10] {
            solve(&Task::Noon { atoms, phase_rad: None }, u_over_j);
            solve(&Task::Noon { atoms, phase_rad: Some(FRAC_PI_2) }, u_over_j);
            solve(&random_state(atoms, 3), u_over_j);
        }
        solve(&transfer(&[2, 3, 4]), u_over_j);
    }
}

#[test]
fn every_task_is_exact_for_attractive_and_for_weakly_interacting_atoms() {
    let tasks = [
        transfer(&[3]),
        Task::Noon { atoms: 3, phase_rad: Some(1.0) },
        random_state(2, 3),
        random_unitary(2, 3),
        Task::Cnot,
    ];
    for task in &tasks {
        assert!(analytic_fidelity(task, -1e3) > 0.999, "{task:?}");
        for u_over_j in [-4.0, -0.3, 0.03] {
            solve(task, u_over_j);
        }
    }
    solve(&Task::Transistor { atoms: 2 }, -4.0);
    let twisted = solve(&tasks[1], 0.1);
    assert!(duration(&twisted) < 1.2 * (PI + FRAC_PI_2 / 0.1));
}

#[test]
fn free_atoms_can_be_rotated_and_nothing_else() {
    let half = Complex64::from(0.5f64.sqrt());
    let (zero, one) = (Complex64::ZERO, Complex64::ONE);
    let pair = Task::State { initial: vec![zero, one, zero], target: vec![half, zero, half] };
    assert!((duration(&solve(&pair, 0.0)) - FRAC_PI_2).abs() < 1e-3);
    assert!((duration(&solve(&transfer(&[2, 7]), 0.0)) - PI).abs() < 1e-3);
    for u_over_j in [0.0, -1e-6, 0.2] {
        assert!(duration(&solve(&random_unitary(1, 3), u_over_j)) < 2.0 * PI);
    }
    for task in [Task::Noon { atoms: 2, phase_rad: None }, Task::Cnot, random_state(2, 3)] {
        let refusal = optimise(&Sequence::of(task), 0.0, 1, &Progress::default()).unwrap_err();
        assert!(refusal.to_string().contains("needs atoms that interact"));
    }
}

#[test]
fn the_shifted_transfer_starts_close_to_an_exact_one() {
    for (atoms, u_over_j) in [(5, 4.0), (10, 4.0), (20, 4.0), (13, 3.0), (17, 9.0)] {
        let task = transfer_back(atoms);
        let steps = analytic::shifted_transfer(atoms, Direction::LeftToRight, u_over_j);
        let [shifted, plain] =
            [fidelity(&task, u_over_j, &steps), analytic_fidelity(&task, u_over_j)];
        assert!(1.0 - shifted < 0.1 * (1.0 - plain), "{shifted} for {atoms} at {u_over_j}");
    }
}

#[test]
fn gates_keep_their_steps_and_tilts() {
    let cnots = [1.0, 4.0, 400.0].map(|ratio| (Task::Cnot, 1, ratio));
    let transistors = [(2, 3.0), (3, 400.0), (5, 4.0)]
        .map(|(atoms, ratio)| (Task::Transistor { atoms }, atoms, ratio));
    for (task, atoms, u_over_j) in cnots.into_iter().chain(transistors) {
        let steps = solve(&task, u_over_j);
        assert!(steps.iter().filter(|step| step.pair == 1).count() <= 8 * atoms);
        assert!(steps.iter().all(|step| step.tilt.abs() <= (atoms + 1) as f64));
    }
}

#[test]
fn a_robust_transfer_holds_between_the_corners() {
    let robust = Robust { tilt: 0.07, tunnelling: 0.02, ..Robust::default() };
    let sequence = Sequence { robust, ..Sequence::of(transfer(&[3])) };
    let plain = assess_until(&sequence, 4.0, solve(&sequence.task, 4.0), &Progress::default());
    assert!((plain.worst_fidelity.unwrap() - 0.928).abs() < 1e-3);

    let solution = search(&sequence, 4.0);
    let worst = solution.worst_fidelity.unwrap();
    assert!(worst >= 0.995 && duration(&solution.steps) <= 2.2 * 5.198395);
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for _ in 0..2000 {
        // Another J is another U/J and another unit of time.
        let (offset, j) = (random.random_range(-0.07..0.07), random.random_range(0.98..1.02));
        let wrong = |step: &Step| Step { tilt: step.tilt + offset, time: step.time * j, pair: 1 };
        let steps: Vec<_> = solution.steps.iter().map(wrong).collect();
        assert!(fidelity(&sequence.task, 4.0 / j, &steps) >= worst - 1e-6);
    }
}

#[test]
fn no_error_in_the_ranges_is_worse_than_the_worst_case() {
    let robust = Robust { tilt: 0.02, time: 0.004, ..Robust::default() };
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for task in [transfer(&[5]), random_unitary(2, 1), Task::Transistor { atoms: 2 }] {
        let found = assess_until(
            &Sequence { robust, ..Sequence::of(task.clone()) },
            10.0,
            solve(&task, 10.0),
            &Progress::default(),
        );
        assert!(found.worst_is_complete);
        for _ in 0..500 {
            let [offset, clock] = [0.02, 0.004].map(|it| it * random.random_range(-1.0..1.0));
            let wrong =
                |it: &Step| Step { tilt: it.tilt + offset, time: it.time * (1.0 + clock), ..*it };
            let steps: Vec<_> = found.steps.iter().map(wrong).collect();
            assert!(fidelity(&task, 10.0, &steps) >= found.worst_fidelity.unwrap() - 1e-6);
        }
    }
}

#[test]
fn steps_that_are_not_numbers_have_no_fidelity() {
    let steps = [Step { tilt: f64::NAN, time: 1.0, pair: 1 }];
    assert_eq!(fidelity(&transfer(&[1, 2]), 4.0, &steps), 0.0);
}

#[test]
fn bounds_hold_whether_or_not_the_goal_is_met() {
    let tasks = [transfer(&[3]), random_unitary(1, 1), Task::Transistor { atoms: 1 }];
    let bounds = [(1, 1e-3, 1e-3), (1, 9.0, 9.0), (3, 1.5, 4.0), (5, 0.2, 30.0), (15, 2.0, 12.0)];
    let mut stops = Vec::new();
    for (task, (steps, tilt, time)) in tasks.iter().flat_map(|it| bounds.map(|b| (it, b))) {
        let mut sequence = Sequence::of(task.clone());
        sequence.optimize.max_steps = Some(steps);
        sequence.optimize.max_tilt = Some(tilt);
        sequence.optimize.max_duration = Some(time);
        let found = search(&sequence, 4.0);
        assert!((1..=steps).contains(&found.steps.len()) && duration(&found.steps) <= time);
        assert!(found.steps.iter().all(|step| step.tilt.abs() <= tilt && step.time >= 0.0));
        assert_eq!(found.stop == Stop::GoalReached, found.fidelity >= 1.0 - 1e-8);
        stops.push(found.stop);
    }
    assert!(stops.contains(&Stop::GoalReached) && stops.contains(&Stop::Exhausted));
}

#[test]
fn an_interrupted_search_keeps_its_best_steps() {
    let (task, progress) = (Task::Transistor { atoms: 5 }, Progress::default());
    progress.interrupt();
    let found = optimise(&Sequence::of(task.clone()), 4.0, 1, &progress).unwrap();
    assert_eq!(found.stop, Stop::Interrupted);
    assert!(found.fidelity >= analytic_fidelity(&task, 4.0) - 1e-12);
}
