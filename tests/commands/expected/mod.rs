//! The fidelity that a lab with noise and loss can expect, and the worst case over errors.

use serde_json::Value;

use crate::support::{Lab, Outcome, number, shipped_text};

/// Half a Rabi cycle of one atom, which takes 2.3 ms in the default trap.
const SWAP: &str = "task = 'steps'\natoms = 1\nsteps = [{ tilt = 0, time = 3.14159 }]\n";

/// A dry run with the shipped `calibration` and the further `tables`.
fn dry_run(sequence: &str, calibration: &str, tables: &str, options: &[&str]) -> Outcome {
    let lab = Lab::new();
    lab.write("sequence.toml", sequence);
    lab.write("lab.toml", shipped_text(&format!("calibration/{calibration}.toml")) + tables);
    let start = ["run", "sequence.toml", "--dry-run", "--calibration", "lab.toml"];
    lab.run(&[&start, options].concat())
}

fn json(sequence: &str, calibration: &str, tables: &str) -> Value {
    dry_run(sequence, calibration, tables, &["--json"]).expect(0).json()
}

fn cost(run: &Value, source: &str) -> f64 {
    let line = run["budget"].as_array().unwrap().iter().find(|line| line["source"] == source);
    number(&line.unwrap_or_else(|| panic!("no line {source} in {run}"))["infidelity"])
}

fn warns(run: &Value, words: &str) -> bool {
    run["warnings"].as_array().unwrap().iter().any(|it| it.as_str().unwrap().contains(words))
}

#[test]
fn the_headline_is_the_expected_fidelity_unless_the_lab_is_taken_as_perfect() {
    let first = |text: &str| text.lines().find(|it| it.contains("fidelity")).unwrap().to_owned();
    let perfect = dry_run(SWAP, "default", "", &[]).expect(0).stdout;
    assert!(first(&perfect).starts_with("Delivered") && perfect.contains("assumes a perfect lab"));
    let lossy = dry_run(SWAP, "default", "[loss]\nground_state = 0.8", &[]).expect(0).stdout;
    assert!(first(&lossy).starts_with("Expected fidelity   0.79"), "{lossy}");
    assert!(lossy.contains("hot atoms: cool") && lossy.contains("|1,0⟩ 0.99"), "{lossy}");

    let figures = &json(SWAP, "default", "")["fidelity"];
    assert!((number(&figures["expected"]) - number(&figures["delivered"])).abs() < 1e-12);
}

#[test]
fn noise_from_shot_to_shot_follows_the_rabi_formula() {
    // The formula knows nothing of parking, which therefore lies far from the widest error.
    let sequence = format!("{SWAP}[light]\npark = 7");
    for balance in [1e-3, 0.01] {
        let run = json(&sequence, "default", &format!("[noise]\nbalance = {balance}"));
        // In units of J. One hertz between the depths makes a bias of 0.8824 Hz.
        let sigma = balance * 70e3 * 0.8824 / 217.978;
        let weighted = (-2000..=2000).map(|i| {
            let x = f64::from(i) / 400.0;
            let frequency = (sigma * x).hypot(1.0);
            let swapped = ((frequency * std::f64::consts::FRAC_PI_2).sin() / frequency).powi(2);
            swapped * (-x * x / 2.0).exp() / 400.0 / std::f64::consts::TAU.sqrt()
        });
        let (mean, expected) = (weighted.sum::<f64>(), number(&run["fidelity"]["expected"]));
        assert!((expected - mean).abs() < 0.05 * (1.0 - mean), "{expected} for {mean}");
        assert!((cost(&run, "balance_noise") - (1.0 - mean)).abs() < 0.05 * (1.0 - mean));
    }
}

#[test]
fn scattering_comes_from_the_species_and_a_wide_uncertainty_is_warned_of() {
    let run = json(SWAP, "rb87-852nm", "");
    let photons = 0.10 * number(&run["duration_s"]);
    assert!((cost(&run, "scattering") / photons - 1.0).abs() < 0.05, "{run}");
    assert!(!warns(&run, "far below"));

    let run = json(SWAP, "rb87-852nm", "[uncertainty]\nbalance = 0.001");
    assert!(number(&run["fidelity"]["expected"]) < 0.5 && warns(&run, "far below"), "{run}");
}

#[test]
fn errors_that_cancel_each_other_cost_little_in_the_budget_too() {
    let tables = |correlation: f64| {
        let sizes = "[uncertainty]\nwaist = 0.005\nseparation = 0.005\n";
        format!("{sizes}correlation = {{ waist.separation = {correlation} }}")
    };
    let [apart, together] = [0.0, 0.99].map(|it| json(SWAP, "default", &tables(it)));
    let lost =
        |run: &Value| number(&run["fidelity"]["delivered"]) - number(&run["fidelity"]["expected"]);
    assert!(lost(&together) < 0.1 * lost(&apart));
    let lines = cost(&together, "waist") + cost(&together, "separation");
    assert!((lines / lost(&together) - 1.0).abs() < 0.1);
}

#[test]
fn no_period_of_the_errors_hides_the_worst_case() {
    // An error of the clock turns these long swaps by whole cycles between evenly spaced points.
    for (half_cycles, error) in [(41.0, 0.195), (21.0, 8.0 / 21.0)] {
        let time = half_cycles * std::f64::consts::PI;
        let sequence = SWAP.replace("3.14159", &time.to_string());
        let sequence = format!("{sequence}[robust]\ntime = {error}");
        let figures = &json(&sequence, "default", "")["fidelity"];
        assert!(number(&figures["delivered"]) > 0.999 && number(&figures["worst"]) < 0.03);
        assert_eq!(figures["worst_is_complete"], true);
    }
}

#[test]
fn the_populations_are_those_of_a_third_of_a_rabi_cycle() {
    let run = json(&SWAP.replace("3.14159 }]", "2.0944 }]\n[light]\npark = 8"), "default", "");
    let [right, left] = &run["populations"].as_array().unwrap()[..] else { panic!("{run}") };
    assert_eq!((&right["atoms"], &left["atoms"]), (&vec![0, 1].into(), &vec![1, 0].into()));
    assert!((number(&left["probability"]) - 0.75).abs() < 0.03, "{run}");
    let sum = number(&left["probability"]) + number(&right["probability"]);
    assert!((sum + number(&run["fidelity"]["leakage"]) - 1.0).abs() < 1e-9);
}

#[test]
fn a_slow_aom_is_named_as_the_cause_of_a_miss_and_a_fast_one_mends_it() {
    let lab = Lab::new();
    lab.write("sequence.toml", format!("{SWAP}[optimize]\nfidelity = 0.999"));
    lab.write("slow.toml", shipped_text("calibration/default.toml").replace("0.5 us", "400 us"));
    let run = ["run", "sequence.toml", "--dry-run"];
    lab.run(&[&run[..], &["--calibration", "slow.toml"]].concat()).expect(4).complains("faster");
    lab.run(&run).expect(0);
}
