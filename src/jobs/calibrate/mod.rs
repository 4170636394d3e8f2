//! Calibrates the trap with the atoms themselves.

mod campaign;
mod imaging;
mod journal;
mod simulated;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};
use std::time::Duration;

pub(crate) use campaign::Plan;
pub(crate) use imaging::Imaging;

use super::refit::{self, Outcome, Policy};
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::calibration::counts;
use crate::calibration::fit::atoms::{self, Pulse, Tally};
use crate::config::calibration;
use crate::config::hardware;
use crate::instruments::simulator;
use crate::instruments::{Hardware, Rig, Setup, Trigger};
use crate::physics::trap::Calibration;
use campaign::Campaign;
use journal::Journal;
use simulated::SimulatedAtoms;

pub(crate) enum Lab {
    /// With the `--port` arguments.
    Real { ports: Vec<String>, imaging: Imaging },
    /// Simulated instruments, on which to try an imaging program.
    Rehearsal { imaging: Imaging },
    /// Simulated instruments and atoms; without a file, the calibration is itself the truth.
    Simulated { truth: Option<PathBuf> },
}

pub(crate) struct Options<'a> {
    pub lab: Lab,
    pub plan: Plan,
    pub hardware: Option<&'a Path>,
    pub calibration: Option<&'a Path>,
    pub policy: Policy,
}

pub(crate) struct Calibrated {
    pub outcome: Outcome,
    pub shots: u64,
    pub counts: PathBuf,
}

/// `may_switch_off` is as in [`Setup`].
pub(crate) fn calibrate(
    options: &Options<'_>,
    may_switch_off: Box<dyn Fn(&str) -> bool>,
    progress: &Progress,
) -> Result<Calibrated> {
    let (hardware, hardware_source) = hardware::load(options.hardware)?;
    let load = |path| calibration::load_for(path, &hardware, &hardware_source);
    let (believed, source) = load(options.calibration)?;
    let camera = match &options.lab {
        Lab::Real { imaging, .. } | Lab::Rehearsal { imaging } => Camera::Program(imaging),
        Lab::Simulated { truth } => {
            let truth = truth.as_deref().map_or(Ok(believed.clone()), |it| Ok(load(Some(it))?.0));
            Camera::Simulated(Box::new(SimulatedAtoms::new(truth?, options.plan.seed)))
        }
    };
    let (hardware, is_real) = match &options.lab {
        Lab::Real { ports, .. } => (hardware.with_ports(ports)?, true),
        _ => (hardware.clone(), false),
    };
    progress.note(&format!("using {} and {}", hardware_source.origin, source.origin));
    let mut campaign = Campaign::new(&believed, hardware.limits(), options.plan, progress)?;

    let (journal, transcript) =
        Journal::create(options.policy.out.as_deref(), believed.tweezers.len())?;
    let setup =
        Setup { progress: progress.clone(), transcript: Box::new(transcript), may_switch_off };
    let rig =
        if is_real { connect(&hardware, setup)? } else { simulator::connect(&hardware, setup)? };
    let mut bench = Bench { rig, hardware, camera, journal, progress };
    let measured = campaign.run(&mut |pulse, shots| bench.measure(pulse, shots));
    let Bench { mut rig, journal, .. } = bench;
    let keep = |error: Error| {
        if journal.rows > 0 {
            let path = journal.counts_path.display();
            progress.note(&format!(
                "the counts so far are kept: `calc-hw refit atoms {path}` fits them"
            ));
        }
        error
    };
    measured.map_err(|error| keep(made_safe(&mut rig, error)))?;
    drop(rig);

    let action = if is_real { "calibrate" } else { "calibrate --dry-run" };
    let (_, data) =
        counts::read(&[&journal.counts_path], believed.tweezers.len(), progress).map_err(keep)?;
    let fit = |present: &Calibration| {
        let mut fit = match *present == believed {
            true => campaign.estimate.conclude(&campaign.tallies, progress)?,
            false => atoms::fit(present, &campaign.tallies, progress)?,
        };
        fit.points = journal.rows;
        Ok(fit)
    };
    let outcome =
        refit::update(&source, action, &data, fit, &options.policy, progress).map_err(keep)?;
    if let Some(version) = outcome.version.filter(|_| !is_real) {
        progress.warn(&format!(
            "{} now describes a simulated lab; `calc-hw history restore {}` brings back the one before",
            outcome.path.display(),
            version - 1
        ));
    }
    Ok(Calibrated { outcome, shots: campaign.shots_taken, counts: journal.counts_path })
}

/// Keeps the error's kind: a failed imaging program stops the rig by an interruption of its own.
fn made_safe(rig: &mut Rig, error: Error) -> Error {
    error.reworded(rig.fail(error.clone()).to_string())
}

fn connect(hardware: &Hardware, setup: Setup) -> Result<Rig> {
    if hardware.instruments.iter().any(|instrument| instrument.trigger == Trigger::Software) {
        setup.progress.warn(
            "with a software trigger the shots follow one another without waiting for atoms; \
             set trigger = \"external\" to let the lab time them",
        );
    }
    Rig::connect(hardware, setup)
}

enum Camera<'a> {
    Program(&'a Imaging),
    Simulated(Box<SimulatedAtoms>),
}

struct Bench<'a> {
    rig: Rig,
    hardware: Hardware,
    camera: Camera<'a>,
    journal: Journal,
    progress: &'a Progress,
}

impl Bench<'_> {
    fn measure(&mut self, pulse: &Pulse, shots: u64) -> Result<Tally> {
        let program = pulse.program(&self.hardware.limits());
        // Simulated shots are all alike, so the instrument plays one for all.
        let is_simulated = matches!(self.camera, Camera::Simulated(_));
        self.rig.load(&program, if is_simulated { 1 } else { shots })?;
        self.rig.arm()?;
        let counts = match &mut self.camera {
            Camera::Program(imaging) => {
                imaging.count(&mut self.rig, pulse, shots, self.progress)?
            }
            Camera::Simulated(atoms) => {
                self.rig.play(Duration::from_secs(60))?;
                atoms.count(pulse, shots)?
            }
        };
        self.journal.add(pulse, &counts)?;
        if !is_simulated {
            self.journal.sync();
        }
        Ok(Tally::of(pulse, &counts))
    }
}
