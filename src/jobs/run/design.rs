//! From the inputs to words and their figures, with no instrument.

use std::f64::consts::TAU;

use super::knob::{self, Optics, Purpose, Setting};
use super::{Inputs, goal};
use crate::base::error::Result;
use crate::base::progress::{Progress, Stop};
use crate::base::units::{format, format_digits};
use crate::config::sequence::{self, Saved};
use crate::control;
use crate::control::compile::{ChannelLimits, Program};
use crate::control::ideal;
use crate::control::optimise::{self, Plan};
use crate::control::predict::{self, PlotData};
use crate::jobs::record::{
    BranchFigure, Fidelity, KnobSetting, LabStep, Results, TrapFigures, fidelity_text,
};
use crate::physics::task::{Sequence, Step};

/// Each stage notes what it finds in the results at once, so that a failure loses none of it.
pub(super) struct Design<'a> {
    inputs: &'a Inputs,
    /// With the U/J of the trap that is really used.
    pub sequence: Sequence,
    pub setting: Setting,
    pub plan: Plan,
}

impl<'a> Design<'a> {
    pub fn new(
        inputs: &'a Inputs,
        setting: Setting,
        limits: &[ChannelLimits],
        results: &mut Results,
        progress: &Progress,
    ) -> Result<Self> {
        let (j_hz, u_hz) = (setting.model.j_hz(), setting.model.u_hz());
        let sequence = Sequence { u_over_j: Some(u_hz / j_hz), ..inputs.sequence.clone() };
        let plan = match &inputs.saved {
            Some(saved) => {
                saved
                    .program
                    .check(limits)
                    .map_err(|it| it.within(&inputs.sequence_source.origin))?;
                let steps: Vec<Step> =
                    sequence.steps.iter().flatten().map(|it| it.at(j_hz)).collect();
                let ideal_fidelity = ideal::fidelity(&sequence.task, u_hz / j_hz, &steps);
                let program = saved.program.clone();
                Plan { steps, ideal_fidelity, program, rounding: None, stop: Stop::NotOptimised }
            }
            None => {
                optimise::plan(&sequence, &setting.calibration, limits, results.seed, progress)?
            }
        };
        let in_lab_units = |&Step { tilt, time, pair }: &Step| LabStep {
            tilt,
            time,
            pair,
            bias_hz: tilt * u_hz,
            time_s: time / (TAU * j_hz),
        };
        results.steps = plan.steps.iter().map(in_lab_units).collect();
        results.stop = Some(plan.stop);
        results.replayed = inputs.saved.is_some();
        Ok(Self { inputs, sequence, setting, plan })
    }

    /// Finds what the atoms get from `program`, which is the plan's as an instrument holds it.
    pub fn judge(
        &self,
        program: &Program,
        results: &mut Results,
        progress: &Progress,
    ) -> Result<PlotData> {
        results.duration_s = Some(program.duration_s());
        results.rows = program.tracks.iter().map(|track| track.rows.len()).collect();
        results.fidelity = None;
        progress.check()?;
        let rounding = self.plan.rounding.filter(|_| *program == self.plan.program);
        let found = predict::predict(
            &self.sequence,
            &self.setting.calibration,
            program,
            rounding,
            progress,
        )?;
        let branch = |&(atoms, fidelity): &(usize, f64)| BranchFigure { atoms, fidelity };
        let fidelity = Fidelity {
            ideal: self.plan.ideal_fidelity,
            delivered: found.delivered,
            uncertainty: Some(found.uncertainty),
            converged: found.converged,
            worst: found.worst,
            in_truth: None,
            goal: self.sequence.is_optimised().then(|| control::wanted_fidelity(&self.sequence)),
            leakage: found.leakage,
            branches: found.branches.iter().map(branch).collect(),
            model: found.model,
            model_description: found.model_description,
        };
        if !fidelity.converged {
            let model = &fidelity.model_description;
            let doubt =
                format!("the delivered fidelity is an estimate that is not converged: {model}");
            warn(results, progress, doubt);
        }
        if fidelity.goal.is_none() && fidelity.judged() < control::wanted_fidelity(&self.sequence) {
            let figure = fidelity_text(fidelity.judged());
            let shortfall = format!("the sequence is taken as written, and delivers only {figure}");
            warn(results, progress, shortfall);
        }
        results.fidelity = Some(fidelity);
        results.budget = found.budget;
        Ok(found.plot_data)
    }

    /// Fails if a search has missed its goal. `way_out` ends the advice.
    pub fn gate(&self, results: &Results, way_out: &str) -> Result<()> {
        let Some(fidelity) = &results.fidelity else { return Ok(()) };
        match fidelity.goal {
            Some(goal) if fidelity.judged() < goal || fidelity.judged().is_nan() => {
                let figure = if fidelity.worst.is_some() { "worst delivered" } else { "delivered" };
                Err(goal::missed(figure, fidelity.judged(), goal, self.plan.stop, way_out))
            }
            _ => Ok(()),
        }
    }

    /// A sequence file that plays `program` again.
    pub fn replay_file(&self, program: &Program, results: &Results) -> String {
        let trap = &self.setting.calibration.trap;
        let saved = Saved {
            program: program.clone(),
            calibration_checksum: self.inputs.calibration_source.checksum(),
            waist_m: trap.waist_m,
            separation_m: trap.separation_m,
            depth_hz: trap.depth_hz,
            delivered_fidelity: results.fidelity.as_ref().map(|it| it.delivered),
        };
        // Words that are only passed on still belong to the calibration they were made with.
        let original = self.inputs.saved.as_ref().filter(|it| it.program == *program);
        let sequence = if original.is_some() { &self.inputs.sequence } else { &self.sequence };
        sequence::write(sequence, &self.plan.steps, Some(original.unwrap_or(&saved)))
    }
}

/// Settles the trap, and tells the user of every way in which it is not the one they named.
pub(super) fn settle(
    inputs: &Inputs,
    optics: Optics,
    purpose: Purpose,
    results: &mut Results,
    progress: &Progress,
) -> Result<Setting> {
    let changed = inputs.calibration_changed();
    if let Some(saved) = inputs.saved.as_ref().filter(|_| changed) {
        let figure = saved.delivered_fidelity.map(fidelity_text);
        let then = figure.map(|it| format!(", when they delivered {it}")).unwrap_or_default();
        let change = format!(
            "the calibration has changed since these words were saved{then}; optimise again to \
             suit the new one"
        );
        warn(results, progress, change);
    }
    let request = knob::Request {
        calibration: &inputs.calibration,
        optics,
        u_over_j: inputs.sequence.u_over_j,
        saved: inputs.saved.as_ref(),
        has_motor: inputs.hardware.waist_motor.is_some(),
        // Going back to the saved trap would hide what the change does to the atoms.
        purpose: if changed && purpose == Purpose::DryRun { Purpose::Preparation } else { purpose },
    };
    let setting = request.settle()?;
    let (trap, ratio) = (&setting.calibration.trap, setting.model.u_over_j());
    results.trap = Some(TrapFigures {
        j_hz: setting.model.j_hz(),
        u_hz: setting.model.u_hz(),
        u_over_j: ratio,
        wanted_u_over_j: request.u_over_j,
        waist_m: trap.waist_m,
        separation_m: trap.separation_m,
        depth_hz: trap.depth_hz,
        adjust: trap.adjust.name().into(),
        setting: setting.origin,
    });
    if setting.needs_hand {
        let kind = if setting.origin == KnobSetting::Saved { "saved" } else { "solved" };
        let (name, value) = (trap.adjust.name(), knob::knob_text(trap));
        let assumption = format!(
            "this takes the {kind} {name} of {value}, not the calibration's {}; for a real run, \
             set the optics and add --{name} \"{value}\"",
            knob::knob_text(&inputs.calibration.trap)
        );
        warn(results, progress, assumption);
    } else if let Some(wanted) = request.u_over_j.filter(|it| (ratio / it - 1.0).abs() > 1e-3) {
        let (ratio, wanted) = (format_digits(ratio, "", 4), format(wanted, ""));
        warn(results, progress, format!("the trap has U/J = {ratio}, not the sequence's {wanted}"));
    }
    Ok(setting)
}

pub(super) fn warn(results: &mut Results, progress: &Progress, warning: String) {
    if !results.warnings.contains(&warning) {
        progress.warn(&warning);
        results.warnings.push(warning);
    }
}
