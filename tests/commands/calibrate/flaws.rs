//! Labs that jitter, drift and see only parity, simulated by another program than ours.

use serde_json::Value;

use super::parameter;
use crate::support::{Lab, number, shipped};

/// Calibrates the lab with these `flaws`, and checks the balance against its last value.
fn calibrated(lab: &Lab, flaws: &str, more: &[&str]) -> Value {
    let measure =
        format!("python3 -S '{}' {flaws}", shipped("tests/commands/calibrate/hubbard_lab.py"));
    let json = lab
        .json(&[&["calibrate", "--dry-run", "--out", "out", "--measure", &measure], more].concat());
    let state: Value = serde_json::from_str(&lab.read("lab.json")).unwrap();
    assert_eq!(state["shots"], json["shots"]);
    assert_near(&json, "balance", number(&state["balance"]) * 0.88 / 0.8824, 1.5e-3);
    json
}

#[track_caller]
fn assert_near(json: &Value, name: &str, truth: f64, most_sigma: f64) {
    let (value, sigma) = parameter(json, name);
    assert!((value - truth).abs() < 4.0 * sigma && sigma < most_sigma, "{name}: {value} ± {sigma}");
}

#[test]
fn jitter_and_drift_are_measured_and_the_jitter_is_stored() {
    let lab = Lab::new();
    let json = calibrated(&lab, "jitter=1e-3 drift=5e-7", &["--one-atom", "--shots", "3000"]);
    assert_near(&json, "balance_noise", 1e-3, 1.5e-4);
    assert_near(&json, "balance_drift", 5e-7, 1e-7);
    assert!(lab.read("calibration/default.toml").contains("[noise]\nbalance = "));
    let again = lab.json(&["refit", "atoms", "out/counts.csv", "--preview"]);
    assert_near(&again, "balance", 0.0, 5e-4);
    assert_near(&again, "balance_drift", 5e-7, 1e-7);
}

#[test]
fn hot_atoms_and_a_parity_camera_are_no_jitter() {
    let lab = Lab::new();
    let json = calibrated(&lab, "hot=0.1 parity=1 balance=-0.05", &["--shots", "2000"]);
    assert_near(&json, "j", 230.0, 1.5);
    assert!(json["notes"].to_string().contains("parity") && parameter(&json, "u").1 < 12.0);
    assert_eq!(parameter(&json, "balance_noise").0, 0.0);
    assert!(!lab.read("calibration/default.toml").contains("[noise]"));
}
