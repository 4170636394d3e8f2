//! The sequence alone, in the calibrated trap.

use std::path::Path;

use super::design::{self, Design};
use super::knob::{Optics, Purpose};
use super::{Done, Inputs, Optimised, save};
use crate::error::Result;
use crate::record::Results;
use crate::watch::Watch;

pub(crate) fn optimise_in_trap(
    inputs: &Inputs,
    optics: Optics,
    seed: u64,
    save: Option<&Path>,
    watch: &Watch,
) -> Result<Done<Optimised<Results>>> {
    save.map(|path| save::check(path, &inputs.sequence)).transpose()?;
    let mut results = inputs.blank_results(seed);
    let setting = design::settle(inputs, optics, Purpose::Preparation, &mut results, watch)?;
    let design = Design::new(inputs, setting, &inputs.hardware.limits(), &mut results, watch)?;
    let program = &design.plan.program;
    // The words are kept even if an interruption leaves them without a figure.
    let judged = design.judge(program, &mut results, watch);
    let outcome = judged.and_then(|_| design.gate(&results, ""));
    let text = design.replay_file(program, &results);
    Ok(save::conclude(results, outcome, save, &text, watch))
}
