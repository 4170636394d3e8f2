//! Fits the trap to counts of atoms after known pulses, and chooses the next pulses.
//!
//! Every reported figure comes from the many-atom model. A two-well [`sketch`](linearised::LinearisedHubbard)
//! of it, which is far cheaper, only finds where to start and what to measure.

mod changes;
mod design;
mod detection;
mod errors;
mod likelihood;
mod linearised;
mod many_atom;
mod model;
mod pulse;
mod report;
mod reshape;
mod search;
#[cfg(test)]
mod tests;
mod traces;
mod unknowns;

pub(crate) use changes::mark_origin;
pub(crate) use design::{Designer, Scan};
pub(crate) use detection::misread;
pub(crate) use many_atom::ManyAtom;
pub(crate) use model::Model;
pub(crate) use pulse::{MAX_ATOMS, Pulse, Tally};
pub(crate) use search::Estimate;

use super::Fit;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::physics::trap::Calibration;

/// The maximum-likelihood fit of `tallies`, with no guess but `calibration`.
pub(crate) fn fit(
    calibration: &Calibration,
    tallies: &[Tally],
    progress: &Progress,
) -> Result<Fit> {
    if tallies.iter().any(|tally| tally.pulse.start.len() != calibration.tweezers.len()) {
        return Err(Error::input("the calibration no longer has the counts' number of tweezers"));
    }
    let counted = search::counted(tallies);
    if counted.is_empty() {
        return Err(Error::input("no shot ended with as many atoms as it began with")
            .with_help("check the atom numbers, and that the light holds the atoms"));
    }
    if !Tally::any_resonant(&counted) {
        return Err(Error::input("no pulse moved the atoms, so there is nothing to fit")
            .with_help("add pulses near a resonance; `calc-hw calibrate` searches for one"));
    }
    let mut estimate = Estimate::new(calibration)?;
    estimate.search(tallies, progress)?;
    estimate.refine(tallies, progress)?;
    estimate.conclude(tallies, progress)
}
