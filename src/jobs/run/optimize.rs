//! The sequence alone, in the calibrated trap.

use std::path::Path;

use super::design::Design;
use super::knob::{Optics, Purpose};
use super::settle::settle;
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
    let setting = settle(inputs, optics, Purpose::Preparation, &mut results, progress)?;
    let design = Design::new(inputs, setting, &inputs.hardware.limits(), seed, progress)?;
    design.report(&mut results, progress);
    Ok(save::conclude(results, design.gate(""), save, &design.replay_file(), progress))
}
