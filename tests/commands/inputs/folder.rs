//! Which files a command takes, and what it says of them.

use serde_json::Value;

use crate::support::{Lab, Outcome, Simulator, TCP, record, shipped_text};

fn below(lab: &Lab, args: &[&str]) -> Value {
    lab.write("data/monday/notes.txt", "");
    let mut command = lab.command(&[args, &["--json"]].concat());
    let output = command.current_dir(lab.path("data/monday")).output().unwrap();
    Outcome::from(output).expect(0).json()
}

fn warns(json: &Value, words: &str) -> bool {
    json["warnings"].as_array().unwrap().iter().any(|it| it.as_str().unwrap().contains(words))
}

#[test]
fn a_subdirectory_uses_the_lab_s_files() {
    let lab = Lab::new();
    lab.json(&["init"]);
    lab.write("sequences/transfer3.toml", "task = 'transfer'\natoms = 1");
    let run = below(&lab, &["run", "sequences/transfer3.toml", "--dry-run"]);
    for input in ["sequence", "hardware", "calibration"] {
        assert!(run["inputs"][input]["file"].as_str().unwrap().starts_with(".."), "{run}");
    }
    assert_eq!(run["task"], "transfer of 1 atom, right to left");
}

#[test]
fn a_refit_in_a_subdirectory_starts_no_second_calibration() {
    let lab = Lab::new();
    lab.write("hardware/default.toml", shipped_text("hardware/default.toml"));
    for (radial, version) in [("16 kHz", 2), ("16.2 kHz", 3)] {
        let refit = below(&lab, &["refit", "trap-frequency", "--tweezer", "1", "--radial", radial]);
        assert_eq!(refit["version"], version);
    }
    assert!(!lab.path("data/monday/calibration").exists());
    assert_eq!(below(&lab, &["history"])["in_use"], 3);
    assert_eq!(lab.json(&["history"])["in_use"], 3);
}

#[test]
fn a_real_run_warns_of_example_hardware_and_of_a_simulated_calibration() {
    let lab = Lab::new();
    lab.write("sequence.toml", "task = 'transfer'\natoms = 1");
    let simulated = format!("simulated = true\n{}", shipped_text("calibration/default.toml"));
    lab.write("calibration/default.toml", simulated);
    let simulator = Simulator::start(&lab, 1, &TCP);
    let real = lab.json(&simulator.arguments("out", &[]));
    let dry = lab.json(&["run", "sequence.toml", "--dry-run"]);
    for words in ["built-in hardware", "simulated atoms"] {
        assert!(warns(&real, words) && warns(&record(&lab, "out"), words), "{real}");
        assert!(!warns(&dry, words), "{dry}");
    }
}
