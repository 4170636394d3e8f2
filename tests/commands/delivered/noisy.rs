//! The search in a noisy lab, and the choice of its trap.

use serde_json::Value;

use super::number;
use crate::support::{Lab, shipped_text};

const TRANSFER: &str = "task = 'transfer'\natoms = 3\n";
const NOISE: &str = "
[noise]
balance = 1e-3
depth = 3e-3
intensity = '-120 dB/Hz'
[loss]
scattering_rate = '0.5 /s'
three_body = '5.8e-30 cm^6/s'
";

/// A trap with U/J = 3.56, in which a transfer made for a perfect lab gets 0.945.
fn noisy_lab(sequence: &str) -> Lab {
    let quiet = shipped_text("calibration/default.toml")
        .replace("100 a0", "92 a0")
        .replace("70 kHz", "78 kHz")
        .replace("358.036 nm", "365 nm");
    let lab = Lab::new();
    lab.write("sequence.toml", sequence);
    lab.write("calibration/default.toml", quiet + NOISE);
    lab
}

fn dry_run(lab: &Lab, options: &[&str]) -> Value {
    lab.json(&[&["run", "sequence.toml", "--dry-run"], options].concat())
}

#[test]
fn the_search_beats_ranges_picked_by_hand_and_has_no_default_goal() {
    let json = dry_run(&noisy_lab(TRANSFER), &[]);
    // The best `[robust]` ranges that trial and error found gave 0.983.
    assert!(number(&json, "/fidelity/expected") > 0.986, "{json}");
    assert!(json["fidelity"]["goal"].is_null() && json["outcome"] == "played", "{json}");
}

#[test]
fn a_stated_goal_is_on_the_expected_fidelity() {
    // One atom scatters a photon in some shots of 1000.
    let lab = noisy_lab("task = 'transfer'\natoms = 1\noptimize.fidelity = 0.9995");
    let missed = lab.run(&["run", "sequence.toml", "--dry-run", "--json"]).expect(4);
    let json = missed.complains("the expected fidelity is").complains("scattering").json();
    assert!(number(&json, "/fidelity/expected") > 0.99, "{json}");
}

#[test]
fn the_best_trap_is_the_peak_of_its_scan() {
    let json = dry_run(&noisy_lab(&format!("{TRANSFER}u_over_j = 'best'")), &[]);
    assert!(number(&json, "/fidelity/expected") > 0.9975, "{json}");
    let scan = json["scan"].as_array().unwrap();
    let expected = |point: &Value| number(point, "/expected");
    let peak = scan.iter().max_by(|a, b| expected(a).total_cmp(&expected(b))).unwrap();
    assert!((number(peak, "/u_over_j") / number(&json, "/trap/u_over_j") - 1.0).abs() < 1e-3);
    assert!((expected(peak) - number(&json, "/fidelity/expected")).abs() < 5e-4, "{json}");
    assert!(scan.len() > 4 && expected(&scan[scan.len() - 1]) < 0.99, "{json}");
    assert!(json["warnings"].to_string().contains("add --waist"), "{json}");
}

#[test]
fn a_real_run_asks_for_the_best_waist_and_accepts_it() {
    let lab = noisy_lab("task = 'transfer'\natoms = 1\nu_over_j = 'best'");
    let simulator = crate::support::Simulator::start(&lab, 1, &crate::support::TCP);
    let refusal = lab.run(&simulator.arguments("refused", &["--json"])).expect(2).json();
    let message = refusal["error"]["message"].as_str().unwrap();
    let waist = message.split_once("set the waist to ").unwrap().1;
    let run = lab.json(&simulator.arguments("set", &["--waist", waist]));
    assert!(run["trap"]["setting"] == "given" && number(&run, "/fidelity/expected") > 0.999);
}

#[test]
fn a_perfect_lab_has_no_best_trap() {
    let json = super::dry_run("task = 'transfer'\natoms = 1\nu_over_j = 'best'", &[]);
    assert!(json["warnings"].to_string().contains("no U/J is best"), "{json}");
    assert!(number(&json, "/fidelity/delivered") > 0.9999, "{json}");
}
