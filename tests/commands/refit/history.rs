//! No calibration is ever lost.

use std::io::{BufRead, BufReader};
use std::process::Stdio;

use super::*;
use crate::support::Outcome;

const REFIT: &str = "refit response step.csv --tweezer 1";

fn lab_with_trace() -> Lab {
    let lab = lab();
    lab.write("step.csv", trace(0.8));
    lab
}

fn actions(lab: &Lab) -> Vec<String> {
    let versions = lab.json(&["history"])["versions"].as_array().unwrap().clone();
    versions.iter().map(|version| version["note"]["action"].as_str().unwrap().into()).collect()
}

#[test]
fn a_refit_changes_one_line_and_notes_its_data() {
    let lab = lab_with_trace();
    let json = lab.json(&words(REFIT));
    let (old, new) = (original(), lab.read(CALIBRATION));
    let changed: Vec<_> = old.lines().zip(new.lines()).filter(|(old, new)| old != new).collect();
    assert!(
        matches!(changed[..], [(_, line)] if line.starts_with("rise_time") && line.contains("# from 10 to 90"))
    );
    let note = new.lines().last().unwrap();
    assert!(
        note.contains("step.csv") && note.contains(json["data"][0]["sha256"].as_str().unwrap())
    );
}

#[test]
fn a_preview_writes_nothing() {
    let lab = lab_with_trace();
    let shown = lab.run(&words(&format!("{REFIT} --preview"))).expect(0).stdout;
    assert!(shown.contains("500 ns  800 ns"), "{shown}");
    assert_eq!(lab.path("calibration").read_dir().unwrap().count(), 1);
    assert_eq!(lab.read(CALIBRATION), original());
}

#[test]
fn every_version_can_be_listed_compared_and_restored() {
    let lab = lab_with_trace();
    lab.json(&words(REFIT));
    lab.write(CALIBRATION, lab.read(CALIBRATION).replace("\"100 a0\"", "\"98 a0\""));
    assert!(lab.json(&["history"])["in_use"].is_null());
    assert_eq!(changed_entries(&lab.json(&words("history compare 2"))), ["scattering_length"]);
    assert_eq!(changed_entries(&lab.json(&words("history compare 1 2"))), ["tweezer 1 rise_time"]);
    assert_eq!(lab.json(&words("history restore 1"))["version"], 4);
    assert_eq!(lab.read(CALIBRATION), original());
    assert_eq!(actions(&lab), ["as first found", "refit response", "edited by hand", "restore 1"]);
    lab.run(&words("history restore 9")).expect(2).complains("no version 9");
}

#[test]
fn a_damaged_or_deleted_calibration_can_be_restored() {
    let lab = lab_with_trace();
    lab.write("lab.toml", original());
    lab.json(&words(&format!("{REFIT} --calibration lab.toml")));
    let good = lab.read("lab.toml");
    for damage in [Some(&b"[trap\n"[..]), Some(b"\0\0\0\0\0\0\0\0"), None] {
        match damage {
            Some(bytes) => lab.write("lab.toml", bytes),
            None => std::fs::remove_file(lab.path("lab.toml")).unwrap(),
        }
        lab.json(&words("history restore 2 --calibration lab.toml"));
        assert_eq!(lab.read("lab.toml"), good);
        lab.json(&words("history --calibration lab.toml"));
    }
}

#[test]
fn a_refit_of_the_built_in_copy_starts_the_default_file() {
    let lab = Lab::new();
    lab.write("step.csv", trace(0.8));
    lab.run(&words(REFIT)).expect(0).complains("built-in");
    assert_eq!(actions(&lab), ["built-in copy", "refit response"]);
    assert_eq!(lab.json(&["history"])["calibration"], CALIBRATION);
}

#[test]
fn refits_at_once_all_survive() {
    let lab = lab_with_trace();
    lab.write("sweep.csv", table("drive,power\n", 30, |u| format!("{u},{}", aom(u, 0.6))));
    // While this is held, every refit has read the same old file by the time that it may write.
    lab.write("calibration/default.history/lock", "");
    let lock = std::fs::File::open(lab.path("calibration/default.history/lock")).unwrap();
    lock.lock().unwrap();
    let jobs = [
        REFIT,
        "refit response step.csv --tweezer 2",
        "refit curve sweep.csv --tweezer 1",
        "refit curve sweep.csv --tweezer 2",
    ];
    let start =
        |job| lab.command(&words(job)).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
    let mut children = jobs.map(|job| start(job).unwrap());
    for child in &mut children {
        let mut lines = BufReader::new(child.stderr.as_mut().unwrap()).lines();
        assert!(lines.any(|line| line.unwrap().contains("waiting for another refit")));
    }
    assert_eq!(lab.read(CALIBRATION), original());
    drop(lock);
    for child in children {
        Outcome::from(child.wait_with_output().unwrap()).expect(0);
    }
    let all = ["tweezer 1 rise_time", "tweezer 1 curve", "tweezer 2 rise_time", "tweezer 2 curve"];
    assert_eq!(changed_entries(&lab.json(&words("history compare 1"))), all);
    assert_eq!(actions(&lab).len(), 5);
}

#[test]
fn a_read_only_calibration_is_left_alone() {
    let lab = lab_with_trace();
    let mut permissions = lab.path(CALIBRATION).metadata().unwrap().permissions();
    permissions.set_readonly(true);
    std::fs::set_permissions(lab.path(CALIBRATION), permissions).unwrap();
    lab.run(&words(REFIT)).expect(2).complains("read-only");
    assert_eq!(lab.read(CALIBRATION), original());
}

#[cfg(unix)]
#[test]
fn a_link_stays_a_link_and_a_file_name_stays_text() {
    let lab = lab();
    let name = "a\nformat = 9 <b>.csv";
    lab.write(name, trace(0.8));
    std::os::unix::fs::symlink(CALIBRATION, lab.path("link.toml")).unwrap();
    let json =
        lab.json(&["refit", "response", name, "--tweezer", "1", "--calibration", "link.toml"]);
    assert!(lab.path("link.toml").is_symlink());
    assert_eq!(changed_entries(&lab.json(&words("history compare 1"))), ["tweezer 1 rise_time"]);
    assert!(!lab.read(json["plot"].as_str().unwrap()).contains("<b>"));
}

#[test]
fn format_1_opens_and_a_newer_one_is_named() {
    let lab = lab();
    let note = include_str!("history-format-1.json");
    lab.write("calibration/default.history/0001.toml", original());
    lab.write("calibration/default.history/0001.json", note);
    let json = lab.json(&["history"]);
    assert_eq!(
        (&json["in_use"], &json["versions"][0]["note"]["data"][0]["rows"]),
        (&1.into(), &601.into())
    );
    lab.write(
        "calibration/default.history/0001.json",
        note.replace("\"format\": 1", "\"format\": 2"),
    );
    lab.run(&["history"]).expect(0).complains("newer calc-hw");
}
