//! `refit` and `history`.

mod files;
mod fits;
mod history;
mod noise;
mod repeats;

use std::f64::consts::FRAC_PI_2;

use serde_json::Value;

use crate::support::{Lab, shipped_text};

const CALIBRATION: &str = "calibration/default.toml";

fn original() -> String {
    shipped_text(CALIBRATION)
}

/// A lab with a calibration of its own.
fn lab() -> Lab {
    let lab = Lab::new();
    lab.write(CALIBRATION, original());
    lab
}

/// `head`, then a line for each of `steps` + 1 values from 0 to 1.
fn table(head: &str, steps: u32, row: impl Fn(f64) -> String) -> String {
    (0..=steps).fold(head.to_owned(), |text, i| text + &row(f64::from(i) / f64::from(steps)) + "\n")
}

fn aom(drive: f64, saturation: f64) -> f64 {
    (FRAC_PI_2 * drive / saturation).sin().powi(2)
}

/// A step at 1 µs.
fn edge(time_us: f64, rise_us: f64) -> f64 {
    1.0 - (-(time_us - 1.0).max(0.0) * 9f64.ln() / rise_us).exp()
}

fn trace(rise_us: f64) -> String {
    table("Time (us),PD (V)\n", 600, |u| {
        format!("{},{}", 12.0 * u - 2.0, edge(12.0 * u - 2.0, rise_us))
    })
}

/// Splits a command line at its spaces.
fn words(line: &str) -> Vec<&str> {
    line.split(' ').collect()
}

#[track_caller]
fn assert_parameter(json: &Value, name: &str, truth: f64) {
    let value = json["parameters"][name]["value"].as_f64();
    assert!(value.is_some_and(|value| (value / truth - 1.0).abs() < 1e-4), "{name} in {json:#}");
}

/// Whether one of the JSON's warnings has these words.
fn warns(json: &Value, words: &str) -> bool {
    json["warnings"].as_array().unwrap().iter().any(|it| it.as_str().unwrap().contains(words))
}

fn changed_entries(json: &Value) -> Vec<&str> {
    json["changes"].as_array().unwrap().iter().map(|c| c["entry"].as_str().unwrap()).collect()
}
