//! The formats and arrangements in which labs keep their data.

use super::*;
use crate::support::shipped;

/// A file that `saved/make.py` wrote.
fn saved(name: &str) -> String {
    shipped(&format!("tests/commands/refit/saved/{name}"))
}

#[test]
fn arrays_and_workbooks_give_the_curve_that_was_saved() {
    let lab = lab();
    for (name, options, peak) in [
        ("columns.npy", "", 50.0),
        ("rows.npy", "", 50.0),
        ("records.npy", " --where beam=left", 0.05),
        ("named.npz", "", 0.05),
        ("plain.mat", "", 0.05),
        ("struct.mat", "", 0.05),
        ("book.xlsx", "", 0.05),
        ("book.xlsx", " --sheet Right", 0.1),
    ] {
        let (path, options) = (saved(name), format!("--tweezer 1 --preview{options}"));
        let json = lab.json(&[&["refit", "curve", &path], &words(&options)[..]].concat());
        assert_parameter(&json, "saturation", 0.6);
        assert_parameter(&json, "peak_power", peak);
        assert_eq!(json["points"], 21, "{name}");
        assert_eq!(warns(&json, "--sheet"), name == "book.xlsx" && peak == 0.05, "{name}");
    }
}

#[test]
fn other_binary_files_are_named() {
    let lab = lab();
    lab.write("a.mat", b"MATLAB 7.3 MAT-file\0\0");
    lab.write("a.h5", b"\x89HDF\r\n\x1a\n\0");
    lab.write("a.csv", b"\x1f\x8b\x08\0");
    lab.write("a.bin", b"\x01\0\0\x02 waveform \x03\x04");
    lab.write("a.json", "{\"drive\": [0, 1,]}");
    for (name, what) in [
        ("a.mat", "-v7"),
        ("a.h5", "HDF5"),
        ("a.csv", "gzip"),
        ("a.bin", "binary"),
        ("a.json", "line 1"),
        (&saved("pickled.npy"), "pickled Python"),
    ] {
        lab.run(&["refit", "curve", name, "--tweezer", "1"]).expect(2).complains(what);
    }
}

#[test]
fn a_skipped_row_is_in_the_json_and_in_the_history() {
    let lab = lab();
    let head = "drive,power,note\nNaN,0.5,left\n";
    lab.write("sweep.csv", table(head, 30, |u| format!("{u},{},left", aom(u, 0.6))));
    assert!(warns(&lab.json(&words("refit curve sweep.csv --tweezer 1")), "from line 2"));
    assert!(warns(&lab.json(&["history"])["versions"][1]["note"]["fit"], "from line 2"));
}

#[test]
fn the_drive_may_have_its_own_file_and_the_times_may_be_missing() {
    let lab = lab();
    let drive =
        |u: f64| format!("{},{}", 4.0 * u - 2.0, (20.0 * (4.0 * u - 2.2) + 0.5).clamp(0.0, 1.0));
    lab.write("light.csv", trace(0.8));
    lab.write("drive.csv", table("Time (us),CH2 (V)\n", 800, drive));
    let json =
        lab.json(&words("refit response light.csv --reference drive.csv --y PD --tweezer 1"));
    assert_parameter(&json, "delay", 0.8e-6);
    assert_eq!(json["data"][1]["file"], "drive.csv");
    lab.run(&words("refit response light.csv drive.csv --tweezer 1"))
        .expect(2)
        .complains("--reference");

    lab.write("bare.csv", table("", 600, |u| edge(12.0 * u - 2.0, 0.8).to_string()));
    lab.run(&words("refit response bare.csv --tweezer 1")).expect(2).complains("--interval");
    for interval in ["20ns", "50MS/s"] {
        let json =
            lab.json(&words(&format!("refit response bare.csv --tweezer 1 --interval {interval}")));
        assert_parameter(&json, "rise_time", 0.8e-6);
    }
}
