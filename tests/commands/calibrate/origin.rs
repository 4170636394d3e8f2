//! A calibration says whether it is simulated, and whether an older model fitted it.

use crate::support::{Lab, shipped_text};

const FILE: &str = "calibration/default.toml";

#[test]
fn simulated_counts_mark_the_calibration_until_real_ones_are_fitted() {
    let lab = Lab::new();
    lab.json(&["init"]);
    let measured = lab.read(FILE);
    lab.json(&["calibrate", "--dry-run", "--shots", "600", "--out", "out"]);
    assert!(lab.read(FILE).starts_with("simulated = true"));
    lab.json(&["refit", "atoms", "out/counts.csv"]);
    assert!(lab.read(FILE).starts_with("simulated = true"));

    lab.write("other.toml", measured);
    lab.json(&["refit", "atoms", "out/counts.csv", "--calibration", "other.toml"]);
    assert!(lab.read("other.toml").starts_with("simulated = true"));

    lab.write("real.csv", shipped_text("tests/fixtures/counts-format-1.csv"));
    lab.json(&["refit", "atoms", "real.csv"]);
    assert!(!lab.read(FILE).contains("simulated = true"));
}
