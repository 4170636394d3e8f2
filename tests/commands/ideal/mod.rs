//! The ideal model from the command line: `optimize --model ideal`, `sweep` and `errors`.

use crate::support::{Lab, Outcome, number, shipped};

const OPTIMISE: [&str; 5] = ["optimize", "task.toml", "--model", "ideal", "--json"];

fn optimise(sequence: &str) -> Outcome {
    let lab = Lab::new();
    lab.write("task.toml", sequence);
    lab.run(&OPTIMISE)
}

#[test]
fn every_example_reaches_its_goal() {
    let lab = Lab::new();
    for entry in std::fs::read_dir(shipped("sequences")).unwrap() {
        let path = entry.unwrap().path().display().to_string();
        let found = lab.json(&["optimize", &path, "--model", "ideal"]);
        match found["worst_fidelity"].as_f64() {
            Some(worst) => assert!(worst >= 0.995, "{path}"),
            None => assert!(number(&found["fidelity"]) >= 1.0 - 1e-8, "{path}"),
        }
    }
}

#[test]
fn one_seed_gives_one_result_on_any_number_of_threads() {
    let lab = Lab::new();
    // This takes many restarts.
    lab.write("task.toml", "task = 'cnot'\nu_over_j = 1");
    let result = |threads: &str, seed: &str| {
        let mut command = lab.command(&OPTIMISE);
        command.args(["--seed", seed]).env("RAYON_NUM_THREADS", threads);
        Outcome::from(command.output().unwrap()).expect(0).json()["steps"].clone()
    };
    let alone = result("1", "7");
    assert_eq!(alone, result("2", "7"));
    assert_eq!(alone, result("8", "7"));
    assert_ne!(alone, result("1", "8"));
}

#[test]
fn a_missed_goal_shows_the_best_steps_and_the_reason() {
    let sequence = "task = 'transfer'\natoms = 3\nu_over_j = 4\n[optimize]\nmax_steps = 2";
    let found = optimise(sequence).expect(4).complains("max_steps").json();
    assert_eq!(found["stop"], "exhausted");
    assert!(found["steps"].as_array().unwrap().len() <= 2);

    let sequence = "task = 'transfer'\natoms = 80\nu_over_j = 1\n[optimize]\ntime_limit = '1 ms'";
    let found = optimise(sequence).expect(4).complains("time limit").json();
    assert_eq!(found["stop"], "time_limit");
    assert_eq!(found["steps"].as_array().unwrap().len(), 80);
}

#[cfg(unix)]
#[test]
fn ctrl_c_keeps_the_best_steps() {
    use std::io::{BufRead, BufReader};
    use std::process::Stdio;

    let lab = Lab::new();
    let ranges = "tilt = 0.1\ntunnelling = 0.1\ninteraction = 0.1\ntime = 0.1";
    lab.write("task.toml", format!("task = 'noon'\natoms = 8\nu_over_j = 40\n[robust]\n{ranges}"));
    let mut command = lab.command(&OPTIMISE);
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let mut process = crate::support::Process(child);
    let mut progress = BufReader::new(process.0.stderr.take().unwrap()).lines();
    progress.next().unwrap().unwrap();
    process.signal("INT");
    let found: serde_json::Value =
        serde_json::from_reader(process.0.stdout.take().unwrap()).unwrap();
    assert_eq!(process.0.wait().unwrap().code(), Some(130));
    assert_eq!(found["stop"], "interrupted");
    assert!(!found["steps"].as_array().unwrap().is_empty());
    assert!(number(&found["worst_fidelity"]) < number(&found["fidelity"]));
}

#[test]
fn a_stated_limit_may_be_looser_than_the_searchs_own() {
    let sequence = "task = 'transfer'\natoms = 3\nu_over_j = 4\n[optimize]\nmax_tilt = 0.8";
    optimise(sequence).expect(4).complains("max_tilt");
    optimise(&format!("{sequence}\nmax_steps = 60\nmax_duration = 120")).expect(0);
}

#[test]
fn narrow_ranges_get_more_than_the_bare_goal_unless_one_is_stated() {
    let sequence = "task = 'transfer'\natoms = 3\nu_over_j = 4\nrobust.time = 0.03";
    let worst = |sequence: &str| number(&optimise(sequence).expect(0).json()["worst_fidelity"]);
    assert!(worst(sequence) > 0.9999);
    assert!((0.995..0.9999).contains(&worst(&format!("{sequence}\noptimize.fidelity = 0.995"))));
}

#[test]
fn a_robust_gate_keeps_its_tilt() {
    let sequence = "task = 'cnot'\nu_over_j = 4\n[robust]\ntilt = 0.07\ntunnelling = 0.02";
    let found = optimise(sequence).expect(0).json();
    assert!(found["steps"].as_array().unwrap().iter().all(|it| number(&it["tilt"]).abs() <= 2.0));
}

#[test]
fn the_calibrations_errors_are_not_passed_off_as_covered() {
    let sequence = "task = 'cnot'\nu_over_j = 4\nrobust.calibration_sigmas = 2";
    let found = optimise(sequence).expect(0).complains("ignores `calibration_sigmas`").json();
    assert!(found["worst_fidelity"].is_null() && number(&found["fidelity"]) >= 1.0 - 1e-8);
}

#[test]
fn impossible_requests_are_refused() {
    let sequence =
        "task = 'noon'\natoms = 5\nu_over_j = 4\n[optimize]\nenabled = false\nmax_tilt = 3";
    optimise(sequence).expect(2).complains("max_tilt = 3");
    let atoms: Vec<_> = (85..=100).collect();
    let sequence = format!("task = 'transfer'\natoms = {atoms:?}\nu_over_j = 4");
    optimise(&sequence).expect(2).complains("too large");
}

#[test]
fn a_sweep_redraws_the_reference_table() {
    let lab = Lab::new();
    let args = ["sweep", "--atoms", "2..3", "--u-over-j", "1..4", "--points", "3", "--out", "out"];
    let printed = lab.run(&args).expect(0).stdout;
    assert_eq!(printed, lab.read("out/sweep.csv"));
    let mut table = csv::Reader::from_reader(printed.as_bytes());
    let rows: Vec<std::collections::HashMap<String, String>> =
        table.deserialize().map(Result::unwrap).collect();
    let known = [0.459594, 0.873099, 0.962229, 0.680385, 0.809372, 0.940857];
    assert_eq!(rows.len(), known.len());
    for (row, known) in rows.iter().zip(known) {
        let cell = |name: &str| row[name].parse::<f64>().unwrap();
        assert!((cell("analytic_fidelity") - known).abs() < 1e-6);
        assert!(cell("optimised_fidelity") >= 1.0 - 1e-8);
        assert!(cell("optimised_duration") <= 1.3 * cell("analytic_duration"));
    }
    assert_eq!(lab.read("out/sweep.html").matches("<svg").count(), 4);
}

#[test]
fn a_sweep_takes_its_task_and_limits_from_a_file() {
    let lab = Lab::new();
    lab.write("noon.toml", "task = 'noon'\natoms = 3\n[optimize]\nmax_steps = 2");
    let args = ["sweep", "noon.toml", "--atoms", "2,5", "--u-over-j", "4", "--json"];
    let rows = &lab.run(&args).expect(4).complains("1 of 2 rows").json()["rows"];
    assert!((number(&rows[1]["analytic_fidelity"]) - 0.964948).abs() < 1e-6);
    assert!(rows[0]["stop"] == "goal_reached" && rows[1]["stop"] == "exhausted");
}

#[test]
fn errors_of_one_per_cent_leave_about_three_nines() {
    let lab = Lab::new();
    let found = lab.json(&["errors", "sequences/steps.toml"]);
    let figure = |kind: &str, name: &str| number(&found[kind][name]);
    assert!((figure("independent", "mean") - 0.999).abs() < 5e-4);
    assert!(figure("independent", "worst") < figure("common", "worst"));
    assert!(figure("common", "worst") < figure("common", "mean"));

    let exact = lab.json(&["errors", "sequences/cnot.toml", "--time", "0", "--tilt", "0"]);
    assert_eq!(exact["independent"]["worst"], exact["fidelity"]);
}

#[test]
fn bad_options_are_named() {
    let lab = Lab::new();
    let cases = [
        ("sweep --atoms 0", "--atoms"),
        ("sweep --u-over-j -1..4", "--u-over-j"),
        ("sweep sequences/cnot.toml --atoms 3", "leave out --atoms"),
        ("sweep sequences/steps.toml", "fixed steps"),
        ("errors sequences/cnot.toml --time 5ms", "--time"),
        ("errors sequences/cnot.toml --tilt -1", "--tilt"),
    ];
    for (line, words) in cases {
        lab.run(&line.split(' ').collect::<Vec<_>>()).expect(2).complains(words);
    }
}

#[test]
fn free_atoms_get_biases_in_place_of_tilts_or_a_reason() {
    let found = optimise("task = 'transfer'\natoms = 4\nu_over_j = 0").expect(0).json();
    let step = &found["steps"][0];
    assert!(step["tilt"].is_null() && number(&step["bias"]) == 0.0, "{found}");
    assert!(number(&found["populations"][4]["probability"]) > 1.0 - 1e-8);
    optimise("task = 'noon'\natoms = 2\nu_over_j = 0").expect(2).complains("atoms that interact");
}
