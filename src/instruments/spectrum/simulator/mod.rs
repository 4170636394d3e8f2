//! An M4i.6622 in sequence mode, as its library shows it: calls, errors and injected faults.
//!
//! The tests also build this folder into a shared library, so it uses only `std`, faults and quirks.
//! The other card modes, DDS, and a running card with several channels are not simulated.

mod commands;
mod quirk;
mod registers;
mod sequencer;

use std::collections::HashMap;
use std::sync::Arc;

use crate::instruments::simulator::{Fault, FaultKind};
pub(crate) use quirk::Quirk;
use sequencer::{OutputChange, Run};

/// An error code and its text.
type Refusal = (u32, &'static str);

const BAD_HANDLE: Refusal = (0x9, "the card is not open");
const BAD_VALUE: Refusal = (0x101, "value not allowed");
const NOT_NOW: Refusal = (0x103, "command sequence not allowed");
const BAD_SETUP: Refusal = (0x10B, "the setup is not valid");
const RUNNING: Refusal = (0x120, "not allowed while the card is running");
/// 7.09, build 21000.
pub(crate) const LIBRARY_VERSION: i64 = 7 << 24 | 9 << 16 | 21000;
const LOCKED: u32 = 0x10;
const TIMEOUT: u32 = 0x107;
const MEMORY_BYTES: i64 = 4 << 30;
const DEAD_US: f64 = 10e6;

/// The arguments that define a transfer.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Transfer {
    pub kind: u32,
    pub direction: u32,
    pub notify: u32,
    pub address: usize,
    pub offset: u64,
    pub bytes: u64,
}

/// One card with its library.
#[derive(Default)]
pub(crate) struct SimulatedCard {
    /// If present, collects what reaches the connector.
    pub played: Option<Vec<OutputChange>>,
    quirks: Vec<Quirk>,
    faults: Vec<Fault>,
    /// Waits for the next transfer.
    transfer_fault: Option<FaultKind>,
    is_digitiser: bool,
    busy_until_us: f64,
    dead_until_us: f64,
    now_us: f64,
    is_open: bool,
    /// The code and the text of the error that has locked the library.
    error: Option<(u32, String)>,
    /// The registers that have been written since the last reset.
    settings: HashMap<i32, i64>,
    segments: HashMap<i64, Arc<Vec<i16>>>,
    /// Each step that is defined, with its segment's length at the time of writing.
    steps: HashMap<i64, (i64, usize)>,
    transfer: Option<Transfer>,
    status: i64,
    triggers: i64,
    run: Option<Run>,
}

impl SimulatedCard {
    pub fn new(quirks: &[String]) -> Self {
        Self { quirks: Quirk::among(quirks), ..Self::default() }
    }

    fn has(&self, quirk: Quirk) -> bool {
        self.quirks.contains(&quirk)
    }

    /// Replaces the faults that are still to come. A request's text is `SET`, `GET` or `DEFINE`,
    /// and then the register and the value.
    pub fn inject(&mut self, faults: &[Fault]) {
        (self.faults, self.transfer_fault, self.is_digitiser) = (faults.to_vec(), None, false);
        for fault in faults {
            match fault.kind {
                FaultKind::Busy => self.busy_until_us = self.now_us + DEAD_US,
                FaultKind::WrongInstrument => self.is_digitiser = true,
                FaultKind::LeftRunning => self.leave_running(),
                _ => {}
            }
        }
    }

    pub fn open(&mut self, name: &str) -> Result<(), u32> {
        if name != "/dev/spcm0" {
            return Err(self.lock("opening", (0xA, "card not found")));
        } else if self.is_open || self.now_us < self.busy_until_us {
            return Err(self.lock("opening", (0xB, "the card is in use")));
        } else if self.has(Quirk::OpenResets) {
            self.reset();
        }
        (self.is_open, self.error) = (true, None);
        Ok(())
    }

    pub fn close(&mut self) {
        if std::mem::take(&mut self.is_open) && self.has(Quirk::CloseStops) {
            self.stop();
        }
        self.transfer = None;
    }

    /// `buffer` is the memory of the transfer that has been defined, which a command may start.
    pub fn set(&mut self, register: i32, value: i64, buffer: &mut [i16]) -> Result<(), u32> {
        let request = format!("SET {register} {value}");
        let outcome = match self.admit(&request)? {
            Some(FaultKind::LostRequest) => Ok(()),
            _ if register == 100 => self.command(value, buffer),
            _ => self.write(register, value),
        };
        outcome.map_err(|refusal| self.lock(&request, refusal))
    }

    pub fn get(&mut self, register: i32) -> Result<i64, u32> {
        let request = format!("GET {register}");
        let noise = if self.admit(&request)? == Some(FaultKind::Noise) { 0x810 } else { 0 };
        self.read(register).map(|value| value ^ noise).map_err(|it| self.lock(&request, it))
    }

    pub fn define(&mut self, transfer: Transfer) -> Result<(), u32> {
        self.admit("DEFINE")?;
        self.transfer = Some(self.check_transfer(transfer).map_err(|it| self.lock("DEFINE", it))?);
        Ok(())
    }

    /// Returns the last error, and unlocks the library.
    pub fn take_error(&mut self) -> (u32, String) {
        self.error.take().unwrap_or_default()
    }

    /// Fails a request that may not be carried out, and returns any fault that is still to act.
    fn admit(&mut self, request: &str) -> Result<Option<FaultKind>, u32> {
        use FaultKind::*;
        if self.error.is_some() {
            return Err(LOCKED);
        } else if !self.is_open {
            return Err(self.lock(request, BAD_HANDLE));
        }
        let struck = self.faults.iter_mut().filter_map(|it| it.strikes(request).then_some(it.kind));
        let struck = struck.reduce(|first, _| first);
        match struck {
            Some(Error | ErrorThenOk | HalfReply) => {
                return Err(self.lock(request, (0x47, "the card is too hot")));
            }
            Some(Dead) => self.dead_until_us = self.now_us + DEAD_US,
            Some(Silence | Late | LostRow | AlteredRow) => self.transfer_fault = struck,
            Some(Drop) => self.stop(),
            _ => {}
        }
        match self.now_us < self.dead_until_us {
            true => Err(self.lock(request, (0x30, "the card is locked by another process"))),
            false => Ok(struck),
        }
    }

    /// Keeps an error until it is read, unless it is a timeout, and returns its code.
    fn lock(&mut self, request: &str, (code, text): Refusal) -> u32 {
        if code != TIMEOUT {
            self.error = Some((code, format!("{request}: {text}")));
        }
        code
    }
}
