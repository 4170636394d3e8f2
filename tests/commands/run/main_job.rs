//! transfer3 from its file to an instrument, in a directory with no files of its own.

use super::{dry_run, number, table};
use crate::support::{Lab, Simulator, TCP, record, shipped_text};

const SEQUENCE: &str = "sequences/transfer3.toml";

#[test]
fn a_dry_run_delivers_and_leaves_a_whole_record() {
    let lab = Lab::new();
    let mut run = lab.json(&["run", SEQUENCE, "--dry-run"]);
    let out = run.as_object_mut().unwrap().remove("record").unwrap();
    let out = out.as_str().unwrap();
    assert_eq!(run, record(&lab, out));
    assert_eq!(run["outcome"], "played");
    assert_eq!(run["inputs"]["hardware"]["file"], "built-in hardware/default.toml");
    assert!(number(&run["fidelity"]["delivered"]) > 0.9999);
    assert!(number(&run["fidelity"]["ideal"]) > 1.0 - 1e-8);

    for (copy, original) in [("sequence", SEQUENCE), ("calibration", "calibration/default.toml")] {
        assert_eq!(lab.read(&format!("{out}/{copy}.toml")), shipped_text(original));
    }
    assert_eq!(lab.read(&format!("{out}/report.html")).matches("<svg").count(), 5);

    // The trap's sin² curve, from the words alone.
    let depth_hz = |word: f64| 112e3 * (std::f64::consts::PI * word / 16383.0).sin().powi(2);
    let words = table(&lab, &format!("{out}/words.csv"));
    let light = table(&lab, &format!("{out}/light.csv"));
    let (first, last) = (&light[0], &light[light.len() - 1]);
    assert!((first[1] - depth_hz(words[0][4])).abs() < 0.5);
    assert!((last[2] - depth_hz(words[words.len() - 1][4])).abs() < 0.5);
    assert!(first[1] < first[2] && last[1] > last[2]);
    assert!((last[0] - number(&run["duration_s"])).abs() < 1e-9);
}

#[test]
fn the_summary_fits_a_screen_and_names_both_fidelities() {
    let summary = Lab::new().run(&dry_run(SEQUENCE, "out")).expect(0).stdout;
    for part in
        ["J = 217.98 Hz", "U = 871.89 Hz", "Delivered fidelity", "Ideal fidelity", "dry run"]
    {
        assert!(summary.contains(part), "no {part:?} in:\n{summary}");
    }
    assert!(summary.lines().count() <= 40, "{summary}");
}

fn plays_the_words_of_a_dry_run(listen: &[&str]) {
    let lab = Lab::new();
    let simulator = Simulator::start(&lab, 1, listen);
    let real = lab.json(&["run", SEQUENCE, "--port", &simulator.ports[0], "--out", "real"]);
    let dry = lab.json(&dry_run(SEQUENCE, "dry"));
    assert_eq!((&real["outcome"], &real["shots_played"]), (&"played".into(), &1.into()));
    assert_eq!(real["instruments"][0]["port"], *simulator.ports[0]);
    assert_eq!(real["fidelity"], dry["fidelity"]);
    assert_eq!(lab.read("real/words.csv"), lab.read("dry/words.csv"));
    let transcript = lab.read("real/transcript.txt");
    let sent = |request: &str| transcript.matches(&format!("> TABLE,{request}")).count();
    assert!(sent("HEXENTRY") >= table(&lab, "real/words.csv").len(), "{transcript}");
}

#[cfg(unix)]
#[test]
fn it_plays_over_a_pseudo_terminal() {
    plays_the_words_of_a_dry_run(&[]);
}

#[test]
fn it_plays_over_tcp() {
    plays_the_words_of_a_dry_run(&TCP);
}

#[test]
fn many_shots_share_one_upload() {
    let lab = super::lab(super::TRANSFER);
    let uploads = |shots: &str| {
        let run = lab.json(&[&dry_run("sequence.toml", shots)[..], &["--shots", shots]].concat());
        assert_eq!(run["shots_played"].to_string(), shots);
        lab.read(&format!("{shots}/transcript.txt")).matches("> TABLE,APPEND").count()
    };
    let few = uploads("2");
    assert!(few > 0 && few == uploads("50"));
}
