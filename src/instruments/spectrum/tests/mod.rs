//! The driver against the simulated card, judged by the samples that reached the connector.

mod faults;
mod playing;
mod strictness;

use std::f64::consts::{PI, TAU};
use std::rc::Rc;
use std::time::Duration;

use num_complex::Complex64;

use super::simulator::{Quirk, SimulatedCard};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::base::source::Source;
use crate::config;
use crate::control::compile::{Program, Row, Tick, Tones, Track};
use crate::instruments::session::Clock;
use crate::instruments::simulator::{Bench, Options};
use crate::instruments::{Hardware, Rig, Setup};

/// A low rate keeps the segments short.
const RATE_HZ: f64 = 64e6;
const TONES_HZ: [f64; 2] = [16e6, 21e6];
const ROW_US: usize = 10;
const TRIGGER_AFTER: Duration = Duration::from_millis(20);

fn hardware(trigger: &str) -> Hardware {
    let text = include_str!("../../../../hardware/deflector.toml")
        .replace("# sample_rate = \"625", "sample_rate = \"64")
        .replace("78.6 MHz", "16 MHz")
        .replace("83.4 MHz", "21 MHz")
        .replace("\"software\"", &format!("\"{trigger}\""));
    config::hardware::parse(&Source::of_text(&text)).unwrap()
}

/// Both tones' drives in thousandths.
type Drives = [u32; 2];

/// The rows of a shot.
fn rows(variant: u32) -> [Drives; 3] {
    [[300 + variant, 200], [250, 250 + variant], [200, 300 + variant]]
}

fn program(variant: u32) -> Program {
    let row =
        |drive: u32| Row { word: ((u64::from(drive) << 24) / 1000) as u32, ticks: ROW_US as u64 };
    let track = |tone: usize| {
        let rows = rows(variant).iter().map(|it| row(it[tone])).collect();
        Track { full_scale: 1 << 24, tick: Tick::MICROSECOND, rows }
    };
    Program { tones: Some(Tones::still(TONES_HZ.into())), ..Program::new(vec![track(0), track(1)]) }
}

/// Each tone's amplitude, through a Hann window.
fn demodulate(samples: &[i16]) -> Drives {
    let length = samples.len() as f64;
    TONES_HZ.map(|tone_hz| {
        let term = |(n, &sample): (usize, &i16)| {
            let weight = (PI * n as f64 / length).sin().powi(2) * f64::from(sample);
            Complex64::from_polar(weight, TAU * tone_hz / RATE_HZ * n as f64)
        };
        let sum: Complex64 = samples.iter().enumerate().map(term).sum();
        (4000.0 * sum.norm() / length / 32767.0).round() as u32
    })
}

/// A card that stays powered from one run to the next.
struct Trial {
    hardware: Hardware,
    bench: Rc<Bench>,
    may_switch_off: bool,
    progress: Progress,
}

impl Trial {
    fn new(hardware: &Hardware, quirks: &[&str]) -> Self {
        let quirks = quirks.iter().map(|it| it.to_string()).collect();
        let options = Options { quirks, trigger_after: Some(TRIGGER_AFTER), ..Options::default() };
        let (bench, progress) = (Bench::new(hardware, &options), Progress::default());
        let trial = Self { hardware: hardware.clone(), bench, may_switch_off: false, progress };
        trial.card(|card| card.played = Some(Vec::new()));
        trial
    }

    fn card<T>(&self, work: impl FnOnce(&mut SimulatedCard) -> T) -> T {
        work(self.bench.lab.borrow_mut().get(0))
    }

    fn rig(&self) -> Result<Rig> {
        let allowed = self.may_switch_off;
        let may_switch_off = Box::new(move |_: &str| allowed);
        self.bench.rig(&self.hardware, Setup { may_switch_off, ..Setup::new(&self.progress) })
    }

    /// Plays each variant so many times, on one connection.
    fn run(&self, uploads: &[(u32, u64)]) -> Result<()> {
        let mut rig = self.rig()?;
        for &(variant, shots) in uploads {
            rig.load(&program(variant), shots)?;
            rig.arm()?;
            rig.play(Duration::from_secs(1))?;
        }
        Ok(())
    }

    /// The levels since the last call, each with its start in microseconds. Some more time passes
    /// first, with edges that would start whatever is still armed.
    fn timed_levels(&self) -> Vec<(f64, Drives)> {
        for _ in 0..3 {
            self.card(SimulatedCard::trigger);
            self.bench.sleep(TRIGGER_AFTER);
        }
        let mut levels = Vec::new();
        for played in self.card(|card| card.played.replace(Vec::new())).unwrap() {
            let rows = played.samples.iter().flat_map(|it| it.chunks_exact(64 * ROW_US).take(3));
            let start_us = |n: usize| played.start_us + (n * ROW_US) as f64;
            levels.extend(rows.enumerate().map(|(n, it)| (start_us(n), demodulate(it))));
            levels.extend(played.samples.is_none().then_some((played.start_us, [0, 0])));
        }
        levels.dedup_by_key(|level| level.1);
        levels
    }

    fn levels(&self) -> Vec<Drives> {
        self.timed_levels().into_iter().map(|level| level.1).collect()
    }
}

/// The levels of these uploads, one after the other.
fn expected(uploads: &[(u32, u64)]) -> Vec<Drives> {
    let mut levels = Vec::new();
    for &(variant, shots) in uploads {
        levels.extend(rows(variant).repeat(shots as usize));
        levels.extend((shots > 1).then_some(rows(variant)[0]));
    }
    levels
}
