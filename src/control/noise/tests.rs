//! Noise and loss against another program, closed forms, and a Monte Carlo of whole shots.

use std::f64::consts::PI;

use nalgebra::DMatrix;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use super::*;
use crate::base::progress::Progress;
use crate::control::compile::{ChannelLimits, Tick};
use crate::control::problem::TrapProblem;
use crate::control::{optimise, predict};
use crate::physics::lab::{ErrorSource, IntensityNoise, Loss, Noise, Uncertainty};
use crate::physics::task::{Direction, Robust, Sequence, Task};
use crate::physics::trap::{Calibration, Piece, Waveform};

fn transfer(atoms: usize) -> Task {
    Task::Transfer { atoms: vec![atoms], direction: Direction::RightToLeft }
}

fn density(decibels: f64) -> f64 {
    10f64.powf(decibels / 10.0)
}

/// Each step is a tilt and a time in seconds. The light is parked at the first and the last tilt.
fn held(problem: &TrapProblem, steps: &[(f64, f64)]) -> Waveform {
    let piece = |&(tilt, duration_s): &(f64, f64)| Piece {
        depths_hz: problem.frame.depths_hz(&[tilt]),
        duration_s,
    };
    let pieces: Vec<_> = steps.iter().map(piece).collect();
    let [first_hz, last_hz] = [0, steps.len() - 1].map(|i| pieces[i].depths_hz.clone());
    Waveform { first_hz, start_s: 0.0, pieces, last_hz, tail_s: 0.0 }
}

/// What `process` costs in a trap that stays parked for a second, with all `atoms` in one well.
fn cost_of_waiting(calibration: &Calibration, atoms: usize, process: Process) -> f64 {
    let progress = Progress::default();
    let problem = TrapProblem::new(&transfer(atoms), calibration, &progress).unwrap();
    let bands = problem.folded(calibration, 4, &[[-6.0, -4.0]]).unwrap();
    let (decoherence, light) = (Decoherence::new(&problem), held(&problem, &[(-5.0, 1.0)]));
    let all = decoherence.unwrap().survivals(&problem, &bands, &light, LossExposure::default());
    -all.iter().find(|it| it.process == process).unwrap().of_branches[0].ln()
}

#[test]
fn coloured_noise_agrees_with_filter_functions() {
    // From tests/clients/filter_functions_check.py, with filter_functions 1.2.3.
    let cases: [(&[(f64, f64)], f64); 5] = [
        (&[(1.0, -110.0), (1e5, -110.0)], 1.6945e-3),
        (&[(1.0, -90.0), (100.0, -110.0), (1e4, -150.0)], 2.4395e-3),
        (&[(200.0, -140.0), (240.0, -95.0), (260.0, -95.0), (300.0, -140.0)], 2.6238e-3),
        (&[(1e3, -150.0), (3e3, -90.0), (1e4, -150.0)], 2.1268e-4),
        (&[(1e4, -160.0), (4e4, -70.0), (1e5, -160.0)], 1.0881e-3),
    ];
    let (calibration, progress) = (Calibration::reference(), Progress::default());
    let task = Task::Unitary { matrix: DMatrix::identity(2, 2) };
    let problem = TrapProblem::new(&task, &calibration, &progress).unwrap();
    let band = &problem.folded(&calibration, 8, &[[-1.0, 1.0]]).unwrap()[0];
    let light = held(&problem, &[(0.25, 1e-3), (0.0, 1.5e-3), (-0.5, 2e-3)]);
    let spectra = cases.map(|(points, known)| {
        let points = points.iter().map(|&(hz, decibels)| (hz, density(decibels)));
        (IntensityNoise::Spectrum(points.collect()), known)
    });
    let white = (IntensityNoise::White(density(-110.0)), cases[0].1);
    for (noise, known) in spectra.into_iter().chain([white]) {
        let cost = filter::cost(&noise, band, &problem.goal.branches[0], &light);
        assert!((cost / known - 1.0).abs() < 0.02, "{cost} for {known}");
    }
}

#[test]
fn heating_and_three_body_loss_are_near_those_of_a_harmonic_well() {
    let mut calibration = Calibration::reference();
    // Deep wells that lie far apart are nearly harmonic, and an atom feels one beam only.
    (calibration.trap.depth_hz, calibration.trap.waist_m) = (200e3, 300e-9);
    let [row_hz, y_hz, z_hz] = calibration.trap.frequencies_hz(&calibration.atom);

    let intensity = Some(IntensityNoise::White(1e-12));
    calibration.noise = Some(Noise { intensity, ..Noise::default() });
    // Parametric excitation from the ground state.
    let harmonic = PI * PI * row_hz * row_hz * 1e-12 / 4.0;
    let found = cost_of_waiting(&calibration, 1, Process::Heating);
    assert!((found / harmonic - 1.0).abs() < 0.15, "{found} for {harmonic}");

    calibration.loss = Some(Loss { three_body_m6_per_s: Some(5.8e-42), ..Loss::default() });
    let lengths = [row_hz, y_hz, z_hz].map(|hz| calibration.atom.oscillator_length_m(hz));
    let sixth_power = 1.0 / (3f64.powf(1.5) * PI.powi(3) * lengths.iter().product::<f64>().powi(2));
    let harmonic = 5.8e-42 / 3.0 * 6.0 * sixth_power;
    let found = cost_of_waiting(&calibration, 3, Process::ThreeBody);
    assert!((found / harmonic - 1.0).abs() < 0.1, "{found} for {harmonic}");
    assert_eq!(cost_of_waiting(&calibration, 2, Process::ThreeBody), 0.0);
}

/// Six standard normal numbers for each shot. They are made exactly uncorrelated and of unit
/// variance, which takes most of the scatter out of a mean over few shots.
fn normal_draws(shots: usize, random: &mut ChaCha8Rng) -> [Vec<f64>; 6] {
    let draws = DMatrix::<f64>::from_fn(shots, 6, |_, _| random.sample(StandardNormal));
    let draws = draws.qr().q() * (shots as f64).sqrt();
    std::array::from_fn(|column| draws.column(column).iter().copied().collect())
}

/// The mean over shots that each have their own trap and noisy light, in the many-atom model.
/// Of the correlations it knows that of the waist and the separation.
fn monte_carlo(problem: &TrapProblem, light: &Waveform) -> f64 {
    use ErrorSource::{Balance, Separation, Waist};
    let (lab, mut random) = (problem.calibration, ChaCha8Rng::seed_from_u64(5));
    let (stated, noise) = (lab.uncertainty, lab.noise.clone().unwrap_or_default());
    // Noise within a shot has no draws that could be scaled, and so needs more shots on its own.
    let shots = if noise.balance == 0.0 && noise.intensity.is_some() { 450 } else { 150 };
    let [fixed, first, second, depth, waist, apart] = normal_draws(shots, &mut random);
    let white = noise.intensity.map_or(0.0, |it| it.power(0.0, 1.0));
    let mut sum = 0.0;
    for shot in 0..shots {
        let (mut truth, share) = (lab.clone(), stated.correlation(Waist, Separation));
        let apart = share * waist[shot] + (1.0 - share * share).sqrt() * apart[shot];
        truth.trap.waist_m *= 1.0 + stated[Waist] * waist[shot];
        truth.trap.separation_m *= 1.0 + stated[Separation] * apart;
        let first = stated[Balance] * fixed[shot] + noise.balance * first[shot];
        let offsets = match lab.tweezers.len() {
            2 => vec![first / 2.0, -first / 2.0],
            _ => vec![first, 0.0, -noise.balance * second[shot]],
        };
        let steady = |beam: usize, hz: f64| {
            (hz + offsets[beam] * lab.trap.depth_hz) * (1.0 + noise.depth * depth[shot])
        };
        let mut light = light.distorted(steady, 1.0);
        for piece in std::mem::take(&mut light.pieces) {
            let parts = if white > 0.0 { (piece.duration_s / 25e-6).ceil() } else { 1.0 };
            let duration_s = piece.duration_s / parts;
            for _ in 0..parts as usize {
                let rms = (white / (2.0 * duration_s)).sqrt();
                let noisy = |hz: &f64| hz * (1.0 + rms * random.sample::<f64, _>(StandardNormal));
                let depths_hz = piece.depths_hz.iter().map(noisy).collect();
                light.pieces.push(Piece { depths_hz, duration_s });
            }
        }
        let models = problem.many_atom(&truth, 3 * lab.tweezers.len()).unwrap();
        sum += problem.fidelity(&problem.reached_in_full(&models, &light).unwrap());
    }
    sum / shots as f64
}

/// Optimises `sequence` for a perfect lab, and compares the two means for the lab of `calibration`.
/// `an_atom` is the share of shots that loss leaves of one atom after a time.
#[track_caller]
fn check_against_shots(sequence: &Sequence, calibration: &Calibration, an_atom: fn(f64) -> f64) {
    let limits = ChannelLimits {
        full_scale: 16383,
        tick: Tick::MICROSECOND,
        max_word: 8000,
        max_rows: 8000,
        max_row_ticks: 1_000_000,
        max_total_ticks: 10_000_000,
    };
    let (limits, progress) = (vec![limits; calibration.tweezers.len()], Progress::default());
    let (uncertainty, noise, loss) = Default::default();
    let perfect = Calibration { uncertainty, noise, loss, ..calibration.clone() };
    let problem = TrapProblem::new(&sequence.task, &perfect, &progress).unwrap();
    let program = optimise::plan_for(&problem, sequence, &limits, 1).unwrap().program;

    let problem = TrapProblem::new(&sequence.task, calibration, &progress).unwrap();
    let light = program.light(calibration).unwrap();
    let predicted = predict::of_light(&problem, &Robust::default(), &light).unwrap().expected;
    let atoms = problem.goal.most_atoms() as i32;
    let simulated = monte_carlo(&problem, &light) * an_atom(light.duration_s()).powi(atoms);
    println!("predicted {predicted:.5}, simulated {simulated:.5}");
    assert!(simulated < 0.998, "the lab is too good to test anything");
    assert!((predicted - simulated).abs() < 5e-4 + 0.1 * (1.0 - simulated));
}

fn noisy(balance: f64, depth: f64, decibels: Option<f64>) -> Calibration {
    let intensity = decibels.map(|it| IntensityNoise::White(density(it)));
    let noise = Some(Noise { balance, depth, intensity, ..Noise::default() });
    Calibration { noise, ..Calibration::reference() }
}

#[test]
fn the_expected_transfer_is_the_mean_of_noisy_shots() {
    let loss = Some(Loss {
        scattering_rate_per_s: Some(0.5),
        lifetime_s: Some(4.0),
        ground_state: Some(0.998),
        ..Loss::default()
    });
    let calibration = Calibration { loss, ..noisy(1e-3, 3e-3, Some(-110.0)) };
    check_against_shots(&Sequence::of(transfer(3)), &calibration, |s| 0.998 * (-0.75 * s).exp());
}

#[test]
fn so_is_a_noon_state_under_intensity_noise_at_any_or_at_one_phase() {
    for (phase_rad, decibels) in [(None, -97.0), (Some(1.0), -100.0)] {
        let sequence = Sequence::of(Task::Noon { atoms: 2, phase_rad });
        check_against_shots(&sequence, &noisy(0.0, 0.0, Some(decibels)), |_| 1.0);
    }
}

#[test]
fn so_is_a_robust_transfer_under_errors_that_are_wider_than_its_ranges() {
    let robust = Robust { tilt: 0.1, ..Robust::default() };
    let sequence = Sequence { robust, ..Sequence::of(transfer(2)) };
    check_against_shots(&sequence, &noisy(1e-2, 0.0, None), |_| 1.0);
}

#[test]
fn so_is_a_transfer_under_correlated_errors_that_mostly_cancel() {
    let (waist, separation) = (ErrorSource::Waist, ErrorSource::Separation);
    let mut uncertainty = Uncertainty::default().with(waist, 0.01).with(separation, 0.01);
    uncertainty.correlate(waist, separation, 0.9);
    let calibration = Calibration { uncertainty, ..Calibration::reference() };
    check_against_shots(&Sequence::of(transfer(2)), &calibration, |_| 1.0);
}

#[test]
fn so_is_a_transistor_with_a_balance_for_each_pair() {
    let mut calibration = noisy(5e-4, 1e-3, None);
    calibration.tweezers.push(calibration.tweezers[0].clone());
    calibration.trap.waist_m = 350e-9;
    check_against_shots(&Sequence::of(Task::Transistor { atoms: 1 }), &calibration, |_| 1.0);
}
