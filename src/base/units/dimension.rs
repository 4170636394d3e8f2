//! The kinds of quantity, and the ways in which people spell their units.

use std::f64::consts::{PI, TAU};

use super::{BOHR_RADIUS_M, BOLTZMANN_J_PER_K, DALTON_KG, PLANCK_J_S};

/// A kind of quantity. Values are in SI units, except that energies are E/h in hertz.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Dimension {
    Length,
    Time,
    Frequency,
    /// In hertz; a temperature is taken as k T / h.
    Energy,
    /// In hertz per metre.
    Force,
    Mass,
    Angle,
    Voltage,
    Resistance,
    Power,
    /// Events a second.
    Rate,
    /// A three-body loss coefficient, in m⁶/s.
    ThreeBodyLoss,
    /// A relative noise density, in dB/Hz.
    NoiseDensity,
    /// How far a deflected beam moves with its frequency, in metres per hertz.
    Dispersion,
    /// A pure number, which may be written in per cent.
    Ratio,
}

/// The size of a unit: `factor` × 10^`exponent`.
///
/// The power of ten stands apart so that "0.5 µm" and "500 nm" give the very same float.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Size {
    pub factor: f64,
    pub exponent: i32,
}

struct Base {
    symbols: &'static [&'static str],
    /// Whole words, which may take a plural s.
    names: &'static [&'static str],
    factor: f64,
    /// The powers of ten whose prefixes it takes. When the letter case is wrong the first match
    /// wins, so that "mhz" is megahertz.
    prefixes: &'static [i32],
}

const fn base(
    symbols: &'static [&'static str],
    names: &'static [&'static str],
    factor: f64,
    prefixes: &'static [i32],
) -> Base {
    Base { symbols, names, factor, prefixes }
}

const PREFIXES: [(i32, &str, &str); 9] = [
    (0, "", ""),
    (-12, "p", "pico"),
    (-9, "n", "nano"),
    (-6, "u", "micro"),
    (-3, "m", "milli"),
    (-2, "c", "centi"),
    (3, "k", "kilo"),
    (6, "M", "mega"),
    (9, "G", "giga"),
];

const BARE: &[i32] = &[0];
const SMALL: &[i32] = &[0, -3, -6, -9, -12];
const HERTZ: Base = base(&["Hz"], &["hertz"], 1.0, &[0, 3, 6, 9, -3]);

const LENGTH: &[Base] = &[
    base(&["m"], &["metre", "meter"], 1.0, &[0, -2, -3, -6, -9, -12]),
    base(&[], &["micron"], 1e-6, BARE),
    base(&["a0", "a_0", "aB", "a_B"], &["bohr", "bohrradius", "bohrradii"], BOHR_RADIUS_M, BARE),
    base(&["Å"], &["angstrom", "ångström"], 1e-10, BARE),
];
const TIME: &[Base] = &[
    base(&["s", "sec", "secs"], &["second"], 1.0, SMALL),
    base(&["min"], &["minute"], 60.0, BARE),
    base(&["h"], &["hour"], 3600.0, BARE),
];
const ENERGY: &[Base] =
    &[HERTZ, base(&["K"], &["kelvin"], BOLTZMANN_J_PER_K / PLANCK_J_S, &[-3, -6, -9])];
const FORCE: &[Base] = &[base(&["N"], &["newton"], 1.0 / PLANCK_J_S, BARE)];
const MASS: &[Base] = &[
    base(&["u", "amu", "Da"], &["dalton"], DALTON_KG, BARE),
    base(&["kg"], &["kilogram"], 1.0, BARE),
];
const ANGLE: &[Base] = &[
    base(&["rad"], &["radian"], 1.0, &[0, -3]),
    base(&["deg", "°", "º"], &["degree"], PI / 180.0, BARE),
    base(&["pi", "π", "pirad", "πrad"], &[], PI, BARE),
    base(&[], &["turn", "cycle"], TAU, BARE),
];
const VOLTAGE: &[Base] = &[base(&["V"], &["volt"], 1.0, &[0, -3, -6])];
const RESISTANCE: &[Base] = &[base(&["Ω", "ohm", "ohms"], &["ohm"], 1.0, &[0, 3, 6])];
const POWER: &[Base] = &[base(&["W"], &["watt"], 1.0, SMALL)];
const RATE: &[Base] = &[
    base(&["/s", "1/s", "s^-1", "s-1", "s⁻¹", "photons/s"], &["persecond"], 1.0, BARE),
    base(&["/ms", "1/ms"], &[], 1e3, BARE),
    HERTZ,
];
const THREE_BODY_LOSS: &[Base] = &[
    base(&["cm^6/s", "cm6/s", "cm⁶/s", "cm**6/s", "cm^6s^-1"], &[], 1e-12, BARE),
    base(&["m^6/s", "m6/s", "m⁶/s", "m**6/s", "m^6s^-1"], &[], 1.0, BARE),
];
const NOISE_DENSITY: &[Base] = &[base(&["dB/Hz", "dBc/Hz"], &[], 1.0, BARE)];
const RATIO: &[Base] = &[
    base(&[""], &[], 1.0, BARE),
    base(&["%"], &["percent"], 1e-2, BARE),
    base(&["ppm"], &[], 1e-6, BARE),
];

impl Dimension {
    /// The size of `unit`, if it is a unit of this kind.
    pub fn factor(self, unit: &str) -> Option<f64> {
        self.unit(unit).map(|unit| unit.factor * 10f64.powi(unit.exponent))
    }

    /// The kind in words, with its article.
    pub fn noun(self) -> &'static str {
        match self {
            Self::Length => "a length",
            Self::Time => "a time",
            Self::Frequency => "a frequency",
            Self::Energy => "an energy",
            Self::Force => "a force",
            Self::Mass => "a mass",
            Self::Angle => "an angle",
            Self::Voltage => "a voltage",
            Self::Resistance => "a resistance",
            Self::Power => "a power",
            Self::Rate => "a rate",
            Self::ThreeBodyLoss => "a three-body loss coefficient",
            Self::NoiseDensity => "a noise density",
            Self::Dispersion => "a length per frequency",
            Self::Ratio => "a number",
        }
    }

    /// The symbol of the unit that values are held in.
    pub fn symbol(self) -> &'static str {
        match self {
            Self::Length => "m",
            Self::Time => "s",
            Self::Frequency | Self::Energy => "Hz",
            Self::Force => "Hz/m",
            Self::Mass => "kg",
            Self::Angle => "rad",
            Self::Voltage => "V",
            Self::Resistance => "ohm",
            Self::Power => "W",
            Self::Rate => "/s",
            Self::ThreeBodyLoss => "m^6/s",
            Self::NoiseDensity => "dB/Hz",
            Self::Dispersion => "m/Hz",
            Self::Ratio => "",
        }
    }

    /// Units to suggest, the most usual first.
    pub(super) fn usual_units(self) -> &'static [&'static str] {
        match self {
            Self::Length => &["nm", "um", "mm", "m", "a0"],
            Self::Time => &["us", "ns", "ms", "s"],
            Self::Frequency => &["kHz", "MHz", "Hz"],
            Self::Energy => &["kHz", "MHz", "Hz", "uK"],
            Self::Force => &["kHz/um", "Hz/m", "N"],
            Self::Mass => &["u", "kg"],
            Self::Angle => &["deg", "rad", "pi"],
            Self::Voltage => &["V", "mV"],
            Self::Resistance => &["ohm", "kohm"],
            Self::Power => &["mW", "uW", "W"],
            Self::Rate => &["/s"],
            Self::ThreeBodyLoss => &["cm^6/s"],
            Self::NoiseDensity => &["dB/Hz"],
            Self::Dispersion => &["nm/MHz", "um/MHz"],
            Self::Ratio => &["%", "ppm"],
        }
    }

    pub(super) fn unit(self, written: &str) -> Option<Size> {
        let written = plain(written);
        let bases = match self {
            Self::Length => LENGTH,
            Self::Time => TIME,
            Self::Frequency => &[HERTZ],
            Self::Energy => ENERGY,
            Self::Force => FORCE,
            Self::Mass => MASS,
            Self::Angle => ANGLE,
            Self::Voltage => VOLTAGE,
            Self::Resistance => RESISTANCE,
            Self::Power => POWER,
            Self::Rate => RATE,
            Self::ThreeBodyLoss => THREE_BODY_LOSS,
            Self::NoiseDensity => NOISE_DENSITY,
            Self::Dispersion => &[],
            Self::Ratio => RATIO,
        };
        let quotient = match self {
            Self::Force => Some((Self::Energy, Self::Length)),
            Self::Dispersion => Some((Self::Length, Self::Frequency)),
            _ => None,
        };
        if let Some((kinds, (above, below))) = quotient.zip(written.split_once('/')) {
            let (above, below) = (kinds.0.unit(above)?, kinds.1.unit(below)?);
            let exponent = above.exponent - below.exponent;
            return Some(Size { factor: above.factor / below.factor, exponent });
        }
        let folded = written.to_lowercase();
        find(bases, |spelling| spelling == written)
            .or_else(|| find(bases, |spelling| spelling.to_lowercase() == folded))
    }
}

fn find(bases: &[Base], matches: impl Fn(&str) -> bool) -> Option<Size> {
    bases.iter().find_map(|base| {
        let is_spelled = |&(_, short, long): &(i32, &str, &str)| {
            base.symbols.iter().any(|symbol| matches(&format!("{short}{symbol}")))
                || base.names.iter().any(|name| {
                    matches(&format!("{long}{name}")) || matches(&format!("{long}{name}s"))
                })
        };
        let prefix = |power: &i32| PREFIXES.iter().find(|prefix| prefix.0 == *power);
        let &(exponent, ..) = base.prefixes.iter().filter_map(prefix).find(|p| is_spelled(p))?;
        Some(Size { factor: base.factor, exponent })
    })
}

/// Drops spaces, and picks one of each set of characters that look alike.
fn plain(unit: &str) -> String {
    let alike = |c| match c {
        '\u{b5}' | '\u{3bc}' | '\u{39c}' => 'u',
        '\u{2126}' => 'Ω',
        '\u{212b}' => 'Å',
        '₀' => '0',
        other => other,
    };
    unit.chars().filter(|c| !c.is_whitespace()).map(alike).collect()
}
