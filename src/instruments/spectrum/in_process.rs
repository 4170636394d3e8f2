//! Puts the simulated card behind the driver inside this process, as in a dry run.

use std::time::Duration;

use super::driver::{Calls, Direction, Failure};
use super::simulator::{SimulatedCard, Transfer};
use crate::instruments::simulator::{Fault, Sample, Simulator, Socket};

/// The time that a call takes.
const LATENCY: Duration = Duration::from_micros(50);

/// The library's calls, made on a simulated card.
pub(super) struct InProcess(pub Socket);

impl InProcess {
    /// Reads the error of a call that fails, as that unlocks the card.
    fn call<T>(
        &self,
        work: impl FnOnce(&mut SimulatedCard) -> Result<T, u32>,
    ) -> Result<T, Failure> {
        self.0.call(LATENCY, |card: &mut SimulatedCard| {
            work(card).map_err(|code| Failure { code, text: card.take_error().1 })
        })
    }
}

impl Calls for InProcess {
    fn open(&mut self, name: &str) -> Result<(), Failure> {
        self.call(|card| card.open(name))
    }

    fn set(&mut self, register: i32, value: i64) -> Result<(), Failure> {
        self.call(|card| card.set(register, value, &mut []))
    }

    fn get(&mut self, register: i32) -> Result<i64, Failure> {
        self.call(|card| card.get(register))
    }

    fn transfer(
        &mut self,
        way: Direction,
        offset: u64,
        samples: &mut [i16],
    ) -> Result<(), Failure> {
        let (direction, bytes) = (way as u32, size_of_val(samples) as u64);
        self.call(|card| {
            card.define(Transfer { kind: 1000, direction, notify: 0, address: 0, offset, bytes })?;
            card.set(100, 0x30000, samples)
        })
    }
}

impl Drop for InProcess {
    fn drop(&mut self) {
        self.0.call(Duration::ZERO, SimulatedCard::close);
    }
}

impl Simulator for SimulatedCard {
    fn inject(&mut self, faults: &[Fault]) {
        self.inject(faults);
    }

    fn advance(&mut self, now_us: f64) {
        self.advance(now_us);
    }

    fn awaits_trigger(&self) -> bool {
        self.awaits_trigger()
    }

    fn trigger(&mut self) {
        self.trigger();
    }

    /// Its output is samples, not levels.
    fn take_samples(&mut self) -> Vec<Sample> {
        Vec::new()
    }
}
