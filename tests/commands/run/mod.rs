//! `run`, `optimize`, `compile`, `report` and `completions`.

mod export;
mod goal;
mod main_job;
mod optics;
mod record;
mod replay;
mod usage;

use crate::support::{Lab, number, numbers};

const TRANSFER: &str = "task = \"transfer\"\natoms = 2\nu_over_j = 4.0\n";
const ANALYTIC: &str = "[optimize]\nenabled = false\n";

/// A lab that holds only `sequence.toml`.
fn lab(sequence: &str) -> Lab {
    let lab = Lab::new();
    lab.write("sequence.toml", sequence);
    lab
}

fn dry_run<'a>(sequence: &'a str, out: &'a str) -> [&'a str; 5] {
    ["run", sequence, "--dry-run", "--out", out]
}

/// The lines of a CSV file below its header.
fn table(lab: &Lab, name: &str) -> Vec<Vec<f64>> {
    numbers(&lab.read(name)).collect()
}
