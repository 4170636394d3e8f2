use std::f64::consts::TAU;

use super::*;
use crate::calibration::fit::optical::trials::{noise, parameter};

/// A log of `count` readings, in which `beams` gives each beam's relative change at a time.
fn log<const N: usize>(
    count: u32,
    rate_hz: f64,
    mut beams: impl FnMut(f64) -> [f64; N],
) -> PowerLog {
    let times_s: Vec<f64> = (0..count).map(|i| f64::from(i) / rate_hz).collect();
    let rows: Vec<[f64; N]> = times_s.iter().map(|&time| beams(time)).collect();
    let beam = |i: usize| rows.iter().map(|row| (i + 2) as f64 * (1.0 + row[i])).collect();
    PowerLog { name: "log".into(), beams: (0..N).map(beam).collect(), times_s, dc_level: None }
}

fn refitted(log: PowerLog, old: &Calibration) -> (Fit, Calibration) {
    let fit = fit(&[log], old).unwrap();
    assert_eq!(fit.objections, [""; 0]);
    let new = fit.applied_to(old);
    (fit, new)
}

/// The integral of the stored spectrum, as predictions interpolate it.
fn variance(calibration: &Calibration, [low, high]: [f64; 2]) -> f64 {
    let Some(IntensityNoise::Spectrum(points)) = &calibration.noise.as_ref().unwrap().intensity
    else {
        panic!("no spectrum")
    };
    let density = |hz: f64| {
        let above = points.partition_point(|point| point.0 < hz).clamp(1, points.len() - 1);
        let (a, b) = (points[above - 1], points[above]);
        a.1 * (b.1 / a.1).powf(((hz / a.0).ln() / (b.0 / a.0).ln()).clamp(0.0, 1.0))
    };
    let step = (high - low) / 20_000.0;
    (0..20_000).map(|i| step * density(low + step * (f64::from(i) + 0.5))).sum()
}

#[track_caller]
fn assert_near(found: f64, truth: f64, tolerance: f64) {
    assert!((found / truth - 1.0).abs() < tolerance, "{found}, not {truth}");
}

#[test]
fn white_noise_has_its_density_and_a_line_keeps_its_power() {
    let mut noise = noise(1);
    // σ² = S × 100 kHz, so S is −120 dB/Hz.
    let light = |t: f64| [1e-7f64.sqrt() * noise() + 1e-3 * (TAU * 5e3 * t).sin()];
    let (fit, new) = refitted(log(60_000, 200e3, light), &Calibration::reference());
    assert!((parameter(&fit, "intensity_noise").value + 120.0).abs() < 0.3);
    assert_near(variance(&new, [10e3, 90e3]), 1e-12 * 80e3, 0.03);
    assert_near(variance(&new, [2e3, 10e3]), 0.5e-6 + 1e-12 * 8e3, 0.03);
    assert_eq!((new.noise.unwrap().depth, fit.warnings.len()), (0.0, 0));
}

#[test]
fn two_beams_tell_what_they_share_from_what_tilts_the_wells() {
    let mut noise = noise(2);
    let light = |t: f64| {
        let shared = 2f64.sqrt() * 3e-3 * (TAU * 0.5 * t).sin() + 1e-3 * noise();
        let tilt = 2f64.sqrt() * 1e-3 * (TAU * 0.25 * t).sin();
        [0.5, -0.5].map(|side| shared + side * tilt + 1e-4 * noise())
    };
    let (fit, new) = refitted(log(48_000, 4e3, light), &Calibration::reference());
    assert_near(variance(&new, [100.0, 1900.0]), 1e-8 * 0.9, 0.05);
    let Noise { depth, balance, .. } = new.noise.unwrap();
    assert_near(depth, 3e-3, 0.02);
    assert_near(balance, 1e-3, 0.02);
    assert!(fit.warnings[0].contains("short of twice the trap frequency"));
}

#[test]
fn a_slow_log_and_a_fast_trace_each_change_only_their_own_band() {
    let mut random = noise(3);
    let mut white = |count, rate_hz, rms: f64, old: &Calibration| {
        refitted(log(count, rate_hz, |_| [rms * random()]), old)
    };
    let (fit, slow) = white(3000, 10.0, 2e-3, &Calibration::reference());
    assert!(fit.warnings[0].contains("say nothing"));
    assert_eq!(slow.noise.as_ref().unwrap().intensity, None);
    let (_, middle) = white(8000, 4e3, 1e-3, &slow);
    let (_, all) = white(8000, 4e6, 1e-3, &middle);
    assert_near(all.noise.as_ref().unwrap().depth, 2e-3, 0.05);
    assert_near(variance(&all, [100.0, 1500.0]), 1e-6 * 0.7, 0.1);
    assert_near(variance(&all, [1e5, 1.9e6]), 1e-6 * 0.9, 0.1);
}

#[test]
fn what_is_no_steady_light_is_refused() {
    let shapes: [fn(f64) -> f64; 3] =
        [|_| -1.0, |t| -f64::from(t > 50.0), |t| -f64::from((30.0..30.2).contains(&t))];
    for shape in shapes {
        let mut noise = noise(4);
        let outcome =
            fit(&[log(1000, 10.0, |t| [shape(t) + 1e-3 * noise()])], &Calibration::reference());
        assert!(outcome.is_err() || !outcome.unwrap().objections.is_empty());
    }
}
