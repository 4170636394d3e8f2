//! The ways in which people and instruments write a number, in any file or option.

use std::borrow::Cow;

/// The decimal mark of a file. The other mark may then group thousands.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Decimal {
    Point,
    Comma,
    /// Both occur as decimal marks, or it is not yet known which does.
    Either,
}

/// `number` as Rust would write it: no grouping, an ASCII minus, a point and an `e`.
pub(crate) fn with_decimal_point(number: &str, decimal: Decimal) -> String {
    let grouping = number.chars().find(|&mark| {
        let may_group = match mark {
            ',' => decimal == Decimal::Point || number.contains('.'),
            '.' => decimal == Decimal::Comma || number.contains(','),
            _ => matches!(mark, ' ' | '_' | '\'' | '’' | '\u{a0}' | '\u{202f}' | '\u{2009}'),
        };
        may_group && groups_thousands(number, mark)
    });
    let kept = number.chars().filter(|&c| Some(c) != grouping);
    kept.map(|c| match c {
        ',' => '.',
        '−' | '–' => '-',
        'D' | 'd' => 'e',
        _ => c,
    })
    .collect()
}

/// Whether `mark` stands in `number` just where a thousands separator would.
pub(crate) fn groups_thousands(number: &str, mark: char) -> bool {
    let unsigned = number.trim_start_matches(['+', '-', '−']);
    let whole = unsigned.split(|c| c != mark && matches!(c, '.' | ',')).next().unwrap_or_default();
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let Some((first, rest)) = whole.split_once(mark) else { return false };
    (1..=3).contains(&first.len())
        && digits(first)
        && !first.starts_with('0')
        && rest.split(mark).all(|group| group.len() == 3 && digits(group))
}

/// A word such as 0x3FFF.
pub(crate) fn hexadecimal(text: &str) -> Option<f64> {
    let digits = text.strip_prefix("0x").or(text.strip_prefix("0X"))?;
    u32::from_str_radix(digits, 16).ok().map(f64::from)
}

/// The two sides of "2.5 ± 0.1 mW".
pub(crate) fn value_and_error(text: &str) -> Option<(&str, &str)> {
    let (value, error) = ["±", "+/-", "+-"].iter().find_map(|sign| text.split_once(sign))?;
    Some((value.trim(), error.trim()))
}

/// `text` with the full-width characters of East Asian keyboards as ASCII.
pub(crate) fn narrowed(text: &str) -> Cow<'_, str> {
    let narrow =
        |c: char| ('！'..='～').contains(&c).then(|| char::from((c as u32 - 0xfee0) as u8));
    match text.chars().find_map(narrow) {
        Some(_) => text.chars().map(|c| narrow(c).unwrap_or(c)).collect(),
        None => text.into(),
    }
}
