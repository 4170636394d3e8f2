//! The sequence alone, in the calibrated trap.

use std::path::Path;

use super::design::{self, Design};
use super::knob::{Optics, Purpose};
use super::{Done, Inputs, save};
use crate::error::Result;
use crate::record::Results;
use crate::watch::Watch;

pub(crate) fn optimise_in_trap(
    inputs: &Inputs,
    optics: Optics,
    seed: u64,
    save: Option<&Path>,
    watch: &Watch,
) -> Result<Done<Results>> {
    save.map(|path| save::check(path, &inputs.sequence)).transpose()?;
    let mut results = inputs.blank_results(seed);
    let setting = design::settle(inputs, optics, Purpose::Preparation, &mut results, watch)?;
    let design = Design::new(inputs, setting, &inputs.hardware.limits(), &mut results, watch)?;
    let program = &design.plan.program;
    // Words that are to be saved need their figure, so Ctrl-C must wait for it.
    let patient = save.map(|_| watch.uninterruptible());
    if patient.is_some() && watch.is_interrupted() {
        watch.note("interrupted: judging the best words so far, to save them");
    }
    design.judge(program, &mut results, patient.as_ref().unwrap_or(watch))?;
    let kept =
        save.map_or(Ok(()), |path| save::write(path, &design.replay_file(program, &results)));
    let outcome = kept.and(design.gate(&results, "")).and(watch.check());
    Ok(Done { result: results, outcome })
}
