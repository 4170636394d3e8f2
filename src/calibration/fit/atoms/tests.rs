//! The counts here come from Rabi's formula and tabulated values, not from our own models.

use std::f64::consts::PI;

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Binomial, Distribution};

use super::*;
use crate::calibration::fit::{Change, Parameter};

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

/// Each setting is a believed bias and a length; the true bias is `offset_hz` more.
fn measured(settings: impl Iterator<Item = (f64, u64)>, offset_hz: f64) -> Vec<Tally> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let tally = |(bias_hz, ticks)| {
        let pulse = pulse(bias_hz, ticks);
        let chance = 0.05 + 0.9 * rabi(bias_hz + offset_hz, pulse.time_s());
        let moved = Binomial::new(SHOTS, chance).unwrap().sample(&mut random);
        Tally { pulse, counts: vec![SHOTS - moved, moved] }
    };
    settings.map(tally).collect()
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
fn one_atom_follows_rabis_formula_in_both_models() {
    let calibration = Calibration::reference();
    let models: [&dyn Model; 2] =
        [&ManyAtom::default(), &linearised::LinearisedHubbard::new(&calibration).unwrap()];
    for (bias_hz, ticks) in [(0.0, 1000), (0.0, 24_000), (-200.0, 1700), (300.0, 5000)] {
        let pulse = pulse(bias_hz, ticks);
        for model in models {
            let moved = model.populations(&calibration, &[&pulse]).unwrap()[0][1];
            // The parked states still mix the wells by J over the parked bias.
            assert!((moved - rabi(bias_hz, pulse.time_s())).abs() < 0.035, "{bias_hz}, {ticks}");
        }
    }
}

#[test]
fn a_scan_and_an_oscillation_fix_j_and_the_balance_but_not_the_interaction() {
    let mut believed = Calibration::reference();
    believed.trap.waist_m *= 1.02;
    let tallies = measured(tilt_scan().chain(oscillation(-600.0)), 600.0);
    let fit = fit(&believed, &tallies, &Progress::default()).unwrap();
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
fn one_tilt_cannot_tell_the_sign_of_the_imbalance() {
    let tallies = measured(oscillation(0.0), 150.0);
    let fit = fit(&Calibration::reference(), &tallies, &Progress::default()).unwrap();
    assert!(fit.objections.concat().contains("two values that fit"), "{:?}", fit.objections);
}

#[test]
fn counts_that_no_trap_explains_are_objected_to() {
    let mut drifting = measured(tilt_scan(), 300.0);
    drifting.extend(measured(tilt_scan(), -300.0));
    let fitted = |tallies: &[Tally]| fit(&Calibration::reference(), tallies, &Progress::default());
    let objections = fitted(&drifting).unwrap().objections;
    assert!(objections.concat().contains("scatter"), "{objections:?}");
    let error = fitted(&measured(tilt_scan(), 1e5)).unwrap_err();
    assert!(error.to_string().contains("no pulse moved"), "{error}");
}
