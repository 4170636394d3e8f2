//! The CALC method in the Bose-Hubbard model.

use super::{Calibration, Lab, Progress, Task};
use crate::base::error::Error;
use crate::base::source::Source;
use crate::config::{calibration, sequence};
use crate::jobs::run::{DEFAULT_SEED, Ideal, Optics};

/// The steps that do a task in the Bose-Hubbard model, which is too rough to drive hardware.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct IdealPlan {
    /// The steps, in order.
    pub steps: Vec<IdealStep>,
    /// The fidelity with no errors.
    pub fidelity: f64,
    /// The least fidelity over the task's `[robust]` ranges, if it has any.
    pub worst_fidelity: Option<f64>,
    /// The model's U/J.
    pub u_over_j: f64,
    /// What qualifies the figures.
    pub warnings: Vec<String>,
    verdict: Result<(), Error>,
}

/// One step of an [`IdealPlan`].
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct IdealStep {
    /// The right well's energy minus the left one's, over J.
    pub bias: f64,
    /// The bias over U; none where the atoms do not interact.
    pub tilt: Option<f64>,
    /// How long it lasts, in 1/J with ħ = 1.
    pub time: f64,
    /// 1 for wells 1 and 2, and 2 for wells 2 and 3.
    pub pair: usize,
}

impl IdealPlan {
    /// Fails with [`ErrorKind::Fidelity`](crate::ErrorKind::Fidelity) if the goal is missed.
    pub fn check_goal(&self) -> Result<(), Error> {
        self.verdict.clone()
    }

    fn of(
        task: &Task,
        calibration: impl FnOnce() -> Result<Source, Error>,
        optics: Optics,
        seed: u64,
        progress: &Progress,
    ) -> Result<Self, Error> {
        let progress = progress.for_job();
        let sequence = sequence::parse(task.source()?)?.sequence;
        let parsed = || calibration().and_then(|it| Ok((calibration::parse(&it)?, it.origin)));
        let found = Ideal::new(sequence, parsed, optics, seed, &progress)?;
        progress.check()?;
        let (u_over_j, outcome) = (found.u_over_j, found.gate());
        let steps = found.steps().into_iter();
        let steps = steps.map(|it| IdealStep {
            bias: it.bias,
            tilt: it.tilt,
            time: it.time,
            pair: it.pair,
        });
        let missed = outcome.as_ref().err().map(Error::to_string);
        Ok(Self {
            steps: steps.collect(),
            fidelity: found.solution.fidelity,
            worst_fidelity: found.solution.worst_fidelity,
            u_over_j,
            warnings: progress.warnings().into_iter().chain(missed).collect(),
            verdict: outcome,
        })
    }
}

/// Optimises `task` in the Bose-Hubbard model. It reads no file if the task gives U/J, and
/// otherwise takes that of [`Calibration::find`]. `seed` defaults to that of the command line.
///
/// ```
/// use calc_hw::{Progress, Task, optimize_ideal};
///
/// let ideal = optimize_ideal(&Task::transfer(10).u_over_j(4.0), None, &Progress::default())?;
/// assert!(ideal.fidelity > 1.0 - 1e-8 && ideal.steps.len() >= 10);
/// # Ok::<(), calc_hw::Error>(())
/// ```
pub fn optimize_ideal(
    task: &Task,
    seed: Option<u64>,
    progress: &Progress,
) -> Result<IdealPlan, Error> {
    let calibration = || Ok(Calibration::find()?.source);
    IdealPlan::of(task, calibration, Optics::default(), seed.unwrap_or(DEFAULT_SEED), progress)
}

impl Lab {
    /// Like [`optimize_ideal`], with this lab's U/J where the task gives none.
    pub fn optimize_ideal(&self, task: &Task) -> Result<IdealPlan, Error> {
        let calibration = || Ok(self.calibration.source.clone());
        IdealPlan::of(task, calibration, self.optics, self.seed, &self.progress)
    }
}
