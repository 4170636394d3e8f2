//! The simulated instruments of one hardware file, on one clock and one trigger line.

use std::time::Duration;

use super::device::Device;
use super::keysight::Keysight;
use super::scope::Sample;
use super::unit::Unit;
use super::xrf::Xrf;
use super::{Fault, Quirk};
use crate::instruments::{Hardware, Kind, Output};

#[derive(Debug, Clone)]
pub(crate) struct Options {
    pub quirks: Vec<Quirk>,
    /// They go to the first instrument.
    pub faults: Vec<Fault>,
    /// An XRF's LIMIT, as an amplitude word.
    pub limit_word: u32,
    /// A pulse comes once every instrument has awaited it for this long.
    pub trigger_after: Option<Duration>,
}

impl Default for Options {
    /// A sound instrument with its factory LIMIT of +30 dBm, and no trigger source.
    fn default() -> Self {
        Self { quirks: Vec::new(), faults: Vec::new(), limit_word: 0x2000, trigger_after: None }
    }
}

pub(crate) struct Lab {
    /// In the hardware file's order.
    pub(super) units: Vec<Unit>,
    pub(super) now: Duration,
    pub(super) trigger_after: Option<Duration>,
    waiting_since: Option<Duration>,
}

impl Lab {
    /// The instruments as they are at power-up.
    pub fn new(hardware: &Hardware, options: &Options) -> Self {
        let device = |index: usize| -> Box<dyn Device> {
            match hardware.instruments[index].kind {
                Kind::MoglabsXrf => Box::new(Xrf::new(&options.quirks, options.limit_word)),
                Kind::Keysight33500 => {
                    Box::new(Keysight::new(&options.quirks, dividers(hardware, index)))
                }
            }
        };
        let mut units: Vec<_> =
            (0..hardware.instruments.len()).map(device).map(Unit::new).collect();
        units[0].inject(&options.faults);
        let trigger_after = options.trigger_after;
        Self { units, now: Duration::ZERO, trigger_after, waiting_since: None }
    }

    pub(super) fn advance(&mut self, now: Duration) {
        self.now = now;
        self.units.iter_mut().for_each(|unit| unit.advance(now.as_nanos() as f64 / 1e3));
        let all_wait = self.units.iter().all(|unit| unit.device.awaits_trigger());
        self.waiting_since = all_wait.then(|| self.waiting_since.unwrap_or(now));
        if self
            .waiting_since
            .zip(self.trigger_after)
            .is_some_and(|(since, wait)| now >= since + wait)
        {
            self.units.iter_mut().for_each(|unit| unit.device.trigger());
            self.waiting_since = None;
        }
    }

    /// What the outputs did since the last call, each sample with its instrument's index.
    pub(super) fn take_samples(&mut self) -> Vec<(usize, Sample)> {
        let of_unit = |(index, unit): (usize, &mut Unit)| {
            unit.device.scope().take().into_iter().map(move |sample| (index, sample))
        };
        self.units.iter_mut().enumerate().flat_map(of_unit).collect()
    }
}

/// For each channel, the share of the open-circuit voltage that its real load gets.
fn dividers(hardware: &Hardware, index: usize) -> [f64; 2] {
    let mut dividers = [0.5; 2];
    for channel in hardware.tweezers.iter().filter(|it| it.instrument == index) {
        if let Output::Voltage { load, .. } = channel.output {
            dividers[usize::from(channel.number) - 1] = load.divider();
        }
    }
    dividers
}
