//! The sequence alone, in the calibrated trap.

use std::path::Path;

use super::design::{self, Design};
use super::knob::{Optics, Purpose};
use super::{Done, Inputs, Optimised, save};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::jobs::record::Results;

pub(crate) fn optimise_in_trap(
    inputs: &Inputs,
    optics: Optics,
    seed: u64,
    save: Option<&Path>,
    progress: &Progress,
) -> Result<Done<Optimised<Results>>> {
    save.map(|path| save::check(path, &inputs.sequence)).transpose()?;
    let mut results = inputs.blank_results(seed);
    let setting = design::settle(inputs, optics, Purpose::Preparation, &mut results, progress)?;
    let design = Design::new(inputs, setting, &inputs.hardware.limits(), &mut results, progress)?;
    let program = &design.plan.program;
    // The words are kept even if an interruption leaves them without a figure.
    let judged = design.judge(program, &mut results, progress);
    let outcome = judged.and_then(|_| design.gate(&results, ""));
    let text = design.replay_file(program, &results);
    Ok(save::conclude(results, outcome, save, &text, progress))
}
