//! The uncertainty against much larger models, in random traps.

use std::f64::consts::PI;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::base::progress::Progress;
use crate::base::units::{BOHR_RADIUS_M, DALTON_KG};
use crate::physics::task::{Direction, Task};
use crate::physics::trap::{Adjust, Piece, adjusted};

fn transfer(atoms: usize) -> Task {
    Task::Transfer { atoms: vec![atoms], direction: Direction::default() }
}

/// The method's plain transfer, with ramps of `periods` of the gap.
fn plain_transfer(problem: &TrapProblem, periods: f64) -> Waveform {
    const STAIRS: u8 = 5;
    let (atoms, at) = (problem.goal.most_atoms(), |tilt: f64| problem.frame.depths_hz(&[tilt]));
    let (park, stair_s) =
        (atoms as f64 + 1.5, periods / problem.model.row_gap_hz() / f64::from(STAIRS));
    let swaps = (0..atoms).map(|n| {
        let time = PI / (((n + 1) * (atoms - n)) as f64).sqrt();
        (0.95 * ((2 * n + 1) as f64 - atoms as f64), 0.9 * time * problem.time_unit_s())
    });
    let (mut pieces, mut before) = (Vec::new(), -park);
    for (tilt, duration_s) in swaps.chain([(park, stair_s)]) {
        let share = |stair: u8| (PI / 2.0 * f64::from(stair) / f64::from(STAIRS + 1)).sin().powi(2);
        let stairs = (1..=STAIRS).map(|stair| at(before + (tilt - before) * share(stair)));
        pieces.extend(stairs.map(|depths_hz| Piece { depths_hz, duration_s: stair_s }));
        pieces.push(Piece { depths_hz: at(tilt), duration_s });
        before = tilt;
    }
    Waveform { first_hz: at(-park), start_s: 0.0, pieces, last_hz: at(park), tail_s: 0.0 }
}

fn assess(problem: &TrapProblem, light: &Waveform) -> Result<Assessment> {
    FidelityModel::of(problem, light, &problem.frame.span(light, 0.3))?.assess()
}

fn random_trap(random: &mut ChaCha8Rng, is_line: bool) -> Result<Calibration> {
    let mut calibration = Calibration::reference();
    let sign = if random.random_bool(0.3) { -1.0 } else { 1.0 };
    if !is_line {
        let waist_nm = random.random_range(600.0..1000.0);
        calibration =
            Calibration::beams(random.random_range(700.0..1064.0), waist_nm, 70e3, 1.3 * waist_nm);
        calibration.trap.adjust = Adjust::Separation;
    }
    calibration.atom.mass_kg = random.random_range(20.0..140.0) * DALTON_KG;
    calibration.atom.scattering_length_m =
        sign * random.random_range(40.0..if is_line { 150.0 } else { 350.0 }) * BOHR_RADIUS_M;
    calibration.trap.depth_hz = random.random_range(45e3..110e3);
    calibration.trap = adjusted(&calibration, random.random_range(2.0..7.0))?;
    Ok(calibration)
}

/// For each converged figure in `count` random cases: its distance from that of a model with ten
/// orbitals a well, over its uncertainty. Each case is judged twice: as a transfer, and with the
/// state that the model reaches as the target, as it is after a search.
fn errors_over_uncertainties(seed: u64, count: usize, most_atoms: usize) -> Vec<f64> {
    let (mut random, progress) = (ChaCha8Rng::seed_from_u64(seed), Progress::default());
    let mut ratios = Vec::new();
    for case in 0..count {
        let Ok(calibration) = random_trap(&mut random, case % 2 == 0) else { continue };
        let task = transfer(random.random_range(2..=most_atoms));
        let mut problem = TrapProblem::new(&task, &calibration, &progress).unwrap();
        let light = plain_transfer(&problem, random.random_range(0.1..2.0));
        let Some(found) = assess(&problem, &light).ok().filter(|it| it.converged) else { continue };
        let truth =
            problem.reached_in_full(&problem.many_atom(&calibration, 20).unwrap(), &light).unwrap();
        let error = |problem: &TrapProblem| {
            (problem.fidelity(&truth) - problem.fidelity(&found.reached)).abs()
        };
        ratios.push(error(&problem) / found.uncertainty);
        problem.goal.branches[0].target = found.reached[0].normalize();
        ratios.push(error(&problem) / assess(&problem, &light).unwrap().uncertainty);
    }
    ratios
}

#[test]
fn the_uncertainty_covers_a_much_larger_model() {
    let ratios = errors_over_uncertainties(1, 8, 2);
    assert!(ratios.len() >= 2 && ratios.iter().all(|&ratio| ratio < 1.0), "{ratios:.2?}");
}

#[test]
#[ignore = "a study of some minutes"]
fn the_uncertainty_covers_a_much_larger_model_in_many_traps() {
    let mut ratios = errors_over_uncertainties(3, 60, 4);
    ratios.sort_by(f64::total_cmp);
    println!("error over uncertainty in {} figures: {ratios:.2?}", ratios.len());
    assert!(ratios.len() >= 30 && ratios.iter().all(|&ratio| ratio < 1.0));
}

#[test]
fn a_figure_past_the_range_of_its_model_is_an_estimate_that_says_why() {
    let mut flat = Calibration::reference();
    flat.trap.geometry = crate::physics::trap::Geometry::Line { transverse_hz: [160e3, 2.5e3] };
    let mut strong = Calibration::beams(852.0, 707.0, 96e3, 830.0);
    strong.atom.scattering_length_m *= 8.0;
    for (calibration, why) in [(flat, "across the row"), (strong, "along the beams")] {
        let progress = Progress::default();
        let problem = TrapProblem::new(&transfer(2), &calibration, &progress).unwrap();
        let found = assess(&problem, &plain_transfer(&problem, 1.0)).unwrap();
        assert!(!found.converged && found.caveats[0].contains(why), "{:?}", found.caveats);
    }
}

#[test]
fn many_atoms_evolve_although_the_upper_well_could_not_hold_them() {
    let (calibration, progress) = (Calibration::reference(), Progress::default());
    let problem = TrapProblem::new(&transfer(7), &calibration, &progress).unwrap();
    let models = problem.many_atom(&calibration, 6).unwrap();
    let reached = problem.reached_in_full(&models, &plain_transfer(&problem, 2.0)).unwrap();
    assert!(problem.kept(&reached) > 0.95);
}

#[test]
fn amplitudes_that_are_not_numbers_are_no_perfect_fidelity() {
    let (calibration, progress) = (Calibration::reference(), Progress::default());
    let problem = TrapProblem::new(&transfer(2), &calibration, &progress).unwrap();
    let lost = [Amplitudes::repeat(3, 1, f64::NAN.into())];
    assert_eq!((problem.fidelity(&lost), problem.kept(&lost)), (0.0, 0.0));
}
