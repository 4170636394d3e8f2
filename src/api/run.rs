//! Playing a plan.

use std::path::PathBuf;
use std::time::Duration;

use serde::Serialize;

use super::{Lab, Plan};
use crate::base::error::Error;
use crate::base::progress::Progress;
use crate::jobs::record::Outcome;
use crate::jobs::run::{self, Done, Inputs, MAX_SHOTS, Optics, Options, Recorded, Target};

/// Where and how often a plan is played. The options are those of `calc-hw run`.
#[derive(Debug, Clone)]
#[must_use]
pub struct RunOptions {
    target: Target,
    record: Option<PathBuf>,
    shots: u64,
    trigger_timeout: Option<Duration>,
    force: bool,
    allow_outputs_off: bool,
}

impl RunOptions {
    /// One shot on simulated instruments.
    pub fn dry_run() -> Self {
        Self { allow_outputs_off: true, ..Self::on(Target::Simulated { truth: None }) }
    }

    /// One shot on simulated instruments, in a simulated lab that has the calibration `truth`.
    pub fn dry_run_in(truth: impl Into<PathBuf>) -> Self {
        Self { target: Target::Simulated { truth: Some(truth.into()) }, ..Self::dry_run() }
    }

    /// One shot on real instruments. Each of `ports` is written as for `--port`; with none, the
    /// hardware file's are used.
    pub fn real(ports: &[&str]) -> Self {
        Self::on(Target::Real { ports: ports.iter().map(|&port| port.to_owned()).collect() })
    }

    /// Uploads once, and plays this many times.
    pub fn shots(self, shots: u64) -> Self {
        Self { shots, ..self }
    }

    /// Names the record's directory. The default is a new one under `runs/`.
    pub fn record(self, directory: impl Into<PathBuf>) -> Self {
        Self { record: Some(directory.into()), ..self }
    }

    /// Sets the wait for each external trigger. The default is a minute.
    pub fn trigger_timeout(self, timeout: Duration) -> Self {
        Self { trigger_timeout: Some(timeout), ..self }
    }

    /// Plays even if the goal is missed.
    pub fn force(self) -> Self {
        Self { force: true, ..self }
    }

    /// Lets an instrument's outputs go off for the upload, which drops any atoms.
    pub fn allow_outputs_off(self) -> Self {
        Self { allow_outputs_off: true, ..self }
    }

    fn on(target: Target) -> Self {
        let (record, trigger_timeout) = (None, None);
        Self { target, record, shots: 1, trigger_timeout, force: false, allow_outputs_off: false }
    }

    pub(super) fn perform(
        &self,
        inputs: &Inputs,
        optics: Optics,
        seed: u64,
        progress: &Progress,
    ) -> Result<Report, Error> {
        let Self { shots, force, allow_outputs_off, .. } = *self;
        if !(1..=MAX_SHOTS).contains(&shots) {
            return Err(Error::input(format!("a run cannot have {shots} shots"))
                .with_help(format!("give 1 to {MAX_SHOTS}")));
        }
        let (target, out) = (self.target.clone(), self.record.as_deref());
        let trigger_limit = self.trigger_timeout;
        let options = Options { target, out, optics, seed, shots, trigger_limit, force };
        let Done { result: Recorded { run, directory }, outcome } =
            run::run(inputs, &options, Box::new(move |_| allow_outputs_off), progress)?;
        outcome.map_err(|error| error.keeping(&directory))?;
        let results = run.results;
        let (fidelity, duration_s) =
            results.fidelity.zip(results.duration_s).expect("words are judged before they play");
        Ok(Report {
            delivered_fidelity: fidelity.delivered,
            expected_fidelity: fidelity.expected.unwrap_or(fidelity.delivered),
            true_fidelity: fidelity.in_truth,
            converged: fidelity.converged,
            ideal_fidelity: fidelity.ideal,
            duration_s,
            played: run.outcome == Outcome::Played,
            shots_played: run.shots_played,
            warnings: results.warnings,
            record: directory,
        })
    }
}

/// What a run found. Its record holds the rest.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Report {
    /// What the atoms are predicted to get from the words that the instrument holds, in a lab with
    /// no noise, no loss and an exact calibration.
    pub delivered_fidelity: f64,
    /// The mean over shots, with the calibration's uncertainty, noise and loss.
    pub expected_fidelity: f64,
    /// What the atoms get in the simulated lab of [`RunOptions::dry_run_in`].
    pub true_fidelity: Option<f64>,
    /// False when [`delivered_fidelity`](Self::delivered_fidelity) is only an estimate.
    pub converged: bool,
    /// What the task reaches in the Bose-Hubbard model, for comparison.
    pub ideal_fidelity: f64,
    /// The length of the table, in seconds.
    pub duration_s: f64,
    /// False if the instruments were left armed for a trigger that they cannot report.
    pub played: bool,
    /// The shots that were seen to their end.
    pub shots_played: u64,
    /// What qualifies the figures, such as a calibration that has changed.
    pub warnings: Vec<String>,
    /// The directory of the record.
    pub record: PathBuf,
}

impl Lab {
    /// Uploads, verifies, plays and records the words of `plan`, with no new search.
    ///
    /// Their fidelity is predicted afresh from this lab's calibration, and held to the plan's goal.
    ///
    /// ```
    /// use calc_hw::{Lab, RunOptions, Task};
    ///
    /// let records = tempfile::tempdir()?;
    /// let lab = Lab::find()?;
    /// let plan = lab.optimize(&Task::transfer(2))?;
    /// let report = lab.run(&plan, &RunOptions::dry_run().shots(10).record(records.path()))?;
    /// assert!(report.shots_played == 10 && report.record.join("report.html").exists());
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// After a missed goal nothing has been played. After any other failure the light is at its
    /// safe level, as far as the error does not say otherwise. [`Error::kept`] names the record.
    pub fn run(&self, plan: &Plan, options: &RunOptions) -> Result<Report, Error> {
        let mut inputs = self.inputs(plan.replay()?)?;
        inputs.sequence.optimize.fidelity = plan.prediction().fidelity.goal;
        options.perform(&inputs, self.optics, plan.0.results.seed, &self.progress.for_job())
    }
}
