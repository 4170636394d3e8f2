//! The record, and `report`.

use super::{ANALYTIC, TRANSFER, dry_run, lab};
use crate::support::{Lab, Simulator, TCP, record, shipped, shipped_text};

fn quick() -> Lab {
    lab(&format!("{TRANSFER}{ANALYTIC}"))
}

#[test]
fn a_record_overwrites_nothing() {
    let lab = quick();
    lab.write("out/notes.txt", "mine");
    lab.json(&dry_run("sequence.toml", "out"));
    let first = lab.read("out/run.json");
    lab.run(&dry_run("sequence.toml", "out")).expect(2).complains("already holds");
    assert_eq!([lab.read("out/run.json"), lab.read("out/notes.txt")], [&*first, "mine"]);

    lab.write("other/calibration.toml", "mine");
    lab.run(&dry_run("sequence.toml", "other")).expect(2).complains("calibration.toml");
    assert_eq!(lab.read("other/calibration.toml"), "mine");

    let [one, two] = [(); 2].map(|()| lab.json(&["run", "sequence.toml", "--dry-run"]));
    assert_ne!(one["record"], two["record"]);
}

#[test]
fn a_fault_is_in_the_json_the_record_and_the_page() {
    let lab = quick();
    let faulty = [TCP, ["--fault", "error@APPEND#3"]].concat();
    let simulator = Simulator::start(&lab, 1, &faulty);
    let run = lab.run(&simulator.arguments("out", &["--json"])).expect(3).json();
    assert_eq!((&run["record"], &run["shots_played"]), (&"out".into(), &0.into()));
    assert_eq!(run["error"]["message"], record(&lab, "out")["error"]["message"]);
    assert!(run["error"]["message"].as_str().unwrap().contains("APPEND"));
    assert!(lab.read("out/report.html").contains("APPEND"));
}

#[test]
fn report_redraws_the_same_page_and_keeps_text_as_text() {
    let lab = lab(&format!("# </pre><script>alert(1)</script>\n{TRANSFER}{ANALYTIC}"));
    lab.json(&dry_run("sequence.toml", "out"));
    let page = lab.read("out/report.html");
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script"));
    std::fs::remove_file(lab.path("out/report.html")).unwrap();
    lab.json(&["report", "out"]);
    assert_eq!(lab.read("out/report.html"), page);
}

#[test]
fn a_record_of_format_1_opens_and_plays_again() {
    let (lab, old) = (Lab::new(), shipped("tests/fixtures/record-format-1"));
    lab.json(&["report", &old, "--out", "page"]);
    let page = lab.read("page/report.html");
    assert_eq!(page.matches("<svg").count(), 5);
    assert!(page.contains("transfer of 1 atom") && page.contains("verified and played"));

    lab.json(&dry_run(&format!("{old}/replay.toml"), "again"));
    assert_eq!(
        lab.read("again/words.csv"),
        shipped_text("tests/fixtures/record-format-1/words.csv")
    );
}

#[test]
fn report_refuses_what_it_cannot_read() {
    let lab = Lab::new();
    lab.run(&["report", "."]).expect(2).complains("there is no");
    lab.write("run.json", "{\"format\": 2}");
    lab.run(&["report", "."]).expect(2).complains("newer");
    lab.write("run.json", "{\"format\": 1");
    lab.run(&["report", "."]).expect(2).complains("run.json");
}
