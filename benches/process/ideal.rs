//! The ideal model: how a transfer's cost grows, and every task over its whole range.

use std::ops::RangeInclusive;

use nalgebra::DMatrix;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::all_succeeded;
use crate::measure::{self, Run};
use crate::targets::{amplitudes, gaussian, unitary};

pub fn growth(word: &str) -> bool {
    measure::heading(&[
        "N",
        "Steps",
        "Duration / analytic",
        "Wall time",
        "CPU time",
        "Peak memory",
    ]);
    let mut passed = true;
    for atoms in [3, 5, 10, 15, 20, 30, 40, 50].iter().filter(|n| n.to_string().contains(word)) {
        let sequence = format!("task = 'transfer'\natoms = {atoms}\nu_over_j = 4");
        let runs = measure::repeated(|| measure::optimise(&sequence, 1));
        let (steps, stretch) = (column(&runs[0], "time").len(), stretch(&runs[0], &sequence));
        println!("| {atoms} | {steps} | {stretch:.2} | {} |", measure::cost(&runs));
        passed &= all_succeeded(&runs);
    }
    passed
}

/// Sequence files that are all held to one standard.
struct Scan {
    name: &'static str,
    atoms: RangeInclusive<usize>,
    u_over_j: &'static [f64],
    /// How many files are made for each N and U/J. Each has a seed of its own.
    repeats: usize,
    /// The file without its `u_over_j`, from N and the repeat's number.
    file: fn(usize, usize, &mut ChaCha8Rng) -> String,
    /// Whether a result is short and gentle enough, from N, its first stage's steps, its largest
    /// tilt and its duration over the analytic one.
    is_within: fn(usize, usize, f64, f64) -> bool,
}

const SCANS: &[Scan] = &[
    Scan {
        name: "transfer, both directions",
        atoms: 1..=20,
        u_over_j: &[0.5, 0.7, 1.0, 1.5, 2.0, 4.0, 10.0, 40.0],
        repeats: 2,
        file: |n, repeat, _| {
            format!("task = 'transfer'\natoms = {n}\ndirection = '{}'", ["left", "right"][repeat])
        },
        is_within: |n, steps, _, stretch| stretch <= 1.3 && steps <= n * [1, 2, 8, 8][(n - 1) / 5],
    },
    Scan {
        name: "transfer of 2, 3 or 4 atoms",
        atoms: 4..=4,
        u_over_j: &[0.5, 1.0, 2.0, 4.0, 10.0, 40.0],
        repeats: 3,
        file: |_, _, _| "task = 'transfer'\natoms = [2, 3, 4]".into(),
        is_within: |_, _, _, _| true,
    },
    Scan {
        name: "robust transfer, tilt ± 0.07, J ± 2 %",
        atoms: 3..=3,
        u_over_j: &[1.0, 2.0, 3.0, 4.0, 5.0, 6.0],
        repeats: 3,
        file: |n, _, _| {
            format!("task = 'transfer'\natoms = {n}\nrobust = {{ tilt = 0.07, tunnelling = 0.02 }}")
        },
        is_within: |_, _, _, stretch| stretch <= 2.2,
    },
    Scan {
        name: "noon, free and random phase",
        atoms: 1..=10,
        u_over_j: &[2.0, 4.0, 10.0, 40.0, 1000.0],
        repeats: 2,
        file: |n, repeat, random| {
            let phase = format!("phase = '{} deg'", random.random_range(0..360));
            format!("task = 'noon'\natoms = {n}\n{}", ["", &phase][repeat])
        },
        is_within: |_, _, _, _| true,
    },
    Scan {
        name: "state, random initial and target",
        atoms: 1..=10,
        u_over_j: &[1.0, 4.0, 10.0, 40.0],
        repeats: 5,
        file: |n, _, random| {
            let mut state = || amplitudes(gaussian(n + 1, 1, random).iter());
            format!("task = 'state'\ninitial = {}\ntarget = {}", state(), state())
        },
        is_within: |_, _, _, _| true,
    },
    Scan {
        name: "state, random target",
        atoms: 10..=10,
        u_over_j: &[4.0],
        repeats: 200,
        file: |n, _, random| {
            format!("task = 'state'\ntarget = {}", amplitudes(gaussian(n + 1, 1, random).iter()))
        },
        is_within: |_, _, _, _| true,
    },
    Scan {
        name: "unitary, random",
        atoms: 1..=5,
        u_over_j: &[1.0, 4.0, 10.0, 40.0],
        repeats: 5,
        file: |n, _, random| unitary(&gaussian(n + 1, n + 1, random).qr().q()),
        is_within: |_, _, _, _| true,
    },
    Scan {
        name: "unitary, permutation",
        atoms: 1..=5,
        u_over_j: &[1.0, 4.0, 10.0, 40.0],
        repeats: 3,
        file: |n, _, random| {
            let mut matrix = DMatrix::identity(n + 1, n + 1);
            (1..=n).for_each(|row| matrix.swap_rows(row, random.random_range(0..=row)));
            unitary(&matrix)
        },
        is_within: |_, _, _, _| true,
    },
    Scan {
        name: "cnot",
        atoms: 1..=1,
        u_over_j: &[1.0, 1.5, 2.0, 4.0, 10.0, 40.0, 1000.0],
        repeats: 5,
        file: |_, _, _| "task = 'cnot'".into(),
        is_within: |_, steps, tilt, _| steps <= 8 && tilt <= 2.0,
    },
    Scan {
        name: "transistor",
        atoms: 1..=5,
        u_over_j: &[3.0, 4.0, 10.0, 40.0, 1000.0],
        repeats: 2,
        file: |n, _, _| format!("task = 'transistor'\natoms = {n}"),
        is_within: |n, steps, tilt, _| steps <= 8 * n && tilt <= (n + 1) as f64,
    },
];

pub fn tasks(word: &str) -> bool {
    measure::heading(&["Task", "N", "U/J", "Goals met", "Median CPU time", "Longest"]);
    let scans = SCANS.iter().filter(|scan| scan.name.contains(word));
    scans.map(Scan::run).filter(|passed| !passed).count() == 0
}

impl Scan {
    fn run(&self) -> bool {
        let mut random = ChaCha8Rng::seed_from_u64(1);
        let (mut runs, mut met) = (Vec::new(), 0);
        for atoms in self.atoms.clone() {
            for u_over_j in self.u_over_j {
                for repeat in 0..self.repeats {
                    let file = (self.file)(atoms, repeat, &mut random);
                    let sequence = format!("u_over_j = {u_over_j}\n{file}");
                    let run = measure::optimise(&sequence, repeat as u64 + 1);
                    let steps = column(&run, "pair").iter().filter(|&&pair| pair == 1.0).count();
                    let tilt = column(&run, "tilt").into_iter().map(f64::abs).fold(0.0, f64::max);
                    if run.succeeded
                        && (self.is_within)(atoms, steps, tilt, stretch(&run, &sequence))
                    {
                        met += 1;
                    } else {
                        eprintln!("missed, with seed {}:\n{sequence}\n{}", repeat + 1, run.stderr);
                    }
                    runs.push(Run { json: serde_json::Value::Null, ..run });
                }
            }
        }
        println!(
            "| {} | {} | {} | {met} of {} | {} | {} |",
            self.name,
            span(*self.atoms.start(), *self.atoms.end()),
            span(self.u_over_j[0], self.u_over_j[self.u_over_j.len() - 1]),
            runs.len(),
            measure::time(measure::median(&runs, |run| run.cpu_ms)),
            measure::time(measure::most(&runs, |run| run.cpu_ms)),
        );
        met == runs.len()
    }
}

fn span<T: PartialEq + std::fmt::Display>(first: T, last: T) -> String {
    if first == last { first.to_string() } else { format!("{first} to {last}") }
}

/// One field of every step.
fn column(run: &Run, field: &str) -> Vec<f64> {
    let steps = run.json["steps"].as_array().into_iter().flatten();
    steps.filter_map(|step| step[field].as_f64()).collect()
}

/// The duration over that of the analytic sequence.
fn stretch(run: &Run, sequence: &str) -> f64 {
    let analytic = measure::optimise(&format!("{sequence}\n[optimize]\nenabled = false"), 1);
    let duration = |run| column(run, "time").iter().sum::<f64>();
    duration(run) / duration(&analytic)
}
