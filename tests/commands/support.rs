//! A scratch lab directory in which to run the binary.

use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

pub const TCP: [&str; 2] = ["--listen", "127.0.0.1:0"];

pub struct Lab(tempfile::TempDir);

pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: String,
    pub stderr: String,
}

/// The absolute path of a file that the project ships.
pub fn shipped(path: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path).display().to_string()
}

pub fn shipped_text(path: &str) -> String {
    std::fs::read_to_string(shipped(path)).unwrap()
}

pub fn record(lab: &Lab, out: &str) -> Value {
    serde_json::from_str(&lab.read(&format!("{out}/run.json"))).unwrap()
}

#[track_caller]
pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

pub fn wait_until(what: &str, mut is_so: impl FnMut() -> bool) {
    let began = Instant::now();
    while !is_so() {
        assert!(began.elapsed() < Duration::from_secs(120), "never saw {what}");
        std::thread::sleep(Duration::from_millis(20));
    }
}

/// The whole lines of a table, less its header.
pub fn numbers(csv: &str) -> impl Iterator<Item = Vec<f64>> {
    let lines = csv.split_inclusive('\n').skip(1).filter_map(|line| line.strip_suffix('\n'));
    lines.map(|line| line.split(',').map(|cell| cell.parse().unwrap()).collect())
}

impl Lab {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        let path = self.path(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    pub fn command(&self, args: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_calc-hw"));
        command.args(args).current_dir(self.0.path()).stdin(Stdio::null());
        command
    }

    pub fn run(&self, args: &[&str]) -> Outcome {
        self.command(args).output().unwrap().into()
    }

    /// Runs with `--json`, and insists on success.
    #[track_caller]
    pub fn json(&self, args: &[&str]) -> Value {
        self.run(&[args, &["--json"]].concat()).expect(0).json()
    }
}

impl From<std::process::Output> for Outcome {
    fn from(output: std::process::Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            status: output.status.code(),
            stdout: text(&output.stdout),
            stderr: text(&output.stderr),
        }
    }
}

impl Outcome {
    #[track_caller]
    pub fn expect(self, status: i32) -> Self {
        assert_eq!(self.status, Some(status), "{}\n{}", self.stdout, self.stderr);
        self
    }

    #[track_caller]
    pub fn complains(self, words: &str) -> Self {
        assert!(self.stderr.contains(words), "no {words:?} in:\n{}", self.stderr);
        self
    }

    #[track_caller]
    pub fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// Killed if a failed test would leave it running.
pub struct Process(pub Child);

impl Process {
    #[cfg(unix)]
    pub fn signal(&self, name: &str) {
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
pub struct Simulator {
    _process: Process,
    /// Each line that it printed, a value for `--port`.
    pub ports: Vec<String>,
}

impl Simulator {
    pub fn start(lab: &Lab, instruments: usize, args: &[&str]) -> Self {
        let mut command = lab.command(&[&["simulate", "--light", "outputs.csv"], args].concat());
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        let ports = lines.take(instruments).map(Result::unwrap).collect();
        Self { _process: Process(child), ports }
    }

    /// The command line of a run on these instruments.
    pub fn arguments<'a>(&'a self, out: &'a str, more: &[&'a str]) -> Vec<&'a str> {
        let ports = self.ports.iter().flat_map(|port| ["--port", port]);
        let start = ["run", "sequence.toml", "--out", out];
        start.into_iter().chain(ports).chain(more.to_vec()).collect()
    }
}
