use super::{dry_run, number};
use crate::support::{Lab, shipped};

const EXACT: &str = "task = 'steps'
atoms = 3
steps = [
    { tilt = -2.07446215, time = 1.82122541 },
    { tilt = 0, time = 1.5646197 },
    { tilt = 2.07446215, time = 1.82122541 },
]";

#[test]
fn the_perfect_ideal_transfer_delivers_the_reference_figure() {
    let json = dry_run(EXACT, &[]);
    assert!(number(&json, "/fidelity/ideal") > 1.0 - 1e-7);
    assert!((number(&json, "/fidelity/delivered") - 0.7473).abs() < 0.002, "{json}");
}

#[test]
fn sudden_steps_lose_the_reference_weight_to_higher_bands() {
    let json = dry_run(&format!("{EXACT}\nlight = {{ ramp = '0 us', park = 5 }}"), &[]);
    // An independent model's final weights in the lowest band add up to 0.9973.
    assert!((number(&json, "/fidelity/leakage") - 2.7e-3).abs() < 1e-3, "{json}");
}

#[test]
fn the_budget_has_the_reference_costs_of_balance_and_waist() {
    let lab = Lab::new();
    let default = std::fs::read_to_string(shipped("calibration/default.toml")).unwrap();
    lab.write("stated.toml", default + "\n[uncertainty]\nbalance = 0.001\nwaist = 0.01\n");
    let json = lab.json(&["optimize", "sequences/transfer3.toml", "--calibration", "stated.toml"]);
    let cost = |source: &str| {
        let mut lines = json["budget"].as_array().unwrap().iter();
        number(lines.find(|line| line["source"] == source).unwrap(), "/infidelity")
    };
    // The references are for another sequence, so only their size carries over.
    for (source, reference) in [("balance", 0.07), ("waist", 0.11)] {
        assert!((0.5..1.5).contains(&(cost(source) / reference)), "{json}");
    }
}

#[test]
fn tilts_that_the_trap_cannot_make_are_refused() {
    let lab = Lab::new();
    lab.write("steep.toml", EXACT.replace("tilt = 0,", "tilt = 30,"));
    lab.run(&["run", "steep.toml", "--dry-run"]).expect(2).complains("step 2");
    lab.write("many.toml", "task = 'transfer'\natoms = 20");
    lab.run(&["run", "many.toml", "--dry-run"]).expect(2).complains("past the gap");
}
