//! A rig of simulated instruments inside this process, on a clock that costs no waiting.

use std::cell::RefCell;
use std::io;
use std::rc::Rc;
use std::time::Duration;

use super::{Options, SimulatedRig, Simulator, Unit};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::control::compile::Program;
use crate::instruments::session::Clock;
use crate::instruments::wire::{Connection, Wire};
use crate::instruments::{Hardware, Rig, Setup, Trigger};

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
    Bench::new(&hardware, &Options { is_warm: true, ..ideal(&hardware) }).rig(&hardware, setup)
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
    let formats = hardware.instruments.iter().map(|it| it.make.script.as_ref());
    let Some(formats) = formats.collect::<Option<Vec<_>>>() else { return Ok(Vec::new()) };
    let hardware = startable(hardware);
    let bench = Bench::new(&hardware, &Options { trigger_after: None, ..ideal(&hardware) });
    (0..formats.len()).for_each(|n| bench.lab.borrow_mut().unit(n).commands = Some(Vec::new()));
    let mut rig = bench.rig(&hardware, Setup::new(&Progress::default()))?;
    rig.load(program, 1)?;
    rig.arm()?;
    if !hardware.is_external() {
        rig.play(Duration::ZERO)?;
    }
    let scripts = formats.iter().enumerate().map(|(index, format)| {
        let commands = bench.lab.borrow_mut().unit(index).commands.take().unwrap_or_default();
        Script {
            instrument: hardware.instruments[index].name.clone(),
            extension: format.extension,
            bytes: commands.into_iter().flat_map(format.line).collect(),
        }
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

/// No fault, and no limit that only the real unit knows.
pub(super) fn ideal(hardware: &Hardware) -> Options {
    let trigger_after = hardware.is_external().then_some(TRIGGER_AFTER);
    Options { is_unlimited: true, trigger_after, ..Options::default() }
}

type Observer = Box<dyn FnMut(&mut SimulatedRig)>;

/// Simulated instruments with the clock that they run on.
pub(crate) struct Bench {
    pub lab: RefCell<SimulatedRig>,
    /// Is called whenever time has passed. By default it discards what the outputs did.
    pub observer: RefCell<Observer>,
}

impl Bench {
    pub fn new(hardware: &Hardware, options: &Options) -> Rc<Self> {
        let lab = RefCell::new(SimulatedRig::new(hardware, options));
        Rc::new(Self { lab, observer: RefCell::new(Box::new(|lab| drop(lab.take_samples()))) })
    }

    pub fn rig(self: &Rc<Self>, hardware: &Hardware, setup: Setup) -> Result<Rig> {
        let socket = |index| Connection::Simulated(Socket { bench: self.clone(), index });
        let connections = (0..hardware.instruments.len()).map(socket).collect();
        Rig::over(hardware, connections, self.clone(), setup)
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
        self.observer.borrow_mut()(&mut lab);
    }
}

/// The way to one instrument of a [`Bench`].
pub(crate) struct Socket {
    bench: Rc<Bench>,
    index: usize,
}

impl Socket {
    /// Lets `latency` pass, and then works on the instrument, which must be a `T`.
    pub fn call<T: Simulator, R>(&self, latency: Duration, work: impl FnOnce(&mut T) -> R) -> R {
        if !latency.is_zero() {
            self.bench.sleep(latency);
        }
        work(self.bench.lab.borrow_mut().get(self.index))
    }

    fn with_unit<T>(&self, work: impl FnOnce(&mut Unit) -> T) -> io::Result<T> {
        self.call(Duration::ZERO, |unit: &mut Unit| match unit.hung_up {
            true => Err(io::ErrorKind::ConnectionReset.into()),
            false => Ok(work(unit)),
        })
    }
}

impl Wire for Socket {
    fn open(&mut self, _limit: Duration) -> Result<()> {
        self.call(Duration::ZERO, Unit::reconnect);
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
