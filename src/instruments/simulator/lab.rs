//! The simulated instruments of one hardware file, on one clock and one trigger line.

use std::any::Any;
use std::time::Duration;

use super::{Fault, Sample, Unit};
use crate::instruments::Hardware;

/// A simulated instrument of any make. Times are in microseconds.
pub(crate) trait Simulator: Any {
    /// Replaces the faults that are still to come.
    fn inject(&mut self, faults: &[Fault]);
    /// Lets time pass. Everything else happens at the time last given.
    fn advance(&mut self, now_us: f64);
    /// Whether a pulse on the trigger input would start something.
    fn awaits_trigger(&self) -> bool;
    /// Sends a pulse to the trigger input.
    fn trigger(&mut self);
    /// How its levels changed since the last call.
    fn take_samples(&mut self) -> Vec<Sample>;
}

/// How simulated instruments behave. By default they are sound, fresh from power-up, and get no
/// trigger.
#[derive(Debug, Clone, Default)]
pub(crate) struct Options {
    /// By name, for any make.
    pub quirks: Vec<String>,
    /// They go to the first instrument.
    pub faults: Vec<Fault>,
    /// Lifts the limits that only the real unit knows, such as an XRF's `LIMIT`.
    pub is_unlimited: bool,
    /// Starts as after an earlier run, so that nothing warns of the first use after power-up.
    pub is_warm: bool,
    /// A pulse comes once every instrument has awaited it for this long.
    pub trigger_after: Option<Duration>,
}

/// The simulated instruments of one hardware file.
pub(crate) struct SimulatedRig {
    /// In the hardware file's order.
    pub(super) units: Vec<Box<dyn Simulator>>,
    pub now: Duration,
    pub trigger_after: Option<Duration>,
    waiting_since: Option<Duration>,
}

impl SimulatedRig {
    pub fn new(hardware: &Hardware, options: &Options) -> Self {
        let instruments = hardware.instruments.iter().enumerate();
        let mut units: Vec<_> = instruments
            .map(|(index, it)| it.settings.simulator(&hardware.channels_of(index), options))
            .collect();
        units[0].inject(&options.faults);
        let trigger_after = options.trigger_after;
        Self { units, now: Duration::ZERO, trigger_after, waiting_since: None }
    }

    pub(super) fn advance(&mut self, now: Duration) {
        self.now = now;
        self.units.iter_mut().for_each(|unit| unit.advance(now.as_nanos() as f64 / 1e3));
        let all_wait = self.units.iter().all(|unit| unit.awaits_trigger());
        self.waiting_since = all_wait.then(|| self.waiting_since.unwrap_or(now));
        if self
            .waiting_since
            .zip(self.trigger_after)
            .is_some_and(|(since, wait)| now >= since + wait)
        {
            self.units.iter_mut().for_each(|unit| unit.trigger());
            self.waiting_since = None;
        }
    }

    /// Instrument `index`, which must be a `T`.
    pub fn get<T: Simulator>(&mut self, index: usize) -> &mut T {
        let simulator: &mut dyn Any = &mut *self.units[index];
        simulator.downcast_mut().expect("a make's driver meets only that make's simulator")
    }

    /// Instrument `index`, which must take lines of text.
    pub(super) fn unit(&mut self, index: usize) -> &mut Unit {
        self.get(index)
    }

    /// What the outputs did since the last call, each sample with its instrument's index.
    pub(super) fn take_samples(&mut self) -> Vec<(usize, Sample)> {
        let mut samples = Vec::new();
        for (index, unit) in self.units.iter_mut().enumerate() {
            samples.extend(unit.take_samples().into_iter().map(|sample| (index, sample)));
        }
        samples
    }
}
