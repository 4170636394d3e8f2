//! From a column of volts, dBm, watts or words to drives, which are fractions of full scale.

use crate::base::error::{Error, Result};
use crate::base::units::{self, format};
use crate::calibration::tables::{Column, Kind, Unit};
use crate::instruments::{Channel, Output};

/// The x that means drive 1.
#[derive(Debug, Clone, Copy)]
struct FullScale {
    value: f64,
    /// `None` for a bare number, which is in the column's own unit.
    unit: Option<Unit>,
}

impl FullScale {
    fn parse(text: &str) -> Result<Self> {
        let fix = "give the x that means drive 1, such as \"7 V\", \"36 dBm\" or 16383";
        let refuse =
            || Error::input(format!("--full-scale {text:?} is not a level")).with_help(fix);
        let (value, symbol) = match units::number::hexadecimal(text.trim()) {
            Some(word) => (word, ""),
            None => {
                units::split(text).map_err(|error| error.within("--full-scale").with_help(fix))?
            }
        };
        let unit =
            (!symbol.is_empty()).then(|| Unit::parse(symbol).ok_or_else(refuse)).transpose()?;
        match unit.map(|unit| unit.kind) {
            Some(Kind::Time | Kind::Frequency) => Err(refuse()),
            kind if kind != Some(Kind::Dbm) && value <= 0.0 => Err(refuse()),
            _ => Ok(Self { value, unit }),
        }
    }

    fn of(kind: Kind, value: f64) -> Self {
        Self { value, unit: Some(Unit { kind, scale: 1.0 }) }
    }
}

/// Turns the `values` of `column` into drives, and says how.
///
/// `channel` reads the hardware file, which is needed only if `full_scale` is not given.
pub(super) fn convert(
    values: &mut [f64],
    column: &Column,
    full_scale: Option<&str>,
    channel: impl FnOnce() -> Result<Channel>,
) -> Result<String> {
    if column.unit.is_none() && column.unit_text.is_some() && full_scale.is_none() {
        return Err(ask(column, "has a unit that is not known"));
    }
    let top = values.iter().copied().fold(f64::MIN, f64::max);
    let full = match full_scale {
        Some(text) => FullScale::parse(text)?,
        None => from_hardware(values, top, column, channel)?,
    };
    let (own, given) = match (column.unit, full.unit) {
        (Some(own), Some(given)) => (own, given),
        (Some(own), None) if matches!(own.kind, Kind::Word | Kind::Ratio) => (own, own),
        (Some(_), None) => {
            let unit = column.unit_text.as_deref().unwrap_or_default();
            return Err(Error::input(format!(
                "--full-scale {} needs a unit, as column {} has one",
                full.value,
                column.describe()
            ))
            .with_help(format!("write --full-scale \"{} {unit}\"", full.value)));
        }
        // Bare numbers up to 0.5 are volts, not millivolts, against "500 mV".
        (None, Some(given)) if top <= 2.0 * full.value * given.scale => {
            (Unit { scale: 1.0, ..given }, given)
        }
        (None, Some(given)) => (given, given),
        (None, None) => [Unit { kind: Kind::Word, scale: 1.0 }; 2].into(),
    };
    // The drive is an amplitude, so it goes as the root of an RF power.
    let amplitude = |value: f64, unit: Unit| match unit.kind {
        Kind::Dbm | Kind::Power => {
            let watts = unit.linear(value);
            (Kind::Power, watts.abs().sqrt().copysign(watts))
        }
        kind => (kind, value * unit.scale),
    };
    let (kind, whole) = amplitude(full.value, given);
    if amplitude(1.0, own).0 != kind {
        return Err(Error::input(format!(
            "column {} cannot be compared with a full scale in {}",
            column.describe(),
            given.kind.base()
        ))
        .with_help(format!(
            "give --full-scale in {}, or correct the column's unit with --x-unit",
            own.kind.base()
        )));
    }
    values.iter_mut().for_each(|value| *value = amplitude(*value, own).1 / whole);
    let symbol =
        if matches!(given.kind, Kind::Word | Kind::Ratio) { "" } else { given.kind.base() };
    let assumed = match column.unit {
        None if !symbol.is_empty() => {
            format!("; x has no unit and is counted in steps of {}", format(own.scale, symbol))
        }
        _ => String::new(),
    };
    let origin =
        if full_scale.is_none() && kind != Kind::Ratio { " (from the hardware file)" } else { "" };
    Ok(format!("drive 1 is x = {}{origin}{assumed}", format(full.value * given.scale, symbol)))
}

fn from_hardware(
    values: &[f64],
    top: f64,
    column: &Column,
    channel: impl FnOnce() -> Result<Channel>,
) -> Result<FullScale> {
    let named = [
        ("volt* spannung tension", Kind::Voltage),
        ("word*", Kind::Word),
        ("fraction", Kind::Ratio),
    ];
    let named = named.into_iter().find(|(words, _)| column.mentions(words)).map(|(_, kind)| kind);
    let kind = column.kind().or(named);
    let within_one = top <= 1.0 && values.iter().all(|&value| value >= 0.0);
    if kind == Some(Kind::Ratio) || kind.is_none() && within_one && column.mentions("drive*") {
        return Ok(FullScale::of(Kind::Ratio, 1.0));
    }
    let channel = channel()?;
    let words = f64::from(channel.limits().full_scale);
    let whole =
        (256.0..=words + 1.0).contains(&top) && values.iter().all(|value| value.fract() == 0.0);
    // A card's `level` is a peak amplitude, which other measures of an RF voltage are not.
    let is_peak = !column
        .unit_text
        .as_deref()
        .is_some_and(|unit| ["pp", "rms"].iter().any(|end| unit.to_lowercase().ends_with(end)));
    match (kind, channel.output) {
        (Some(Kind::Voltage), Output::Voltage { full_scale_v, .. }) => {
            Ok(FullScale::of(Kind::Voltage, full_scale_v))
        }
        (Some(Kind::Voltage), Output::Tone { level_v, .. }) if is_peak => {
            Ok(FullScale::of(Kind::Voltage, level_v))
        }
        (Some(Kind::Word), Output::Rf { .. }) => Ok(FullScale::of(Kind::Word, words)),
        (None, Output::Rf { .. }) if whole => Ok(FullScale::of(Kind::Word, words)),
        (
            None,
            Output::Rf { .. } | Output::Tone { .. } | Output::Voltage { full_scale_v: 1.0, .. },
        ) if within_one => Ok(FullScale::of(Kind::Ratio, 1.0)),
        (None, _) => Err(ask(column, "has no unit")),
        _ => Err(ask(column, "is in a unit whose full scale the hardware file does not give")),
    }
}

fn ask(column: &Column, problem: &str) -> Error {
    Error::input(format!("the drive, column {}, {problem}", column.describe()))
        .with_help("say which x means drive 1, as in --full-scale \"7 V\", \"36 dBm\" or 16383")
}
