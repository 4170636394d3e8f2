//! Plays each pulse, counts the atoms and keeps the counts, in whichever lab.

use std::collections::btree_map::{BTreeMap, Entry};
use std::time::Duration;

use super::journal::Journal;
use super::simulated::SimulatedAtoms;
use super::{Imaging, Measure, Request};
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::calibration::fit::atoms::{Count, Pulse};
use crate::control::compile::{LoadingRamps, OccupiedStates, Program};
use crate::instruments::{Hardware, Rig};
use crate::physics::trap::Calibration;

/// Who plays the pulses, and who counts the atoms.
pub(super) enum Apparatus<'a> {
    Program(Rig, Imaging),
    Simulated(Rig, Box<SimulatedAtoms>),
    Function(Measure<'a>),
}

pub(super) struct Bench<'a, 'lab> {
    apparatus: Apparatus<'lab>,
    hardware: &'a Hardware,
    journal: &'a mut Journal,
    progress: &'a Progress,
    /// The loading ramps for the latest parked drives, by the number of atoms.
    ramps: (Vec<f64>, BTreeMap<usize, LoadingRamps>),
}

impl<'a, 'lab> Bench<'a, 'lab> {
    pub fn new(
        apparatus: Apparatus<'lab>,
        hardware: &'a Hardware,
        journal: &'a mut Journal,
        progress: &'a Progress,
    ) -> Self {
        Self { apparatus, hardware, journal, progress, ramps: Default::default() }
    }

    /// `calibration` is the lab that the `pulse` was made for.
    pub fn measure(
        &mut self,
        pulse: &Pulse,
        calibration: &Calibration,
        shots: u64,
    ) -> Result<Vec<Count>> {
        let program = self.whole_shot(pulse, calibration)?;
        let at_once = match self.apparatus {
            Apparatus::Program(..) => self.hardware.most_shots(),
            _ => shots,
        };
        let (parts, mut counts) = (shots.div_ceil(at_once), Vec::new());
        for part in 0..parts {
            let request = Request::new(
                pulse,
                &program,
                calibration.trap.separation_m,
                (shots + part) / parts,
            );
            counts.extend(self.count(pulse, &program, &request)?);
        }
        Ok(counts)
    }

    fn whole_shot(&mut self, pulse: &Pulse, calibration: &Calibration) -> Result<Program> {
        let limits = self.hardware.limits();
        let mut program = pulse.program(&limits);
        let loading = self.hardware.loading.filter(|it| it.depth_hz.or(it.separation_m).is_some());
        if let Some(loading) = loading {
            if self.ramps.0 != pulse.park {
                self.ramps = (pulse.park.clone(), BTreeMap::new());
            }
            let ramps = match self.ramps.1.entry(pulse.atoms()) {
                Entry::Occupied(known) => known.into_mut(),
                Entry::Vacant(place) => {
                    let states = pulse.outcomes();
                    let occupied = OccupiedStates::between(&states, &states);
                    place.insert(LoadingRamps::new(
                        &loading,
                        calibration,
                        &limits,
                        &program,
                        &occupied,
                    )?)
                }
            };
            program = ramps.around(&program)?;
        }
        let program = program.with_tones(calibration);
        program.check(&limits).map(|()| program)
    }

    fn count(&mut self, pulse: &Pulse, program: &Program, request: &Request) -> Result<Vec<Count>> {
        let shots = request.shots;
        let counts = match &mut self.apparatus {
            Apparatus::Program(rig, imaging) => {
                rig.load(program, shots)?;
                rig.arm()?;
                imaging.count(rig, request, self.progress)?
            }
            Apparatus::Simulated(rig, atoms) => {
                // The instrument's shots are all alike, so it plays one for all.
                rig.load(program, 1)?;
                rig.arm()?;
                rig.play(Duration::from_secs(60))?;
                atoms.count(pulse, shots)?
            }
            Apparatus::Function(measure) => {
                let counts = measure(request)?;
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
            Apparatus::Program(rig, _) | Apparatus::Simulated(rig, _) => rig.fail(error),
            Apparatus::Function(_) => error,
        }
    }
}
