//! One run, from its record to its last shot.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use super::design::Design;
use super::knob::{self, Optics, Purpose};
use super::settle::settle;
use super::{Done, Inputs, motor};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::base::units;
use crate::config::calibration;
use crate::control::compile::Program;
use crate::control::predict;
use crate::control::problem::TrapProblem;
use crate::instruments::simulator;
use crate::instruments::{Hardware, Played, Rig, Setup};
use crate::jobs::record::{self, Input, Outcome, Record, Run, file};
use crate::physics::trap::Calibration;

const DEFAULT_TRIGGER_LIMIT: Duration = Duration::from_secs(60);

pub(crate) const MAX_SHOTS: u64 = 1_000_000;

/// The instruments on which a run plays.
#[derive(Debug, Clone)]
pub(crate) enum Target {
    /// With the `--port` arguments.
    Real { ports: Vec<String> },
    /// With the file of the simulated lab's own calibration, if it has one.
    Simulated { truth: Option<PathBuf> },
}

pub(crate) struct Options<'a> {
    pub target: Target,
    /// The record's directory; by default a new one.
    pub out: Option<&'a Path>,
    pub optics: Optics,
    pub seed: u64,
    pub shots: u64,
    /// The wait for each external trigger, if the user set one.
    pub trigger_limit: Option<Duration>,
    /// Play even if the goal is missed.
    pub force: bool,
}

pub(crate) struct Recorded {
    pub run: Run,
    pub directory: PathBuf,
}

/// Fails outright only on input that is refused before there is a record.
///
/// `may_switch_off` is as in [`Setup`].
pub(crate) fn run(
    inputs: &Inputs,
    options: &Options<'_>,
    may_switch_off: Box<dyn Fn(&str) -> bool>,
    progress: &Progress,
) -> Result<Done<Recorded>> {
    let load_truth =
        |path| calibration::load_for(Some(path), &inputs.hardware, &inputs.hardware_source);
    let (hardware, truth) = match &options.target {
        Target::Real { ports } => (inputs.hardware.with_ports(ports)?, None),
        Target::Simulated { truth } => {
            (inputs.hardware.clone(), truth.as_deref().map(load_truth).transpose()?)
        }
    };
    let dry_run = matches!(options.target, Target::Simulated { .. });
    let mut run = Run::begin(inputs.blank_results(options.seed), dry_run, options.shots);
    run.results.inputs.truth = truth.as_ref().map(|(_, source)| Input::of(source));
    let mut copies = vec![
        (file::SEQUENCE, &*inputs.sequence_source.bytes),
        (file::HARDWARE, &inputs.hardware_source.bytes),
        (file::CALIBRATION, &inputs.calibration_source.bytes),
    ];
    copies.extend(truth.as_ref().map(|(_, source)| (file::TRUTH, &*source.bytes)));
    let record = Record::create(options.out, &run, &copies)?;

    let truth = truth.as_ref().map(|(calibration, _)| calibration);
    let mut runner = Runner { inputs, options, hardware, truth, record, run, progress };
    let ending = runner.perform(may_switch_off);
    let Runner { record, mut run, .. } = runner;
    run.results.warnings = progress.warnings();
    run.end(ending.as_ref().copied());
    // What happened to the atoms decides the exit status, whatever happens to the disk now.
    let closed = record.save(&run).and_then(|()| record.write(file::REPORT, record.report()?));
    if let Err(error) = closed {
        progress.warn(&format!("the record is incomplete: {error}"));
    }
    Ok(Done { result: Recorded { run, directory: record.directory }, outcome: ending.map(drop) })
}

struct Runner<'a> {
    inputs: &'a Inputs,
    options: &'a Options<'a>,
    /// With its ports.
    hardware: Hardware,
    truth: Option<&'a Calibration>,
    record: Record,
    run: Run,
    progress: &'a Progress,
}

impl Runner<'_> {
    fn perform(&mut self, may_switch_off: Box<dyn Fn(&str) -> bool>) -> Result<Outcome> {
        let Self { inputs, options, progress, .. } = *self;
        let purpose = if self.run.dry_run { Purpose::DryRun } else { Purpose::RealRun };
        let results = &mut self.run.results;
        let setting = settle(inputs, options.optics, purpose, results, progress)?;
        let limits = self.hardware.limits();
        let mut design = Design::new(inputs, setting, &limits, options.seed, progress)?;
        self.approve(&design)?;

        let transcript = Box::new(self.record.transcript()?);
        let setup = Setup { progress: progress.clone(), transcript, may_switch_off };
        let mut rig = if self.run.dry_run {
            simulator::connect(&self.hardware, setup)?
        } else {
            Rig::connect(&self.hardware, setup)?
        };
        self.run.instruments = rig.identities();
        if let Some(motor) = self.hardware.waist_motor.as_ref().filter(|_| !self.run.dry_run) {
            // Always, as an earlier run may have left it anywhere.
            let waist_m = design.setting.calibration.trap.waist_m;
            motor::set_waist(motor, &inputs.hardware_source, waist_m, progress)?;
        }
        let held = rig.load(&design.plan.program, options.shots)?;
        self.before_arming(&mut design, held).map_err(|error| rig.fail(error))?;
        rig.arm()?;
        let trigger_limit = options.trigger_limit.unwrap_or(DEFAULT_TRIGGER_LIMIT);
        if !self.run.dry_run {
            self.announce((!rig.misses_triggers()).then_some(trigger_limit));
        }
        let mut saved = Instant::now();
        let played = rig.play_counting(trigger_limit, |shots| {
            self.run.shots_played = shots;
            // Simulated shots take microseconds, and nobody needs their count after a power cut.
            if !self.run.dry_run || saved.elapsed() > Duration::from_secs(1) {
                saved = Instant::now();
                if let Err(error) = self.save() {
                    progress.warn(&format!(
                        "the shots go on, but are not counted on the disk: {error}"
                    ));
                }
            }
        });
        self.run.shots_played = rig.shots_played();
        match played? {
            Played::All => Ok(Outcome::Played),
            Played::LeftArmed => self.await_unseen_triggers(&mut rig),
        }
    }

    fn await_unseen_triggers(&self, rig: &mut Rig) -> Result<Outcome> {
        let blind =
            "a waveform generator cannot tell when its trigger comes, so no shot is counted";
        let Some(limit) = self.options.trigger_limit else {
            self.progress.warn(&format!(
                "{blind}: it is left armed at the starting level; with --trigger-timeout, calc-hw \
                 stays to disarm it"
            ));
            let most = self.hardware.most_shots();
            if (2..=most).contains(&self.options.shots) {
                self.progress.warn(&format!(
                    "it answers at most {most} triggers; more --shots than that lift the limit"
                ));
            }
            return Ok(Outcome::Armed);
        };
        let time = rig.time_for_shots(limit);
        let seconds = time.as_secs_f64();
        self.progress.warn(&format!("{blind}: it is disarmed after {seconds:.1} s, or by Ctrl-C"));
        rig.listen(if self.run.dry_run { Duration::ZERO } else { time })?;
        Ok(Outcome::Unconfirmed)
    }

    /// The summary comes after the last shot, which may be hours away.
    fn announce(&self, trigger_limit: Option<Duration>) {
        let Some(fidelity) = &self.run.results.fidelity else { return };
        let (name, figure) = match fidelity.expected.filter(|&it| it < fidelity.delivered) {
            Some(expected) => ("an expected", expected),
            None => ("a delivered", fidelity.delivered),
        };
        let armed = format!("armed, with {name} fidelity of {}", record::fidelity_text(figure));
        if self.hardware.is_external() {
            let limit = trigger_limit.map(|limit| units::format(limit.as_secs_f64(), "s"));
            let limit = limit.map_or(String::new(), |limit| format!(" (time limit {limit})"));
            self.progress.note(&format!("{armed}: send the trigger{limit}"));
        } else if self.options.shots > 1 {
            self.progress.note(&format!("{armed}: playing {} shots", self.options.shots));
        }
    }

    /// Records the words with their figures, and fails if they may not be played.
    fn approve(&mut self, design: &Design<'_>) -> Result<()> {
        let (record, program) = (&self.record, &design.plan.program);
        design.report(&mut self.run.results, self.progress);
        record.write(file::WORDS, record::words_csv(program))?;
        record.write(file::LIGHT, record::light_csv(program, &design.setting.calibration)?)?;
        record.write(file::REPLAY, design.replay_file())?;
        record.save_curves(&design.prediction()?.plot_data)?;
        match design.gate("; or add --force to play it as it is") {
            Err(miss) if self.options.force => {
                self.progress.warn(&format!("playing by --force, though {miss}"));
            }
            verdict => verdict?,
        }
        self.save()?;
        self.progress.check()
    }

    fn before_arming(&mut self, design: &mut Design<'_>, held: Program) -> Result<()> {
        if design.replace_program(held, self.progress) {
            self.approve(design)?;
        }
        if let (Some(truth), Some(fidelity)) = (self.truth, &mut self.run.results.fidelity) {
            let (before, after) = (&self.inputs.calibration.trap, &design.setting.calibration.trap);
            let trap = knob::turned_alike(&truth.trap, before, after);
            let truth = Calibration { trap, ..truth.clone() };
            let found = TrapProblem::new(&design.sequence.task, &truth, self.progress)
                .and_then(|problem| predict::delivered(&problem, &design.plan.program));
            fidelity.in_truth = Some(found.map_err(|it| it.within("in the simulated lab"))?);
        }
        self.save()
    }

    fn save(&mut self) -> Result<()> {
        self.run.results.warnings = self.progress.warnings();
        self.record.save(&self.run)
    }
}
