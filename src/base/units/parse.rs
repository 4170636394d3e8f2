//! Reads a number with its unit.

use std::ops::RangeInclusive;

use super::dimension::{Dimension, Size};
use super::format;
use super::number::{Decimal, with_decimal_point};
use crate::base::error::{Error, Result};

const MAX_CHARACTERS: usize = 100;

/// The value of a quantity such as "500 nm", "0.5um" or "0,5 µm".
pub(crate) fn parse(text: &str, dimension: Dimension) -> Result<f64> {
    parse_within(text, dimension, f64::MIN..=f64::MAX)
}

/// Like [`parse`], but refuses a value outside `range`.
///
/// The range also settles a comma before three digits: "358,036 nm" is a waist with a decimal
/// comma and "1,064 nm" a wavelength with a thousands mark, since the other readings are absurd.
pub(crate) fn parse_within(
    text: &str,
    dimension: Dimension,
    range: RangeInclusive<f64>,
) -> Result<f64> {
    let text = text.trim();
    let usual = dimension.usual_units();
    let Some((number, unit)) = Number::leading(text) else {
        return Err(no_number(text).with_help(match dimension {
            Dimension::Ratio => "write a number, such as 0.5".into(),
            _ => format!("write {} such as \"5 {}\"", dimension.noun(), usual[0]),
        }));
    };
    let Some(size) = dimension.unit(unit) else {
        return Err(if unit.is_empty() {
            Error::input(format!("{text} needs a unit"))
                .with_help(unit_advice(text, &number, dimension, &range))
        } else {
            Error::input(format!("\"{text}\" is not {}: unknown unit `{unit}`", dimension.noun()))
                .with_help(format!("use one of {}", usual.join(", ")))
        });
    };
    let mut readings = number.readings(size);
    readings.retain(|value| range.contains(value));
    match readings[..] {
        [value] => Ok(value),
        [] => Err(out_of_range(text, number.readings(size)[0], dimension, &range)),
        _ => Err(ambiguous(text)),
    }
}

/// The number that `text` starts with, and the rest: "36 dBm" gives 36 and "dBm".
pub(crate) fn split(text: &str) -> Result<(f64, &str)> {
    let text = text.trim();
    let (number, unit) = Number::leading(text).ok_or_else(|| no_number(text))?;
    match number.readings(Size { factor: 1.0, exponent: 0 })[..] {
        [value] if value.is_finite() => Ok((value, unit)),
        [_] => Err(no_number(text)),
        _ => Err(ambiguous(text)),
    }
}

fn no_number(text: &str) -> Error {
    let shown: String = text.chars().take(MAX_CHARACTERS).collect();
    Error::input(format!("{shown:?} does not start with a finite number"))
}

fn ambiguous(text: &str) -> Error {
    Error::input(format!("the comma in \"{text}\" may mark decimals or thousands"))
        .with_help(format!("write \"{}\" or \"{}\"", text.replace(',', "."), text.replace(',', "")))
}

fn out_of_range(
    text: &str,
    value: f64,
    dimension: Dimension,
    range: &RangeInclusive<f64>,
) -> Error {
    let (low, high) = (*range.start(), *range.end());
    let fault = match value {
        _ if value < 0.0 && low >= 0.0 => "negative",
        _ if value < low => "too small",
        _ => "too large",
    };
    let show = |limit| format(limit, dimension.symbol());
    Error::input(format!("{text} is {fault}")).with_help(match (low > f64::MIN, high < f64::MAX) {
        (true, true) => format!("give a value from {} to {}", show(low), show(high)),
        (true, false) => format!("give a finite value of at least {}", show(low)),
        (false, true) => format!("give a finite value of at most {}", show(high)),
        (false, false) => "give a finite value".into(),
    })
}

/// Shows the bare number with a unit that makes it a possible value.
fn unit_advice(
    text: &str,
    number: &Number,
    dimension: Dimension,
    range: &RangeInclusive<f64>,
) -> String {
    let usual = dimension.usual_units();
    let fits = |unit: &&&str| {
        dimension.unit(unit).is_some_and(|size| range.contains(&number.readings(size)[0]))
    };
    let likely = usual.iter().find(fits).unwrap_or(&usual[0]);
    format!("write it in quotes with its unit, as in \"{text} {likely}\" ({})", usual.join(", "))
}

/// A written number: one mantissa, or two if its comma can be read either way.
struct Number {
    mantissas: Vec<String>,
    exponent: i32,
}

impl Number {
    fn leading(text: &str) -> Option<(Self, &str)> {
        if text.chars().count() > MAX_CHARACTERS {
            return None;
        }
        let (sign, rest) = signed(text);
        let is_digit_or_mark = |c: char| c.is_ascii_digit() || ".,_'".contains(c);
        let end = rest.find(|c: char| !is_digit_or_mark(c) && !c.is_whitespace());
        let (digits, mut rest) = rest.split_at(end.unwrap_or(rest.len()));
        let mut exponent = 0;
        if let Some(power) = rest.strip_prefix(['e', 'E']) {
            let (sign, power) = signed(power);
            let end = power.find(|c: char| !c.is_ascii_digit()).unwrap_or(power.len());
            if end > 0 {
                exponent = format!("{sign}{}", &power[..end]).parse().ok()?;
                rest = &power[end..];
            }
        }
        let mantissas = mantissas(digits.trim())?.iter().map(|m| format!("{sign}{m}")).collect();
        Some((Self { mantissas, exponent }, rest.trim().trim_start_matches(['*', '×', '·'])))
    }

    fn readings(&self, unit: Size) -> Vec<f64> {
        let exponent = self.exponent.saturating_add(unit.exponent);
        let read = |mantissa| format!("{mantissa}e{exponent}").parse().unwrap_or(f64::NAN);
        self.mantissas.iter().map(|mantissa| read(mantissa) * unit.factor).collect()
    }
}

fn signed(text: &str) -> (&'static str, &str) {
    match text.strip_prefix(['-', '−', '–']) {
        Some(rest) => ("-", rest),
        None => ("", text.strip_prefix('+').unwrap_or(text)),
    }
}

/// Each way to read `digits` with a point or a comma as the decimal mark.
fn mantissas(digits: &str) -> Option<Vec<String>> {
    // A point marks thousands only beside a decimal comma.
    let marks =
        [Decimal::Comma, Decimal::Point].into_iter().skip(usize::from(!digits.contains(',')));
    let mut found: Vec<String> = marks.map(|mark| with_decimal_point(digits, mark)).collect();
    found.retain(|mantissa| mantissa.parse::<f64>().is_ok());
    found.dedup();
    (!found.is_empty()).then_some(found)
}

#[cfg(test)]
mod tests {
    use std::f64::consts::FRAC_PI_2;

    use super::Dimension::*;
    use super::*;

    #[test]
    fn every_spelling_of_a_length_gives_the_same_float() {
        let spellings = "500 nm|500nm|0.5um|0.5 µm|0.5 μm|0,5 UM|.5 Micrometres|5e-7 m|5E2 NM|\
                         +500. nanometer| 500\u{a0}nm |500 000 pm|0,0005 mm|5e−4mm";
        for text in spellings.split('|') {
            assert_eq!(parse(text, Length).unwrap(), 5e-7, "{text}");
        }
    }

    #[test]
    fn units_have_their_tabulated_sizes() {
        for (text, dimension, value) in [
            ("80 mhz", Frequency, 80e6),
            ("80 mHz", Frequency, 0.08),
            ("1.234,5 KHz", Frequency, 1_234_500.0),
            ("1,234.5 kHz", Frequency, 1_234_500.0),
            ("1 uK", Energy, 20_836.619),
            ("100 a₀", Length, 5.291_772e-9),
            ("2 µsec", Time, 2e-6),
            ("−90°", Angle, -FRAC_PI_2),
            ("0.5 pi", Angle, FRAC_PI_2),
            ("86.909 u", Mass, 1.443_157_9e-25),
            ("2.1 kHz / um", Force, 2.1e9),
            ("1e-24 N", Force, 1.509_190_2e9),
            ("50 Ω", Resistance, 50.0),
            ("2 %", Ratio, 0.02),
        ] {
            let read = parse(text, dimension).unwrap();
            assert!((read / value - 1.0).abs() < 1e-7, "{text} gave {read}");
        }
    }

    #[test]
    fn a_comma_before_three_digits_is_settled_by_the_range_or_refused() {
        assert_eq!(parse_within("358,036 nm", Length, 5e-8..=2e-5).unwrap(), 358.036e-9);
        assert_eq!(parse_within("1,064 nm", Length, 5e-8..=2e-5).unwrap(), 1064e-9);
        assert_eq!(parse("0,500 us", Time).unwrap(), 5e-7);
        let error = parse("1,064 nm", Length).unwrap_err();
        assert_eq!(error.help(), Some("write \"1.064 nm\" or \"1064 nm\""));
    }

    #[test]
    fn what_is_no_length_is_refused() {
        let texts = "|nm|500|nan nm|inf m|1e999 m|1e99999999999 m|5 kHz|1.2.3 nm|1 2 nm|--5 nm|, m";
        for text in texts.split('|') {
            assert!(parse(text, Length).is_err(), "{text}");
        }
    }

    #[test]
    fn splits_a_number_from_any_unit() {
        assert_eq!(split("-3,5 dBm").unwrap(), (-3.5, "dBm"));
        assert_eq!(split("16383").unwrap(), (16383.0, ""));
    }
}
