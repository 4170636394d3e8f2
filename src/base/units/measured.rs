//! The units that measured columns come in.

use super::Dimension;

/// What a measured column is in. Unlike a [`Dimension`], it is told from the unit.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Time,
    Frequency,
    Voltage,
    Power,
    Dbm,
    /// An instrument's integer amplitude.
    Word,
    Ratio,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Unit {
    pub kind: Kind,
    /// Its size in the kind's base unit.
    pub scale: f64,
}

/// Spellings that only instruments and tables use.
const OWN: [(&str, Kind, f64); 6] = [
    ("dbm", Kind::Dbm, 1.0),
    ("word words lsb code codes", Kind::Word, 1.0),
    ("fraction a.u. a.u au arb arb. arb.u. rel. norm.", Kind::Ratio, 1.0),
    ("% percent", Kind::Ratio, 1e-2),
    ("vpp vrms vdc vpk", Kind::Voltage, 1.0),
    ("mvpp mvrms mvdc mvpk", Kind::Voltage, 1e-3),
];
const GENERAL: [(Dimension, Kind); 4] = [
    (Dimension::Time, Kind::Time),
    (Dimension::Voltage, Kind::Voltage),
    (Dimension::Power, Kind::Power),
    (Dimension::Frequency, Kind::Frequency),
];

impl Unit {
    /// `value` in the base unit, with dBm as watts.
    pub fn linear(self, value: f64) -> f64 {
        if self.kind == Kind::Dbm { 1e-3 * 10f64.powf(value / 10.0) } else { value * self.scale }
    }

    pub fn parse(text: &str) -> Option<Self> {
        // In a heading such as "power_min", these are no times.
        if !(1..=16).contains(&text.len()) || ["min", "h"].contains(&&*text.to_lowercase()) {
            return None;
        }
        let own =
            OWN.iter().find(|(names, ..)| names.split(' ').any(|n| n.eq_ignore_ascii_case(text)));
        own.map(|&(_, kind, scale)| Self { kind, scale }).or_else(|| {
            GENERAL
                .iter()
                .find_map(|&(dimension, kind)| Some(Self { kind, scale: dimension.factor(text)? }))
        })
    }
}

impl Kind {
    /// The symbol of the unit whose scale is 1.
    pub fn base(self) -> &'static str {
        match self {
            Self::Time => "s",
            Self::Frequency => "Hz",
            Self::Voltage => "V",
            Self::Power => "W",
            Self::Dbm => "dBm",
            Self::Word => "words",
            Self::Ratio => "fraction",
        }
    }
}

/// A sample rate such as "1 GSa/s", with its unit spelled as a frequency.
pub(crate) fn rate_in_hertz(text: &str) -> String {
    text.replace("Sa/s", "Hz").replace("S/s", "Hz")
}
