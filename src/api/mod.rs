//! The public interface of the library. Everything here is kept for good.

use std::path::{Path, PathBuf};

use crate::base::error::Error;
use crate::base::progress::Progress;
use crate::base::source::Origin;
use crate::base::source::Source;
use crate::jobs::record::Outcome;
use crate::jobs::run::{self, DEFAULT_SEED, Done, Inputs, Optics, Options, Recorded, Target};

/// A sequence, with the hardware and the calibration that it is to be played on.
///
/// It does what `calc-hw run` does, and prints nothing. Its methods block, and must not be called
/// from within an asynchronous task.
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

/// What a run found. Its record holds the rest.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Report {
    /// What the atoms are predicted to get from the words that the instrument holds.
    pub delivered_fidelity: f64,
    /// False when [`delivered_fidelity`](Self::delivered_fidelity) is only an estimate.
    pub converged: bool,
    /// What the task reaches in the Bose-Hubbard model, for comparison.
    pub ideal_fidelity: f64,
    /// The length of the table, in seconds.
    pub duration_s: f64,
    /// False if the instruments were left armed for a trigger that they cannot report.
    pub played: bool,
    /// What qualifies the figures, such as a calibration that has changed.
    pub warnings: Vec<String>,
    /// The directory of the record.
    pub record: PathBuf,
}

impl Experiment {
    /// Takes the text of a sequence file. Mistakes in it are reported when it is run.
    ///
    /// # Errors
    ///
    /// If the text is too long for a sequence.
    pub fn from_text(text: &str) -> Result<Self, Error> {
        Source::new(Origin::File("sequence text".into()), text.into()).map(Self::of)
    }

    /// Reads a sequence file. Mistakes in it are reported when it is run.
    ///
    /// # Errors
    ///
    /// If the file cannot be read.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        Source::read_or_built_in(path.as_ref()).map(Self::of)
    }

    /// Names the hardware file. The default is `hardware/default.toml`, or else the built-in copy.
    pub fn hardware(self, path: impl Into<PathBuf>) -> Self {
        Self { hardware: Some(path.into()), ..self }
    }

    /// Names the calibration. The default is `calibration/default.toml`, or else the built-in copy.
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
        self.perform(Target::Simulated { truth: None }, record.as_ref())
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
        let ports = ports.iter().map(|&port| port.to_owned()).collect();
        self.perform(Target::Real { ports }, record.as_ref())
    }

    fn of(sequence: Source) -> Self {
        Self { sequence, hardware: None, calibration: None, seed: DEFAULT_SEED }
    }

    fn perform(&self, target: Target, record: &Path) -> Result<Report, Error> {
        let (hardware, calibration) = (self.hardware.as_deref(), self.calibration.as_deref());
        let inputs = Inputs::load(self.sequence.clone(), hardware, calibration)?;
        let options = Options {
            target,
            out: Some(record),
            optics: Optics::default(),
            seed: self.seed,
            shots: 1,
            trigger_limit: None,
            force: false,
        };
        let Done { result: Recorded { run, directory }, outcome } =
            run::run(&inputs, &options, Box::new(|_| false), &Progress::default())?;
        outcome?;
        let results = run.results;
        let (fidelity, duration_s) =
            results.fidelity.zip(results.duration_s).expect("words are judged before they play");
        Ok(Report {
            delivered_fidelity: fidelity.delivered,
            converged: fidelity.converged,
            ideal_fidelity: fidelity.ideal,
            duration_s,
            played: run.outcome == Outcome::Played,
            warnings: results.warnings,
            record: directory,
        })
    }
}
