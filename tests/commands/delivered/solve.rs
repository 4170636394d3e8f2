use super::number;
use crate::support::{Lab, shipped};

#[test]
fn a_tilt_gives_the_reference_couplings_and_depths() {
    let json = Lab::new().json(&["solve", "--tilt", "-2"]);
    for (pointer, wanted) in [
        ("/j_hz", 222.757),
        ("/u_hz/0", 863.032),
        ("/u_hz/1", 880.025),
        ("/bias_hz", -2.0 * 871.891),
        ("/gap_hz", 9603.3),
        ("/depths_hz/1", 70988.148),
    ] {
        assert!((number(&json, pointer) / wanted - 1.0).abs() < 1e-5, "{pointer} in {json}");
    }
    let intensity = (std::f64::consts::PI * number(&json, "/drives/1")).sin().powi(2);
    assert!((intensity * 112e3 - 70988.148).abs() < 1.0);
}

#[test]
fn a_solved_knob_gives_the_ratio_when_it_is_set() {
    let (lab, beams) = (Lab::new(), shipped("calibration/rb87-852nm.toml"));
    let solved = lab.json(&["solve", "--calibration", &beams, "--u-over-j", "4.85012"]);
    assert!((number(&solved, "/separation_m") - 880e-9).abs() < 0.01e-9, "{solved}");
    let set = lab.json(&["solve", "--calibration", &beams, "--separation", "880 nm"]);
    assert!((number(&set, "/j_hz") / 29.8406 - 1.0).abs() < 1e-4);
}

#[test]
fn what_the_trap_cannot_do_is_bad_input() {
    let lab = Lab::new();
    lab.run(&["solve", "--tilt", "40"]).expect(2).complains("reaches tilts from");
    lab.run(&["solve", "--tilt", "nan"]).expect(2).complains("--tilt");
    lab.run(&["solve", "--waist", "600 nm"]).expect(2).complains("no barrier");
    lab.run(&["solve", "--u-over-j", "0.01"]).expect(2).complains("U/J from");
}
