//! The commands of the `commands` table. To measure another, add a line.

use std::fs::File;
use std::io::{BufWriter, Write};
use std::path::Path;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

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
    Case { arguments: "calibrate --dry-run --truth truth.toml", prepare: simulated_lab },
    case("solve --calibration calibration/rb87-852nm.toml"),
    case("optimize sequences/transfer3.toml --model ideal"),
    case("optimize sequences/transfer3-robust.toml --model ideal"),
    case("errors sequences/transfer3.toml"),
    case("sweep"),
    Case {
        arguments: "refit response rows-1e6.csv --tweezer 1",
        prepare: |lab| trace(&lab.join("rows-1e6.csv"), 1_000_000),
    },
    Case {
        arguments: "refit response rows-1e7.csv --tweezer 1",
        prepare: |lab| trace(&lab.join("rows-1e7.csv"), 10_000_000),
    },
];

fn simulated_lab(directory: &Path) {
    let truth = include_str!("../../examples/truth.toml");
    std::fs::write(directory.join("truth.toml"), truth).unwrap();
}

/// A scope's record of a drive's step and of the light that follows, with 2 % of noise.
fn trace(path: &Path, rows: u32) {
    let mut file = BufWriter::new(File::create(path).unwrap());
    let mut random = ChaCha8Rng::seed_from_u64(1);
    writeln!(file, "Time (s),Drive (V),Photodiode (V)").unwrap();
    for row in 0..rows {
        let time = 20e-6 * f64::from(row) / f64::from(rows) - 5e-6;
        let light = 1.0 - (-time.max(0.0) / 0.3e-6).exp() + random.random_range(-0.035..0.035);
        writeln!(file, "{time:.8e},{},{light:.4}", u8::from(time > 0.0)).unwrap();
    }
    file.flush().unwrap();
}
