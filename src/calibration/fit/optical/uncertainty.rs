//! Keeps a stated `[uncertainty]` true when an optical fit moves what it describes.
//!
//! The table says how near the old calibration is to the truth. A fit that moves a quantity by the
//! share s contradicts it, and either may be right, so the error becomes √(σ² + s²), and no less
//! than the fit's own. A fit that moves nothing leaves the table alone.

use super::percent;
use crate::calibration::fit::{Change, Fit};
use crate::physics::lab::ErrorSource::{self, Balance, Depth, Slope, Waist};
use crate::physics::lab::Uncertainty;
use crate::physics::trap::{Calibration, Tweezer};

/// Rounding in the file moves values by less than this.
const UNMOVED: f64 = 1e-7;
/// Stands for a shift that cannot be worked out, because the two curves share no working point.
const UNKNOWN_SHIFT: f64 = 0.3;

/// A fit's own relative errors; zero or NaN where it gives none.
#[derive(Default, Clone, Copy)]
pub(super) struct Errors {
    /// Of one tweezer.
    pub depth: f64,
    pub slope: f64,
    pub waist: f64,
}

/// Adds to `fit` the change of the table that its other changes call for.
pub(super) fn revise(fit: &mut Fit, old: &Calibration, errors: Errors) {
    let (stated, new) = (old.uncertainty, fit.applied_to(old));
    // Where nothing is stated, predictions already say that they assume an exact calibration.
    if stated == Uncertainty::default() {
        return;
    }
    let mut revised = stated;
    let share = (old.tweezers.len() as f64).recip();
    for (number, (before, after)) in (1..).zip(old.tweezers.iter().zip(&new.tweezers)) {
        let [depth, slope] = shifts(before, after, old.trap.depth_hz).unwrap_or([UNKNOWN_SHIFT; 2]);
        if before != after && depth.max(slope) > UNMOVED {
            widen(&mut revised, Balance, depth, errors.depth);
            widen(&mut revised, Depth, share * depth, share * errors.depth);
            widen(&mut revised, Slope, slope, errors.slope);
            fit.warnings.push(format!(
                "this moves the working depth of tweezer {number} by {}, so the balance is now known \
                 only to {}; run `calc-hw calibrate` again",
                percent(depth),
                percent(revised[Balance])
            ));
        }
    }
    let shift = (new.trap.waist_m / old.trap.waist_m - 1.0).abs();
    if shift > UNMOVED {
        // The waist goes as the root of the depth at a given frequency.
        let measured = errors.waist.hypot(revised[Depth] / 2.0);
        if measured < stated[Waist] && shift < 3.0 * stated[Waist] {
            revised = revised.with(Waist, measured);
        } else {
            widen(&mut revised, Waist, shift, measured);
        }
    }
    if revised != stated {
        fit.changes.push(Change::Uncertainty(revised.into()));
    }
}

/// How far the two descriptions differ in depth and in slope, at either one's working drive.
fn shifts(old: &Tweezer, new: &Tweezer, working_hz: f64) -> Option<[f64; 2]> {
    let at = |drive: f64| {
        let [old, new] = [old, new].map(|tweezer| {
            let [here, below] = [drive, drive - 1e-4].map(|it| tweezer.depth_hz(it).ok());
            Some([here?, here? - below?])
        });
        let (old, new) = old.zip(new)?;
        Some([0, 1].map(|i| (old[i] / new[i] - 1.0).abs().min(1.0)))
    };
    [new, old].into_iter().find_map(|tweezer| at(tweezer.drive(working_hz).ok()?))
}

/// Adds an independent error, which leaves the covariances with the others as they are.
fn widen(uncertainty: &mut Uncertainty, source: ErrorSource, shift: f64, least: f64) {
    let old = uncertainty[source];
    let new = old.hypot(shift).max(least).min(1.0);
    if new > old {
        uncertainty[source] = new;
        for other in ErrorSource::ALL.into_iter().filter(|&other| other != source) {
            uncertainty.correlate(
                source,
                other,
                uncertainty.correlation(source, other) * old / new,
            );
        }
    }
}
