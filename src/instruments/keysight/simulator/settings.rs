//! One channel's settings, and the commands that set and report them.

use super::Quirk;
use super::memory::Waveform;
use super::syntax::*;

/// Open-circuit volts.
const MOST_V: f64 = 10.0;
const LEAST_SPAN_V: f64 = 2e-3;
const SLACK_V: f64 = 1e-9;

/// The settings that are one of a few keywords: header, then choices with the default first.
const KEYWORDS: [(&str, &str); 19] = [
    ("FUNC", "SINusoid SQUare RAMP PULSe NOISe DC ARBitrary"),
    ("FUNC:ARB:ADV", "SRATe TRIGger"),
    ("FUNC:ARB:FILT", "STEP NORMal OFF"),
    ("VOLT:UNIT", "VPP"),
    ("VOLT:RANG:AUTO", "ON OFF ONCE 1 0"),
    ("OUTP:POL", "NORMal INVerted"),
    ("BURS:MODE", "TRIGgered GATed"),
    ("TRIG:SOUR", "IMMediate EXTernal BUS TIMer"),
    ("TRIG:SLOP", "POSitive NEGative"),
    ("TRAC", "OFF ON INVerted"),
    ("AM:STAT", SWITCH),
    ("FM:STAT", SWITCH),
    ("PM:STAT", SWITCH),
    ("FSK:STAT", SWITCH),
    ("BPSK:STAT", SWITCH),
    ("SUM:STAT", SWITCH),
    ("SWE:STAT", SWITCH),
    ("COMB:FEED", "NONE CH1 CH2"),
    ("OUTP:MODE", "NORMal GATed"),
];
const SWITCH: &str = "OFF ON 0 1";
/// So many of the last `KEYWORDS` are modes that alter the output.
const MODES: usize = 9;

/// The settings that are a plain number: header, default, least and most.
const NUMBERS: [(&str, f64, f64, f64); 7] = [
    ("FUNC:ARB:SRAT", 40e3, 1e-6, 250e6),
    ("FREQ", 1e3, 1e-6, 30e6),
    ("BURS:NCYC", 1.0, 1.0, 1e8),
    ("BURS:PHAS", 0.0, -360.0, 360.0),
    ("TRIG:DEL", 0.0, 0.0, 1000.0),
    ("TRIG:COUN", 1.0, 1.0, 1e6),
    ("TRIG:LEV", 3.3, 0.9, 3.8),
];

/// Voltages are kept as into an open circuit, since the load setting only rescales their numbers.
pub(super) struct ChannelSettings {
    quirks: Vec<Quirk>,
    keywords: [&'static str; KEYWORDS.len()],
    numbers: [f64; NUMBERS.len()],
    pub selected: Waveform,
    pub output: bool,
    pub burst: bool,
    pub low_v: f64,
    pub high_v: f64,
    load_ohms: Option<f64>,
    limits_v: [f64; 2],
    limited: bool,
}

impl ChannelSettings {
    pub fn new(quirks: &[Quirk]) -> Self {
        let first = |choices: &'static str| short_form(choices.split(' ').next()?, choices);
        Self {
            quirks: quirks.to_vec(),
            keywords: KEYWORDS.map(|(_, choices)| first(choices).unwrap_or_default()),
            numbers: NUMBERS.map(|(_, default, ..)| default),
            selected: Waveform::built_in(),
            output: false,
            burst: false,
            low_v: -0.1,
            high_v: 0.1,
            load_ohms: Some(50.0),
            limits_v: [-MOST_V, MOST_V],
            limited: false,
        }
    }

    /// The setting with this header, which must be in `KEYWORDS`.
    pub fn keyword(&self, header: &str) -> &'static str {
        KEYWORDS.iter().position(|it| it.0 == header).map_or("", |index| self.keywords[index])
    }

    /// The setting with this header, which must be in `NUMBERS`.
    pub fn number(&self, header: &str) -> f64 {
        NUMBERS.iter().position(|it| it.0 == header).map_or(f64::NAN, |index| self.numbers[index])
    }

    /// Whether modulation, a sum, a sweep or a gate is on.
    pub fn is_modulated(&self) -> bool {
        let modes = &self.keywords[KEYWORDS.len() - MODES..];
        modes.iter().any(|it| !["OFF", "0", "NONE", "NORM"].contains(it))
    }

    /// Reported volts over open-circuit volts.
    fn scale(&self) -> f64 {
        self.load_ohms.map_or(1.0, |ohms| ohms / (ohms + 50.0))
    }

    pub fn select(&mut self, waveform: Waveform) -> ScpiResult {
        if waveform.is_sequence && self.burst {
            return Err(CONFLICT);
        }
        self.selected = waveform;
        if !self.quirks.contains(&Quirk::SelectKeepsLevels) {
            (self.low_v, self.high_v) = (-0.05 / self.scale(), 0.05 / self.scale());
        }
        Ok(())
    }

    pub fn query(&self, header: &str) -> ScpiResult<String> {
        let volts = |open_circuit: f64| show(open_circuit * self.scale());
        let flag = |on: bool| u8::from(on).to_string();
        Ok(match header {
            "FUNC:ARB" => format!("\"{}\"", self.selected.name),
            "OUTP" | "OUTP:STAT" => flag(self.output),
            "BURS:STAT" => flag(self.burst),
            "VOLT:LIM:STAT" => flag(self.limited),
            "OUTP:LOAD" => show(self.load_ohms.unwrap_or(9.9e37)),
            "VOLT" => volts(self.high_v - self.low_v),
            "VOLT:OFFS" => volts((self.high_v + self.low_v) / 2.0),
            "VOLT:LOW" => volts(self.low_v),
            "VOLT:HIGH" => volts(self.high_v),
            "VOLT:LIM:LOW" => volts(self.limits_v[0]),
            "VOLT:LIM:HIGH" => volts(self.limits_v[1]),
            _ if !self.number(header).is_nan() => show(self.number(header)),
            _ => Some(self.keyword(header)).filter(|it| !it.is_empty()).ok_or(UNDEFINED)?.into(),
        })
    }

    /// A value out of range is clipped and applied, and is an error too.
    pub fn set(&mut self, command: &Command<'_>) -> ScpiResult {
        match command.header.as_str() {
            "OUTP" | "OUTP:STAT" => self.output = command.switch()?,
            "BURS:STAT" if command.switch()? && self.selected.is_sequence => return Err(CONFLICT),
            "BURS:STAT" => self.burst = command.switch()?,
            "OUTP:LOAD" if self.limited => return Err(CONFLICT),
            "OUTP:LOAD" if command.keyword("INFinity").is_ok() => self.load_ohms = None,
            "OUTP:LOAD" => {
                let ohms = command.number()?;
                return clip(self.load_ohms.insert(0.0), ohms, 1.0, 1e4);
            }
            "VOLT:LIM:STAT" => {
                let [floor, ceiling] = self.limits_v;
                let outside = self.low_v < floor - SLACK_V || self.high_v > ceiling + SLACK_V;
                if command.switch()? && outside {
                    return Err(CONFLICT);
                }
                self.limited = command.switch()?;
            }
            "VOLT:LIM:LOW" | "VOLT:LIM:HIGH" => {
                let volts = command.number()? / self.scale();
                let limit = &mut self.limits_v[usize::from(command.header.ends_with("HIGH"))];
                return clip(limit, volts, -MOST_V, MOST_V);
            }
            "VOLT" | "VOLT:OFFS" | "VOLT:LOW" | "VOLT:HIGH" => return self.set_level(command),
            header => {
                if let Some(index) = KEYWORDS.iter().position(|it| it.0 == header) {
                    self.keywords[index] = command.keyword(KEYWORDS[index].1)?;
                } else {
                    let index = NUMBERS.iter().position(|it| it.0 == header).ok_or(UNDEFINED)?;
                    let (.., least, most) = NUMBERS[index];
                    clip(&mut self.numbers[index], command.number()?, least, most)?;
                }
                let is_slow = self.quirks.contains(&Quirk::SlowWithoutFilter);
                let unfiltered = self.keyword("FUNC:ARB:FILT") == "OFF";
                if is_slow && unfiltered && self.number("FUNC:ARB:SRAT") > 62.5e6 {
                    return Err(CONFLICT);
                }
            }
        }
        Ok(())
    }

    fn set_level(&mut self, command: &Command<'_>) -> ScpiResult {
        let mut written = command.number()?;
        if self.quirks.contains(&Quirk::CoarseLevels) {
            written = (written * 1e4).round() / 1e4;
        }
        let volts = written / self.scale();
        let (middle, half) = ((self.high_v + self.low_v) / 2.0, (self.high_v - self.low_v) / 2.0);
        if self.keyword("FUNC") == "DC" && command.header == "VOLT:OFFS" && !self.limited {
            // A DC level has no amplitude to make room for.
            let mut offset = 0.0;
            let clipped = clip(&mut offset, volts, -MOST_V, MOST_V);
            (self.low_v, self.high_v) = (offset - half, offset + half);
            return clipped;
        }
        let (low, high) = match command.header.as_str() {
            "VOLT" => (middle - volts / 2.0, middle + volts / 2.0),
            "VOLT:OFFS" => (volts - half, volts + half),
            "VOLT:LOW" => (volts, self.high_v),
            _ => (self.low_v, volts),
        };
        let [floor, ceiling] = if self.limited { self.limits_v } else { [-MOST_V, MOST_V] };
        let clipped = clip(&mut self.low_v, low, floor, ceiling).and(clip(
            &mut self.high_v,
            high,
            floor,
            ceiling,
        ));
        if self.high_v - self.low_v < LEAST_SPAN_V - SLACK_V {
            self.low_v = self.high_v - LEAST_SPAN_V;
            return Err(CONFLICT);
        }
        clipped
    }
}

fn clip(setting: &mut f64, value: f64, least: f64, most: f64) -> ScpiResult {
    *setting = value.max(least).min(most);
    if (*setting - value).abs() <= SLACK_V { Ok(()) } else { Err(OUT_OF_RANGE) }
}
