//! What the atoms get from a dry run of each kind of task, and what that run costs.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use crate::measure::{self, Run};
use crate::targets::{amplitudes, gaussian, unitary};

const BEAMS: &str = "--calibration calibration/rb87-852nm.toml";
const GENERATOR: &str = "--hardware hardware/keysight.toml";
const THREE: &str =
    "--hardware hardware/three-tweezers.toml --calibration calibration/three-tweezers.toml";
const DEFLECTOR: &str =
    "--hardware hardware/deflector.toml --calibration calibration/deflector.toml";
const NOISY_BEAMS: &str = "--calibration calibration/noisy-852nm.toml";
const NOISY_LINE: &str = "--calibration noisy-1d.toml";
const RANDOM_TARGETS: usize = 20;

/// A name, the least fidelity that passes, the options of `run`, and sequence files.
type Case = (&'static str, f64, &'static str, Vec<String>);

fn task(task: &str, more: &str) -> Vec<String> {
    vec![format!("task = '{task}'\n{more}")]
}

fn cases() -> Vec<Case> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let mut random_files = |columns: usize, rows: usize| {
        let file = |_| match gaussian(rows, columns, &mut random) {
            state if columns == 1 => {
                format!("task = 'state'\ntarget = {}", amplitudes(state.iter()))
            }
            matrix => unitary(&matrix.qr().q()),
        };
        (0..RANDOM_TARGETS).map(file).collect()
    };
    let robust = "atoms = 3\nrobust = { tilt = 0.07, tunnelling = 0.02 }";
    vec![
        ("transfer, N = 2", 0.9999, "", task("transfer", "atoms = 2")),
        ("transfer, N = 3", 0.9999, "", task("transfer", "atoms = 3")),
        ("transfer, N = 5", 0.999, "", task("transfer", "atoms = 5")),
        ("transfer, N = 7", 0.9999, "", task("transfer", "atoms = 7")),
        ("transfer, N = 10", 0.0, "", task("transfer", "atoms = 10")),
        ("transfer, N = 2 or 3", 0.999, "", task("transfer", "atoms = [2, 3]")),
        ("transfer, N = 3, worst at tilt ± 0.07, J ± 2 %", 0.99, "", task("transfer", robust)),
        ("transfer, N = 3, Keysight", 0.9999, GENERATOR, task("transfer", "atoms = 3")),
        ("transfer, N = 3, 3d trap", 0.999, BEAMS, task("transfer", "atoms = 3")),
        ("transfer, N = 3, deflector", 0.9995, DEFLECTOR, task("transfer", "atoms = 3")),
        ("noon, N = 3", 0.9995, "", task("noon", "atoms = 3")),
        ("cnot", 0.9995, "", task("cnot", "")),
        ("random states, N = 3", 0.9995, "", random_files(1, 4)),
        ("random unitaries, N = 2", 0.999, "", random_files(3, 3)),
        ("transistor, N = 1", 0.999, THREE, task("transistor", "atoms = 1")),
        ("transistor, N = 2", 0.99, THREE, task("transistor", "atoms = 2")),
        ("transistor, N = 5", 0.999, THREE, task("transistor", "atoms = 5")),
    ]
}

pub fn table(word: &str) -> bool {
    let figures = ["Task", "Delivered", "±", "Leakage", "Duration", "Rows"];
    measure::heading(&[&figures[..], &["Wall time", "CPU time", "Peak memory"]].concat());
    let mut passed = true;
    for (name, least, options, files) in cases().into_iter().filter(|case| case.0.contains(word)) {
        let runs: Vec<Run> = match &files[..] {
            [file] => measure::repeated(|| dry_run(file, options)),
            _ => files.iter().map(|file| dry_run(file, options)).collect(),
        };
        passed &= crate::all_succeeded(&runs);
        let Some(worst) = runs.iter().min_by(|a, b| judged(a).total_cmp(&judged(b))) else {
            continue;
        };
        passed &= judged(worst) >= least;
        let [uncertainty, leakage, duration_s, rows] =
            ["/fidelity/uncertainty", "/fidelity/leakage", "/duration_s", "/rows/0"]
                .map(|at| number(worst, at));
        let remark = if worst.json["fidelity"]["converged"] == true { "" } else { " (estimate)" };
        println!(
            "| {name} | {:.6}{remark} | {uncertainty:.0e} | {leakage:.0e} | {} | {rows} | {} |",
            judged(worst),
            measure::time(duration_s * 1e3),
            measure::cost(&runs)
        );
    }
    passed
}

/// The same in labs with noise and loss, where the search maximises the expected fidelity.
pub fn expected_table(word: &str) -> bool {
    let (three, best) = ("atoms = 3", "atoms = 3\nu_over_j = 'best'");
    let cases: [Case; 7] = [
        ("transfer, 1d", 0.983, NOISY_LINE, task("transfer", three)),
        ("transfer, 1d, best trap", 0.9975, NOISY_LINE, task("transfer", best)),
        ("noon, 1d", 0.97, NOISY_LINE, task("noon", three)),
        ("noon, 1d, best trap", 0.99, NOISY_LINE, task("noon", best)),
        ("cnot, 1d", 0.97, NOISY_LINE, task("cnot", "")),
        ("transfer, 3d", 0.95, NOISY_BEAMS, task("transfer", three)),
        ("transfer, 3d, best trap", 0.998, NOISY_BEAMS, task("transfer", best)),
    ];
    let figures = ["Task", "U/J", "Expected", "Delivered", "Duration"];
    measure::heading(&[&figures[..], &["Wall time", "CPU time", "Peak memory"]].concat());
    let mut passed = true;
    for (name, least, options, files) in cases.into_iter().filter(|case| case.0.contains(word)) {
        let runs = measure::repeated(|| dry_run(&files[0], options));
        let [u_over_j, expected, delivered, duration_s] =
            ["/trap/u_over_j", "/fidelity/expected", "/fidelity/delivered", "/duration_s"]
                .map(|at| number(&runs[0], at));
        passed &= crate::all_succeeded(&runs) && expected >= least;
        println!(
            "| {name} | {u_over_j:.2} | {expected:.4} | {delivered:.4} | {} | {} |",
            measure::time(duration_s * 1e3),
            measure::cost(&runs)
        );
    }
    passed
}

fn dry_run(sequence: &str, options: &str) -> Run {
    let directory = measure::initialised();
    std::fs::write(directory.path().join("sequence.toml"), sequence).unwrap();
    std::fs::write(directory.path().join("noisy-1d.toml"), include_str!("noisy-1d.toml")).unwrap();
    measure::run(directory.path(), &format!("run sequence.toml --dry-run --force {options}"))
}

fn number(run: &Run, pointer: &str) -> f64 {
    run.json.pointer(pointer).and_then(|value| value.as_f64()).unwrap_or(f64::NAN)
}

/// The worst case if there is one.
fn judged(run: &Run) -> f64 {
    number(run, "/fidelity/delivered").min(number(run, "/fidelity/worst"))
}
