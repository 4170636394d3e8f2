//! The drivers against the simulators, judged by what the simulated outputs did.

mod faults;
mod fuzz;
mod light;
mod protocol;
mod triggers;

use std::cell::RefCell;
use std::io::{self, Write};
use std::rc::Rc;
use std::time::Duration;

use super::bench::{Bench, ideal};
use super::scope::Sample;
use super::{Fault, Options};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::base::source::Source;
use crate::config;
use crate::control::compile::{Program, Row, Tick, Track};
use crate::instruments::session::Clock;
use crate::instruments::{Hardware, MAKES, Output, Played, Setup};

const XRF: &str = include_str!("../../../../hardware/default.toml");
const AWG: &str = include_str!("../../../../hardware/keysight.toml");
const THREE: &str = include_str!("../../../../hardware/three-tweezers.toml");
/// The first word of the table that the `left-running` fault plays.
const FOREIGN_WORD: f64 = 0x700 as f64;

fn hardware(text: &str) -> Hardware {
    config::hardware::parse(&Source::of_text(text)).unwrap()
}

fn external(text: &str) -> Hardware {
    hardware(&text.replace("trigger = \"software\"", "trigger = \"external\""))
}

/// Two tweezers on an XRF and the third on a generator.
fn mixed() -> Hardware {
    let second = "name = \"rf2\"\ndriver = ";
    let text =
        THREE.replace(&format!("{second}\"moglabs-xrf\""), &format!("{second}\"keysight-33500\""));
    hardware(&text.replace("frequency = \"85 MHz\"", "full_scale = \"2 V\"\nload = \"high\""))
}

fn unsynchronised() -> Hardware {
    hardware(&XRF.replace("trigger = \"software\"", "sync = false\ntrigger = \"external\""))
}

/// The quirks that the drivers must bear. No order of commands avoids a phase reset under SYNC,
/// and with few headers there is no cure for channels that are out of step.
fn open_points() -> Vec<&'static str> {
    let served = MAKES.iter().filter(|make| make.connector.is_link());
    let names = served.flat_map(|make| make.quirks).map(|quirk| quirk.0);
    names.filter(|it| !["sync-resets-phase", "few-headers"].contains(it)).collect()
}

fn rigs() -> [Hardware; 7] {
    let (xrf, awg) = (hardware(XRF), hardware(AWG));
    [xrf, external(XRF), unsynchronised(), awg, external(AWG), hardware(THREE), mixed()]
}

/// Tracks with different numbers of rows, whose words depend on `variant`.
fn program(hardware: &Hardware, variant: u32) -> Program {
    let track = |(index, full_scale): (usize, u32)| {
        let durations: &[u64] =
            [&[20, 700, 1, 1279][..], &[20, 300, 400, 1, 1279], &[999, 1001]][index];
        let word = |n: u32| full_scale / 4 + (n * 137 + variant * 41 + index as u32 * 59) % 400;
        let rows = (0..).zip(durations).map(|(n, &ticks)| Row { word: word(n), ticks }).collect();
        Track { full_scale, tick: Tick::MICROSECOND, rows }
    };
    Program::new(hardware.limits().iter().map(|it| it.full_scale).enumerate().map(track).collect())
}

#[derive(Clone, Default)]
struct Buffer(Rc<RefCell<Vec<u8>>>);

impl Write for Buffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Instruments that stay powered from one run to the next.
struct Trial {
    hardware: Hardware,
    bench: Rc<Bench>,
    /// Each tweezer's output, in words.
    levels: Vec<f64>,
    may_switch_off: bool,
    interrupt_after: Option<Duration>,
    stray_edge_after: Option<Duration>,
}

struct Run {
    outcome: Result<(Program, Played)>,
    transcript: String,
    warnings: String,
    took: Duration,
    /// For each tweezer, in words, beginning with the level that it had before.
    light: Vec<Vec<Sample>>,
}

impl Trial {
    fn new(hardware: &Hardware, quirks: &[&str]) -> Self {
        let quirks = quirks.iter().map(|it| it.to_string()).collect();
        let options = Options { quirks, is_unlimited: false, ..ideal(hardware) };
        Self {
            bench: Bench::new(hardware, &options),
            levels: vec![0.0; hardware.tweezers.len()],
            hardware: hardware.clone(),
            may_switch_off: true,
            interrupt_after: None,
            stray_edge_after: None,
        }
    }

    /// After one good run, so that the light is on.
    fn lit(hardware: &Hardware, quirks: &[&str]) -> Self {
        let mut trial = Self::new(hardware, quirks);
        trial.run(&program(hardware, 9), 1).outcome.unwrap();
        trial
    }

    fn inject(&self, instrument: usize, faults: &[Fault]) {
        self.bench.lab.borrow_mut().units[instrument].inject(faults);
    }

    fn run(&mut self, program: &Program, shots: u64) -> Run {
        let (progress, transcript, began) =
            (Progress::default(), Buffer::default(), self.bench.now());
        let samples = Rc::new(RefCell::new(Vec::new()));
        let (seen, stopper, stop_after) =
            (samples.clone(), progress.clone(), self.interrupt_after.take());
        let mut edge_after = self.stray_edge_after.take();
        *self.bench.observer.borrow_mut() = Box::new(move |lab| {
            let now = lab.now;
            if edge_after.take_if(|after| now >= began + *after).is_some() {
                lab.units.iter_mut().for_each(|unit| unit.trigger());
            }
            seen.borrow_mut().extend(lab.take_samples());
            if stop_after.is_some_and(|after| now >= began + after) {
                stopper.interrupt();
            }
        });
        let allowed = self.may_switch_off;
        let may_switch_off = Box::new(move |_: &str| allowed);
        let setup = Setup {
            progress: progress.clone(),
            transcript: Box::new(transcript.clone()),
            may_switch_off,
        };
        let outcome = self.bench.rig(&self.hardware, setup).and_then(|mut rig| {
            let held = rig.load(program, shots)?;
            rig.arm()?;
            Ok((held, rig.play(Duration::from_secs(1))?))
        });
        let took = self.bench.now() - began;
        // The trigger source goes on, and would start whatever was left armed.
        [1, 30, 20].into_iter().for_each(|ms| self.bench.sleep(Duration::from_millis(ms)));
        let light = (0..self.levels.len()).map(|n| self.trace(n, &samples.borrow())).collect();
        let transcript = String::from_utf8(transcript.0.take()).unwrap();
        Run { outcome, transcript, warnings: progress.warnings().join("\n"), took, light }
    }

    fn trace(&mut self, tweezer: usize, samples: &[(usize, Sample)]) -> Vec<Sample> {
        let wired = self.hardware.tweezers[tweezer];
        let channel = usize::from(wired.number) - 1;
        let words = match wired.output {
            Output::Voltage { full_scale_v, .. } => 65535.0 / full_scale_v,
            _ => 1.0,
        };
        let before = Sample { time_us: 0.0, channel, level: self.levels[tweezer], starts: false };
        let ours =
            samples.iter().filter(|(unit, it)| (*unit, it.channel) == (wired.instrument, channel));
        let in_words = ours.map(|(_, it)| Sample { level: (it.level * words).round(), ..*it });
        let trace: Vec<_> = [before].into_iter().chain(in_words).collect();
        self.levels[tweezer] = trace[trace.len() - 1].level;
        trace
    }
}

/// A start after which the light changed.
struct Shot {
    level_before: f64,
    start_us: f64,
    /// Whole microseconds from the start, and the word from then on.
    changes: Vec<(u64, u32)>,
}

fn changes(track: &Track) -> Vec<(u64, u32)> {
    let starts = track
        .rows
        .iter()
        .scan(0, |now, row| Some((std::mem::replace(now, *now + row.ticks), row.word)));
    let mut changes: Vec<_> = starts.collect();
    changes.dedup_by_key(|change| change.1);
    changes
}

impl Run {
    fn shots(&self, tweezer: usize) -> Vec<Shot> {
        let light = &self.light[tweezer];
        let shot = |at: usize| {
            let start_us = light[at].time_us;
            let rest = light[at + 1..].iter().take_while(|it| !it.starts && it.level != 0.0);
            let change = |it: &Sample| ((it.time_us - start_us).round() as u64, it.level as u32);
            let changes = [&light[at]].into_iter().chain(rest).map(change).collect();
            Shot { level_before: light[at - 1].level, start_us, changes }
        };
        let starts =
            (0..light.len()).filter(|&at| light[at].starts && light[at].level != FOREIGN_WORD);
        starts.map(shot).filter(|shot| shot.changes.len() > 1).collect()
    }

    /// Whether the light went out after it had been on.
    fn blinked(&self) -> bool {
        let went_out = |pair: &[Sample]| pair[0].level > 0.0 && pair[1].level == 0.0;
        self.light.iter().any(|light| light.windows(2).any(went_out))
    }

    fn requests(&self, instrument: &str) -> Vec<&str> {
        let mark = format!(" {instrument} > ");
        self.transcript.lines().filter_map(|line| Some(line.split_once(&mark)?.1)).collect()
    }

    /// Every tweezer went once from the first level through the track to the last, all together.
    #[track_caller]
    fn assert_played_once(&self, program: &Program) {
        let held =
            &self.outcome.as_ref().unwrap_or_else(|it| panic!("{it}\n{}", self.transcript)).0;
        let mut starts_us = Vec::new();
        for (tweezer, track) in held.tracks.iter().enumerate() {
            let [shot] = &self.shots(tweezer)[..] else { panic!("{:?}", self.light[tweezer]) };
            assert_eq!(shot.changes, changes(track));
            assert_eq!(shot.level_before, f64::from(track.rows[0].word));
            assert_eq!(
                self.light[tweezer].last().unwrap().level,
                f64::from(track.rows.last().unwrap().word)
            );
            starts_us.push(shot.start_us);
        }
        assert!(starts_us.iter().all(|it| (it - starts_us[0]).abs() < 0.7), "{starts_us:?}");
        assert_eq!(held, program);
    }
}
