//! What is played when the figure is low.

use super::{ANALYTIC, TRANSFER, dry_run, lab, number};
use crate::support::{record, shipped_text};

/// Two atoms cannot cross in so short a time.
fn hopeless() -> String {
    format!("{TRANSFER}[optimize]\nmax_duration = 1.5\nmax_steps = 2\n")
}

#[test]
fn a_missed_goal_plays_nothing_unless_forced() {
    let lab = lab(&hopeless());
    let missed = lab.run(&[&dry_run("sequence.toml", "missed")[..], &["--json"]].concat());
    let missed = missed.expect(4).complains("--force").json();
    assert!(number(&missed["fidelity"]["delivered"]) < 0.9);
    assert_eq!(missed["error"]["status"], 4);
    assert_eq!(record(&lab, "missed")["outcome"], "fidelity_not_reached");
    assert_eq!(lab.read("missed/transcript.txt"), "");

    let forced = lab.json(&[&dry_run("sequence.toml", "forced")[..], &["--force"]].concat());
    assert_eq!(forced["outcome"], "played");
    assert!(forced["warnings"].to_string().contains("--force"));
    assert_eq!(lab.read("forced/words.csv"), lab.read("missed/words.csv"));
}

#[test]
fn optimize_and_compile_keep_their_best_when_they_miss() {
    let lab = lab(&hopeless());
    lab.run(&["optimize", "sequence.toml", "--save", "best.toml"]).expect(4);
    lab.run(&["compile", "sequence.toml", "--out", "compiled"]).expect(4);
    lab.run(&dry_run("best.toml", "played")).expect(0).complains("delivers only");
    assert_eq!(lab.read("compiled/words.csv"), lab.read("played/words.csv"));
}

#[test]
fn what_is_not_optimised_is_played_with_its_honest_figure() {
    let lab = lab(&format!("{TRANSFER}{ANALYTIC}"));
    for (sequence, ideal) in [("sequence.toml", 0.962229), ("sequences/steps.toml", 1.0)] {
        let fidelity = &lab.json(&["run", sequence, "--dry-run"])["fidelity"];
        assert!((number(&fidelity["ideal"]) - ideal).abs() < 1e-5, "{fidelity}");
        assert!(number(&fidelity["delivered"]) < 0.99 && fidelity["goal"].is_null(), "{fidelity}");
    }
}

#[test]
fn a_stated_goal_holds_for_written_steps_and_saved_words() {
    let steps = shipped_text("sequences/steps.toml");
    let lab = lab(&format!("{steps}[optimize]\nfidelity = 0.99\n"));
    lab.run(&dry_run("sequence.toml", "written")).expect(4).complains("as written");
    assert_eq!(lab.read("written/transcript.txt"), "");
    lab.run(&["optimize", "sequence.toml", "--save", "saved.toml"]).expect(4);
    lab.run(&dry_run("saved.toml", "saved")).expect(4).complains("goal of 0.99");

    // The steps are exact in the ideal model, until one is cut short.
    lab.run(&["optimize", "sequence.toml", "--model", "ideal"]).expect(0);
    lab.write("sequence.toml", lab.read("sequence.toml").replace("1.5646197", "1.2"));
    lab.run(&["optimize", "sequence.toml", "--model", "ideal"]).expect(4);
}

#[test]
fn only_steps_that_name_a_goal_are_warned_of_missing_it() {
    let hold = "task = 'steps'\natoms = 1\nsteps = [{ bias = '200 Hz', time = '1 ms' }]\n";
    let [bare, aimed] = ["", "goal = 'transfer'"]
        .map(|goal| lab(&format!("{hold}{goal}")).json(&["optimize", "sequence.toml"]));
    assert_eq!(bare["warnings"].to_string(), "[]");
    assert!(aimed["warnings"].to_string().contains("delivers only"), "{aimed}");
    // Rabi's formula, with J = 217.978 Hz.
    let rate_hz = 217.978_f64.hypot(200.0);
    let crossed = (217.978 / rate_hz * (std::f64::consts::PI * rate_hz * 1e-3).sin()).powi(2);
    assert!((number(&bare["figures"]["ideal"]) - crossed).abs() < 1e-4, "{bare}");
}

#[test]
fn the_truth_changes_the_true_figure_and_nothing_else() {
    let lab = lab(TRANSFER);
    let believed = shipped_text("calibration/default.toml");
    lab.write("same.toml", &believed);
    lab.write("unequal.toml", believed.replacen("112 kHz", "112.3 kHz", 1));
    let [same, unequal] = ["same", "unequal"].map(|name| {
        let truth = format!("{name}.toml");
        let run = lab.json(&[&dry_run("sequence.toml", name)[..], &["--truth", &truth]].concat());
        ["delivered", "true"].map(|figure| number(&run["fidelity"][figure]))
    });
    assert!(
        same[0] == same[1] && same[0] == unequal[0] && unequal[1] < 0.9,
        "{same:?} {unequal:?}"
    );
    assert_eq!(lab.read("same/words.csv"), lab.read("unequal/words.csv"));
    assert_eq!(lab.read("unequal/truth.toml"), lab.read("unequal.toml"));
}
