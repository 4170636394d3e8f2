//! What a release has promised: its commands, flags, JSON fields, exit statuses and stored files.
//!
//! The fixtures were written by the release of format 1, and never change.

mod library;
mod wording;

use serde_json::Value;

use crate::support::{Lab, shipped, shipped_text};

fn copy_folder(from: &str, lab: &Lab, to: &str) {
    for entry in std::fs::read_dir(shipped(from)).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        match entry.path().is_dir() {
            true => copy_folder(&format!("{from}/{name}"), lab, &format!("{to}/{name}")),
            false => lab.write(&format!("{to}/{name}"), std::fs::read(entry.path()).unwrap()),
        }
    }
}

#[test]
fn every_released_command_keeps_its_flags() {
    let lab = Lab::new();
    for line in shipped_text("tests/fixtures/commands-format-1.txt").lines() {
        let (flags, command): (Vec<_>, Vec<_>) =
            line.split(' ').partition(|it| it.starts_with('-'));
        let help = lab.run(&[&command[..], &["--help"]].concat()).expect(0).stdout;
        for flag in flags {
            let defines = |line: &str| line.split_whitespace().take(2).any(|word| word == flag);
            assert!(help.lines().any(defines), "{command:?} has lost {flag}");
        }
    }
}

#[test]
fn every_released_command_keeps_its_json_fields_and_its_status() {
    let lab = Lab::new();
    copy_folder("tests/fixtures/lab-format-1", &lab, ".");
    lab.write("counts.csv", shipped_text("tests/fixtures/counts-format-1.csv"));
    let (mut command, mut json, mut lost) = ("", Value::Null, Vec::new());
    let fixture = shipped_text("tests/fixtures/json-format-1.txt");
    for line in fixture.lines() {
        if let Some((arguments, status)) = line.split_once(" => ") {
            let words: Vec<_> = arguments.split(' ').chain(["--json"]).collect();
            (command, json) = (arguments, lab.run(&words).expect(status.parse().unwrap()).json());
            continue;
        }
        let (field, kind) = line.trim().rsplit_once(' ').unwrap();
        let is_kept = json.pointer(field).is_some_and(|value| match kind {
            "text" => value.is_string(),
            "number" => value.is_number(),
            "bool" => value.is_boolean(),
            "list" => value.is_array(),
            _ => true,
        });
        lost.extend((!is_kept).then(|| format!("{command}: {field} ({kind})")));
    }
    assert!(lost.is_empty(), "{lost:#?}");
}

#[test]
fn a_stored_calibration_opens_with_its_history_and_goes_on() {
    let lab = Lab::new();
    copy_folder("tests/fixtures/lab-format-1/stored", &lab, "calibration");
    let listed = lab.json(&["history"]);
    let versions = listed["versions"].as_array().unwrap().iter();
    let actions: Vec<_> = versions.map(|it| it["note"]["action"].as_str().unwrap()).collect();
    assert_eq!(
        actions,
        ["as first found", "refit curve", "refit response", "refit trap-frequency"]
    );
    assert_eq!(listed["in_use"], 4);
    let changes = lab.json(&["history", "compare", "2", "3"]);
    assert_eq!(changes["changes"][0]["entry"], "tweezer 2 rise_time");
    assert_eq!(
        lab.json(&["optimize", "sequences/noon3.toml"])["inputs"]["calibration"]["version"],
        4
    );

    assert_eq!(lab.json(&["history", "restore", "2"])["version"], 5);
    let stored = shipped_text("tests/fixtures/lab-format-1/stored/default.history/0002.toml");
    assert_eq!(lab.read("calibration/default.toml"), stored);
}
