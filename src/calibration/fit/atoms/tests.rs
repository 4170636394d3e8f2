//! The counts here come from Rabi's formula and tabulated values, not from our own models.

use std::f64::consts::PI;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Binomial, Distribution};

use super::unknown::Unknown;
use super::*;
use crate::calibration::fit::{Change, Parameter};
use crate::physics::lab::ErrorSource;

/// The reference trap's J, and its bias for each Hz that one beam gains and the other loses.
const J_HZ: f64 = 217.978;
const BIAS_PER_DEPTH: f64 = 871.891 / 494.037;
const SHOTS: u64 = 200;

fn drives(bias_hz: f64) -> Vec<f64> {
    let shift_hz = bias_hz / BIAS_PER_DEPTH;
    Calibration::reference().drives(&[70e3 + shift_hz, 70e3 - shift_hz]).unwrap()
}

fn pulse(bias_hz: f64, ticks: u64) -> Pulse {
    // Parked far away, since Rabi's formula starts from a pure number state.
    Pulse { start: vec![0, 1], park: drives(7000.0), drives: drives(bias_hz), ticks }
}

fn rabi(bias_hz: f64, time_s: f64) -> f64 {
    let rate_hz = J_HZ.hypot(bias_hz);
    (J_HZ / rate_hz * (PI * rate_hz * time_s).sin()).powi(2)
}

/// Each setting is a believed bias and a length. The true bias is more by a function of its place.
fn measured(
    settings: impl Iterator<Item = (f64, u64)>,
    offset_hz: impl Fn(usize) -> f64,
) -> Vec<Tally> {
    let (mut random, mut tallies) = (ChaCha8Rng::seed_from_u64(1), Vec::new());
    for (index, (bias_hz, ticks)) in settings.enumerate() {
        let pulse = pulse(bias_hz, ticks);
        let chance = 0.05 + 0.9 * rabi(bias_hz + offset_hz(index), pulse.time_s());
        let moved = Binomial::new(SHOTS, chance).unwrap().sample(&mut random);
        let counts = vec![(vec![0, 1], SHOTS - moved), (vec![1, 0], moved)];
        tallies.push(Tally::after(&tallies, pulse, counts));
    }
    tallies
}

fn fitted(believed: &Calibration, tallies: &[Tally]) -> Result<Fit> {
    fit(believed, tallies, Aim::of(tallies), &Progress::default())
}

fn tilt_scan() -> impl Iterator<Item = (f64, u64)> {
    (-15..=15).map(|step| (f64::from(step) * 80.0, 2000))
}

fn oscillation(bias_hz: f64) -> impl Iterator<Item = (f64, u64)> {
    (1..=30).map(move |step| (bias_hz, step * 700))
}

fn parameter<'a>(fit: &'a Fit, name: &str) -> Option<&'a Parameter> {
    fit.parameters.iter().find(|parameter| parameter.name == name)
}

#[test]
fn one_atom_follows_rabis_formula() {
    let estimate =
        Estimate::new(&Calibration::reference(), Aim::Balance, &Progress::default()).unwrap();
    let forecast = estimate.forecast(&estimate.x).unwrap();
    for (bias_hz, ticks) in [(0.0, 1000), (0.0, 24_000), (-200.0, 1700), (300.0, 5000)] {
        let tally = Tally::after(&[], pulse(bias_hz, ticks), Vec::new());
        let moved = (forecast.chances(&tally).unwrap()[1] - 0.02) / 0.96;
        // The parked states still mix the wells by J over the parked bias.
        assert!((moved - rabi(bias_hz, tally.pulse.time_s())).abs() < 0.035, "{bias_hz}, {ticks}");
    }
}

#[test]
fn the_derivatives_are_those_of_the_chances() {
    let aim = Aim::Trap { most_atoms: 2 };
    let estimate = Estimate::new(&Calibration::reference(), aim, &Progress::default()).unwrap();
    let unknowns = &estimate.unknowns;
    let x: Vec<f64> =
        unknowns.start.iter().zip(&unknowns.spreads).map(|(x, it)| x + 0.02 * it).collect();
    let pulse = Pulse { start: vec![0, 2], ..pulse(-800.0, 9000) };
    let tally = Tally { pulse, counts: Vec::new(), shots: 500..540 };
    let linearised = estimate.forecast(&x).unwrap().linearised().unwrap();
    let (chances, slopes) = linearised.derivatives(&tally).unwrap();
    for (i, spread) in unknowns.spreads.iter().enumerate().filter(|it| *it.1 > 0.0) {
        let mut moved = x.clone();
        moved[i] += 1e-6 * spread;
        let change = estimate.forecast(&moved).unwrap().chances(&tally).unwrap() - &chances;
        let miss = (&change - slopes.column(i) * (1e-6 * spread)).norm();
        // These two also change the parked states' mixing of about 0.1, which the slopes leave out.
        let scales_h = matches!(unknowns.list[i], Unknown::Detuning(_) | Unknown::Hopping(_));
        let allowed = 0.05 * change.norm() + if scales_h { 0.3e-6 * spread } else { 0.0 };
        assert!(miss <= allowed, "{:?}: {miss} of {}", unknowns.list[i], change.norm());
    }
}

#[test]
fn a_scan_and_an_oscillation_fix_j_and_the_balance_but_not_the_interaction() {
    let mut believed = Calibration::reference();
    believed.trap.waist_m *= 1.02;
    let tallies = measured(tilt_scan().chain(oscillation(-600.0)), |_| 600.0);
    let fit = fitted(&believed, &tallies).unwrap();
    assert_eq!(fit.objections, [""; 0]);
    let balance = 2.0 * 600.0 / BIAS_PER_DEPTH / 70e3;
    for (name, truth) in [("j", J_HZ), ("balance", balance), ("detection_error_2", 0.05)] {
        let found = parameter(&fit, name).unwrap();
        assert!((found.value - truth).abs() < 4.0 * found.sigma, "{found:?}");
        assert!(found.sigma < 0.1 * truth, "{found:?}");
    }
    assert_eq!(parameter(&fit, "scattering_length"), None);
    assert!(!fit.changes.iter().any(|change| matches!(change, Change::ScatteringLength { .. })));
    assert!(fit.notes.iter().any(|note| note.contains("left alone: the scattering length")));
}

#[test]
fn a_balance_that_swings_is_given_as_it_is_at_the_end() {
    let settings = (0..120).map(|i| (f64::from(i % 7 - 3) * 110.0, 1200 + 900 * (i % 5) as u64));
    let offset_hz = |index: usize| 100.0 * (index as f64 / 22.0).sin();
    let (believed, tallies) = (Calibration::reference(), measured(settings, offset_hz));
    let fit = fitted(&believed, &tallies).unwrap();
    assert_eq!(fit.objections, [""; 0]);
    let (found, truth) =
        (parameter(&fit, "balance").unwrap(), 2.0 * offset_hz(120) / BIAS_PER_DEPTH / 70e3);
    assert!((found.value - truth).abs() < 3.0 * found.sigma && found.sigma < 4e-4, "{found:?}");

    // The same counts give the same calibration again.
    let new = fit.applied_to(&believed);
    let again = fitted(&new, &tallies).unwrap();
    assert!(parameter(&again, "balance").unwrap().value.abs() < 0.2 * found.sigma);
    let sigmas = [&new, &again.applied_to(&new)].map(|it| it.uncertainty[ErrorSource::Balance]);
    assert!((sigmas[0] / sigmas[1] - 1.0).abs() < 0.1, "{sigmas:?}");
}

#[test]
fn one_tilt_cannot_tell_the_sign_of_the_imbalance() {
    let tallies = measured(oscillation(0.0), |_| 150.0);
    let fit = fitted(&Calibration::reference(), &tallies).unwrap();
    assert!(fit.objections.concat().contains("two values that fit"), "{:?}", fit.objections);
}

#[test]
fn counts_that_no_trap_explains_are_refused() {
    let (believed, twice) = (Calibration::reference(), tilt_scan().chain(tilt_scan()));
    let jumping = measured(twice, |index| if index % 3 == 0 { 500.0 } else { -500.0 });
    let refusal =
        fitted(&believed, &jumping).map_or_else(|it| it.to_string(), |it| it.objections.concat());
    assert!(refusal.contains("scatter") || refusal.contains("does not settle"), "{refusal}");
    let error = fitted(&believed, &measured(tilt_scan(), |_| 1e5)).unwrap_err();
    assert!(error.to_string().contains("no pulse moved"), "{error}");
}
