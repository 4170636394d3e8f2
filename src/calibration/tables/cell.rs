//! What one cell of a table holds.

use crate::base::units::Unit;
use crate::base::units::number::{self, Decimal, with_decimal_point};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Cell {
    /// With the unit that stood in the cell itself.
    Number(f64, Option<Unit>),
    /// Empty, or an instrument's or a spreadsheet's word for "no reading".
    Missing,
    Text,
}

const NO_READING: [&str; 16] = [
    "na", "n/a", "#n/a", "null", "none", "nil", "?", "ol", "over", "overload", "overflow",
    "#value!", "#div/0!", "#num!", "#nv", "∞",
];
/// SCPI instruments send 9.9e37 for an overload and 9.91e37 for "not a number".
pub(crate) const OVERLOAD: f64 = 9e37;

impl Cell {
    pub fn parse(text: &str, decimal: Decimal) -> Self {
        let plain = decimal != Decimal::Comma || !text.contains('.');
        match plain.then(|| fast_float2::parse(text).ok()).flatten() {
            Some(value) => Self::reading(value, None),
            None => Self::parse_unusual(text, decimal),
        }
    }

    fn reading(value: f64, unit: Option<Unit>) -> Self {
        if value.abs() < OVERLOAD { Self::Number(value, unit) } else { Self::Missing }
    }

    fn parse_unusual(text: &str, decimal: Decimal) -> Self {
        let text = number::narrowed(text);
        let text = text.trim_start_matches(['=', '\'']).trim_matches('"');
        if text.chars().all(|c| matches!(c, '-' | '–' | '—' | '*' | '\0' | '\u{1a}'))
            || NO_READING.iter().any(|word| text.eq_ignore_ascii_case(word))
        {
            return Self::Missing;
        }
        if let Some((value, error)) = number::value_and_error(text) {
            return match (Self::parse_plain(value, decimal), Self::parse_plain(error, decimal)) {
                (Self::Number(value, own), Self::Number(_, shared)) => {
                    Self::Number(value, own.or(shared))
                }
                _ => Self::Text,
            };
        }
        Self::parse_plain(text, decimal)
    }

    /// One number, perhaps with a unit.
    fn parse_plain(text: &str, decimal: Decimal) -> Self {
        if let Some(word) = number::hexadecimal(text) {
            return Self::Number(word, None);
        }
        let Some(last_digit) = text.rfind(|c: char| c.is_ascii_digit()) else { return Self::Text };
        let (number, suffix) = text.split_at(last_digit + 1);
        let unit = Unit::parse(suffix.trim());
        if unit.is_none() && !suffix.is_empty() {
            return Self::Text;
        }
        let value = fast_float2::parse(with_decimal_point(number, decimal));
        value.map_or(Self::Text, |value| Self::reading(value, unit))
    }

    pub fn number(self) -> Option<f64> {
        if let Self::Number(value, _) = self { Some(value) } else { None }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::units::number::Decimal::{Comma, Either, Point};

    #[test]
    fn numbers_are_read_as_their_locale_means_them() {
        for (text, decimal, value) in [
            ("+1.5E-03", Point, 1.5e-3),
            ("−1,5e-3", Comma, -1.5e-3),
            ("16,383", Point, 16383.0),
            ("16,383", Comma, 16.383),
            ("16.383", Comma, 16383.0),
            ("0.383", Comma, 0.383),
            ("1.234,5", Either, 1234.5),
            ("1,234.5", Either, 1234.5),
            ("1\u{a0}234,5", Comma, 1234.5),
            ("1.5D+02", Point, 150.0),
            ("0x3FFF", Point, 16383.0),
            ("2.5 mW", Point, 2.5),
            ("2.5 ± 0.1 mW", Point, 2.5),
        ] {
            assert_eq!(Cell::parse(text, decimal).number(), Some(value), "{text}");
        }
    }

    #[test]
    fn dates_are_text_and_overloads_are_missing() {
        for text in ["27.10.2025", "2025-10-27", "16:52:25.864", "1 2", "CH1", "1,2,3", "5 apples"]
        {
            assert_eq!(Cell::parse(text, Either), Cell::Text, "{text}");
        }
        for text in ["", "NaN", "-inf", "9.9E+37", "---", "#N/A"] {
            assert_eq!(Cell::parse(text, Point), Cell::Missing, "{text}");
        }
    }
}
