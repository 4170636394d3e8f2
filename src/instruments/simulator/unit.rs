//! A device with its connector: bytes in, bytes out, and the faults in between.

use std::collections::VecDeque;

use super::device::{Damage, Device};
use super::fault::{Fault, FaultKind};
use super::{Sample, Simulator};

const LATE_US: f64 = 3e6;
const DEAD_US: f64 = 10e6;
/// More than the longest request. Anything longer is thrown away.
const LONGEST_INPUT: usize = 16 << 20;
/// How much of a request a fault's text is looked for in.
const HEAD: usize = 80;
const NOISE: &[u8] = b"\xfe~\x00\x93";
const OTHER_IDENTITY: &[u8] = b"Example Instruments,PS-30 power supply,0001,1.0\r\n";

/// A [`Device`] behind a link that may fail.
pub(crate) struct Unit {
    pub device: Box<dyn Device>,
    faults: Vec<Fault>,
    /// Waits for a reply to spoil, since not every request has one.
    reply_fault: Option<FaultKind>,
    is_impostor: bool,
    busy_until_us: f64,
    dead_until_us: f64,
    now_us: f64,
    input: Vec<u8>,
    /// Replies, each with the time from which it may be read.
    output: VecDeque<(f64, Vec<u8>)>,
    /// The connection is to be closed.
    pub hung_up: bool,
    /// If present, collects the commands that reached the device, but no queries.
    pub commands: Option<Vec<Vec<u8>>>,
}

impl Unit {
    pub fn new(device: Box<dyn Device>) -> Self {
        Self {
            device,
            faults: Vec::new(),
            reply_fault: None,
            is_impostor: false,
            busy_until_us: 0.0,
            dead_until_us: 0.0,
            now_us: 0.0,
            input: Vec::new(),
            output: VecDeque::new(),
            hung_up: false,
            commands: None,
        }
    }

    pub fn is_busy(&self) -> bool {
        self.now_us < self.busy_until_us
    }

    /// Ends one connection and begins the next. What was under way is lost.
    pub fn reconnect(&mut self) {
        self.device.link_changed(false);
        self.input.clear();
        self.output = [(self.now_us, self.device.link_changed(true))].into();
        self.hung_up = self.is_busy();
    }

    pub fn receive(&mut self, bytes: &[u8]) {
        if self.now_us < self.dead_until_us {
            return;
        } else if self.is_impostor {
            let lines = bytes.iter().filter(|&&byte| byte == b'\n').count();
            return self.output.push_back((self.now_us, OTHER_IDENTITY.repeat(lines)));
        }
        self.input.extend(bytes);
        while let Some(request) = self.device.next_request(&mut self.input) {
            let reply = self.answer(&request);
            self.queue(reply);
        }
        if self.input.len() > LONGEST_INPUT {
            self.input.clear();
        }
    }

    /// The bytes that are ready to be read.
    pub fn transmit(&mut self) -> Vec<u8> {
        let ready = self.output.iter().take_while(|(due_us, _)| *due_us <= self.now_us).count();
        self.output.drain(..ready).flat_map(|(_, bytes)| bytes).collect()
    }

    fn answer(&mut self, request: &[u8]) -> Vec<u8> {
        use FaultKind::*;
        let head = String::from_utf8_lossy(&request[..request.len().min(HEAD)]).to_uppercase();
        let struck = self.faults.iter_mut().filter_map(|it| it.strikes(&head).then_some(it.kind));
        match struck.reduce(|first, _| first) {
            Some(Error) => return self.device.refuse(request),
            Some(ErrorThenOk) => return [self.device.refuse(request), b"OK\r\n".into()].concat(),
            Some(LostRequest) => return Vec::new(),
            Some(Dead) => {
                self.dead_until_us = self.now_us + DEAD_US;
                self.input.clear();
                return Vec::new();
            }
            Some(LostRow) => self.device.damage_next_upload(Some(Damage::Lost)),
            Some(AlteredRow) => self.device.damage_next_upload(Some(Damage::Altered)),
            Some(Drop) => self.hung_up = true,
            Some(kind @ (Silence | Late | Noise | HalfReply)) => self.reply_fault = Some(kind),
            Some(Busy | WrongInstrument | LeftRunning) | None => {}
        }
        let reply = self.device.handle(request);
        if let Some(commands) = &mut self.commands {
            commands.extend((reply.is_empty() || reply.starts_with(b"OK")).then(|| request.into()));
        }
        reply
    }

    fn queue(&mut self, mut reply: Vec<u8>) {
        if reply.is_empty() || self.hung_up {
            return;
        }
        let (mut due_us, middle) = (self.now_us, (reply.len() - 1) / 2);
        match self.reply_fault.take() {
            Some(FaultKind::Silence) => return,
            Some(FaultKind::Late) => due_us += LATE_US,
            Some(FaultKind::Noise) => drop(reply.splice(middle..middle, NOISE.iter().copied())),
            Some(FaultKind::HalfReply) => reply.truncate(middle.max(1)),
            _ => {}
        }
        self.output.push_back((due_us, reply));
    }
}

impl Simulator for Unit {
    fn inject(&mut self, faults: &[Fault]) {
        (self.faults, self.reply_fault, self.is_impostor) = (faults.to_vec(), None, false);
        self.device.damage_next_upload(None);
        for fault in faults {
            match fault.kind {
                FaultKind::Busy => self.busy_until_us = self.now_us + DEAD_US,
                FaultKind::WrongInstrument => self.is_impostor = true,
                FaultKind::LeftRunning => self.device.leave_running(),
                _ => {}
            }
        }
    }

    fn advance(&mut self, now_us: f64) {
        self.now_us = now_us;
        self.device.advance(now_us);
    }

    fn awaits_trigger(&self) -> bool {
        self.device.awaits_trigger()
    }

    fn trigger(&mut self) {
        self.device.trigger();
    }

    fn take_samples(&mut self) -> Vec<Sample> {
        self.device.scope().take()
    }
}
