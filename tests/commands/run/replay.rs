//! `optimize --save`, and playing the saved words.

use super::{TRANSFER, dry_run, lab, number};
use crate::support::shipped_text;

#[test]
fn saved_words_play_unchanged_whatever_the_seed() {
    let lab = lab(TRANSFER);
    let optimised = lab.json(&["optimize", "sequence.toml", "--save", "saved.toml"]);
    lab.json(&dry_run("sequence.toml", "fresh"));
    for (sequence, out) in [("saved.toml", "saved"), ("fresh/replay.toml", "recorded")] {
        let run = lab.json(&[&dry_run(sequence, out)[..], &["--seed", "77"]].concat());
        assert_eq!(lab.read(&format!("{out}/words.csv")), lab.read("fresh/words.csv"));
        assert_eq!(run["fidelity"]["delivered"], optimised["fidelity"]);
        assert!(run["replayed"] == true && run["warnings"] == serde_json::json!([]), "{run}");
    }
}

#[test]
fn a_changed_calibration_is_warned_of_and_its_cost_is_shown() {
    let lab = lab(TRANSFER);
    lab.json(&["optimize", "sequence.toml", "--save", "saved.toml"]);
    lab.json(&dry_run("saved.toml", "before"));
    let changed = shipped_text("calibration/default.toml").replacen("112 kHz", "112.3 kHz", 1);
    lab.write("calibration/default.toml", changed);
    let after = lab.run(&[&dry_run("saved.toml", "after")[..], &["--json"]].concat());
    let after = after.expect(0).complains("the calibration has changed").json();
    assert!(number(&after["fidelity"]["delivered"]) < 0.9);
    assert_eq!(lab.read("after/words.csv"), lab.read("before/words.csv"));
}

#[test]
fn saved_words_are_refused_by_another_instrument_and_by_a_lower_ceiling() {
    let lab = lab(TRANSFER);
    lab.json(&["optimize", "sequence.toml", "--save", "saved.toml"]);
    lab.write(
        "low.toml",
        shipped_text("hardware/default.toml").replace("# max_drive = 0.5", "max_drive = 0.2"),
    );
    lab.write("awg.toml", shipped_text("hardware/keysight.toml"));
    for hardware in ["low.toml", "awg.toml"] {
        let run = lab.run(&["run", "saved.toml", "--dry-run", "--hardware", hardware]);
        run.expect(2).complains("saved.toml");
    }
}

#[test]
fn save_replaces_only_a_file_of_its_own() {
    let lab = lab(TRANSFER);
    let save = |to| lab.run(&["optimize", "sequence.toml", "--model", "ideal", "--save", to]);
    save("new/steps.toml").expect(0);
    save("new/steps.toml").expect(0);
    save("sequence.toml").expect(2).complains("did not write it");
    assert_eq!(lab.read("sequence.toml"), TRANSFER);
}
