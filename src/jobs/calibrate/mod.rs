//! Calibrates the trap with the atoms themselves.

mod bench;
mod campaign;
mod imaging;
mod journal;
mod plan;
mod request;
mod simulated;
#[cfg(test)]
mod tests;

use std::path::PathBuf;

use serde_json::Value;

pub(crate) use imaging::Imaging;
pub(crate) use plan::Plan;
pub use plan::Scope;
pub use request::{Request, WholeShot};

use super::earlier_fits::is_simulated;
use super::refit::{self, Outcome, Policy, Target};
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::base::source::{Source, built_in};
use crate::calibration::counts;
use crate::calibration::fit::atoms::{self, Count};
use crate::config::calibration;
use crate::instruments::simulator;
use crate::instruments::{Hardware, Rig, Setup, Trigger};
use crate::physics::trap::Calibration;
use bench::{Apparatus, Bench};
use campaign::Campaign;
use journal::Journal;
use simulated::SimulatedAtoms;

/// Plays a pulse by the lab's own means, and says how many shots ended with which atoms.
pub(crate) type Measure<'a> = &'a mut dyn FnMut(&Request) -> Result<Vec<Count>>;

/// Where the counts come from.
pub(crate) enum CountSource<'a> {
    /// Real instruments at these `--port` arguments.
    Real { ports: Vec<String>, imaging: Imaging },
    /// Simulated instruments, on which to try an imaging program.
    Rehearsal { imaging: Imaging },
    /// Simulated instruments and atoms; without a file, the calibration is itself the truth.
    Simulated { truth: Option<Source> },
    /// Real atoms, and no instrument is opened.
    Function(Measure<'a>),
}

pub(crate) struct Options<'a> {
    pub plan: Plan,
    pub hardware: &'a Hardware,
    pub hardware_source: &'a Source,
    pub calibration: &'a Source,
    pub policy: Policy,
    /// As in [`Setup`].
    pub may_switch_off: Box<dyn Fn(&str) -> bool>,
    /// Asked before simulated values replace measured ones. If it says no, nothing is written.
    pub may_replace: Box<dyn Fn(&str) -> bool>,
}

pub(crate) struct Calibrated {
    pub outcome: Outcome,
    pub shots: u64,
    pub counts: PathBuf,
    /// More shots would have gained nothing.
    pub stopped_early: bool,
    /// About what the fit's errors cost a transfer of three atoms: the most that more shots can gain.
    pub infidelity: f64,
}

impl Calibrated {
    pub fn json(&self) -> Value {
        let mut json = self.outcome.json();
        json["shots"] = self.shots.into();
        json["counts"] = self.counts.display().to_string().into();
        json["stopped_early"] = self.stopped_early.into();
        json["infidelity_left"] = self.infidelity.into();
        json
    }

    /// An error if the fit was too poor to use.
    pub fn refusal(&self) -> Result<()> {
        let way_out = format!("`calc-hw refit atoms {} --force`", self.counts.display());
        self.outcome
            .refusal()
            .map_err(|it| it.with_help(way_out + " uses it all the same").keeping(&self.counts))
    }
}

/// Measures, fits and updates the calibration. Whatever fails, the counts so far are on the disk.
pub(crate) fn calibrate(
    source: CountSource<'_>,
    options: Options<'_>,
    progress: &Progress,
) -> Result<Calibrated> {
    let Options { plan, hardware, hardware_source, calibration: file, mut policy, .. } = options;
    plan.check()?;
    let parse = |source| calibration::parse_for(source, hardware, hardware_source);
    let believed = parse(file)?;
    let (hardware, truth) = match &source {
        CountSource::Real { ports, .. } => (&hardware.with_ports(ports)?, None),
        CountSource::Simulated { truth: Some(truth) } => (hardware, Some(parse(truth)?)),
        _ => (hardware, None),
    };
    let is_dry = matches!(source, CountSource::Rehearsal { .. } | CountSource::Simulated { .. });
    progress.note(&format!("using {} and {}", hardware_source.origin, file.origin));
    if is_dry && !policy.preview && is_measured(&believed, file) {
        let question = format!("A dry run writes simulated values into {}.", file.origin);
        policy.preview = !(options.may_replace)(&question);
    }
    hardware
        .warnings(&believed)
        .iter()
        .chain(&believed.deflector_warnings()?)
        .for_each(|it| progress.warn(it));
    let mut campaign = Campaign::new(&believed, hardware.limits(), plan, progress)?;

    let tweezers = believed.tweezers.len();
    let mut journal = Journal::create(policy.out.as_deref(), tweezers, is_dry)?;
    let setup = || {
        let (transcript, may_switch_off) =
            (Box::new(journal.transcript()?), options.may_switch_off);
        Ok::<_, Error>(Setup { progress: progress.clone(), transcript, may_switch_off })
    };
    let apparatus = match source {
        CountSource::Real { imaging, .. } => {
            Apparatus::Program(connect(hardware, setup()?)?, imaging)
        }
        CountSource::Rehearsal { imaging } => {
            Apparatus::Program(simulator::connect(hardware, setup()?)?, imaging)
        }
        CountSource::Simulated { .. } => {
            let truth = truth.unwrap_or_else(|| believed.clone());
            let atoms = SimulatedAtoms::new(truth, plan.aim().most_atoms(), plan.seed, progress)?;
            Apparatus::Simulated(simulator::connect(hardware, setup()?)?, atoms.into())
        }
        CountSource::Function(measure) => Apparatus::Function(measure),
    };
    let mut bench = Bench::new(apparatus, hardware, &mut journal, progress);
    let measured = campaign
        .run(&mut |pulse, made_for, shots| bench.measure(pulse, made_for, shots))
        .map_err(|error| bench.fail(error));
    drop(bench);

    let outcome = measured.and_then(|()| {
        let data = counts::read(&[&journal.counts_path], tweezers, progress)?.files;
        let fit = |present: &Calibration| {
            let mut fit = match *present == believed {
                true => campaign.estimate.conclude(&campaign.log.tallies, progress)?,
                false => atoms::fit(present, &campaign.log.tallies, plan.aim(), progress)?,
            };
            fit.points = journal.rows;
            if campaign.stopped_early && fit.objections.is_empty() {
                let (taken, most) = (campaign.log.shots_taken, plan.most_shots());
                let note = format!("stopped after {taken} of {most} shots, since the rest would gain nothing that matters");
                fit.notes.insert(0, note);
            }
            atoms::mark_origin(&mut fit, present, is_dry);
            Ok(fit)
        };
        let target = Target { source: file, hardware: Some((hardware, hardware_source)) };
        let action = if is_dry { "calibrate --dry-run" } else { "calibrate" };
        refit::update(target, action, &data, fit, &policy, progress)
    });
    let outcome = outcome.map_err(|error| {
        if journal.rows == 0 {
            return error;
        }
        let path = journal.counts_path.display();
        progress
            .note(&format!("the counts so far are kept: `calc-hw refit atoms {path}` fits them"));
        error.keeping(&journal.counts_path)
    })?;
    if let Some(version) = outcome.version.filter(|_| is_dry) {
        progress.warn(&format!(
            "{} now describes a simulated lab; `calc-hw history restore {}` brings back the one before",
            outcome.path.display(),
            version - 1
        ));
    }
    Ok(Calibrated {
        outcome,
        shots: campaign.log.shots_taken,
        counts: journal.counts_path,
        stopped_early: campaign.stopped_early,
        infidelity: campaign.estimate.infidelity()?,
    })
}

/// Whether the file holds a lab's own values: neither simulated ones, nor a shipped example's.
fn is_measured(calibration: &Calibration, file: &Source) -> bool {
    !is_simulated(calibration, file) && built_in::FILES.iter().all(|(_, text)| *text != file.text)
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
