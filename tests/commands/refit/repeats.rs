//! What a refit leaves behind for the next one, and for predictions.

use std::f64::consts::TAU;

use super::*;

fn release(khz: f64) -> String {
    table("hold (us),survival\n", 80, |u| {
        format!("{},{}", 300.0 * u, (TAU * khz * 0.3 * u).cos() * (-u).exp())
    })
}

#[test]
fn the_same_data_give_the_same_calibration() {
    let lab = lab();
    lab.write(CALIBRATION, original() + "[uncertainty]\nbalance = 1e-5\nwaist = 1e-3\n");
    lab.write("a.csv", release(15.0));
    lab.write("saved-again.csv", release(15.0).replace('\n', "\r\n"));
    lab.write("sweep.csv", table("drive,power\n", 30, |u| format!("{u},{}", aom(u, 0.6))));
    let changes = |line: &str| changed_entries(&lab.json(&words(&format!("refit {line}")))).len();
    for (first, again) in [
        ("curve sweep.csv --tweezer 2", "curve sweep.csv --tweezer 2"),
        ("trap-frequency a.csv --tweezer 1", "trap-frequency saved-again.csv --tweezer 1"),
        ("trap-frequency a.csv --tweezer 2", "trap-frequency a.csv --tweezer 2"),
        ("trap-frequency 16.4kHz --tweezer 2", "trap-frequency 16400Hz --tweezer 2"),
        ("trap-frequency 16.1kHz --find waist", "trap-frequency 16.1kHz --find waist"),
    ] {
        assert!(changes(first) > 0, "{first}");
        assert_eq!((changes(again), changes(first)), (0, 0), "{first}");
    }
    lab.write("copy.toml", lab.read(CALIBRATION));
    assert_eq!(changes("trap-frequency a.csv --tweezer 1 --calibration copy.toml"), 0);
}

#[test]
fn a_refit_that_moves_a_depth_widens_the_stated_errors_by_as_much() {
    let lab = lab();
    lab.write("sweep.csv", table("drive,power\n", 30, |u| format!("{u},{}", aom(u, 0.51))));
    lab.write("step.csv", trace(0.8));
    // The working drive of the new curve, as the old one sees it.
    let drive = 0.51 * (70.0f64 / 112.0).sqrt().asin() / FRAC_PI_2;
    for (line, balance) in [
        ("curve sweep.csv", aom(drive, 0.5) * 112.0 / 70.0 - 1.0),
        ("trap-frequency 16.09693kHz", 1.0 - 1.0 / 1.02),
        ("response step.csv", 1e-5),
    ] {
        lab.write(CALIBRATION, original() + "[uncertainty]\nbalance = 1e-5\n");
        let json = lab.json(&words(&format!("refit {line} --tweezer 1")));
        let stored: toml::Table = lab.read(CALIBRATION).parse().unwrap();
        let stored = stored["uncertainty"]["balance"].as_float().unwrap();
        assert!((stored / balance - 1.0).abs() < 0.01, "{line}: {stored}");
        assert_eq!(warns(&json, "calc-hw calibrate"), balance > 1e-5);
    }
}
