//! The sequence alone, in the calibrated trap.

use std::path::Path;

use super::design::Design;
use super::knob::{Optics, Purpose};
use super::settle::settle;
use super::{Done, Inputs, Optimised, save};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::control::compile::{ChannelLimits, Program};
use crate::control::predict::Prediction;
use crate::jobs::record::{LightTable, Results};

/// Everything that a finished search has found.
pub(crate) struct Planned {
    pub results: Results,
    pub prediction: Prediction,
    pub program: Program,
    pub light: LightTable,
    /// A sequence file that plays the words again.
    pub replay: String,
    /// An error if the goal is missed.
    pub verdict: Result<()>,
}

/// Finds the words for channels with these `limits`, and what the atoms get from them.
pub(crate) fn plan(
    inputs: &Inputs,
    optics: Optics,
    limits: &[ChannelLimits],
    seed: u64,
    progress: &Progress,
) -> Result<Planned> {
    let (design, results) = design(inputs, optics, limits, seed, progress)?;
    Ok(Planned {
        results,
        light: LightTable::of(&design.plan.program, &design.setting.calibration)?,
        replay: design.replay_file(),
        verdict: design.gate(""),
        program: design.plan.program.clone(),
        prediction: design.into_prediction()?,
    })
}

/// Like [`plan`] for the hardware's channels, but the words of a search that ends early are saved.
pub(crate) fn optimise_in_trap(
    inputs: &Inputs,
    optics: Optics,
    seed: u64,
    save: Option<&Path>,
    progress: &Progress,
) -> Result<Done<Optimised<Results>>> {
    save.map(|path| save::check(path, &inputs.sequence)).transpose()?;
    let (design, results) = design(inputs, optics, &inputs.hardware.limits(), seed, progress)?;
    Ok(save::conclude(results, design.gate(""), save, &design.replay_file(), progress))
}

fn design<'a>(
    inputs: &'a Inputs,
    optics: Optics,
    limits: &[ChannelLimits],
    seed: u64,
    progress: &Progress,
) -> Result<(Design<'a>, Results)> {
    let mut results = inputs.blank_results(seed);
    let setting = settle(inputs, optics, Purpose::Preparation, &mut results, progress)?;
    let design = Design::new(inputs, setting, limits, seed, progress)?;
    design.report(&mut results, progress);
    Ok((design, results))
}
