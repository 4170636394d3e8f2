//! The ramps between the loading level and the parked ones.

use std::f64::consts::{PI, TAU};

use calc_hw::Complex64;
use nalgebra::{DMatrix, DVector};
use rustfft::FftPlanner;

use super::{FILES, SWAP, TRANSFER, calibration, card, compile, cost, delivered, lab, table};
use crate::support::{Lab, number, shipped_text};

const MILLIKELVIN_HZ: f64 = 20.836_619e6;
const DEEP: &str = "[loading]\ndepth = \"1 mK\"\n";
const POSITION: &str = "[deflector]\nposition = \"104 nm/MHz\"\n";

fn moving_lab(sequence: &str) -> Lab {
    let hardware = card(&[78.6, 83.4]) + DEEP + "separation = \"0.9 um\"\n";
    lab(sequence, &hardware, &calibration(2, "5 mK", POSITION))
}

/// The chance that the `rows` of light.csv leave an atom from the right well above the lowest
/// `levels` of the default trap, by the split-operator method.
fn excitation(rows: &[Vec<f64>], levels: usize) -> f64 {
    const POINTS: usize = 256;
    const LENGTH_M: f64 = 1.8e-6;
    // h / 8π²m, for Rb-87.
    const KINETIC_HZ_M2: f64 = 5.815_01e-11;
    let x_m = |point: usize| (point as f64 / POINTS as f64 - 0.5) * LENGTH_M;
    let kinetic_hz = |k: usize| KINETIC_HZ_M2 * (TAU * k.min(POINTS - k) as f64 / LENGTH_M).powi(2);
    let potential_hz = |row: &[f64], point: usize| {
        let beam =
            |side: f64| (-2.0 * ((x_m(point) - side * row[3] / 2.0) / 358.036e-9).powi(2)).exp();
        -row[1] * beam(-1.0) - row[2] * beam(1.0)
    };
    let hopping_hz = |apart: usize| -> f64 {
        let term = |k: usize| kinetic_hz(k) * (TAU * (k * apart) as f64 / POINTS as f64).cos();
        (0..POINTS).map(term).sum::<f64>() / POINTS as f64
    };
    let hopping_hz: Vec<f64> = (0..POINTS).map(hopping_hz).collect();
    let lowest = |potential_hz: &dyn Fn(usize) -> f64| {
        let element = |a: usize, b| hopping_hz[a.abs_diff(b)] + f64::from(a == b) * potential_hz(a);
        let eigen = DMatrix::from_fn(POINTS, POINTS, element).symmetric_eigen();
        let mut order: Vec<usize> = (0..POINTS).collect();
        order.sort_by(|&a, &b| eigen.eigenvalues[a].total_cmp(&eigen.eigenvalues[b]));
        eigen.eigenvectors.select_columns(&order[..levels]).map(Complex64::from)
    };
    let right_only = |point| potential_hz(&rows[0], point) * f64::from(x_m(point) > 0.0);
    let mut state: DVector<Complex64> = lowest(&right_only).column(0).into();
    let mut planner = FftPlanner::new();
    let (forward, back) = (planner.plan_fft_forward(POINTS), planner.plan_fft_inverse(POINTS));
    for pair in rows.windows(2) {
        let (row, duration_s) = (&pair[0], pair[1][0] - pair[0][0]);
        // 150 steps in a period of the trap, whose frequency is 16 kHz at a depth of 70 kHz.
        let steps = (150.0 * duration_s * 16e3 * (row[1] / 70e3).sqrt()).ceil();
        let turn = |hz: f64| Complex64::cis(-PI * hz * duration_s / steps);
        let half = DVector::from_fn(POINTS, |point, _| turn(potential_hz(row, point)));
        let drift = DVector::from_fn(POINTS, |k, _| turn(2.0 * kinetic_hz(k)) / POINTS as f64);
        for _ in 0..steps as usize {
            state.component_mul_assign(&half);
            forward.process(state.as_mut_slice());
            state.component_mul_assign(&drift);
            back.process(state.as_mut_slice());
            state.component_mul_assign(&half);
        }
    }
    1.0 - lowest(&|point| potential_hz(&rows[rows.len() - 1], point)).tr_mul(&state).norm_squared()
}

#[test]
fn the_light_waits_deep_and_apart_and_the_atoms_follow_it_down() {
    let lab = moving_lab(TRANSFER);
    let export = lab.json(&compile(&[]));
    assert!(lab.read("out/light.csv").starts_with("time_s,depth1_hz,depth2_hz,separation_m\n"));
    let rows = table(&lab, "out/light.csv");
    for row in [&rows[0], &rows[rows.len() - 1]] {
        let wanted = [MILLIKELVIN_HZ, MILLIKELVIN_HZ, 0.9e-6];
        assert!(row[1..].iter().zip(wanted).all(|(got, wanted)| (got / wanted - 1.0).abs() < 1e-5));
    }
    let down_s = number(&export["loading_ramps_s"][0]);
    assert!(down_s < 2e-3, "{down_s}");
    let down = &rows[..rows.partition_point(|row| row[0] < down_s)];
    assert_eq!(down[down.len() - 1][3], 500e-9);

    // Three atoms take two such ramps.
    let (separately, stated) = (6.0 * excitation(down, 2), cost(&export, "loading"));
    assert!(separately < 1.2 * stated && stated < 1.5e-4, "{separately} {stated}");
    assert!(1.0 - delivered(&export) > stated && delivered(&export) > 0.9997);
    assert!(number(&export["fidelity"]["expected"]) <= delivered(&export));
}

#[test]
fn a_ramp_that_is_played_too_fast_costs_what_a_separate_calculation_says() {
    let lab = moving_lab(SWAP);
    lab.json(&[&["optimize", "sequence.toml", "--save", "saved.toml"], &FILES[..]].concat());
    // Each instant of the saved shot now comes one tick after the one before.
    let mut saved: toml::Table = lab.read("saved.toml").parse().unwrap();
    let words = saved["saved"].as_table_mut().unwrap();
    let whole = |value: &toml::Value| value.as_integer().unwrap();
    let list = |table: &toml::Value, key: &str| table[key].as_array().unwrap().clone();
    let starts = |table: &toml::Value| -> Vec<i64> {
        list(table, "ticks")
            .iter()
            .scan(0, |now, it| Some(std::mem::replace(now, *now + whole(it))))
            .collect()
    };
    let total: i64 = list(&words["tones"], "ticks").iter().map(whole).sum();
    let mut instants =
        [starts(&words["tones"]), starts(&words["tweezer"][0]), starts(&words["tweezer"][1])]
            .concat();
    instants.sort();
    instants.dedup();
    let rank = |tick: i64| instants.partition_point(|&it| it < tick) as i64;
    let hurry = |table: &mut toml::Value| {
        let edges: Vec<i64> = starts(table).into_iter().chain([total]).map(rank).collect();
        table["ticks"] = edges.windows(2).map(|it| it[1] - it[0]).collect::<Vec<_>>().into();
    };
    hurry(&mut words["tones"]);
    words["tweezer"].as_array_mut().unwrap().iter_mut().for_each(hurry);
    let [down, up] = [0, 1].map(|end| whole(&words["loading_ticks"][end]));
    words["loading_ticks"] = vec![rank(down), rank(total) - rank(total - up)].into();
    lab.write("sequence.toml", saved.to_string());

    let export = lab.json(&compile(&[]));
    let rows = table(&lab, "out/light.csv");
    let separately = 2.0 * excitation(&rows[..rank(down) as usize], 1);
    let stated = cost(&export, "loading") / delivered(&export);
    assert!(separately > 1e-3 && (stated / separately - 1.0).abs() < 0.2, "{separately} {stated}");
}

#[test]
fn saved_words_keep_their_tones_and_ramps_and_follow_the_hardware_file() {
    let lab = moving_lab(SWAP);
    let first = lab.json(&compile(&[]));
    let tones = lab.read("out/tones.csv");
    lab.json(&[&["optimize", "sequence.toml", "--save", "saved.toml"], &FILES[..]].concat());
    lab.write("sequence.toml", lab.read("saved.toml"));
    assert_eq!(delivered(&lab.json(&compile(&[]))), delivered(&first));
    assert_eq!(lab.read("out/tones.csv"), tones);

    lab.write("hardware.toml", card(&[78.6, 83.4]));
    assert!(delivered(&lab.json(&compile(&[]))) > delivered(&first));
    assert!(table(&lab, "out/light.csv").iter().all(|row| row.len() == 3 && row[1] < 80e3));
}

#[test]
fn separate_aoms_with_coarse_words_ramp_too_for_many_shots() {
    let hardware = shipped_text("hardware/default.toml") + DEEP;
    let lab = lab(TRANSFER, &hardware, &calibration(2, "2 mK", ""));
    let run = ["run", "sequence.toml", "--dry-run", "--shots", "2", "--out", "out"];
    let results = lab.json(&[&run[..], &FILES].concat());
    assert!(cost(&results, "loading") < 2e-4 && delivered(&results) > 0.999);
    let rows = table(&lab, "out/light.csv");
    assert_eq!(rows[0][1..], rows[rows.len() - 1][1..]);
    assert!((rows[0][1] / MILLIKELVIN_HZ - 1.0).abs() < 1e-3);
}

#[test]
fn a_level_that_cannot_be_made_or_holds_no_atom_still_is_refused() {
    for (table, complaint) in [
        ("depth = \"3 mK\"", "too little light"),
        ("depth = \"100 kHz\"", "would tunnel"),
        ("separation = \"1 um\"", "`position`"),
    ] {
        let hardware = format!("{}[loading]\n{table}\n", card(&[78.6, 83.4]));
        let lab = lab(SWAP, &hardware, &calibration(2, "5 mK", ""));
        lab.run(&compile(&[])).expect(2).complains(complaint).complains("[loading]");
    }
}
