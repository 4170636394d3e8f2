use std::f64::consts::FRAC_PI_2;

use super::*;
use crate::base::numeric::statistics::extremes;
use crate::calibration::fit::optical::trials::{assert_honest, noise, parameter};

fn ideal(drive: f64) -> f64 {
    (FRAC_PI_2 * drive / 0.6).sin().powi(2)
}

/// An amplifier that compresses: the same peak, but no sin².
fn compressed(drive: f64) -> f64 {
    (FRAC_PI_2 * (2.5 * drive).tanh() / 1.5f64.tanh()).sin().powi(2)
}

fn sweep(top: f64, steps: usize, mut power: impl FnMut(f64) -> f64) -> Sweep {
    Sweep { readings: grid([0.0, top], steps).map(|x| (x, power(x))).collect(), power_unit: "W" }
}

fn fitted(sweep: &Sweep) -> Fit {
    fit(sweep, 0, &Calibration::reference()).unwrap()
}

fn curve(fit: &Fit) -> Curve {
    fit.applied_to(&Calibration::reference()).tweezers.remove(0).curve
}

fn worst_error(fit: &Fit, truth: fn(f64) -> f64) -> f64 {
    let curve = curve(fit);
    extremes(grid(curve.drive_range(), 200).map(|x| (curve.intensity(x).unwrap() - truth(x)).abs()))
        [1]
}

#[test]
fn error_bars_are_honest() {
    let truths = [("saturation", 0.6), ("peak_power", 5e-3), ("dark_power", 1e-4)];
    for (case, floor, share) in
        [("sin², even noise", 0.005, 0.0), ("sin², laser noise", 0.001, 0.01)]
    {
        assert_honest(case, &truths, |seed| {
            let mut noise = noise(seed);
            fitted(&sweep(0.8, 40, |x| {
                1e-4 + 5e-3 * (ideal(x) * (1.0 + share * noise()) + floor * noise())
            }))
        });
    }
    assert_honest("sin², steps of 1 dB", &truths[..2], |seed| {
        let mut noise = noise(seed);
        let drives = (0..40).map(|db| 0.8 * 10f64.powf(-f64::from(db) / 20.0));
        let readings = drives
            .map(|x| (x, 5e-3 * ideal(x) * (1.0 + 0.01 * noise()) + 1e-7 * noise()))
            .collect();
        fitted(&Sweep { readings, power_unit: "W" })
    });
    let half = (0.5 * 1.5f64.tanh()).atanh() / 2.5;
    assert_honest("spline", &[("half_power_drive", half), ("peak_power", 1.0)], |seed| {
        let mut noise = noise(seed);
        fitted(&sweep(0.8, 40, |x| compressed(x) + 0.003 * noise()))
    });
}

#[test]
fn exact_readings_give_the_exact_curve() {
    for steps in [8, 15, 50, 20_000] {
        let fit = fitted(&sweep(0.75, steps, ideal));
        assert!((parameter(&fit, "saturation").value - 0.6).abs() < 1e-7, "{steps}");
        let fit = fitted(&sweep(0.75, steps, compressed));
        assert_eq!((fit.goodness.outliers, curve(&fit).saturation()), (0, None), "{steps}");
        assert!(worst_error(&fit, compressed) < if steps < 20 { 0.01 } else { 2e-4 }, "{steps}");
    }
}

#[test]
fn outliers_do_no_harm_even_in_runs_and_at_the_ends() {
    for (seed, truth) in (0..40).zip([ideal, compressed].into_iter().cycle()) {
        let mut noise = noise(seed);
        let mut sweep = sweep(0.8, 60, |x| 0.05 + truth(x) + 0.002 * noise());
        let blocked = 20 + seed as usize / 2;
        for (i, power) in [
            (0, 0.3),
            (9, 400.0),
            (blocked, 0.0),
            (blocked + 1, 0.0),
            (blocked + 2, 0.0),
            (47, 1.2),
            (60, 0.1),
        ] {
            sweep.readings[i].1 = power;
        }
        let fit = fitted(&sweep);
        assert!(
            fit.objections.is_empty() && fit.goodness.outliers >= 7,
            "{seed}: {:?}",
            fit.goodness
        );
        assert!(worst_error(&fit, truth) < 0.008, "{seed}: {}", worst_error(&fit, truth));
    }
}

#[test]
fn a_plateau_ends_the_curve_where_it_begins() {
    let clipped = |x: f64| ideal(x.min(0.6));
    for seed in 0..20 {
        let mut noise = noise(seed);
        let fit = fitted(&sweep(1.0, 100, |x| clipped(x) + 0.004 * noise()));
        assert!(
            worst_error(&fit, |x| ideal(x.min(0.6))) < 0.01 && fit.objections.is_empty(),
            "{seed}"
        );
        assert!((curve(&fit).intensity_range()[1] - 1.0).abs() < 2e-3, "{seed}");
    }
}

#[test]
fn a_short_sweep_is_never_extended_in_silence() {
    let mut noise = noise(1);
    let fit = fitted(&sweep(0.4, 40, |x| ideal(x) + 1e-3 * noise()));
    assert!(fit.warnings[0].contains("extrapolated"));
    assert_eq!(curve(&fit).drive_range(), [0.0, 0.4]);
    let fit = fitted(&sweep(0.1, 40, |x| ideal(x) + 1e-3 * noise()));
    assert!(fit.objections.is_empty() && fit.warnings[0].contains("still rising"));
}

#[test]
fn what_is_no_rising_curve_is_refused() {
    let shapes: [fn(f64) -> f64; 4] =
        [|_| 1.0, |x| 1.0 - x, |x| x + 0.3 * (25.0 * x).sin(), |x| (x - 0.5).powi(2)];
    for (seed, shape) in (0..80).zip(shapes.into_iter().cycle()) {
        let mut noise = noise(seed);
        let outcome =
            fit(&sweep(1.0, 50, |x| shape(x) + 0.01 * noise()), 0, &Calibration::reference());
        assert!(outcome.is_err() || !outcome.unwrap().objections.is_empty(), "{seed}");
    }
}

#[test]
fn a_second_rise_and_few_readings_leave_the_peak_in_its_place() {
    for (seed, (top, steps)) in (0..30).zip([(2.0, 60), (0.8, 7), (0.8, 10)].into_iter().cycle()) {
        let mut noise = noise(seed);
        let fit = fitted(&sweep(top, steps, |x| ideal(x) + 0.005 * noise()));
        assert!((parameter(&fit, "saturation").value - 0.6).abs() < 0.01, "{seed}");
    }
}

fn sweep_of(drives: impl IntoIterator<Item = f64>, mut power: impl FnMut(f64) -> f64) -> Sweep {
    Sweep { readings: drives.into_iter().map(|x| (x, power(x))).collect(), power_unit: "W" }
}

#[test]
fn light_at_the_start_of_a_sweep_is_never_taken_for_the_dark_reading() {
    for (seed, first) in (0..24).zip([0.03, 0.07, 0.11, 0.2].into_iter().cycle()) {
        let (mut noise, truth) = (noise(seed), [compressed, ideal][seed as usize / 12]);
        let fit = fitted(&sweep_of(grid([first, 0.8], 40), |x| truth(x) + 0.001 * noise()));
        assert!(fit.objections.is_empty() && worst_error(&fit, truth) < 0.005, "{seed}");
    }
    // An input that is dark at −1, swept in whole, in part, and above zero only.
    let bipolar = |x: f64| compressed(0.25 * (x + 1.0));
    for first in [-1.0, -0.5] {
        let fit = fitted(&sweep_of(grid([first, 1.6], 40), bipolar));
        assert!(fit.objections.is_empty() && worst_error(&fit, bipolar) < 0.002, "{first}");
    }
    assert!(fitted(&sweep_of(grid([0.0, 1.6], 40), bipolar)).objections[0].contains("dark"));
}

#[test]
fn a_gap_is_bridged_only_where_the_readings_fix_the_curve() {
    let with_gap = |from, to| {
        let mut noise = noise(1);
        let drives = grid([0.0, 0.8], 80).filter(|&x| x < from || x > to);
        fitted(&sweep_of(drives, |x| 0.05 + compressed(x) + 0.001 * noise()))
    };
    assert!(with_gap(0.125, 0.795).objections[0].contains("gap"));
    for fit in [with_gap(0.2, 0.3), with_gap(0.005, 0.25)] {
        assert!(fit.objections.is_empty() && worst_error(&fit, compressed) < 0.01);
    }
    let mistyped = fitted(&sweep_of(grid([0.0, 0.8], 40).chain([8.0]), compressed));
    assert!(worst_error(&mistyped, compressed) < 1e-3 && mistyped.warnings[0].contains("drive 8"));
}
