//! The sequence alone, in the Bose-Hubbard model.

use std::path::Path;

use serde::Serialize;

use super::goal::GoalCheck;
use super::knob::{Optics, Purpose, Request};
use super::{Done, Optimised, save};
use crate::base::error::{Error, Result};
use crate::base::progress::{Progress, Stop};
use crate::base::source::Origin;
use crate::base::source::Source;
use crate::config::calibration;
use crate::config::sequence;
use crate::control::INCOMPLETE_SEARCH;
use crate::control::ideal::{self, Solution};
use crate::control::predict::Population;
use crate::jobs::record;
use crate::physics::hubbard::Hubbard;
use crate::physics::task::{Sequence, Step, WrittenStep, tilt_of_u, tilt_unit};
use crate::physics::trap::Calibration;

/// A sequence's steps and fidelity in the Bose-Hubbard model.
pub(crate) struct Ideal {
    pub task: String,
    pub u_over_j: f64,
    pub solution: Solution,
    /// The calibration, if U/J or the unit of time had to come from it.
    pub calibration: Option<Origin>,
    sequence: Sequence,
}

/// A step as users see it.
#[derive(Debug, Clone, Copy, Serialize)]
pub(crate) struct IdealStep {
    /// The bias over U; none if U is zero.
    pub tilt: Option<f64>,
    /// In 1/J.
    pub time: f64,
    pub pair: usize,
    /// In J.
    pub bias: f64,
}

/// Optimises the sequence of `source`, and saves the steps if asked to.
pub(crate) fn optimise_ideal(
    source: &Source,
    calibration: Option<&Path>,
    optics: Optics,
    seed: u64,
    save: Option<&Path>,
    progress: &Progress,
) -> Result<Done<Optimised<Ideal>>> {
    let sequence = sequence::parse(source)?.sequence;
    save.map(|path| save::check(path, &sequence)).transpose()?;
    let load = || calibration::load(calibration).map(|(it, source)| (it, source.origin));
    let ideal = Ideal::new(sequence, load, optics, seed, progress)?;
    let (reached, text) = (ideal.gate(), save.map(|_| ideal.replay_file()).unwrap_or_default());
    Ok(save::conclude(ideal, reached, save, &text, progress))
}

impl Ideal {
    /// Asks for the calibration only if the sequence leaves U/J open or has steps in hertz or
    /// seconds. A missed goal is no error here: see [`Self::gate`].
    pub fn new(
        sequence: Sequence,
        calibration: impl FnOnce() -> Result<(Calibration, Origin)>,
        optics: Optics,
        seed: u64,
        progress: &Progress,
    ) -> Result<Self> {
        if sequence.robust.calibration_sigmas > 0.0 {
            progress
                .warn("the ideal model ignores `calibration_sigmas`; it applies to the real trap");
        }
        if sequence.seeks_best_trap {
            progress.warn("the ideal model has no best U/J, and takes that of the calibration");
        }
        let has_lab_units = sequence.steps.iter().flatten().any(WrittenStep::has_lab_units);
        let (u_over_j, j_hz, calibration) = match sequence.u_over_j {
            Some(ratio) if !has_lab_units => (ratio, f64::NAN, None),
            u_over_j => {
                let (calibration, origin) = calibration()?;
                let (calibration, purpose) = (&calibration, Purpose::DryRun);
                let request = Request {
                    calibration,
                    optics,
                    u_over_j,
                    saved: None,
                    has_motor: false,
                    purpose,
                };
                let model = request.settle()?.model;
                (
                    u_over_j.map_or(model.u_over_j(), |it| it.copysign(model.u_hz())),
                    model.j_hz(),
                    Some(origin),
                )
            }
        };
        let solution = match sequence.written_steps(u_over_j, j_hz)? {
            Some(steps) => ideal::assess_until(&sequence, u_over_j, steps, progress),
            None => ideal::optimise(&sequence, u_over_j, seed, progress)?,
        };
        if solution.stop == Stop::NotOptimised {
            progress.check()?;
        }
        if !solution.worst_is_complete {
            progress.warn(INCOMPLETE_SEARCH);
        }
        let task = record::describe(&sequence.task);
        let sequence = Sequence { u_over_j: Some(u_over_j), ..sequence };
        Ok(Self { task, u_over_j, solution, calibration, sequence })
    }

    /// Fails if the goal is missed.
    pub fn gate(&self) -> Result<()> {
        if self.solution.stop == Stop::Interrupted && !self.solution.worst_is_complete {
            return Err(Error::interrupted());
        }
        GoalCheck::in_ideal_model(&self.sequence, &self.solution).gate("")
    }

    pub fn steps(&self) -> Vec<IdealStep> {
        let step = |&Step { tilt, time, pair }: &Step| IdealStep {
            tilt: (self.u_over_j != 0.0).then(|| tilt / tilt_of_u(self.u_over_j)),
            time,
            pair,
            bias: tilt * tilt_unit(self.u_over_j),
        };
        self.solution.steps.iter().map(step).collect()
    }

    /// The final number states.
    pub fn populations(&self) -> Vec<Population> {
        let (goal, model) = (self.sequence.task.goal(), Hubbard::exact(self.u_over_j));
        let evolve = |branch| model.evolve(branch, goal.wells, &self.solution.steps);
        Population::of(&goal, &goal.branches.iter().map(evolve).collect::<Vec<_>>())
    }

    /// A sequence file that holds the steps.
    pub fn replay_file(&self) -> String {
        sequence::write(&self.sequence, &self.solution.steps, None)
    }
}
