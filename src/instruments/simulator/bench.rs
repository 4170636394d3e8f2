//! A rig of simulated instruments inside this process, on a clock that costs no waiting.

use std::cell::RefCell;
use std::io;
use std::rc::Rc;
use std::time::Duration;

use super::keysight::as_text;
use super::scope::Sample;
use super::{Lab, Options};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::control::compile::Program;
use crate::instruments::{Clock, Hardware, Kind, Rig, Setup, Trigger, Wire};

/// The time that a request takes.
const LATENCY: Duration = Duration::from_millis(1);
/// Longer than arming takes, so that no pulse comes in the middle of it.
const TRIGGER_AFTER: Duration = Duration::from_millis(20);

/// The real drivers on simulated instruments, for a dry run. External triggers come by themselves.
pub(crate) fn connect(hardware: &Hardware, setup: Setup) -> Result<Rig> {
    if let Err(error) = hardware.check_triggers() {
        setup
            .progress
            .warn(&format!("a real run would stop: {error}; {}", error.help().unwrap_or("")));
    }
    let hardware = startable(hardware);
    let bench = Bench::new(&hardware, &ideal(&hardware));
    // As after an earlier run, so that a dry run does not warn of cold amplifiers.
    for (unit, instrument) in bench.lab.borrow_mut().units.iter_mut().zip(&hardware.instruments) {
        if instrument.kind == Kind::MoglabsXrf {
            unit.receive(b"MODE,1,TSB\r\nMODE,2,TSB\r\nON,1\r\nON,2\r\n");
        }
    }
    bench.rig(&hardware, setup)
}

/// The commands that make one instrument play a program once.
pub(crate) struct Script {
    pub instrument: String,
    /// The usual extension of such a file.
    pub extension: &'static str,
    /// One command a line, with the instrument's line ending. It is text, but for a waveform of
    /// more than 65,536 points, which a generator takes only as a binary block.
    pub bytes: Vec<u8>,
}

/// What the drivers send to instruments fresh from power-up, less the queries.
pub(crate) fn scripts(hardware: &Hardware, program: &Program) -> Result<Vec<Script>> {
    let hardware = startable(hardware);
    let bench = Bench::new(&hardware, &Options { trigger_after: None, ..ideal(&hardware) });
    bench.lab.borrow_mut().units.iter_mut().for_each(|unit| unit.commands = Some(Vec::new()));
    let mut rig = bench.rig(&hardware, Setup::new(&Progress::default()))?;
    rig.load(program, 1)?;
    rig.arm()?;
    if !hardware.is_external() {
        rig.play(Duration::ZERO)?;
    }
    let units = &mut bench.lab.borrow_mut().units;
    let scripts = units.iter_mut().zip(&hardware.instruments).map(|(unit, instrument)| {
        let commands = unit.commands.take().unwrap_or_default().into_iter();
        let (extension, ending, lines): (_, &[u8], Vec<_>) = match instrument.kind {
            Kind::MoglabsXrf => ("txt", b"\r\n", commands.collect()),
            Kind::Keysight33500 => ("scpi", b"\n", commands.map(as_text).collect()),
        };
        let bytes = [&lines.join(ending), ending].concat();
        Script { instrument: instrument.name.clone(), extension, bytes }
    });
    Ok(scripts.collect())
}

/// The hardware with the shared trigger that several instruments need.
fn startable(hardware: &Hardware) -> Hardware {
    let mut hardware = hardware.clone();
    if hardware.instruments.len() > 1 {
        hardware.instruments.iter_mut().for_each(|it| it.trigger = Trigger::External);
    }
    hardware
}

/// No fault, and no LIMIT, since only the real unit knows its own.
pub(super) fn ideal(hardware: &Hardware) -> Options {
    let trigger_after = hardware.is_external().then_some(TRIGGER_AFTER);
    Options { limit_word: 0x3FFF, trigger_after, ..Options::default() }
}

type Observer = Box<dyn FnMut(Duration, Vec<(usize, Sample)>)>;

pub(super) struct Bench {
    pub lab: RefCell<Lab>,
    /// Sees the time, and what the outputs did, whenever time passes.
    pub observer: RefCell<Observer>,
}

impl Bench {
    pub fn new(hardware: &Hardware, options: &Options) -> Rc<Self> {
        let lab = RefCell::new(Lab::new(hardware, options));
        Rc::new(Self { lab, observer: RefCell::new(Box::new(|_, _| ())) })
    }

    pub fn rig(self: &Rc<Self>, hardware: &Hardware, setup: Setup) -> Result<Rig> {
        let wire = |index| -> (String, Box<dyn Wire>) {
            ("simulated".into(), Box::new(BenchWire { bench: self.clone(), index }))
        };
        Rig::over(
            hardware,
            (0..hardware.instruments.len()).map(wire).collect(),
            self.clone(),
            setup,
        )
    }
}

impl Clock for Bench {
    fn now(&self) -> Duration {
        self.lab.borrow().now
    }

    fn sleep(&self, time: Duration) {
        let later = self.now() + time;
        let mut lab = self.lab.borrow_mut();
        lab.advance(later);
        self.observer.borrow_mut()(later, lab.take_samples());
    }
}

struct BenchWire {
    bench: Rc<Bench>,
    index: usize,
}

impl BenchWire {
    fn with_unit<T>(&self, work: impl FnOnce(&mut super::unit::Unit) -> T) -> io::Result<T> {
        let unit = &mut self.bench.lab.borrow_mut().units[self.index];
        if unit.hung_up { Err(io::ErrorKind::ConnectionReset.into()) } else { Ok(work(unit)) }
    }
}

impl Wire for BenchWire {
    fn open(&mut self, _limit: Duration) -> Result<()> {
        self.bench.lab.borrow_mut().units[self.index].reconnect();
        Ok(())
    }

    fn write(&mut self, bytes: &[u8], _limit: Duration) -> io::Result<usize> {
        self.bench.sleep(LATENCY);
        self.with_unit(|unit| unit.receive(bytes)).map(|()| bytes.len())
    }

    fn read(&mut self, limit: Duration) -> io::Result<Vec<u8>> {
        let ready = self.with_unit(|unit| unit.transmit())?;
        if !ready.is_empty() {
            return Ok(ready);
        }
        self.bench.sleep(limit);
        self.with_unit(|unit| unit.transmit())
    }
}
