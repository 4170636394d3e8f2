//! Settles which trap the atoms are in, and reports it.

mod best;

use super::Inputs;
use super::knob::{self, Optics, Purpose, Setting};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::base::units::format_digits;
use crate::jobs::record::{KnobSetting, Results, TrapFigures, fidelity_text};
use crate::physics::trap::TrapModel;
use best::Scan;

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
    let mut request = knob::Request {
        calibration: &inputs.calibration,
        optics,
        u_over_j: inputs.sequence.u_over_j,
        saved: inputs.saved.as_ref(),
        has_motor: inputs.hardware.waist_motor.is_some(),
        // Going back to the saved trap would hide what the change does to the atoms.
        purpose: if changed && purpose == Purpose::DryRun { Purpose::Preparation } else { purpose },
    };
    if inputs.sequence.seeks_best_trap {
        request.u_over_j = best_u_over_j(inputs, &request, results, progress)?;
    }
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
        let (ratio, wanted) = (format_digits(ratio, "", 4), format_digits(wanted, "", 4));
        let whose = if inputs.sequence.seeks_best_trap { "best," } else { "sequence's" };
        progress.warn(&format!("the trap has U/J = {ratio}, not the {whose} {wanted}"));
    }
    Ok(setting)
}

/// The U/J with the highest expected fidelity, or `None` to take the trap as it is.
fn best_u_over_j(
    inputs: &Inputs,
    request: &knob::Request,
    results: &mut Results,
    progress: &Progress,
) -> Result<Option<f64>> {
    let (present, own) = (request.present(), &inputs.calibration);
    let is_perfect =
        own.noise.is_none() && own.loss.is_none() && own.uncertainty == Default::default();
    if is_perfect || own.atom.scattering_length_m == 0.0 {
        let reason = match is_perfect {
            true => "the calibration has no [noise], [loss] or [uncertainty] to choose by",
            false => "U is zero in every trap",
        };
        progress.warn(&format!("no U/J is best, as {reason}; the trap is taken as it is"));
        return Ok(None);
    }
    // From the calibration's own setting, so that turning the knob as told changes no verdict.
    let start = knob::with_trap(own, present.trap.with_knob(own.trap.knob()));
    let scan =
        Scan::of(&inputs.sequence, &start, &inputs.hardware.limits(), results.seed, progress)?;
    results.scan = scan.choices();
    let fixed = (!request.may_turn()).then(|| TrapModel::new(&present).ok()).flatten();
    Ok(scan.choice(fixed.map(|model| model.u_over_j())))
}
