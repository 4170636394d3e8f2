//! From depths to words and RF: a deflector's tones, coarse words, and the ramps of the whole shot.

mod coarse;
mod crystal;
mod loading;
mod tones;

use serde_json::Value;

use crate::support::{Lab, number, numbers, shipped_text};

const TRANSFER: &str = "task = \"transfer\"\natoms = 3\n";
/// One atom, for tests in which the sequence does not matter.
const SWAP: &str = "task = \"transfer\"\natoms = 1\n";
const FILES: [&str; 4] = ["--hardware", "hardware.toml", "--calibration", "calibration.toml"];

/// The default trap, with tweezers that reach `full_depth` at drive 0.8, and then `more`.
fn calibration(tweezers: usize, full_depth: &str, more: &str) -> String {
    let name = if tweezers == 2 { "default" } else { "three-tweezers" };
    let shipped = shipped_text(&format!("calibration/{name}.toml"));
    let trap = shipped.split("[[tweezer]]").next().unwrap();
    let tweezer = format!(
        "[[tweezer]]\nfull_depth = \"{full_depth}\"\nrise_time = \"0.2 us\"\ncurve.saturation = 0.8\n"
    );
    format!("{trap}{}{more}", tweezer.repeat(tweezers))
}

/// A card that plays these tones.
fn card(tones_mhz: &[f64]) -> String {
    let tone = |mhz| {
        format!("[[tweezer]]\ninstrument = \"awg\"\nchannel = 1\nfrequency = \"{mhz} MHz\"\n")
    };
    let card = "[[instrument]]\nname = \"awg\"\ndriver = \"spectrum-m4i\"\nlevel = \"400 mV\"\n";
    card.to_owned() + &tones_mhz.iter().map(tone).collect::<String>()
}

fn lab(sequence: &str, hardware: &str, calibration: &str) -> Lab {
    let lab = Lab::new();
    lab.write("sequence.toml", sequence);
    lab.write("hardware.toml", hardware);
    lab.write("calibration.toml", calibration);
    lab
}

fn compile<'a>(more: &[&'a str]) -> Vec<&'a str> {
    [&["compile", "sequence.toml", "--out", "out"], &FILES[..], more].concat()
}

fn table(lab: &Lab, name: &str) -> Vec<Vec<f64>> {
    numbers(&lab.read(name)).collect()
}

fn delivered(results: &Value) -> f64 {
    number(&results["fidelity"]["delivered"])
}

/// One line of the error budget.
fn cost(results: &Value, source: &str) -> f64 {
    let mut lines = results["budget"].as_array().unwrap().iter();
    number(&lines.find(|line| line["source"] == source).unwrap()["infidelity"])
}
