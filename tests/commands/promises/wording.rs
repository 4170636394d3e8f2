//! Snapshots of the main summary and the commonest errors. `UPDATE_EXPECT=1` rewrites them.

use expect_test::expect_file;

use crate::support::Lab;

/// Each number becomes `#` and spacing is dropped, so that only a change of words shows.
fn masked(text: &str) -> String {
    let is_number = |word: &str| word.trim_start_matches(['-', '(']).starts_with(char::is_numeric);
    let mut lines: Vec<String> = Vec::new();
    for line in text.lines() {
        let words = line.split_whitespace().map(|word| if is_number(word) { "#" } else { word });
        lines.push(words.collect::<Vec<_>>().join(" "));
    }
    lines.dedup();
    lines.join("\n") + "\n"
}

#[test]
fn the_main_summary() {
    let lab = Lab::new();
    let run = lab.run(&["run", "sequences/transfer3.toml", "--dry-run", "--out", "record"]);
    let summary = run.expect(0).stdout;
    let without_checksum: Vec<_> = summary.lines().filter(|it| !it.contains("SHA-256")).collect();
    expect_file!["summary.txt"].assert_eq(&masked(&without_checksum.join("\n")));
}

#[test]
fn the_commonest_errors() {
    let lab = Lab::new();
    lab.write("typo.toml", "task = \"transfer\"\natmos = 3\n");
    lab.write("unit.toml", "task = \"noon\"\natoms = 3\n[light]\nramp = 100\n");
    lab.write("bare.toml", "task = transfer\n");
    lab.write("knob.toml", "task = \"transfer\"\natoms = 3\nu_over_j = 10\n");
    let mut shown = String::new();
    for command in [
        "optimize typo.toml",
        "optimize unit.toml",
        "optimize bare.toml",
        "optimize sequences/transistor.toml",
        "optimize knob.toml --waist 358nm",
        "optimize knob.toml --hardware hardware.toml",
        "run sequences/transfer3.toml",
        "compile sequences/transfer3.toml",
    ] {
        lab.write("hardware.toml", "[[instrument]]\nname = \"rf\"\n");
        let error = lab.run(&command.split(' ').collect::<Vec<_>>()).expect(2).stderr;
        shown += &format!("$ calc-hw {command}\n{}\n\n", error.trim_end());
    }
    expect_file!["errors.txt"].assert_eq(&shown);
}
