//! Runs on a card, through a stand-in for the maker's library that is built from the simulator.

#![cfg_attr(not(target_os = "linux"), allow(dead_code))]

use std::f64::consts::{PI, TAU};

use num_complex::Complex64;

use super::*;
#[cfg(target_os = "linux")]
use crate::support::Outcome;

pub const SAMPLES_A_US: usize = 625;
const TONES_HZ: [f64; 2] = [78.6e6, 83.4e6];

pub fn card_lab(trigger: &str) -> Lab {
    let lab = lab("deflector", trigger);
    // Tones share the deflector's light, so each needs more to spare than on an AOM of its own.
    let calibration = shipped_text("calibration/default.toml").replace("112 kHz", "1 MHz");
    lab.write("calibration/default.toml", calibration);
    lab
}

#[test]
fn a_dry_run_needs_no_library_and_a_real_one_says_what_is_missing() {
    let lab = card_lab("software");
    let dry = lab.json(&["run", "sequence.toml", "--dry-run", "--shots", "2"]);
    assert!(dry["instruments"][0]["identity"].as_str().unwrap().starts_with("M4i.66"));
    assert_eq!(dry["shots_played"], 2);
    lab.run(&["simulate"]).expect(2).complains("--dry-run");
    // An empty file comes before any real library of this computer, and fails to load.
    #[cfg(target_os = "linux")]
    {
        lab.write("libspcm_linux.so", "");
        let mut command = lab.command(&["run", "sequence.toml"]);
        let outcome = Outcome::from(command.env("LD_LIBRARY_PATH", lab.path("")).output().unwrap());
        outcome.expect(3).complains("libspcm_linux.so").complains("LD_LIBRARY_PATH");
    }
}

/// Builds the library once, and returns its directory.
#[cfg(target_os = "linux")]
fn library() -> &'static std::path::Path {
    static DIRECTORY: std::sync::LazyLock<std::path::PathBuf> = std::sync::LazyLock::new(|| {
        let directory = std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join("fake_card");
        std::fs::create_dir_all(&directory).unwrap();
        let mut rustc =
            std::process::Command::new(std::env::var_os("RUSTC").unwrap_or("rustc".into()));
        rustc.args(["--edition", "2024", "--crate-type", "cdylib", "-D", "warnings", "-o"]);
        rustc.arg(directory.join("libspcm_linux.so"));
        assert!(
            rustc
                .arg(crate::support::shipped("tests/fake_card/lib.rs"))
                .status()
                .unwrap()
                .success()
        );
        directory
    });
    &DIRECTORY
}

/// A run into `out` on a fresh card, which logs what it played.
#[cfg(target_os = "linux")]
pub fn card_run(lab: &Lab, more: &[&str]) -> std::process::Command {
    let mut command = lab.command(&[&["run", "sequence.toml", "--out", "out"], more].concat());
    command.env("LD_LIBRARY_PATH", library()).env("FAKE_CARD_LOG", lab.path(""));
    command.env("FAKE_CARD_TRIGGER_MS", "20");
    command
}

/// The segments that were played, in order. No RF is an empty one.
pub fn segments(lab: &Lab) -> Vec<Vec<i16>> {
    let log = std::fs::read_to_string(lab.path("played.csv")).unwrap_or_default();
    let mut order: Vec<_> = numbers(&log).map(|row| row[1]).collect();
    order.dedup();
    let samples = |number: f64| {
        let bytes = std::fs::read(lab.path(&format!("segment-{number}.i16"))).unwrap_or_default();
        bytes.chunks(2).map(|it| i16::from_le_bytes([it[0], it[1]])).collect()
    };
    order.into_iter().map(samples).collect()
}

/// A tone's drive over some samples, through a Hann window.
fn drive(samples: &[i16], tone_hz: f64) -> f64 {
    let length = samples.len() as f64;
    let term = |(n, &sample): (usize, &i16)| {
        let weight = (PI * n as f64 / length).sin().powi(2) * f64::from(sample);
        Complex64::from_polar(weight, TAU * tone_hz / (SAMPLES_A_US as f64 * 1e6) * n as f64)
    };
    4.0 * samples.iter().enumerate().map(term).sum::<Complex64>().norm() / length / 32767.0
}

/// Whether `samples` have the drives of the record's words, in each row that is long enough.
pub fn is_the_shot(lab: &Lab, samples: &[i16]) -> bool {
    let rows: Vec<_> = numbers(&lab.read("out/words.csv")).filter(|row| row[3] >= 20.0).collect();
    assert!(rows.len() >= 2);
    rows.iter().all(|row| {
        let start = row[2] as usize * SAMPLES_A_US;
        samples.get(start..start + 20 * SAMPLES_A_US).is_some_and(|window| {
            let found = drive(window, TONES_HZ[row[0] as usize - 1]);
            (found - row[4] / f64::from(1 << 24)).abs() < 2e-6
        })
    })
}

#[cfg(target_os = "linux")]
#[test]
fn shots_play_through_the_library_and_the_rf_never_stops() {
    for (trigger, quirks) in [("software", ""), ("external", "keeps-early-trigger,no-memory-test")]
    {
        let lab = card_lab(trigger);
        let run = card_run(&lab, &["--shots", "3"]).env("FAKE_CARD_QUIRKS", quirks).output();
        let outcome = Outcome::from(run.unwrap()).expect(0).complains("closing or opening");
        assert_eq!(outcome.stderr.contains("not verified"), trigger == "external");
        assert_eq!(outcome.stderr.contains("no atom"), trigger == "software");
        assert_eq!(record(&lab, "out")["shots_played"], 3);
        let played = segments(&lab);
        assert_eq!(played.iter().filter(|it| is_the_shot(&lab, it)).count(), 3);
        assert!(played.iter().all(|it| !it.is_empty()) && played[0] == played[played.len() - 1]);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_librarys_errors_are_explained_and_nothing_plays() {
    for (fault, complaint) in [
        ("busy", "busy"),
        ("wrong-instrument", "M4i.66xx"),
        ("error@SET 20000", "too hot"),
        ("late@DEFINE", "in time"),
        ("altered-row@DEFINE#2", "verification failed"),
    ] {
        let lab = card_lab("software");
        let run = card_run(&lab, &[]).env("FAKE_CARD_FAULTS", fault).output();
        Outcome::from(run.unwrap()).expect(3).complains(complaint).complains("light on `awg`");
        assert!(segments(&lab).is_empty());
    }
}
