//! Feeds damaged files to the parsers. `CALC_HW_FUZZ_ROUNDS` makes the run longer.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use super::{calibration, hardware, sequence};
use crate::base::error::{ErrorKind, Result};
use crate::base::source::{Origin, Source, built_in};
use crate::base::units::{self, Dimension};

const PIECES: &str = "nan|inf|-|−|0|1|9|000|1e308|1e-320|e|E99999999999|0x7f|,|.|_|'|\"|[|]|[[|{|}|=|#|\
                      \n|\r| |\u{a0}|µ|°|%|/|\\|\0|\u{feff}|İ|true|[]|{}|1979-05-27|kHz|nm|a0|pi";

fn rounds() -> usize {
    std::env::var("CALC_HW_FUZZ_ROUNDS").map_or(2000, |text| text.parse().unwrap())
}

fn damaged(original: &str, random: &mut ChaCha8Rng) -> Vec<u8> {
    let pieces: Vec<&str> = PIECES.split('|').collect();
    let mut bytes = original.as_bytes().to_vec();
    for _ in 0..random.random_range(1..4) {
        let start = random.random_range(0..=bytes.len());
        let end = (start + random.random_range(0..4)).min(bytes.len());
        let patch = match random.random_range(0..10) {
            0 => vec![random.random()],
            1 => bytes[random.random_range(0..=start)..start].to_vec(),
            _ => pieces.choose(random).unwrap().as_bytes().to_vec(),
        };
        bytes.splice(start..end, patch);
    }
    bytes
}

/// Whether the outcome is a value; either way it must be sound.
fn is_sound_value<T: std::fmt::Debug>(outcome: Result<T>) -> bool {
    match &outcome {
        Ok(value) => {
            let shown = format!("{value:?}");
            assert!(!shown.contains(" NaN") && !shown.contains(" inf"), "{shown}");
        }
        Err(error) => {
            assert_eq!(error.kind(), ErrorKind::Input);
            assert!(error.to_string().starts_with("damaged.toml"), "{error}");
            assert!(error.place().is_none_or(|at| at.text.get(at.bytes.clone()).is_some()));
        }
    }
    outcome.is_ok()
}

#[test]
fn damaged_files_give_finite_values_or_located_errors() {
    let mut originals: Vec<&str> = built_in::FILES.iter().map(|(_, text)| *text).collect();
    originals.push(include_str!("../../tests/fixtures/calibration-format-1.toml"));
    originals.push(include_str!("../../tests/fixtures/saved-sequence-format-1.toml"));
    originals.push(include_str!("../../tests/fixtures/hardware-format-1.toml"));
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut accepted = [0; 3];
    for _ in 0..rounds() {
        let bytes = damaged(originals.choose(&mut random).unwrap(), &mut random);
        let Ok(source) = Source::new(Origin::File("damaged.toml".into()), bytes) else { continue };
        accepted[0] += usize::from(is_sound_value(calibration::parse(&source)));
        accepted[1] += usize::from(is_sound_value(hardware::parse(&source)));
        let read = sequence::parse(&source).map(|file| file.sequence);
        accepted[2] += usize::from(is_sound_value(read));
    }
    assert!(accepted.iter().all(|count| (1..rounds() / 2).contains(count)), "{accepted:?}");
}

#[test]
fn damaged_quantities_give_finite_values_or_errors() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for _ in 0..rounds() {
        for (text, dimension) in [
            ("358,036 nm", Dimension::Length),
            ("-1 234.5e-3 kHz/µm", Dimension::Force),
            ("2 %", Dimension::Ratio),
        ] {
            let text = String::from_utf8_lossy(&damaged(text, &mut random)).into_owned();
            assert!(units::parse(&text, dimension).ok().is_none_or(f64::is_finite), "{text}");
            assert!(units::split(&text).ok().is_none_or(|(n, _)| n.is_finite()), "{text}");
        }
    }
}
