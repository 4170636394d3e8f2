//! A two-channel Keysight 33500B or 33600A, as far as it plays arbitrary waveforms.
//!
//! The output filters and the file store are not simulated, and a modulated output has no level.

mod channel;
mod memory;
mod quirk;
mod settings;
mod syntax;

use std::collections::VecDeque;

pub(super) use memory::script_line;

use crate::instruments::simulator::{Damage, Device, Options, Scope};
use channel::ChannelState;
use memory::{Memory, TOP_CODE, Waveform};
pub(crate) use quirk::Quirk;
use settings::ChannelSettings;
use syntax::*;

const QUEUE_LENGTH: usize = 20;

pub(crate) struct Keysight {
    quirks: Vec<Quirk>,
    channels: [ChannelState; 2],
    low_byte_first: bool,
    errors: VecDeque<Failure>,
    damage: Option<Damage>,
    scope: Scope,
}

impl Keysight {
    /// `dividers` is the share of the open-circuit voltage that each channel's real load gets.
    pub fn new(options: &Options, dividers: [f64; 2]) -> Self {
        let quirks = &Quirk::among(&options.quirks);
        Self {
            quirks: quirks.to_vec(),
            channels: [0, 1].map(|index| ChannelState::new(index, quirks, dividers[index])),
            low_byte_first: false,
            errors: VecDeque::new(),
            damage: None,
            scope: Scope::default(),
        }
    }

    fn has(&self, quirk: Quirk) -> bool {
        self.quirks.contains(&quirk)
    }

    fn report(&mut self, failure: Failure) {
        let is_full = self.errors.len() == QUEUE_LENGTH;
        self.errors.truncate(QUEUE_LENGTH - 1);
        self.errors.push_back(if is_full { OVERFLOW } else { failure });
    }

    /// `None` for a query that is left unanswered.
    fn query(&mut self, command: &Command<'_>) -> ScpiResult<Option<String>> {
        if let Some(attribute) = command.header.strip_prefix("DATA:ATTR:") {
            return self.attribute(attribute, command).map(Some);
        }
        command.none()?;
        let channel = &self.channels[command.channel];
        Ok(Some(match command.header.as_str() {
            "*IDN" if self.has(Quirk::Model33600) => {
                "Keysight Technologies,33622A,SIMULATED,A.02.03-3.15-03-64-02".into()
            }
            "*IDN" => "Agilent Technologies,33522B,SIMULATED,4.00-1.19-2.00-58-00".into(),
            "*OPC" if self.has(Quirk::OpcBlocks) && self.awaits_trigger() => return Ok(None),
            "*OPC" => "1".into(),
            "SYST:ERR" => {
                let Failure(number, text) =
                    self.errors.pop_front().unwrap_or(Failure(0, "No error"));
                format!("{number:+},\"{text}\"")
            }
            "FORM:BORD" => if self.low_byte_first { "SWAP" } else { "NORM" }.into(),
            "DATA:VOL:FREE" => format!("{:+}", channel.memory.free_points()),
            "DATA:VOL:CAT" => {
                let names = channel.memory.waveforms.iter().map(|it| format!("\"{}\"", it.name));
                names.collect::<Vec<_>>().join(",")
            }
            header => channel.settings.query(header)?,
        }))
    }

    fn attribute(&self, attribute: &str, command: &Command<'_>) -> ScpiResult<String> {
        let channel = &self.channels[command.channel];
        let waveform = match command.none() {
            Ok(()) => &channel.settings.selected,
            Err(_) => channel.memory.get(command.only()?)?,
        };
        let (segment, (least, most)) = (&waveform.steps[0].0, waveform.range);
        let unit = if self.has(Quirk::MeanInCodes) { 1.0 } else { TOP_CODE };
        match attribute {
            _ if waveform.is_sequence => Err(ILLEGAL),
            "POIN" => Ok(format!("{:+}", segment.points)),
            "AVER" => Ok(show(segment.mean_of(|code| code) / unit)),
            "PTP" => Ok(show((most - least) / unit)),
            "CFAC" => Ok(show(most.max(-least) / segment.mean_of(|it| it * it).sqrt().max(1e-9))),
            _ => Err(UNDEFINED),
        }
    }

    /// Under tracking, a setting of one channel is made on the other too.
    fn command(&mut self, mut command: Command<'_>) -> ScpiResult {
        let is_tracking = self.channels.iter().any(|it| it.settings.keyword("TRAC") != "OFF");
        self.command_one(&command)?;
        if is_tracking && ["OUTP", "VOLT", "BURS"].iter().any(|it| command.header.starts_with(it)) {
            command.channel = 1 - command.channel;
            self.command_one(&command)?;
        }
        Ok(())
    }

    fn command_one(&mut self, command: &Command<'_>) -> ScpiResult {
        let (channel, scope) = (&mut self.channels[command.channel], &mut self.scope);
        match command.header.as_str() {
            "*WAI" | "*OPC" | "PHAS:SYNC" => command.none()?,
            "*CLS" => command.none().map(|()| self.errors.clear())?,
            "*RST" => command.none().map(|()| self.reset())?,
            "*TRG" | "TRIG" => {
                command.none()?;
                let is_addressed = |n: &usize| command.header == "*TRG" || *n == command.channel;
                let started =
                    (0..2).filter(is_addressed).filter(|&n| self.channels[n].trigger("BUS", scope));
                (started.count() > 0).then_some(()).ok_or(IGNORED)?;
            }
            "FUNC:ARB:SYNC" => {
                command.none()?;
                self.channels.iter_mut().for_each(|channel| channel.rewind(scope, true));
            }
            "FORM:BORD" => self.low_byte_first = command.keyword("NORMal SWAPped")? == "SWAP",
            "DATA:ARB" | "DATA:ARB:DAC" => {
                let are_codes = command.header.ends_with("DAC");
                channel.memory.store(
                    command,
                    are_codes,
                    self.low_byte_first,
                    self.damage.take(),
                )?;
            }
            "DATA:SEQ" => channel.memory.store_sequence(command)?,
            "DATA:VOL:CLE" => {
                command.none()?;
                (channel.memory, channel.settings.selected) =
                    (Memory::new(&self.quirks), Waveform::built_in());
                channel.rewind(scope, false);
            }
            "FUNC:ARB" => {
                channel.settings.select(channel.memory.get(command.only()?)?.clone())?;
                channel.rewind(scope, false);
            }
            header => {
                let outcome = channel.settings.set(command);
                channel.refresh(scope, !header.starts_with("TRIG"));
                outcome?;
            }
        }
        Ok(())
    }

    fn reset(&mut self) {
        self.low_byte_first = false;
        for channel in &mut self.channels {
            channel.settings = ChannelSettings::new(&self.quirks);
            if self.quirks.contains(&Quirk::ResetErases) {
                channel.memory = Memory::new(&self.quirks);
            }
            channel.rewind(&mut self.scope, false);
        }
    }
}

fn is_dispensable(command: &Command<'_>) -> bool {
    let among = |starts: [&str; 2]| starts.iter().any(|start| command.header.starts_with(start));
    among(if command.is_query { ["DATA:ATTR", "VOLT:LIM"] } else { ["TRIG:DEL", "FUNC:ARB:SYNC"] })
}

impl Device for Keysight {
    fn next_request(&self, input: &mut Vec<u8>) -> Option<Vec<u8>> {
        let end = find(input, b'\n')?;
        Some(input.drain(..=end).take(end).collect())
    }

    fn advance(&mut self, now_us: f64) {
        self.scope.advance(now_us);
    }

    fn handle(&mut self, request: &[u8]) -> Vec<u8> {
        let (mut replies, mut path) = (Vec::new(), String::new());
        for part in split(request, b';').into_iter().filter(|part| !part.trim_ascii().is_empty()) {
            let outcome =
                Command::parse(part, &mut path).and_then(|command| match command.is_query {
                    _ if self.has(Quirk::FewHeaders) && is_dispensable(&command) => Err(UNDEFINED),
                    true => self.query(&command),
                    false => self.command(command).map(|()| None),
                });
            match outcome {
                Ok(reply) => replies.extend(reply),
                Err(failure) => self.report(failure),
            }
        }
        if replies.is_empty() { Vec::new() } else { (replies.join(";") + "\n").into() }
    }

    fn refuse(&mut self, request: &[u8]) -> Vec<u8> {
        self.report(CONFLICT);
        if request.eq_ignore_ascii_case(b"SYST:ERR?") { self.handle(request) } else { Vec::new() }
    }

    fn damage_next_upload(&mut self, damage: Option<Damage>) {
        self.damage = damage;
    }

    fn leave_running(&mut self) {
        self.handle(b"*RST;SOUR1:VOLT:OFFS 0.2;:SOUR2:VOLT:OFFS 0.2;:OUTP1 ON;OUTP2 ON;NONSENSE");
        self.handle(b"SOUR1:AM:STAT ON;:SOUR2:SUM:STAT ON;:OUTP1:MODE GAT;:SOUR1:TRAC ON");
    }

    fn link_changed(&mut self, _connected: bool) -> Vec<u8> {
        Vec::new()
    }

    fn awaits_trigger(&self) -> bool {
        self.channels.iter().any(|it| it.settings.output && it.awaits("EXT", self.scope.now_us))
    }

    fn trigger(&mut self) {
        for channel in &mut self.channels {
            channel.trigger("EXT", &mut self.scope);
        }
    }

    fn scope(&mut self) -> &mut Scope {
        &mut self.scope
    }
}
