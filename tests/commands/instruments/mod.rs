//! `simulate`, `ports`, and runs over real pseudo-terminals and sockets.

mod runs;
mod serving;

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use crate::support::Lab;

/// A running `calc-hw simulate`, which logs its outputs to `outputs.csv`.
struct Simulator {
    child: Child,
    /// Each line that it printed, a value for `--port`.
    ports: Vec<String>,
}

impl Simulator {
    fn start(lab: &Lab, instruments: usize, args: &[&str]) -> Self {
        let mut command = lab.command(&[&["simulate", "--light", "outputs.csv"], args].concat());
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let lines = BufReader::new(child.stdout.take().unwrap()).lines();
        let ports = lines.take(instruments).map(Result::unwrap).collect();
        Self { child, ports }
    }
}

impl Drop for Simulator {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}
