//! Tweezers that are tones of one deflector.

use calc_hw::{Calibration, Hardware, Light, Task};
use serde_json::Value;

use super::{FILES, SWAP, TRANSFER, calibration, card, compile, crystal, delivered, lab, table};
use crate::support::{Lab, number, shipped_text};

const TWO_TONES: [f64; 2] = [78.6, 83.4];

fn tones_hz(export: &Value) -> Vec<f64> {
    export["tone_frequencies_hz"].as_array().unwrap().iter().map(number).collect()
}

/// The light that the separate crystal makes of one of the export's files.
fn light(lab: &Lab, export: &Value, name: &str, full_depth_hz: f64) -> (Vec<f64>, Vec<Vec<f64>>) {
    let samples = crystal::samples(lab, name);
    assert!(samples.iter().all(|code| code.unsigned_abs() < 32767));
    let drives = crystal::drives(&samples, number(&export["rf_sample_rate_hz"]), &tones_hz(export));
    crystal::depths_hz(&drives, full_depth_hz)
}

/// What the transfer of three gets from the RF of words that believe in this `[deflector]`.
fn judged_from_rf(deflector: &str) -> (Value, f64) {
    let lab = lab(TRANSFER, &card(&TWO_TONES), &calibration(2, "700 kHz", deflector));
    let export = lab.json(&compile(&[]));
    // The shot begins on a whole microsecond, as the fit's windows do.
    let (times_s, depths_hz) = light(&lab, &export, "out/rf-shot.npy", 700e3);
    let plain = Hardware::from_text(&shipped_text("hardware/default.toml")).unwrap();
    let judge =
        calc_hw::Lab::new(Calibration::from_text(&calibration(2, "700 kHz", "")).unwrap(), plain);
    let found = judge.predict(&Task::transfer(3), &times_s, Light::DepthsHz(&depths_hz));
    (export, found.unwrap().fidelity.delivered)
}

#[test]
fn a_separate_crystal_delivers_the_transfer_from_the_rf() {
    let (export, fidelity) = judged_from_rf("[deflector]\nposition = \"104 nm/MHz\"\n");
    assert!(fidelity > 0.9995 && (fidelity - delivered(&export)).abs() < 3e-5, "{fidelity}");
    let tones_hz = tones_hz(&export);
    assert!(((tones_hz[1] - tones_hz[0]) * 104e-15 - 500e-9).abs() < 1e-15);
    assert!((tones_hz[0] + tones_hz[1] - 162e6).abs() < 1e-3);
}

#[test]
fn words_from_one_tone_curves_fail_in_that_crystal() {
    let (export, fidelity) = judged_from_rf("[deflector]\ncross_compression = 0.0\n");
    assert!(delivered(&export) > 0.999 && fidelity < 0.95, "{fidelity}");
    assert_eq!(tones_hz(&export), [78.6e6, 83.4e6]);
}

#[test]
fn three_tones_make_the_depths_of_light_csv_with_their_products_counted() {
    let steps = "task = \"steps\"\natoms = 1\nsteps = [{ tilt = 0.0, time = \"300 us\" }]\n";
    let lab = lab(steps, &card(&[76.1, 81.003, 85.9]), &calibration(3, "900 kHz", ""));
    let export = lab.json(&compile(&[]));
    assert_eq!(tones_hz(&export), [76.1e6, 81e6, 85.9e6]);
    let (times_s, depths_hz) = light(&lab, &export, "out/rf-shot.npy", 900e3);
    for row in table(&lab, "out/light.csv") {
        let made = &depths_hz[times_s.partition_point(|&time_s| time_s < row[0] + 1e-9) - 1];
        assert!(made.iter().zip(&row[1..]).all(|(a, b)| (a / b - 1.0).abs() < 1e-4), "{row:?}");
    }
}

#[test]
fn the_segments_follow_each_other_without_a_jump() {
    let position = "[deflector]\nposition = \"97.3 nm/MHz\"\n";
    let lab = lab(SWAP, &card(&TWO_TONES), &calibration(2, "700 kHz", position));
    let export = lab.json(&compile(&[]));
    let [wait, shot, rest] =
        ["wait", "shot", "rest"].map(|name| crystal::samples(&lab, &format!("out/rf-{name}.npy")));
    assert_eq!(crystal::samples(&lab, "out/rf.npy"), [&wait[..], &shot, &rest].concat());
    assert!(wait.len().min(rest.len()) >= 12_500);
    for (before, after) in [(&wait, &wait), (&wait, &shot), (&shot, &rest), (&rest, &rest)] {
        assert!(before.len().is_multiple_of(32));
        // A jump of phase at the middle of a window would lower the fitted amplitudes.
        let joined = [&before[before.len() - 937..], &after[..313]].concat();
        let drives = crystal::drives(&joined, 625e6, &tones_hz(&export));
        for (steady, across) in drives[0].iter().zip(&drives[1]) {
            assert!((across.norm() / steady.norm() - 1.0).abs() < 1e-3);
        }
    }
    let tones = table(&lab, "out/tones.csv");
    assert_eq!([tones[0][1], tones[0][3]], tones_hz(&export)[..]);
    assert_eq!(tones.len(), table(&lab, "out/light.csv").len());
}

#[test]
fn tones_that_would_clip_or_outrun_the_crystal_are_refused() {
    let weak = calibration(2, "260 kHz", "").replace("saturation = 0.8", "saturation = 1.5");
    for (calibration, complaint) in
        [(weak, "clips"), (calibration(2, "200 kHz", ""), "share one beam")]
    {
        lab(SWAP, &card(&TWO_TONES), &calibration)
            .run(&compile(&[]))
            .expect(2)
            .complains(complaint);
    }
}

#[test]
fn the_shipped_rig_runs() {
    let [hardware, calibration] =
        ["hardware", "calibration"].map(|folder| shipped_text(&format!("{folder}/deflector.toml")));
    let lab = lab(&shipped_text("sequences/transfer3.toml"), &hardware, &calibration);
    let run = lab.json(&[&["run", "sequence.toml", "--dry-run"], &FILES[..]].concat());
    assert!(delivered(&run) > 0.9995);
}
