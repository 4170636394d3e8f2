use std::f64::consts::TAU;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::*;
use crate::control::compile::{Row, Tick, ToneSpacing, Track};
use crate::physics::trap::Deflector;

const SAMPLING: Sampling = Sampling { rate_hz: 625e6, granule: 32, shortest: 384 };

/// Each sample from the sine function, and the phases at the end in cycles.
fn directly(segment: &Segment) -> (Vec<f64>, [f64; 3]) {
    let (mut samples, mut cycles) = (Vec::new(), [0.0; 3]);
    for stretch in &segment.stretches {
        for _ in 0..stretch.samples {
            let mut sum = 0.0;
            for (tone, (drive, rate)) in stretch.drives.iter().zip(&stretch.rates).enumerate() {
                sum += 32767.0 * drive * (TAU * cycles[tone] + Deflector::PHASES_RAD[tone]).sin();
                cycles[tone] = (cycles[tone] + rate).fract();
            }
            samples.push(sum);
        }
    }
    (samples, cycles)
}

#[test]
fn random_shots_are_sums_of_sines_that_end_where_they_began() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for tones in [2, 3, 2, 3] {
        let (centre_hz, spacing_hz) =
            (random.random_range(7e7..9e7), random.random_range(2e6..9e6));
        let track = |_| {
            let row = |_| Row { word: random.random_range(3000..=9999) / tones, ticks: 7 };
            Track { full_scale: 10_000, tick: Tick::MICROSECOND, rows: (0..9).map(row).collect() }
        };
        let tones_hz = (0..tones).map(|tone| centre_hz + f64::from(tone) * spacing_hz).collect();
        let movement = [1.7, 1.0, 1.7].map(|factor| ToneSpacing { factor, ticks: 21 }).into();
        let program = Program {
            tones: Some(Tones { frequencies_hz: tones_hz, movement }),
            ..Program::new((0..tones).map(track).collect())
        };
        let Rf { wait, shot, rest } = Rf::new(&program, SAMPLING).unwrap();
        for segment in [&wait, &shot, &rest] {
            assert!(segment.len().is_multiple_of(32) && segment.len() >= 12_500);
            let (wanted, cycles) = directly(segment);
            assert!(cycles.iter().all(|it| (it - it.round()).abs() < 1e-8), "{cycles:?}");
            let errors = segment.samples().into_iter().zip(wanted);
            assert!(errors.map(|(got, wanted)| f64::from(got) - wanted).all(|it| it.abs() < 0.8));
            if let [a, b, c] = segment.stretches[0].rates[..] {
                assert!((a - 2.0 * b + c).abs() < 1e-15);
            }
        }
        for (rate, hz) in wait.stretches[0].rates.iter().zip(program.tones_hz(1.7)) {
            assert!((rate * SAMPLING.rate_hz - hz).abs() < 5e3);
        }
    }
}

#[test]
fn round_tones_stay_exact_and_weak_ones_are_finer_than_a_code() {
    // These tones repeat after 125 samples, so plain rounding would err by 0.04 codes for ever.
    let (tones_hz, drives) = ([80e6, 85e6], [0.020_011, 0.019_973]);
    let samples = Segment::steady(&tones_hz, &drives, SAMPLING).unwrap().samples();
    assert_eq!(samples.len(), 16_000);
    for (tone_hz, drive) in tones_hz.into_iter().zip(drives) {
        let term = |(n, &code)| f64::from(code) * (TAU * tone_hz * f64::from(n) / 625e6).sin();
        let amplitude = 2.0 * (0..).zip(&samples).map(term).sum::<f64>() / 16e3;
        assert!((amplitude - 32767.0 * drive).abs() < 4e-3, "{amplitude}");
    }
}

#[test]
fn no_sample_clips_and_no_tone_aliases() {
    let loudest = Segment::steady(&[78.6e6, 83.4e6], &[0.4999, 0.5], SAMPLING).unwrap();
    let (wanted, _) = directly(&loudest);
    for (code, wanted) in loudest.samples().into_iter().zip(wanted) {
        assert!((f64::from(code) - wanted).abs() < 1.0 && code.abs() < i16::MAX);
    }
    assert!(Segment::steady(&[78.6e6, 83.4e6], &[0.5, 0.501], SAMPLING).is_err());
    assert!(Segment::steady(&[310e6, 315e6], &[0.1; 2], SAMPLING).is_err());
    let dark = Segment::steady(&[78.6e6, 83.4e6], &[0.0; 2], SAMPLING).unwrap();
    assert!(dark.samples().iter().all(|&code| code == 0));
}
