//! A MOGLabs XRF421 with firmware 1.12.2: its state, and where each request goes.
//!
//! Advanced tables, loops, trigger and pin flags and binary upload are refused as not simulated.

mod arguments;
mod editing;
mod manual;
mod playing;
mod quirk;

use crate::instruments::simulator::{Damage, Device, Options, Scope};
use arguments::{Arguments, Reply};
pub(crate) use quirk::Quirk;

const MODES: [(&str, &str); 4] =
    [("NSB", "BASIC"), ("NSA", "ADVANCED"), ("TSB", "SIFTABLE"), ("TPA", "PIFTABLE")];
/// +30 dBm.
const FACTORY_LIMIT: u32 = 0x2000;
const LONGEST_REQUEST: usize = 255;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
struct Entry {
    frequency: u32,
    amplitude: u32,
    phase: u32,
    duration_us: u32,
    /// The `OFF` flag.
    dark: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Default)]
enum State {
    #[default]
    Ready,
    Armed,
    Running {
        start_us: f64,
        end_us: f64,
        halting: bool,
    },
    Stopped,
}

#[derive(Default)]
struct ChannelState {
    /// An index into `MODES`.
    mode: usize,
    signal: bool,
    /// When the amplifier was switched on, if it is.
    amplifier_us: Option<f64>,
    limit: u32,
    /// What `FREQ`, `POW` and `PHASE` set.
    manual: Entry,
    /// Holds more than `length` entries after the table has been shortened.
    memory: Vec<Entry>,
    length: usize,
    state: State,
    /// The amplitude of the entry played last.
    held: Option<u32>,
    rearm: bool,
    restart: bool,
    no_reset: bool,
    debounce: bool,
}

impl ChannelState {
    fn mode(&self) -> &'static str {
        MODES[self.mode].0
    }

    fn has_table(&self) -> bool {
        self.mode().starts_with('T')
    }

    fn is_running(&self) -> bool {
        matches!(self.state, State::Running { .. })
    }
}

#[derive(Default)]
pub(crate) struct Xrf {
    quirks: Vec<Quirk>,
    channels: [ChannelState; 2],
    sync: bool,
    sync_error: bool,
    trigger_sync: bool,
    flash: [Vec<Entry>; 4],
    damage: Option<Damage>,
    scope: Scope,
}

fn on_off(on: bool) -> &'static str {
    if on { "ON" } else { "OFF" }
}

fn is_dispensable(request: &[u8]) -> bool {
    let request = String::from_utf8_lossy(request).to_ascii_uppercase();
    let words: Vec<_> = request.split(',').collect();
    matches!(
        words[..],
        ["VERSION" | "DEBOUNCE", ..] | ["TABLE", "NORESET" | "REARM" | "RESTART", _]
    )
}

/// The same reply in other letter case and spacing, with a duration in decimal.
fn loosely(reply: &str) -> String {
    let duration = |last: &str| u32::from_str_radix(last.strip_prefix("0x")?, 16).ok();
    let reply = match reply.rsplit_once(", ").and_then(|(rest, it)| Some((rest, duration(it)?))) {
        Some((rest, duration_us)) => format!("{rest},{duration_us}"),
        None => reply.to_owned(),
    };
    format!("\r\n {} ", reply.to_lowercase().replace(", ", " ,").replace(" (", "("))
}

impl Xrf {
    pub fn new(options: &Options) -> Self {
        let limit = if options.is_unlimited { arguments::TOP_WORD } else { FACTORY_LIMIT };
        let manual = Entry { frequency: 0x147A_E148, amplitude: limit / 4, ..Entry::default() };
        let channels = [(); 2].map(|()| ChannelState { limit, manual, ..ChannelState::default() });
        let mut unit = Self { quirks: Quirk::among(&options.quirks), channels, ..Self::default() };
        unit.sync_error = unit.has(Quirk::SyncError);
        if options.is_warm {
            for request in ["MODE,1,TSB", "MODE,2,TSB", "ON,1", "ON,2"] {
                unit.handle(request.as_bytes());
            }
        }
        unit
    }

    fn has(&self, quirk: Quirk) -> bool {
        self.quirks.contains(&quirk)
    }

    fn execute(&mut self, arguments: &mut Arguments) -> Reply<Vec<u8>> {
        let (name, old) = (arguments.word()?, self.has(Quirk::OldFirmware));
        let fixed = |text: &str| arguments.end().map(|()| text.to_owned());
        let text = match name.as_str() {
            "INFO" if old => fixed("ARF B3010-421-R3 1.8.2-1.1.66 SIMULATED"),
            "INFO" => fixed("XRF B3011-421-R5 1.12.2-1.1.9 SIMULATED"),
            "VERSION" if old => fixed("UC: 1.8.2\nIAP: 0.2.2\nFPGA: 1.1.66\nDISP: 0.4.2"),
            "VERSION" => fixed("UC: 1.12.2, IAP: 0.5.5, FPGA: 1.1.9, DISP: 1.2.8"),
            "CLKDIAG" => fixed("OK LOCKED, OK LOCKED, OK LOCKED"),
            "GET" if arguments.word()? == "SERIAL" => Ok("SIMULATED".into()),
            "MODE" => self.mode(arguments),
            "ON" | "OFF" => self.switch(arguments, name == "ON"),
            "STATUS" => self.status(arguments),
            "LIMIT" | "LIM" => self.limit(arguments),
            "FREQ" | "POW" | "PHASE" => self.set_by_hand(&name, arguments),
            "DEBOUNCE" => {
                let channel = &mut self.channels[arguments.channel()?];
                let wanted = arguments.last(Arguments::switch)?;
                channel.debounce = wanted.unwrap_or(channel.debounce);
                Ok(if wanted.is_some() { "OK" } else { on_off(channel.debounce) }.into())
            }
            "SYNC" => self.synchronise(arguments),
            "TABLE" => match arguments.word()?.as_str() {
                "DUMP" | "DOWNLOAD" => return self.dump(arguments),
                verb => self.table(verb, arguments),
            },
            _ => Err(format!("Unknown command \"{name}\"")),
        }?;
        let text = if old && text.starts_with("OK:") { "OK" } else { &text };
        let text = if self.has(Quirk::LooseWording) { loosely(text) } else { text.to_owned() };
        Ok(format!("{text}\r\n").into())
    }

    /// What the connector gives while the synthesiser makes `amplitude`.
    fn level(&self, index: usize, amplitude: u32) -> f64 {
        let channel = &self.channels[index];
        let on = channel.signal && channel.amplifier_us.is_some();
        if on { amplitude.min(channel.limit).into() } else { 0.0 }
    }

    /// Puts a resting channel's level on its output.
    fn show(&mut self, index: usize) {
        let channel = &self.channels[index];
        let in_table = channel.mode() == "TSB";
        let amplitude = if in_table { channel.held.unwrap_or(0) } else { channel.manual.amplitude };
        self.scope.set(index, self.level(index, amplitude));
    }
}

impl Device for Xrf {
    fn next_request(&self, input: &mut Vec<u8>) -> Option<Vec<u8>> {
        let lenient = self.has(Quirk::TakesLineFeed);
        let end = (0..input.len())
            .find(|&n| input[n] == b'\n' && (lenient || input[..n].ends_with(b"\r")))?;
        let mut request: Vec<u8> = input.drain(..=end).take(end).collect();
        request.pop_if(|byte| *byte == b'\r');
        Some(request)
    }

    fn advance(&mut self, now_us: f64) {
        self.scope.advance(now_us);
        (0..2).for_each(|index| self.finish_if_over(index));
    }

    fn handle(&mut self, request: &[u8]) -> Vec<u8> {
        let outcome = match request.len() {
            _ if self.has(Quirk::FewCommands) && is_dispensable(request) => {
                Err("Unknown command".into())
            }
            ..=LONGEST_REQUEST => self.execute(&mut Arguments::new(request)),
            _ => Err("Too many arguments".into()),
        };
        let reply = outcome.unwrap_or_else(|text| format!("ERR: {text}\r\n").into());
        if self.has(Quirk::Echoes) { [request, b"\r\n", &reply].concat() } else { reply }
    }

    fn refuse(&mut self, _request: &[u8]) -> Vec<u8> {
        b"ERR: Failed to write data to FPGA\r\n".into()
    }

    fn damage_next_upload(&mut self, damage: Option<Damage>) {
        self.damage = damage;
    }

    fn leave_running(&mut self) {
        self.handle(b"TABLE,SYNC,0");
        for number in [1, 2] {
            if self.channels[number - 1].mode() != "TSB" {
                self.handle(format!("MODE,{number},TSB").as_bytes());
            }
            for request in [
                "TABLE,ENTRY,#,1,80MHz,0x0700,0,300ms",
                "TABLE,ENTRY,#,2,80MHz,0x0900,0,300ms",
                "TABLE,ENTRIES,#,2",
                "TABLE,NORESET,#,ON",
                "TABLE,RESTART,#,ON",
                "TABLE,START,#",
            ] {
                self.handle(request.replace('#', &number.to_string()).as_bytes());
            }
        }
    }

    fn link_changed(&mut self, connected: bool) -> Vec<u8> {
        if !connected && self.has(Quirk::LinkLossStops) {
            (0..2).for_each(|index| self.halt(index));
        }
        if connected && self.has(Quirk::Greets) { b"MOGLabs ready\r\n".into() } else { Vec::new() }
    }

    fn awaits_trigger(&self) -> bool {
        self.channels[0].state == State::Armed
            || (self.channels[1].state == State::Armed && self.channels[0].length == 0)
    }

    fn trigger(&mut self) {
        self.pulse();
    }

    fn scope(&mut self) -> &mut Scope {
        &mut self.scope
    }
}
