//! How a file separates its cells and writes its numbers.
//!
//! The `csv` crate is not used: it knows neither runs of spaces nor headers inside comments.

use std::ops::Range;

use super::Unit;
use super::cell::Cell;
use crate::base::units::number::{Decimal, groups_thousands};

/// In order of preference. A space stands for any run of white space.
pub(super) const DELIMITERS: [u8; 5] = [b'\t', b';', b',', b'|', b' '];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Dialect {
    pub delimiter: u8,
    pub decimal: Decimal,
}

/// The text after a comment mark, if `line` starts with one.
pub(super) fn comment(line: &str) -> Option<&str> {
    let line = line.trim_start();
    let marked = line.starts_with(['#', '%', '!']) || line.starts_with("//");
    marked.then(|| line.trim_start_matches(['#', '%', '!', '/']).trim_start_matches(' '))
}

impl Dialect {
    /// The dialect under which most of the digits in `lines` belong to numbers.
    pub fn detect(lines: &[String]) -> Self {
        let rows = lines.iter().map(String::as_str).filter(|line| comment(line).is_none());
        let rows: Vec<&str> = rows.collect();
        let numbers = |delimiter| {
            let dialect = Self { delimiter, decimal: Decimal::Either };
            let cells = rows.iter().flat_map(move |row| dialect.cells(row));
            cells.filter(|cell| Cell::parse(cell, Decimal::Either).number().is_some())
        };
        let scores = DELIMITERS.map(|delimiter| {
            let digits = numbers(delimiter).flat_map(str::bytes).filter(u8::is_ascii_digit).count();
            let uses = rows.iter().filter(|row| row.contains(char::from(delimiter))).count();
            // Splitting at spaces also finds the numbers in prose, so it has to win clearly.
            let weight = if delimiter == b' ' { 0.8 } else { 1.0 };
            digits as f64 * weight * if 2 * uses > rows.len() { 1.0 } else { 0.7 }
        });
        let best = (0..scores.len()).fold(0, |a, b| if scores[b] > scores[a] { b } else { a });
        let delimiter = DELIMITERS[best];
        let sample: Vec<&str> = numbers(delimiter).collect();
        Self { delimiter, decimal: decimal_mark(&sample, delimiter) }
    }

    pub fn cells(self, line: &str) -> Vec<&str> {
        let mut spans = Vec::new();
        self.split(line, &mut spans);
        spans.into_iter().map(|span| content(&line[span])).collect()
    }

    /// Fills `spans` with each cell's place in `line`, up to any trailing comment.
    pub fn split(self, line: &str, spans: &mut Vec<Range<usize>>) {
        spans.clear();
        let bytes = line.as_bytes();
        let spaced = self.delimiter == b' ';
        let (mut start, mut quoted, mut end) = (0, false, bytes.len());
        for (i, &byte) in bytes.iter().enumerate() {
            if byte == b'"' {
                quoted = !quoted;
            } else if quoted {
            } else if byte == self.delimiter || spaced && byte == b'\t' {
                spans.push(start..i);
                start = i + 1;
            } else if byte == b'#' && starts_trailing_comment(bytes, i) {
                end = i;
                break;
            }
        }
        spans.push(start..end);
        if spaced {
            spans.retain(|span| !span.is_empty());
            // In "1.5 V  20 mW" each unit belongs to the number before it.
            spans.dedup_by(|next, number| {
                let joins = bytes[number.end - 1].is_ascii_digit()
                    && !bytes[number.start].is_ascii_alphabetic()
                    && !bytes[next.end - 1].is_ascii_digit()
                    && Unit::parse(&line[next.clone()]).is_some();
                if joins {
                    number.end = next.end;
                }
                joins
            });
        }
    }

    pub fn describe(self) -> String {
        let delimiter = match self.delimiter {
            b'\t' => "tabs",
            b';' => "semicolons",
            b',' => "commas",
            b'|' => "bars",
            _ => "spaces",
        };
        let decimal = if self.decimal == Decimal::Point { "" } else { ", decimal commas" };
        format!("{delimiter}{decimal}")
    }
}

/// As in "1.5, 20  # realigned", but not in the name "Sample #" or the cell "#N/A".
fn starts_trailing_comment(bytes: &[u8], at: usize) -> bool {
    let before = &bytes[..at];
    before.last().is_some_and(u8::is_ascii_whitespace)
        && before.trim_ascii_end().last().is_some_and(u8::is_ascii_digit)
        && !bytes[at..].starts_with(b"#N/A")
}

/// A cell without its padding and quotes.
pub(super) fn content(cell: &str) -> &str {
    let cell = cell.trim();
    cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).map_or(cell, str::trim)
}

fn decimal_mark(numbers: &[&str], delimiter: u8) -> Decimal {
    let proofs = |mark: char| {
        let proves = |number: &str| number.contains(mark) && !groups_thousands(number, mark);
        numbers.iter().filter(|number| proves(number)).count()
    };
    let holding = |mark: char| numbers.iter().filter(|number| number.contains(mark)).count();
    match (proofs('.'), proofs(',')) {
        (_, 0) if holding(',') == 0 => Decimal::Point,
        (0, 0) if delimiter == b',' => Decimal::Point,
        (0, 0) if holding('.') > 0 => Decimal::Either,
        (0, _) => Decimal::Comma,
        (_, 0) => Decimal::Point,
        _ => Decimal::Either,
    }
}
