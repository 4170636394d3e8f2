//! From the inputs to words and their figures, with no instrument.

use std::f64::consts::TAU;

use super::Inputs;
use super::goal::GoalCheck;
use super::knob::Setting;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::config::sequence::{self, Saved};
use crate::control::compile::{ChannelLimits, OccupiedStates, Program};
use crate::control::optimise::{self, Plan};
use crate::control::predict::{self, Prediction};
use crate::control::problem::TrapProblem;
use crate::jobs::record::{BranchFigure, Fidelity, LabStep, Results};
use crate::physics::task::{Sequence, Step, tilt_of_u};

/// The words for a sequence in a settled trap, and what the atoms get from them.
pub(super) struct Design<'a> {
    inputs: &'a Inputs,
    /// With the U/J of the trap that is really used.
    pub sequence: Sequence,
    pub setting: Setting,
    pub plan: Plan,
    /// The words are kept even if an interruption leaves them without a figure.
    prediction: Result<Prediction>,
}

impl<'a> Design<'a> {
    pub fn new(
        inputs: &'a Inputs,
        setting: Setting,
        limits: &[ChannelLimits],
        seed: u64,
        progress: &Progress,
    ) -> Result<Self> {
        let (j_hz, u_hz) = (setting.model.j_hz(), setting.model.u_hz());
        let sequence = Sequence { u_over_j: Some(u_hz / j_hz), ..inputs.sequence.clone() };
        let (calibration, loading) = (&setting.calibration, inputs.hardware.loading.as_ref());
        let warnings = [inputs.hardware.warnings(calibration), calibration.deflector_warnings()?];
        warnings.iter().flatten().for_each(|warning| progress.warn(warning));
        let checked = loading.map_or(Ok(()), |it| it.check(calibration, limits));
        checked.map_err(|it| it.within(&inputs.hardware_source.origin))?;
        let problem = TrapProblem::new(&sequence.task, calibration, progress)?;
        let mut plan = match &inputs.saved {
            Some(saved) => {
                let origin = &inputs.sequence_source.origin;
                saved.program.check(limits).map_err(|it| it.within(origin))?;
                Plan::of_saved(&sequence, &setting.model, saved.program.clone())?
            }
            None => {
                let left = loading.map_or(limits.to_vec(), |it| it.limits_of_sequence(limits));
                optimise::plan_for(&problem, &sequence, &left, seed)?
            }
        };
        let occupied = OccupiedStates::of(&problem.goal);
        plan.program = plan.program.whole_shot(loading, calibration, limits, &occupied)?;
        if plan.program.has_loading() && problem.goal.has_phases() {
            progress.warn(
                "the phases between number states hold where parking ends and resumes; the ramps \
                 of [loading] add others, which a picture does not see",
            );
        }
        let prediction = predicted(&problem, &sequence, &plan);
        drop(problem);
        let design = Self { inputs, sequence, setting, plan, prediction };
        design.warn(progress);
        Ok(design)
    }

    /// Takes the words as an instrument or a file really holds them, and says if they differ.
    pub fn replace_program(&mut self, program: Program, progress: &Progress) -> bool {
        let differs = program != self.plan.program;
        if differs {
            (self.plan.program, self.plan.rounding) = (program, None);
            let problem =
                TrapProblem::new(&self.sequence.task, &self.setting.calibration, progress);
            self.prediction = problem.and_then(|it| predicted(&it, &self.sequence, &self.plan));
            self.warn(progress);
        }
        differs
    }

    fn warn(&self, progress: &Progress) {
        self.prediction.iter().flat_map(|it| &it.warnings).for_each(|it| progress.warn(it));
        self.verdict().iter().flat_map(|it| &it.warnings).for_each(|it| progress.warn(it));
    }

    pub fn prediction(&self) -> Result<&Prediction> {
        self.prediction.as_ref().map_err(Error::clone)
    }

    pub fn into_prediction(self) -> Result<Prediction> {
        self.prediction
    }

    fn verdict(&self) -> Result<GoalCheck> {
        let Self { sequence, setting, plan, .. } = self;
        Ok(GoalCheck::in_trap(sequence, &setting.calibration, plan, self.prediction()?))
    }

    fn fidelity(&self) -> Result<Fidelity> {
        let found = self.prediction()?;
        let branch = |&(atoms, fidelity): &(usize, f64)| BranchFigure { atoms, fidelity };
        Ok(Fidelity {
            ideal: self.plan.ideal_fidelity,
            delivered: found.delivered,
            expected: Some(found.expected),
            uncertainty: Some(found.uncertainty),
            converged: found.converged,
            worst: found.worst,
            worst_is_complete: found.worst.map(|_| found.worst_is_complete),
            in_truth: None,
            goal: self.verdict()?.goal,
            goal_is_on_expected: optimise::aims_at_expected(
                &self.sequence,
                &self.setting.calibration,
            ),
            leakage: found.leakage,
            transverse_change: found.transverse_change,
            branches: found.branches.iter().map(branch).collect(),
            model: found.model,
            model_description: found.model_description.clone(),
        })
    }

    /// Writes the steps, the figures and the warnings so far into `results`.
    pub fn report(&self, results: &mut Results, progress: &Progress) {
        let (model, program) = (&self.setting.model, &self.plan.program);
        let in_lab_units = |&Step { tilt, time, pair }: &Step| LabStep {
            tilt: (model.u_hz() != 0.0).then(|| tilt / tilt_of_u(model.u_over_j())),
            time,
            pair,
            bias_hz: tilt * model.tilt_unit_hz(),
            time_s: time / (TAU * model.j_hz()),
        };
        results.steps = self.plan.steps.iter().map(in_lab_units).collect();
        results.stop = Some(self.plan.stop);
        results.replayed = self.inputs.saved.is_some();
        results.duration_s = Some(program.duration_s());
        results.rows = program.tracks.iter().map(|track| track.rows.len()).collect();
        results.fidelity = self.fidelity().ok();
        results.populations =
            self.prediction().map(|it| it.populations.clone()).unwrap_or_default();
        results.budget = self.prediction().map(|it| it.budget.clone()).unwrap_or_default();
        results.warnings = progress.warnings();
    }

    /// Fails if there is no prediction, or if it misses the goal. `way_out` ends the advice.
    pub fn gate(&self, way_out: &str) -> Result<()> {
        self.verdict()?.gate(way_out)
    }

    /// A sequence file that plays the words again.
    pub fn replay_file(&self) -> String {
        let (trap, program) = (&self.setting.calibration.trap, &self.plan.program);
        let saved = Saved {
            program: program.clone(),
            calibration_checksum: self.inputs.calibration_source.checksum(),
            waist_m: trap.waist_m,
            separation_m: trap.separation_m,
            depth_hz: trap.depth_hz,
            delivered_fidelity: self.prediction().ok().map(|it| it.delivered),
        };
        // Words that are only passed on still belong to the calibration they were made with.
        let original = self.inputs.saved.as_ref().filter(|it| it.program == *program);
        let sequence = if original.is_some() { &self.inputs.sequence } else { &self.sequence };
        sequence::write(sequence, &self.plan.steps, Some(original.unwrap_or(&saved)))
    }
}

fn predicted(problem: &TrapProblem, sequence: &Sequence, plan: &Plan) -> Result<Prediction> {
    problem.progress.check()?;
    predict::of_program(problem, &sequence.robust, &plan.program, plan.rounding)
}
