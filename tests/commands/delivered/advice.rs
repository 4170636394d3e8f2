//! A missed goal names its real cause, and doing as the advice says meets the goal.

use crate::support::{Lab, shipped_text};

const PAIR: &str = "task = 'transfer'\natoms = 2\n";

/// The help of a `compile` that must miss its goal, or nothing if it must not.
fn advice(sequence: &str, edit: [&str; 2], options: &[&str], status: i32) -> String {
    let lab = Lab::new();
    lab.write("sequence.toml", sequence);
    let calibration = shipped_text("calibration/default.toml").replace(edit[0], edit[1]);
    lab.write("calibration/default.toml", calibration);
    let command = ["compile", "sequence.toml", "--out", "out", "--json"];
    let json = lab.run(&[&command, options].concat()).expect(status).json();
    json["error"]["help"].as_str().unwrap_or_default().to_owned()
}

#[track_caller]
fn assert_names(advice: &str, cause: &str) {
    let causes = ["too coarse", "faster AOMs", "gap to the next band", "`ramp`", "`max_duration`"];
    let named: Vec<_> = causes.into_iter().filter(|it| advice.contains(it)).collect();
    assert_eq!(named, [cause], "{advice}");
}

#[test]
fn coarse_words_are_named() {
    assert_names(&advice(PAIR, ["", ""], &["--bits", "6"], 4), "too coarse");
    advice(PAIR, ["", ""], &["--bits", "12"], 0);
}

#[test]
fn slow_aoms_are_named() {
    assert_names(&advice(PAIR, ["0.5 us", "3 ms"], &[], 4), "faster AOMs");
    advice(PAIR, ["0.5 us", "200 us"], &[], 0);
}

#[test]
fn a_bias_near_the_gap_is_named() {
    assert_names(&advice(PAIR, ["100 a0", "420 a0"], &[], 4), "gap to the next band");
    advice(PAIR, ["100 a0", "300 a0"], &[], 0);
}

#[test]
fn the_users_own_limits_are_named() {
    for (limit, tight, loose, cause) in [
        ("light.ramp", "'0 us'", "'200 us'", "`ramp`"),
        ("optimize.max_duration", "2", "6", "`max_duration`"),
    ] {
        let sequence = |value| format!("{PAIR}optimize.fidelity = 0.9999\n{limit} = {value}");
        assert_names(&advice(&sequence(tight), ["", ""], &[], 4), cause);
        advice(&sequence(loose), ["", ""], &[], 0);
    }
}
