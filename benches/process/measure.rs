//! Runs the binary in a scratch directory, and measures the whole process.

use std::fs::{self, File};
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::Instant;

use serde_json::Value;
use wait4::Wait4;

pub struct Run {
    pub succeeded: bool,
    pub wall_ms: f64,
    /// User and system time of all threads.
    pub cpu_ms: f64,
    pub peak_mb: f64,
    pub json: Value,
    pub stderr: String,
}

/// Runs `calc-hw ARGUMENTS --json` in `directory`, from launch to exit.
pub fn run(directory: &Path, arguments: &str) -> Run {
    let (stdout, stderr) = (directory.join("stdout"), directory.join("stderr"));
    let mut command = Command::new(env!("CARGO_BIN_EXE_calc-hw"));
    command.args(arguments.split_whitespace()).arg("--json").current_dir(directory);
    command.stdin(Stdio::null());
    command.stdout(File::create(&stdout).unwrap()).stderr(File::create(&stderr).unwrap());
    let start = Instant::now();
    let used = command.spawn().and_then(|mut child| child.wait4()).unwrap();
    Run {
        wall_ms: start.elapsed().as_secs_f64() * 1e3,
        succeeded: used.status.success(),
        cpu_ms: (used.rusage.utime + used.rusage.stime).as_secs_f64() * 1e3,
        peak_mb: used.rusage.maxrss as f64 / 1e6,
        json: serde_json::from_slice(&fs::read(stdout).unwrap()).unwrap_or_default(),
        stderr: fs::read_to_string(stderr).unwrap(),
    }
}

/// A fresh directory that `calc-hw init` has filled.
pub fn initialised() -> tempfile::TempDir {
    let directory = tempfile::tempdir().unwrap();
    assert!(run(directory.path(), "init").succeeded);
    directory
}

/// `optimize --model ideal` on a sequence file with this text.
pub fn optimise(sequence: &str, seed: u64) -> Run {
    let directory = tempfile::tempdir().unwrap();
    fs::write(directory.path().join("sequence.toml"), sequence).unwrap();
    run(directory.path(), &format!("optimize sequence.toml --model ideal --seed {seed}"))
}

/// Repeats at least three times, and then until three seconds or 51 runs are used.
pub fn repeated(mut run: impl FnMut() -> Run) -> Vec<Run> {
    let (start, mut runs) = (Instant::now(), Vec::new());
    while runs.len() < 3 || (runs.len() < 51 && start.elapsed().as_secs() < 3) {
        runs.push(run());
    }
    runs
}

pub fn median(runs: &[Run], figure: impl Fn(&Run) -> f64) -> f64 {
    let mut figures: Vec<f64> = runs.iter().map(figure).collect();
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}

pub fn most(runs: &[Run], figure: impl Fn(&Run) -> f64) -> f64 {
    runs.iter().map(figure).fold(0.0, f64::max)
}

/// Cells of a table: the median wall and CPU time, and the largest peak memory.
pub fn cost(runs: &[Run]) -> String {
    let (wall, cpu) = (median(runs, |run| run.wall_ms), median(runs, |run| run.cpu_ms));
    format!("{} | {} | {:.1} MB", time(wall), time(cpu), most(runs, |run| run.peak_mb))
}

pub fn time(ms: f64) -> String {
    match ms {
        ..10.0 => format!("{ms:.1} ms"),
        ..1000.0 => format!("{ms:.0} ms"),
        _ => format!("{:.1} s", ms / 1e3),
    }
}

pub fn heading(columns: &[&str]) {
    println!("\n| {} |\n|{}", columns.join(" | "), "---|".repeat(columns.len()));
}
