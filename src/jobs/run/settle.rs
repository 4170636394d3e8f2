//! Settles which trap the atoms are in, and reports it.

use super::Inputs;
use super::knob::{self, Optics, Purpose, Setting};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::base::units::{format, format_digits};
use crate::jobs::record::{KnobSetting, Results, TrapFigures, fidelity_text};

/// Settles the trap, and tells the user of every way in which it is not the one they named.
pub(super) fn settle(
    inputs: &Inputs,
    optics: Optics,
    purpose: Purpose,
    results: &mut Results,
    progress: &Progress,
) -> Result<Setting> {
    inputs.warn_of_examples(purpose, progress);
    let changed = inputs.calibration_changed();
    if let Some(saved) = inputs.saved.as_ref().filter(|_| changed) {
        let figure = saved.delivered_fidelity.map(fidelity_text);
        let then = figure.map(|it| format!(", when they delivered {it}")).unwrap_or_default();
        let change = format!(
            "the calibration has changed since these words were saved{then}; optimise again to \
             suit the new one"
        );
        progress.warn(&change);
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
        progress.warn(&assumption);
    } else if let Some(wanted) = request.u_over_j.filter(|&it| knob::deviation(ratio, it) > 1e-3) {
        let (ratio, wanted) = (format_digits(ratio, "", 4), format(wanted, ""));
        progress.warn(&format!("the trap has U/J = {ratio}, not the sequence's {wanted}"));
    }
    Ok(setting)
}
