//! What a fit of counts writes into the calibration.

use super::errors::Errors;
use super::linearised::LinearisedHubbard;
use super::unknowns::Unknown;
use crate::base::error::Result;
use crate::calibration::fit::{Change, Fit};
use crate::physics::lab::{ErrorSource, Uncertainty};
use crate::physics::trap::Calibration;

/// Makes the calibration say whether its values come from simulated atoms.
pub(crate) fn mark_origin(fit: &mut Fit, old: &Calibration, is_simulated: bool) {
    let is_barrier =
        |change: &Change| matches!(change, Change::Waist { .. } | Change::Separation { .. });
    if is_simulated && !old.is_simulated && !fit.changes.is_empty() {
        fit.changes.push(Change::Simulated(true));
    } else if !is_simulated && old.is_simulated && fit.changes.iter().any(is_barrier) {
        fit.changes.push(Change::Simulated(false));
        if !fit.changes.iter().any(|change| matches!(change, Change::ScatteringLength { .. })) {
            fit.warnings.push(
                "these counts leave `scattering_length` as a dry run had it; check it, or \
                 calibrate with two atoms"
                    .into(),
            );
        }
    }
}

pub(super) fn between(
    old: &Calibration,
    new: &Calibration,
    uncertainty: Uncertainty,
) -> Vec<Change> {
    let mut changes = Vec::new();
    if new.trap.waist_m != old.trap.waist_m {
        changes.push(Change::Waist { metres: new.trap.waist_m });
    }
    if new.atom != old.atom {
        changes.push(Change::ScatteringLength { metres: new.atom.scattering_length_m });
    }
    for (tweezer, (old, new)) in old.tweezers.iter().zip(&new.tweezers).enumerate() {
        if new.full_depth_hz != old.full_depth_hz {
            changes.push(Change::FullDepth { tweezer, hz: new.full_depth_hz });
        }
        if new.curve != old.curve {
            changes.push(Change::Curve { tweezer, curve: new.curve.clone() });
        }
    }
    if uncertainty != old.uncertainty {
        changes.push(Change::Uncertainty(uncertainty.into()));
    }
    changes
}

/// The table for `new`, from the `errors` at a known common depth.
///
/// A run adds up the table's entries as if they were independent. The errors of waist and depth
/// cancel in J, so the waist's entry stands for both and the depth's is cleared.
pub(super) fn uncertainty(
    new: &Calibration,
    working_drives: &[f64],
    sketch: &LinearisedHubbard,
    errors: &Errors<'_>,
) -> Result<Uncertainty> {
    let pairs = 0..new.tweezers.len() - 1;
    // What matters is the balance at the new untilted drives, where the pulses were played.
    let mut levers = Vec::new();
    for ((tweezer, &drive), untilted_hz) in
        new.tweezers.iter().zip(working_drives).zip(sketch.trap.untilted_hz())
    {
        levers.push((untilted_hz / tweezer.depth_hz(drive)?).ln());
    }
    let balance = |pair| {
        let sigma = errors.of_sum(&[
            (Unknown::Balance(pair), 1.0),
            (Unknown::Slope(pair), levers[pair]),
            (Unknown::Slope(pair + 1), -levers[pair + 1]),
        ]);
        errors.fixes(Unknown::Balance(pair)).then_some(sigma)
    };
    let fixed = |unknown| errors.fixes(unknown).then(|| errors.of(unknown));
    let slope = |pair| {
        let mean = errors.of_sum(&[(Unknown::Slope(pair), 0.5), (Unknown::Slope(pair + 1), 0.5)]);
        (mean < 0.3 * Unknown::Slope(pair).spread()).then_some(mean)
    };
    let worst = |of_pair: &dyn Fn(usize) -> Option<f64>| {
        pairs.clone().try_fold(0.0, |worst: f64, pair| Some(worst.max(of_pair(pair)?)))
    };
    let old = new.uncertainty;
    let found = [
        (ErrorSource::Balance, worst(&balance)),
        (ErrorSource::Waist, fixed(Unknown::Waist)),
        (ErrorSource::Depth, errors.fixes(Unknown::Waist).then_some(0.0)),
        (ErrorSource::ScatteringLength, fixed(Unknown::ScatteringLength)),
        (ErrorSource::Slope, worst(&slope)),
    ];
    Ok(found
        .into_iter()
        .fold(old, |new, (source, sigma)| sigma.map_or(new, |it| new.with(source, it))))
}
