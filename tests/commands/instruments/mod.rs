//! `simulate`, `ports`, and runs over real pseudo-terminals and sockets.

mod faults;
mod runs;
mod serving;
mod soak;

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

use crate::support::{Lab, shipped};

const TCP: [&str; 2] = ["--listen", "127.0.0.1:0"];
const SEQUENCE: &str = "task = \"transfer\"\natoms = 1\n[optimize]\nenabled = false\n";

fn shipped_text(path: &str) -> String {
    std::fs::read_to_string(shipped(path)).unwrap()
}

/// A lab whose hardware file is the shipped one of this name, with `trigger` set.
fn lab(hardware: &str, trigger: &str) -> Lab {
    let (lab, text) = (Lab::new(), shipped_text(&format!("hardware/{hardware}.toml")));
    let text = text.replace("trigger = \"software\"", &format!("trigger = \"{trigger}\""));
    lab.write("hardware/default.toml", text);
    lab.write("sequence.toml", SEQUENCE);
    lab
}

fn record(lab: &Lab, out: &str) -> Value {
    serde_json::from_str(&lab.read(&format!("{out}/run.json"))).unwrap()
}

fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let began = Instant::now();
    while !is_so() {
        assert!(began.elapsed() < Duration::from_secs(120), "never saw {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// Killed if a failed test would leave it running.
struct Process(Child);

impl Process {
    #[cfg(unix)]
    fn signal(&self, name: &str) {
        let script = format!("kill -{name} {}", self.0.id());
        std::process::Command::new("sh").args(["-c", &script]).status().unwrap();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.0.kill().ok();
        self.0.wait().ok();
    }
}

/// A running `calc-hw simulate`, which logs its outputs to `outputs.csv`.
struct Simulator {
    _process: Process,
    /// Each line that it printed, a value for `--port`.
    ports: Vec<String>,
}

impl Simulator {
    fn start(lab: &Lab, instruments: usize, args: &[&str]) -> Self {
        let mut command = lab.command(&[&["simulate", "--light", "outputs.csv"], args].concat());
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        let ports = lines.take(instruments).map(Result::unwrap).collect();
        Self { _process: Process(child), ports }
    }

    /// The command line of a run on these instruments.
    fn arguments<'a>(&'a self, out: &'a str, more: &[&'a str]) -> Vec<&'a str> {
        let ports = self.ports.iter().flat_map(|port| ["--port", port]);
        let start = ["run", "sequence.toml", "--out", out];
        start.into_iter().chain(ports).chain(more.to_vec()).collect()
    }
}

/// What an output did from a start on, or should do.
#[derive(Debug, Default)]
struct Shot {
    start_us: f64,
    /// Whole microseconds from the start, and the level from then on.
    changes: Vec<(u64, f64)>,
}

impl Shot {
    /// The words of one tweezer in a record.
    fn recorded(lab: &Lab, out: &str, tweezer: usize) -> Self {
        let mut changes = numbers(&lab.read(&format!("{out}/words.csv")))
            .filter(|row| row[0] == tweezer as f64)
            .map(|row| (row[2] as u64, row[4]))
            .collect::<Vec<_>>();
        changes.dedup_by_key(|change| change.1);
        Self { start_us: 0.0, changes }
    }

    /// The changes as words, for an output that gives `words` for a level of 1.
    fn words(&self, words: f64) -> Vec<(u64, f64)> {
        self.changes.iter().map(|&(us, level)| (us, (level * words).round())).collect()
    }
}

/// The whole lines of a table, less its header.
fn numbers(csv: &str) -> impl Iterator<Item = Vec<f64>> {
    let lines = csv.split_inclusive('\n').skip(1).filter_map(|line| line.strip_suffix('\n'));
    lines.map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect())
}

/// The shots that changed the level of `[instrument, channel]`, once there are `count` or more.
fn shots(lab: &Lab, output: [u8; 2], count: usize) -> Vec<Shot> {
    let (mut shots, mut previous) = (Vec::new(), String::new());
    // The log follows the outputs by some milliseconds.
    wait_until("the shots", || {
        let log = lab.read("outputs.csv");
        let mut in_shot = false;
        shots.clear();
        for row in numbers(&log).filter(|row| row[1..3] == output.map(f64::from)) {
            let (time_us, level, starts) = (row[0] * 1e6, row[3], row[4] == 1.0);
            shots.extend(starts.then(|| Shot { start_us: time_us, ..Shot::default() }));
            in_shot = (in_shot || starts) && level != 0.0;
            if let Some(shot) = shots.last_mut().filter(|_| in_shot) {
                shot.changes.push(((time_us - shot.start_us).round() as u64, level));
            }
        }
        shots.retain(|shot| shot.changes.len() > 1);
        let is_steady = std::mem::replace(&mut previous, log) == previous;
        is_steady && shots.len() >= count
    });
    shots
}
