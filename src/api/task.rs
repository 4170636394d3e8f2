//! What the atoms should do.

use std::fmt::Display;
use std::path::Path;

use num_complex::Complex64;
use toml::Value;

use super::toml_text::{self, quantity, table};
use crate::base::error::Error;
use crate::base::source::Source;

const NAME: &str = "sequence text";

/// What the atoms should do, and how that is sought: the content of a sequence file.
///
/// Mistakes in it are reported by the job that takes it. Entry n of a state is |n, N−n⟩, with n
/// atoms on the left.
///
/// ```
/// use calc_hw::Task;
///
/// let task = Task::noon(3).u_over_j(4.0).with("robust.tilt", 0.05);
/// assert!(task.text()?.contains("[robust]"));
/// # Ok::<(), calc_hw::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Task(Result<Source, Error>);

impl Task {
    /// Reads a sequence file.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        Source::read_or_built_in(path.as_ref()).map(|source| Self(Ok(source)))
    }

    /// Takes the text of a sequence file.
    pub fn from_text(text: &str) -> Self {
        Self(toml_text::source(NAME, text))
    }

    /// Moves all atoms from the right tweezer to the left.
    pub fn transfer(atoms: usize) -> Self {
        Self::from_text(&format!("task = \"transfer\"\natoms = {atoms}\n"))
    }

    /// Makes (|N,0⟩ + e^{iφ}|0,N⟩)/√2, at any φ unless the key `phase` is set.
    pub fn noon(atoms: usize) -> Self {
        Self::from_text(&format!("task = \"noon\"\natoms = {atoms}\n"))
    }

    /// Takes |1,1⟩ to |0,2⟩, while |1,0⟩ stays.
    pub fn cnot() -> Self {
        Self::from_text("task = \"cnot\"\n")
    }

    /// Takes |N,1,0⟩ to |0,1,N⟩, while |N,0,0⟩ stays. It needs three tweezers.
    pub fn transistor(atoms: usize) -> Self {
        Self::from_text(&format!("task = \"transistor\"\natoms = {atoms}\n"))
    }

    /// Takes one state to another. Both are normalised.
    pub fn state(initial: &[Complex64], target: &[Complex64]) -> Self {
        let keys = [
            ("task", "state".into()),
            ("initial", amplitudes(initial)),
            ("target", amplitudes(target)),
        ];
        Self::from_text(&table(keys).to_string())
    }

    /// Applies the unitary matrix with these `rows`, up to a global phase.
    pub fn unitary(rows: &[impl AsRef<[Complex64]>]) -> Self {
        let matrix = rows.iter().map(|row| amplitudes(row.as_ref())).collect();
        Self::from_text(
            &table([("task", "unitary".into()), ("matrix", Value::Array(matrix))]).to_string(),
        )
    }

    /// Plays steps as written, each a bias in Hz and a time in seconds, with `atoms` that start
    /// on the right.
    pub fn steps(atoms: usize, steps: &[(f64, f64)]) -> Self {
        let step = |&(bias_hz, time_s): &(f64, f64)| {
            table([("bias", quantity(bias_hz, "Hz")), ("time", quantity(time_s, "s"))]).into()
        };
        let keys =
            [("task", "steps".into()), ("steps", Value::Array(steps.iter().map(step).collect()))];
        Self::from_text(&table(keys).to_string()).with("atoms", atoms)
    }

    /// Asks for this U/J. Without it, the trap is taken as it is.
    pub fn u_over_j(self, ratio: f64) -> Self {
        self.with("u_over_j", format_args!("{ratio:?}"))
    }

    /// Asks for the U/J that gives the highest expected fidelity.
    pub fn best_u_over_j(self) -> Self {
        self.with("u_over_j", "best")
    }

    /// Sets the goal: the fidelity short of which nothing is played.
    pub fn fidelity(self, goal: f64) -> Self {
        self.with("optimize.fidelity", format_args!("{goal:?}"))
    }

    /// Sets any key of the sequence file, such as `direction` or `light.ramp`. The value is a
    /// number, a word, a quantity such as `"100 us"`, or TOML.
    pub fn with(self, key: &str, value: impl Display) -> Self {
        let text = self.0.and_then(|source| toml_text::with(&source, key, value));
        Self(text.and_then(|text| toml_text::source(NAME, &text)))
    }

    /// The text of the sequence file. It fails if that is too long, or a key had no place in it.
    pub fn text(&self) -> Result<&str, Error> {
        Ok(&self.source()?.text)
    }

    pub(super) fn source(&self) -> Result<&Source, Error> {
        self.0.as_ref().map_err(Error::clone)
    }
}

fn amplitudes(state: &[Complex64]) -> Value {
    Value::Array(state.iter().map(|amplitude| vec![amplitude.re, amplitude.im].into()).collect())
}
