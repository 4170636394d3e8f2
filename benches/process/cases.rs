//! The commands of the `commands` table. To measure another, add a line.

use std::path::Path;

pub struct Case {
    /// What follows `calc-hw`. It runs in a fresh directory that `calc-hw init` has filled.
    pub arguments: &'static str,
    /// Writes any further input files into that directory, outside the measured time.
    /// Large files should be streamed: a child's peak memory starts from this process's.
    pub prepare: fn(&Path),
}

const fn case(arguments: &'static str) -> Case {
    Case { arguments, prepare: |_| {} }
}

pub const CASES: &[Case] = &[
    case("--version"),
    case("run sequences/transfer3.toml --dry-run"),
    Case { arguments: "run transfer5.toml --dry-run", prepare: five_atoms },
    case("run sequences/transfer3.toml --dry-run --calibration calibration/rb87-852nm.toml"),
    Case { arguments: "calibrate --dry-run --truth truth.toml", prepare: simulated_lab },
    case("solve --calibration calibration/rb87-852nm.toml"),
    case("optimize sequences/transfer3.toml --model ideal"),
    case("optimize sequences/transfer3-robust.toml --model ideal"),
    case("errors sequences/transfer3.toml"),
    case("sweep"),
];

fn simulated_lab(directory: &Path) {
    let truth = include_str!("../../examples/truth.toml");
    std::fs::write(directory.join("truth.toml"), truth).unwrap();
}

fn five_atoms(directory: &Path) {
    let sequence = "task = \"transfer\"\natoms = 5\nu_over_j = 4.0\n";
    std::fs::write(directory.join("transfer5.toml"), sequence).unwrap();
}
