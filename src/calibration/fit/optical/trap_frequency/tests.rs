use std::f64::consts::{PI, TAU};

use super::*;
use crate::base::units::PLANCK_J_S;
use crate::calibration::fit::optical::samples::grid;
use crate::calibration::fit::optical::trials::{assert_honest, noise, parameter};

/// The frequency at the bottom of `potential_hz`, from its curvature.
fn frequency_in(potential_hz: impl Fn(f64) -> f64) -> f64 {
    let step = 1e-10;
    let curvature = 2.0 * (potential_hz(step) - potential_hz(0.0)) / (step * step);
    (PLANCK_J_S * curvature / Calibration::reference().atom.mass_kg).sqrt() / TAU
}

fn radial(depth_hz: f64, waist_m: f64) -> f64 {
    frequency_in(|x| -depth_hz * (-2.0 * (x / waist_m).powi(2)).exp())
}

fn of_numbers(readings: &[(Axis, f64)]) -> Measurement {
    let reading = |&(axis, value)| Reading {
        axis,
        frequency_hz: Estimate { value, sigma: 10.0 },
        drive: None,
    };
    Measurement { readings: readings.iter().map(reading).collect(), ..Measurement::default() }
}

fn of_signal(found: Found) -> Measurement {
    let mut measurement = Measurement::default();
    measurement.add(found, Axis::Radial);
    measurement
}

const PARAMETRIC: Scan = Scan { may_have_sidebands: false, is_detuning: false, expected_hz: 32e3 };
const SIDEBANDS: Scan = Scan { may_have_sidebands: true, is_detuning: false, expected_hz: 15e3 };

fn fitted(measurement: &Measurement) -> Fit {
    fit(measurement, Some(0), &Calibration::reference()).unwrap()
}

#[track_caller]
fn assert_close(fit: &Fit, name: &str, truth: f64) {
    assert!((parameter(fit, name).value / truth - 1.0).abs() < 1e-5, "{:?}", parameter(fit, name));
}

#[test]
fn one_frequency_gives_the_depth_or_the_waist() {
    let fit = fitted(&of_numbers(&[(Axis::Radial, radial(77e3, 358.036e-9))]));
    assert_close(&fit, "full_depth", 1.1 * 112e3);
    assert_eq!((fit.changes.len(), fit.warnings.len()), (1, 0));
    let weak = fitted(&of_numbers(&[(Axis::Radial, radial(35e3, 358.036e-9))]));
    assert!(weak.warnings[0].contains("only 56 kHz"), "{:?}", weak.warnings);
    let narrower = of_numbers(&[(Axis::Radial, radial(70e3, 340e-9))]);
    assert_close(
        &fitted(&Measurement { unknown: Some(Unknown::Waist), ..narrower }),
        "waist",
        340e-9,
    );
    let mut at_half = of_numbers(&[(Axis::Radial, radial(60e3, 358.036e-9))]);
    at_half.readings[0].drive = Some(0.25);
    assert_close(&fitted(&at_half), "full_depth", 120e3);
}

#[test]
fn two_axes_give_both() {
    for rayleigh_range_m in [None, Some(2.5e-6)] {
        let mut calibration = Calibration::reference();
        calibration.trap.waist_m = 707e-9;
        calibration.trap.geometry = Geometry::Beams { wavelength_m: 852e-9, rayleigh_range_m };
        let range = rayleigh_range_m.unwrap_or(PI * 750e-9 * 750e-9 / 852e-9);
        let axial = frequency_in(|z| -80e3 / (1.0 + (z / range).powi(2)));
        let both = of_numbers(&[(Axis::Radial, radial(80e3, 750e-9)), (Axis::Axial, axial)]);
        let fit = fit(&both, Some(1), &calibration).unwrap();
        assert_close(&fit, "waist", 750e-9);
        assert_close(&fit, "depth", 80e3);
    }
}

#[test]
fn a_doubled_frequency_has_to_be_explained() {
    let doubled = of_numbers(&[(Axis::Radial, 2.0 * radial(70e3, 358.036e-9))]);
    assert!(fitted(&doubled).objections[0].contains("--signal"));
    assert_close(&fitted(&Measurement { harmonic: Some(2.0), ..doubled }), "full_depth", 112e3);
}

#[test]
fn error_bars_are_honest() {
    let hz = radial(75e3, 358.036e-9);
    let truths = [("trap_frequency", hz), ("full_depth", 120e3)];
    assert_honest("oscillation", &truths, |seed| {
        let mut noise = noise(seed);
        let times: Vec<f64> = grid([0.0, 300e-6], 60).map(|t| t + 1e-6 * noise()).collect();
        let swing = |&t: &f64| {
            0.6 + 0.3 * (TAU * hz * t + 1.0).cos() * (-t / 200e-6).exp() + 0.03 * noise()
        };
        let signal: Vec<f64> = times.iter().map(swing).collect();
        fitted(&of_signal(oscillation(&times, &signal).unwrap()))
    });
    assert_honest("oscillation with atom loss", &truths[..1], |seed| {
        let mut noise = noise(seed);
        let times: Vec<f64> = grid([0.0, 300e-6], 60).collect();
        let swing =
            |&t: &f64| (0.8 + 0.1 * (TAU * hz * t).cos()) * (-t / 300e-6).exp() + 0.01 * noise();
        let signal: Vec<f64> = times.iter().map(swing).collect();
        fitted(&of_signal(oscillation(&times, &signal).unwrap()))
    });
    assert_honest("resonance", &truths[..1], |seed| {
        let mut noise = noise(seed);
        let scan: Vec<f64> = grid([25e3, 42e3], 40).collect();
        let survival =
            |&f: &f64| 0.9 - 0.6 / (1.0 + ((f - 2.0 * hz) / 1.5e3).powi(2)) + 0.03 * noise();
        let signal: Vec<f64> = scan.iter().map(survival).collect();
        fitted(&Measurement {
            harmonic: Some(2.0),
            ..of_signal(resonance(&scan, &signal, PARAMETRIC).unwrap())
        })
    });
}

#[test]
fn noise_and_plain_decay_give_no_frequency() {
    let times: Vec<f64> = grid([0.0, 300e-6], 60).collect();
    for seed in 0..100 {
        let (mut noise, decay) = (noise(seed), (seed % 2) as f64);
        let signal: Vec<f64> =
            times.iter().map(|t| decay * (-t / 1e-4).exp() + 0.03 * noise()).collect();
        for found in [oscillation(&times, &signal), resonance(&times, &signal, SIDEBANDS)] {
            assert!(!found.unwrap().objections.is_empty(), "{seed}");
        }
    }
}

#[test]
fn sidebands_give_their_spacing_wherever_the_carrier_lies() {
    // The heights of the red sideband, the carrier and the blue sideband.
    let spectra = [[0.5, 0.45, 0.45], [0.3, 0.3, 0.7], [0.08, 0.0, 0.7], [0.0, 0.5, 0.3]];
    for (seed, heights) in (0..16).zip(spectra.into_iter().cycle()) {
        let (mut noise, offset_hz) = (noise(seed), [0.0, 80e6][seed as usize / 8]);
        let scan: Vec<f64> = grid([-25e3, 29e3], 108).map(|hz| offset_hz + hz).collect();
        let transfer = |&hz: &f64| {
            let peak = |i: usize| {
                heights[i] / (1.0 + ((hz - offset_hz + 13e3 - 16e3 * i as f64) / 800.0).powi(2))
            };
            0.02 + (0..3).map(peak).sum::<f64>() + 0.012 * noise()
        };
        let signal: Vec<f64> = scan.iter().map(transfer).collect();
        let found = resonance(&scan, &signal, SIDEBANDS).unwrap();
        assert!(
            found.objections.is_empty() && (found.frequency_hz.value - 16e3).abs() < 250.0,
            "{seed}"
        );
    }
    let scan: Vec<f64> = grid([-25e3, 29e3], 108).collect();
    let lone: Vec<f64> =
        scan.iter().map(|hz| 1.0 / (1.0 + ((hz - 19e3) / 800.0).powi(2))).collect();
    assert!(resonance(&scan, &lone, SIDEBANDS).unwrap().warnings[0].contains("taken to be at 0"));
}

#[test]
fn single_shots_give_the_frequency_at_any_number_of_repeats() {
    for (seed, settings) in (0..12).zip([40, 400, 2000].into_iter().cycle()) {
        let mut noise = noise(seed);
        let mut shot = |chance: f64| f64::from(0.5 * libm::erfc(noise() / 2f64.sqrt()) < chance);
        let places = || (0..2000).map(|i| f64::from(i % settings) / f64::from(settings));
        let scan: Vec<f64> = places().map(|u| 24e3 + 16e3 * u).collect();
        let kept: Vec<f64> =
            scan.iter().map(|hz| shot(0.9 - 0.6 / (1.0 + ((hz - 32e3) / 1e3).powi(2)))).collect();
        let times: Vec<f64> = places().map(|u| 120e-6 * u).collect();
        let caught: Vec<f64> =
            times.iter().map(|t| shot(0.55 + 0.25 * (TAU * 32e3 * t).cos())).collect();
        for found in [resonance(&scan, &kept, PARAMETRIC), oscillation(&times, &caught)] {
            let Found { frequency_hz: Estimate { value, sigma }, objections, .. } = found.unwrap();
            assert!(
                objections.is_empty() && (value - 32e3).abs() < 4.0 * sigma,
                "{seed}: {value}, {objections:?}"
            );
        }
    }
}
