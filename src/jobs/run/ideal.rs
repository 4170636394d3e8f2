//! The sequence alone, in the Bose-Hubbard model.

use std::path::Path;

use super::goal::Verdict;
use super::knob::{Optics, Purpose, Request};
use super::{Done, Optimised, save};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::base::source::Origin;
use crate::base::source::Source;
use crate::config::calibration;
use crate::config::sequence;
use crate::control::ideal::{self, Solution};
use crate::jobs::record;
use crate::physics::task::{Sequence, WrittenStep};

pub(crate) struct Ideal {
    pub task: String,
    pub u_over_j: f64,
    pub solution: Solution,
    /// The calibration, if U/J or the unit of time had to come from it.
    pub calibration: Option<Origin>,
}

/// Reads no calibration unless the sequence leaves U/J open or has steps in hertz or seconds.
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
    if sequence.robust.calibration_sigmas > 0.0 {
        progress.warn("the ideal model ignores `calibration_sigmas`; it applies to the real trap");
    }
    if sequence.seeks_best_trap {
        progress.warn("the ideal model has no best U/J, and takes that of the calibration");
    }
    let has_lab_units = sequence.steps.iter().flatten().any(WrittenStep::has_lab_units);
    let (u_over_j, j_hz, calibration) = match sequence.u_over_j {
        Some(ratio) if !has_lab_units => (ratio, f64::NAN, None),
        u_over_j => {
            let (calibration, source) = calibration::load(calibration)?;
            let (calibration, purpose) = (&calibration, Purpose::DryRun);
            let request =
                Request { calibration, optics, u_over_j, saved: None, has_motor: false, purpose };
            let model = request.settle()?.model;
            (u_over_j.unwrap_or(model.u_over_j()), model.j_hz(), Some(source.origin))
        }
    };
    let solution = match sequence.written_steps(u_over_j, j_hz)? {
        Some(steps) => ideal::assess(&sequence, u_over_j, steps),
        None => ideal::optimise(&sequence, u_over_j, seed, progress)?,
    };
    let reached = Verdict::in_ideal_model(&sequence, &solution).gate("");
    let task = record::describe(&sequence.task);
    let sequence = Sequence { u_over_j: Some(u_over_j), ..sequence };
    let text = sequence::write(&sequence, &solution.steps, None);
    let ideal = Ideal { task, u_over_j, solution, calibration };
    Ok(save::conclude(ideal, reached, save, &text, progress))
}
