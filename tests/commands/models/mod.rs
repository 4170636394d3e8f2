//! What the commands say of the models of the trap and the atoms.

use serde_json::Value;

use crate::support::{Lab, number, shipped_text};

fn transfer_of(atoms: usize, calibration: &str) -> Value {
    let lab = Lab::new();
    lab.write("trap.toml", calibration);
    lab.write("transfer.toml", format!("task = 'transfer'\natoms = {atoms}"));
    lab.json(&["run", "transfer.toml", "--calibration", "trap.toml", "--dry-run", "--force"])
}

#[test]
fn the_line_model_says_what_the_transverse_directions_would_cost() {
    let fidelity = &transfer_of(3, &shipped_text("calibration/default.toml"))["fidelity"];
    // With both transverse directions solved, such a transfer delivers about 0.946.
    assert!((-0.09..-0.03).contains(&number(&fidelity["transverse_change"])), "{fidelity}");
    assert!(fidelity["converged"] == true && number(&fidelity["uncertainty"]) < 1e-4);
}

#[test]
fn an_interaction_near_the_axial_gap_makes_the_figure_an_estimate() {
    let strong = shipped_text("calibration/rb87-852nm.toml").replace("100 a0", "800 a0");
    let json = transfer_of(2, &strong.replace("875.812 nm", "830 nm"));
    assert_eq!(json["fidelity"]["converged"], false);
    assert!(json["warnings"].to_string().contains("along the beams"), "{json}");
}

#[test]
fn attractive_and_free_atoms_are_solved() {
    let (lab, default) = (Lab::new(), shipped_text("calibration/default.toml"));
    for (length, u_hz) in [("-100 a0", -871.891), ("0 a0", 0.0)] {
        lab.write("trap.toml", default.replace("100 a0", length));
        let json = lab.json(&["solve", "--calibration", "trap.toml", "--tilt", "2"]);
        assert!((number(&json["bias_hz"]) - 2.0 * u_hz).abs() < 0.01, "{json}");
        assert!(number(&json["convergence"]) < 1e-6);
    }
}
