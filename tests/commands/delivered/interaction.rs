//! Atoms that attract each other, or hardly interact at all.

use serde_json::Value;

use super::number;
use crate::support::{Lab, shipped_text};

fn optimised(sequence: &str, calibration: &str) -> Value {
    let lab = Lab::new();
    lab.write("sequence.toml", sequence);
    lab.write("calibration/default.toml", calibration);
    lab.json(&["optimize", "sequence.toml"])
}

fn with_scattering_length(length: &str) -> String {
    shipped_text("calibration/default.toml").replace("100 a0", length)
}

#[test]
fn attractive_atoms_do_every_kind_of_task() {
    for sequence in [
        "task = 'transfer'\natoms = 3\nu_over_j = 3",
        "task = 'noon'\natoms = 2\nphase = '60 deg'",
        "task = 'unitary'\nmatrix = [[0.6, [0, 0.8], 0], [0, 0, -1], [[0, 0.8], 0.6, 0]]",
        "task = 'cnot'",
    ] {
        let json = optimised(sequence, &with_scattering_length("-80 a0"));
        assert!(number(&json, "/fidelity") > 0.999 && number(&json, "/trap/u_hz") < 0.0, "{json}");
    }
}

#[test]
fn free_atoms_cross_and_bunch_with_steps_given_as_a_bias() {
    let pair = shipped_text("sequences/hong-ou-mandel.toml");
    for length in ["0 a0", "-0.5 a0"] {
        for sequence in ["task = 'transfer'\natoms = 3", &pair] {
            let json = optimised(sequence, &with_scattering_length(length));
            assert!(number(&json, "/fidelity") > 0.999, "{json}");
            assert!(number(&json, "/steps/0/bias_hz").abs() < 5e3, "{json}");
        }
    }
}

#[test]
fn saved_words_of_free_atoms_play_again() {
    let lab = Lab::new();
    lab.write("sequence.toml", "task = 'transfer'\natoms = 1");
    lab.write("calibration/default.toml", with_scattering_length("0 a0"));
    let made = lab.json(&["optimize", "sequence.toml", "--save", "saved.toml"]);
    let again = lab.json(&["optimize", "saved.toml"]);
    for figure in ["/fidelity", "/steps/0/bias_hz"] {
        assert!((number(&made, figure) - number(&again, figure)).abs() < 1e-9, "{again}");
    }
    lab.write("tilted.toml", "task = 'steps'\natoms = 1\nsteps = [{ tilt = 1, time = 1 }]");
    lab.run(&["optimize", "tilted.toml"]).expect(2).complains("U is zero");
}

#[test]
fn the_hong_ou_mandel_pair_needs_no_tuning_in_a_trap_with_a_low_barrier() {
    let close = shipped_text("calibration/rb87-852nm.toml").replace("875.812 nm", "808 nm");
    let json = optimised(&shipped_text("sequences/hong-ou-mandel.toml"), &close);
    assert!(number(&json, "/fidelity") > 0.999, "{json}");
}
