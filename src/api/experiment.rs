//! One run in one call, from files.

use std::path::{Path, PathBuf};

use super::{Report, RunOptions, Task};
use crate::base::error::Error;
use crate::base::progress::Progress;
use crate::base::source::Source;
use crate::jobs::run::{DEFAULT_SEED, Inputs, Optics};

/// A sequence, with the hardware and the calibration that it is to be played on.
///
/// It does what `calc-hw run` does, and prints nothing. Its methods block, and must not be called
/// from within an asynchronous task. A [`Lab`](crate::Lab) takes the same work step by step.
///
/// # Example
///
/// Two atoms cross the default trap, driven by a simulated instrument:
///
/// ```
/// use calc_hw::Experiment;
///
/// let records = tempfile::tempdir()?;
/// let experiment = Experiment::from_text(
///     r#"
///     task = "transfer"
///     atoms = 2
///     u_over_j = 4.0
///     "#,
/// )?;
/// let report = experiment.dry_run(records.path().join("first"))?;
///
/// assert!(report.converged && report.delivered_fidelity > 0.999);
/// assert!(report.record.join("report.html").exists());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Experiment {
    sequence: Source,
    hardware: Option<PathBuf>,
    calibration: Option<PathBuf>,
    seed: u64,
}

impl Experiment {
    /// Takes the text of a sequence file. Mistakes in it are reported when it is run.
    ///
    /// # Errors
    ///
    /// If the text is too long for a sequence.
    pub fn from_text(text: &str) -> Result<Self, Error> {
        Task::from_text(text).source().cloned().map(Self::of)
    }

    /// Reads a sequence file. Mistakes in it are reported when it is run.
    ///
    /// # Errors
    ///
    /// If the file cannot be read.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        Source::read_or_built_in(path.as_ref()).map(Self::of)
    }

    /// Names the hardware file. The default is that of [`Hardware::find`](crate::Hardware::find).
    pub fn hardware(self, path: impl Into<PathBuf>) -> Self {
        Self { hardware: Some(path.into()), ..self }
    }

    /// Names the calibration. The default is that of [`Calibration::find`](crate::Calibration::find).
    pub fn calibration(self, path: impl Into<PathBuf>) -> Self {
        Self { calibration: Some(path.into()), ..self }
    }

    /// Sets the seed of every random choice. The default is that of the command line.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Plays the sequence on simulated instruments, and records it in the directory `record`.
    ///
    /// # Errors
    ///
    /// As for [`run`](Self::run).
    pub fn dry_run(&self, record: impl AsRef<Path>) -> Result<Report, Error> {
        self.perform(RunOptions::dry_run().record(record.as_ref()))
    }

    /// Plays the sequence once, and records it in the directory `record`.
    ///
    /// Each of `ports` is written as for `--port`; with none, the hardware file's are used. An
    /// external trigger is awaited for a minute. An output that is on is never switched off.
    ///
    /// # Errors
    ///
    /// [`Error::kind`] tells bad input, an instrument's fault and a missed goal apart. After a
    /// missed goal nothing has been played. Once the input files are read, the record is kept.
    pub fn run(&self, ports: &[&str], record: impl AsRef<Path>) -> Result<Report, Error> {
        self.perform(RunOptions::real(ports).record(record.as_ref()))
    }

    fn of(sequence: Source) -> Self {
        Self { sequence, hardware: None, calibration: None, seed: DEFAULT_SEED }
    }

    fn perform(&self, options: RunOptions) -> Result<Report, Error> {
        let (hardware, calibration) = (self.hardware.as_deref(), self.calibration.as_deref());
        let inputs = Inputs::load(self.sequence.clone(), hardware, calibration)?;
        options.perform(&inputs, Optics::default(), self.seed, &Progress::default())
    }
}
