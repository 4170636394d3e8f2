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

#[test]
fn a_3d_scattering_length_of_the_older_model_is_told_how_to_be_refitted() {
    let lab = Lab::new();
    let origin = "\n# calc-hw set scattering_length on 2026-03-01T14:05:09Z by calibrate, \
                  from runs/a b/counts.csv (sha256 0123)\n";
    lab.write("one.toml", "task = 'transfer'\natoms = 1");
    let is_told = |text: String| {
        lab.write(FILE, text);
        let warnings = lab.json(&["run", "one.toml", "--dry-run"])["warnings"].to_string();
        warnings.contains("calc-hw refit atoms 'runs/a b/counts.csv'")
    };
    let fitted = shipped_text("calibration/rb87-852nm.toml") + origin;
    assert!(is_told(fitted.clone()));
    let newer = "[uncertainty]\nwaist = 1e-5\nscattering_length = 1e-4\n\
                 correlation.waist.scattering_length = 0.1\n";
    assert!(!is_told(fitted + newer) && !is_told(shipped_text(FILE) + origin));
}
