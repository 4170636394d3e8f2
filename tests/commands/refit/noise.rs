//! `refit noise`, from a file to the calibration.

use std::f64::consts::{SQRT_2, TAU};

use super::*;

#[test]
fn a_meters_log_gives_the_depths_noise_and_no_spectrum() {
    let lab = lab();
    let head = "Sample Interval,0.1 s\n\nSamples,Date,Time of day,Power (W)\n";
    let row = |u: f64| {
        // The meter is slower than it says, and logs across midnight.
        let (sample, second) =
            ((2000.0 * u).round(), (86_000.0 + (2000.0 * u).round() / 2.0) % 86_400.0);
        let clock = format!(
            "{:02}:{:02}:{:06.3}",
            (second / 3600.0).floor(),
            (second / 60.0 % 60.0).floor(),
            second % 60.0
        );
        format!(
            "{sample},03/01/2025,{clock},{}",
            0.1 * (1.0 + 2e-3 * SQRT_2 * (TAU * 10.0 * u).sin())
        )
    };
    lab.write("log.csv", table(head, 2000, row));
    let json = lab.json(&words("refit noise log.csv"));
    let value = |name: &str| json["parameters"][name]["value"].as_f64().unwrap();
    assert!(
        (value("depth_noise") / 2e-3 - 1.0).abs() < 1e-3
            && (value("highest_frequency") - 1.0).abs() < 0.01
    );
    assert_eq!(changed_entries(&json), ["noise depth"]);
    assert!(warns(&json, "say nothing"));
    assert!(lab.read(json["plot"].as_str().unwrap()).contains("trap frequency, 15.9 kHz"));
}

#[test]
fn an_ac_coupled_trace_needs_its_level() {
    let lab = lab();
    let row = |u: f64| format!("{},{}", 20.0 * u, 2.0 * (1e13 * u * u * u).sin());
    lab.write("ac.csv", table("Time (ms),CH1 (mV)\n", 8000, row));
    lab.run(&words("refit noise ac.csv")).expect(2).complains("--dc-level");
    let json = lab.json(&words("refit noise ac.csv --dc-level 2V"));
    assert_eq!(changed_entries(&json), ["noise intensity"]);
    // A variance of 5e-7, spread evenly up to 200 kHz.
    let density = json["parameters"]["intensity_noise"]["value"].as_f64().unwrap();
    assert!((density + 116.0).abs() < 1.2, "{density}");
    assert!(changed_entries(&lab.json(&words("refit noise ac.csv --dc-level 2V"))).is_empty());
}
