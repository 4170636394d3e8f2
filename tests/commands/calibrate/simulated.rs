use super::parameter;
use crate::support::{Lab, shipped_text};

const CALIBRATE: [&str; 4] = ["calibrate", "--dry-run", "--truth", "truth.toml"];

fn lab() -> Lab {
    let lab = Lab::new();
    lab.json(&["init"]);
    lab.write("truth.toml", shipped_text("examples/truth.toml"));
    lab
}

#[test]
fn calibrating_restores_the_true_fidelity_and_gives_robust_its_ranges() {
    let lab = lab();
    let run = |sequence| {
        lab.json(&["run", sequence, "--dry-run", "--truth", "truth.toml"])["fidelity"].clone()
    };
    assert!(run("sequences/transfer3.toml")["true"].as_f64().unwrap() < 0.5);
    let json = lab.json(&CALIBRATE);
    assert!(json["stopped_early"] == true && json["shots"].as_u64() < Some(12_000), "{json}");
    assert!(lab.read("calibration/default.toml").contains("correlation."));
    assert!(run("sequences/transfer3.toml")["true"].as_f64().unwrap() > 0.999);

    lab.write("robust.toml", "task = 'transfer'\natoms = 3\nrobust.calibration_sigmas = 3");
    let robust = run("robust.toml");
    let [worst, believed, truly] = ["worst", "delivered", "true"].map(|it| robust[it].as_f64());
    assert!(Some(0.998) < worst && worst < believed && truly > Some(0.999), "{robust}");
}

#[test]
fn the_saved_counts_give_the_same_fit_again_and_a_preview_writes_nothing() {
    let lab = lab();
    let before = lab.read("calibration/default.toml");
    let args = [&CALIBRATE[..], &["--shots", "2000", "--out", "out", "--preview"]].concat();
    let (first, second) = (lab.json(&args), lab.json(&args));
    assert!(first["shots"] == 2000 && first["notes"].to_string().contains("twice the shots"));
    assert_eq!(first["parameters"], second["parameters"]);
    assert_eq!(lab.read("out/counts.csv"), lab.read("out/counts-2.csv"));
    assert_eq!(lab.read("calibration/default.toml"), before);
    assert!(lab.read("out/transcript.txt").contains("TABLE,ARM"));

    let refit = lab.json(&["refit", "atoms", "out/counts.csv"]);
    assert_eq!(refit["points"], first["points"]);
    for name in ["j", "u", "balance", "waist", "bias_per_drive_1"] {
        let ((value, sigma), (again, _)) = (parameter(&first, name), parameter(&refit, name));
        assert!((value - again).abs() < 0.3 * sigma, "{name}: {value} ± {sigma}, {again}");
    }
    let after = lab.read("calibration/default.toml");
    assert!(after.contains("[uncertainty]") && after.contains("# The right tweezer."));
}

#[test]
fn requests_that_cannot_be_served_are_refused() {
    let lab = lab();
    lab.run(&["calibrate", "--port", "none"]).expect(2).complains("--measure");
    lab.run(&["calibrate", "--truth", "truth.toml"]).expect(2).complains("--dry-run");
    lab.run(&["calibrate", "--dry-run", "--measure", "'open"]).expect(2).complains("quote");
    lab.run(&["calibrate", "--dry-run", "--hardware", "hardware/three-tweezers.toml"])
        .expect(2)
        .complains("has 3 tweezers");
    lab.run(&[&CALIBRATE[..], &["--shots", "200", "--longest-pulse", "20 us"]].concat())
        .expect(2)
        .complains("not found in 200 shots")
        .complains("refit atoms");
}
