//! The content of `run.json`. Stored records must always open, so a new field needs a default.

use serde::{Deserialize, Serialize};

use crate::base::disk::timestamp;
use crate::base::error::{Error, ErrorKind};
use crate::base::progress::Stop;
use crate::base::source::Source;
use crate::calibration::history;
use crate::control::predict::{Cost, ModelKind, Population, TrapChoice};
use crate::instruments::Identity;

pub(super) const FORMAT: u64 = 1;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Run {
    format: u64,
    pub outcome: Outcome,
    pub error: Option<Failure>,
    pub version: String,
    pub dry_run: bool,
    /// In UTC, as in 2026-03-01T14:05:09Z.
    pub started: String,
    pub finished: Option<String>,
    pub instruments: Vec<Identity>,
    pub shots: u64,
    /// Those that were seen to their end.
    pub shots_played: u64,
    #[serde(flatten)]
    pub results: Results,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Outcome {
    /// The run is going on, or the program was killed.
    Unfinished,
    Played,
    /// Left waiting for a trigger that the instrument cannot report.
    Armed,
    /// Disarmed after the time allowed for such triggers.
    Unconfirmed,
    BadInput,
    InstrumentFault,
    FidelityNotReached,
    Interrupted,
    /// The record could not be written.
    StorageFault,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Failure {
    pub status: u8,
    pub message: String,
    pub help: Option<String>,
}

/// What is known of a sequence in a trap. Work that ends early leaves the later parts empty.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Results {
    pub task: String,
    pub seed: u64,
    pub inputs: Inputs,
    pub trap: Option<TrapFigures>,
    pub steps: Vec<LabStep>,
    pub stop: Option<Stop>,
    /// The words come from a saved sequence.
    pub replayed: bool,
    pub duration_s: Option<f64>,
    /// One a tweezer.
    pub rows: Vec<usize>,
    pub fidelity: Option<Fidelity>,
    /// The final number states, in the lab of the delivered fidelity.
    #[serde(default)]
    pub populations: Vec<Population>,
    pub budget: Vec<Cost>,
    /// The traps that `u_over_j = "best"` tried.
    #[serde(default)]
    pub scan: Vec<TrapChoice>,
    pub warnings: Vec<String>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Inputs {
    pub sequence: Input,
    pub hardware: Input,
    pub calibration: Input,
    pub truth: Option<Input>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Input {
    pub file: String,
    pub sha256: String,
    /// A calibration's number in its history, if the history holds it.
    pub version: Option<u32>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct TrapFigures {
    pub j_hz: f64,
    pub u_hz: f64,
    pub u_over_j: f64,
    pub wanted_u_over_j: Option<f64>,
    pub waist_m: f64,
    pub separation_m: f64,
    pub depth_hz: f64,
    /// The quantity that sets U/J.
    pub adjust: String,
    pub setting: KnobSetting,
}

/// Where the value of the quantity that sets U/J came from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum KnobSetting {
    Calibration,
    Given,
    Solved,
    Saved,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct LabStep {
    /// The bias over U; none if U is zero.
    pub tilt: Option<f64>,
    /// In 1/J.
    pub time: f64,
    pub pair: usize,
    pub bias_hz: f64,
    pub time_s: f64,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Fidelity {
    pub ideal: f64,
    pub delivered: f64,
    /// The mean over shots, with the calibration's uncertainty, noise and loss.
    pub expected: Option<f64>,
    pub uncertainty: Option<f64>,
    pub converged: bool,
    /// The least over the `[robust]` ranges.
    pub worst: Option<f64>,
    /// False if the work limit left room for a fidelity below `worst`.
    pub worst_is_complete: Option<bool>,
    /// In a simulated lab with a calibration of its own.
    #[serde(rename = "true")]
    pub in_truth: Option<f64>,
    /// None for a sequence that is played as written.
    pub goal: Option<f64>,
    /// The goal applies to `expected`, and not to `worst` or `delivered`.
    #[serde(default)]
    pub goal_is_on_expected: bool,
    pub leakage: Option<f64>,
    /// For the one-dimensional model: roughly what the transverse directions would add.
    pub transverse_change: Option<f64>,
    pub branches: Vec<BranchFigure>,
    pub model: ModelKind,
    pub model_description: String,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct BranchFigure {
    pub atoms: usize,
    pub fidelity: f64,
}

impl Run {
    pub fn begin(results: Results, dry_run: bool, shots: u64) -> Self {
        Self {
            format: FORMAT,
            outcome: Outcome::Unfinished,
            error: None,
            version: env!("CARGO_PKG_VERSION").into(),
            dry_run,
            started: timestamp(),
            finished: None,
            instruments: Vec::new(),
            shots,
            shots_played: 0,
            results,
        }
    }

    pub fn end(&mut self, ending: Result<Outcome, &Error>) {
        self.finished = Some(timestamp());
        self.error = ending.err().map(|error| Failure {
            status: error.kind().exit_status(),
            message: error.to_string(),
            help: error.help().map(str::to_owned),
        });
        self.outcome = ending.unwrap_or_else(|error| match error.kind() {
            ErrorKind::Input => Outcome::BadInput,
            ErrorKind::Storage => Outcome::StorageFault,
            ErrorKind::Instrument => Outcome::InstrumentFault,
            ErrorKind::Fidelity => Outcome::FidelityNotReached,
            ErrorKind::Interrupted => Outcome::Interrupted,
        });
    }
}

impl Input {
    pub fn of(source: &Source) -> Self {
        Self { file: source.origin.to_string(), sha256: source.checksum(), version: None }
    }

    pub fn of_calibration(source: &Source) -> Self {
        let history::Version { number, sha256 } = history::version(source);
        Self { file: source.origin.to_string(), sha256, version: number }
    }
}
