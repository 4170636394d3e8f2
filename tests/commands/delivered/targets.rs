use super::{dry_run, number};
use crate::support::{Lab, shipped};

const TRANSFER: &str = "task = 'transfer'\natoms = 3\nu_over_j = 4\n";
/// The analytic transfer of three atoms, in 1/J.
const ANALYTIC_DURATION: f64 = 5.198395;

fn delivered(sequence: &str, options: &[&str]) -> f64 {
    number(&dry_run(sequence, options), "/fidelity/delivered")
}

#[test]
fn transfers_and_noon_states_keep_their_time_and_rows() {
    for (sequence, wanted) in [
        (TRANSFER, 0.9999),
        ("task = 'noon'\natoms = 3\nphase = '90 deg'", 0.9995),
        ("task = 'transfer'\natoms = [2, 3]\ndirection = 'right'", 0.999),
    ] {
        let json = dry_run(sequence, &[]);
        assert!(number(&json, "/fidelity/delivered") >= wanted, "{json}");
        let duration = number(&json, "/duration_s") * std::f64::consts::TAU * 217.978;
        assert!(duration <= 1.3 * ANALYTIC_DURATION && number(&json, "/rows/0") <= 400.0);
    }
}

#[test]
fn gates_and_states_reach_their_targets() {
    assert!(delivered("task = 'cnot'", &[]) >= 0.9995);
    assert!(
        delivered("task = 'state'\ntarget = [0.3, [0, -0.6], [0.5, 0.2], -0.4]", &[]) >= 0.9995
    );
    let matrix = "[[0.6, [0, 0.8], 0], [0, 0, -1], [[0, 0.8], 0.6, 0]]";
    assert!(delivered(&format!("task = 'unitary'\nmatrix = {matrix}"), &[]) >= 0.999);
}

#[test]
fn the_shipped_traps_and_instruments_reach_their_targets() {
    let beams = shipped("calibration/rb87-852nm.toml");
    assert!(delivered(TRANSFER, &["--calibration", &beams]) >= 0.999);
    assert!(delivered(TRANSFER, &["--hardware", &shipped("hardware/keysight.toml")]) >= 0.9999);
    let [hardware, calibration] =
        ["hardware", "calibration"].map(|kind| shipped(&format!("{kind}/three-tweezers.toml")));
    let three = ["--hardware", &hardware, "--calibration", &calibration];
    assert!(delivered("task = 'transistor'\natoms = 1", &three) >= 0.999);
}

#[test]
fn another_atom_with_slow_and_unequal_aoms_does_as_well() {
    let lab = Lab::new();
    lab.write(
        "other.toml",
        "atom = { species = 'Na23', scattering_length = '55 a0' }
        [trap]
        model = '1d'
        depth = '200 kHz'
        separation = '600 nm'
        waist = '430 nm'
        transverse = ['60 kHz', '50 kHz']
        [[tweezer]]
        full_depth = '300 kHz'
        rise_time = '20 us'
        curve.saturation = 0.3
        [[tweezer]]
        full_depth = '260 kHz'
        rise_time = '3 us'
        delay = '7 us'
        curve.drive = [0, 0.1, 0.2, 0.3, 0.4]
        curve.intensity = [0, 0.15, 0.5, 0.85, 1]",
    );
    assert!(
        delivered(TRANSFER, &["--calibration", lab.path("other.toml").to_str().unwrap()]) >= 0.9999
    );
}

#[test]
fn longer_ramps_stop_the_leakage_of_a_fast_trap() {
    let fast = "task = 'transfer'\natoms = 3\nu_over_j = 1\n";
    let short = format!("{fast}light.ramp = '40 us'\noptimize.fidelity = 0.9");
    let [own, short] =
        [fast, &short].map(|sequence| number(&dry_run(sequence, &[]), "/fidelity/leakage"));
    assert!(own < 5e-4 && short > 2.0 * own, "{own} against {short}");
}

#[test]
fn a_robust_sequence_holds_in_a_lab_that_is_off() {
    let lab = Lab::new();
    // Each is at the edge of its range: 0.07 in the tilt, and 2 % in J.
    let truth = std::fs::read_to_string(shipped("calibration/default.toml")).unwrap();
    lab.write(
        "truth.toml",
        truth.replacen("\"112 kHz\"", "\"112.11 kHz\"", 1).replace("358.036 nm", "358.55 nm"),
    );
    let truth = lab.path("truth.toml");
    let [plain, robust] = ["", "robust = { tilt = 0.07, tunnelling = 0.02 }"].map(|more| {
        dry_run(
            &format!("task = 'transfer'\natoms = 2\n{more}"),
            &["--truth", truth.to_str().unwrap()],
        )
    });
    assert!(number(&plain, "/fidelity/true") < 0.98, "{plain}");
    let [worst, in_truth] =
        ["worst", "true"].map(|name| number(&robust, &format!("/fidelity/{name}")));
    assert!(worst >= 0.99 && in_truth >= worst - 1e-3, "{robust}");
}
