//! Plays each pulse, counts the atoms and keeps the counts, in whichever lab.

use std::time::Duration;

use super::journal::Journal;
use super::simulated::SimulatedAtoms;
use super::{Imaging, Measure, Request};
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::calibration::counts::Count;
use crate::calibration::fit::atoms::Pulse;
use crate::instruments::{Hardware, Rig};

/// Who plays the pulses, and who counts the atoms.
pub(super) enum Apparatus<'a> {
    Program(Rig, Imaging),
    Simulated(Rig, Box<SimulatedAtoms>),
    Function(Measure<'a>),
}

pub(super) struct Bench<'a, 'lab> {
    pub apparatus: Apparatus<'lab>,
    pub hardware: &'a Hardware,
    pub journal: &'a mut Journal,
    pub progress: &'a Progress,
}

impl Bench<'_, '_> {
    pub fn measure(&mut self, pulse: &Pulse, shots: u64) -> Result<Vec<Count>> {
        let program = pulse.program(&self.hardware.limits());
        let request = Request::new(pulse, shots);
        let counts = match &mut self.apparatus {
            Apparatus::Program(rig, imaging) => {
                rig.load(&program, shots)?;
                rig.arm()?;
                imaging.count(rig, &request, self.progress)?
            }
            Apparatus::Simulated(rig, atoms) => {
                // The instrument's shots are all alike, so it plays one for all.
                rig.load(&program, 1)?;
                rig.arm()?;
                rig.play(Duration::from_secs(60))?;
                atoms.count(pulse, shots)?
            }
            Apparatus::Function(measure) => {
                let counts = measure(&request)?;
                request.check(&counts).map_err(|fault| {
                    Error::input(format!("the measuring function gave no usable counts: {fault}"))
                        .with_help("return how many shots ended with which atoms in each tweezer")
                })?;
                counts
            }
        };
        self.journal.add(pulse, &counts)?;
        if !matches!(self.apparatus, Apparatus::Simulated(..)) {
            self.journal.sync();
        }
        Ok(counts)
    }

    /// Makes the light safe because of `error`, and adds where the light is.
    pub fn fail(&mut self, error: Error) -> Error {
        match &mut self.apparatus {
            // The kind stays: a failed imaging program stops the rig by an interruption of its own.
            Apparatus::Program(rig, _) | Apparatus::Simulated(rig, _) => {
                error.reworded(rig.fail(error.clone()).to_string())
            }
            Apparatus::Function(_) => error,
        }
    }
}
