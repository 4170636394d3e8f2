//! The names and units above a table.

use super::Unit;
use super::cell::Cell;
use super::column::{Column, Role, unbracketed};
use super::dialect::{DELIMITERS, Dialect, comment};

/// A header stands at most this many filled lines above the data.
const REACH: usize = 6;

#[derive(Default)]
pub(super) struct Header {
    /// The index of the line of names.
    pub line: Option<usize>,
    names: Vec<String>,
    units: Vec<String>,
}

impl Header {
    pub fn column(&self, position: usize) -> Column {
        let unit = self.units.get(position).map(String::as_str);
        Column::new(position, self.names.get(position).map_or("", String::as_str), unit)
    }

    pub fn width(&self) -> usize {
        self.names.len()
    }
}

/// Looks in `above` for the header of a table of `width` cells with numbers at `positions`.
pub(super) fn find(
    above: &[String],
    dialect: Dialect,
    positions: &[usize],
    width: usize,
) -> Header {
    let filled = above.iter().enumerate().rev();
    let filled =
        filled.filter(|(_, line)| line.contains(|c: char| c.is_alphanumeric() || c == '%'));
    let mut candidates: Vec<(usize, Vec<String>)> = filled
        .take(REACH)
        .filter_map(|(i, line)| Some((i, headings(line, dialect, positions, width)?)))
        .collect();
    // Where a line is separated as the data are, a title of as many words is no rival.
    let is_alike = |i: usize| above[i].contains(char::from(dialect.delimiter));
    if candidates.iter().any(|&(i, _)| is_alike(i) && comment(&above[i]).is_none()) {
        candidates.retain(|&(i, _)| is_alike(i) || comment(&above[i]).is_some());
    }
    let telling = |names: &[String]| {
        let columns = positions.iter().filter_map(|&i| Some(Column::new(i, names.get(i)?, None)));
        columns.filter(|column| column.unit.is_some() || column.role() != Role::Unknown).count()
    };
    let units = candidates.iter().take(3).find(|(_, cells)| are_units(cells, positions));
    let named = candidates.iter().filter(|(line, _)| units.is_none_or(|units| *line < units.0));
    // The nearest line wins, unless it is only a remark.
    let is_remark = |(line, names): &&(usize, Vec<String>)| {
        comment(&above[*line]).is_some() && telling(names) == 0
    };
    let names = named.clone().find(|line| !is_remark(line)).or(named.clone().next());
    // A row of units may be the only header, with nothing but a preamble above it.
    let names = names.filter(|names| units.is_none_or(|units| units.0 - names.0 <= 2)).or(units);
    Header {
        line: names.map(|(line, _)| *line),
        names: names.map(|(_, names)| names.clone()).unwrap_or_default(),
        units: units.map(|(_, units)| units.clone()).unwrap_or_default(),
    }
}

fn are_units(cells: &[String], positions: &[usize]) -> bool {
    let cells = positions.iter().filter_map(|&i| cells.get(i)).filter(|cell| !cell.is_empty());
    let is_unit = |cell: &&String| Unit::parse(unbracketed(cell)).is_some();
    let is_filler = |cell: &&String| {
        cell.starts_with(['(', '['])
            || ["sequence", "-", "1", "°c"].contains(&&*cell.to_lowercase())
    };
    cells.clone().any(|cell| is_unit(&cell)) && cells.clone().all(|c| is_unit(&c) || is_filler(&c))
}

/// The cells of `line`, if they could head the columns at `positions`.
fn headings(
    line: &str,
    dialect: Dialect,
    positions: &[usize],
    width: usize,
) -> Option<Vec<String>> {
    let could_head = |cells: &Vec<String>| {
        let cells: Vec<&String> = positions.iter().filter_map(|&i| cells.get(i)).collect();
        let parsed = |cell: &str| Cell::parse(cell, dialect.decimal);
        // Some scopes name their channels 1, 2, …
        let is_value = |cell: &&String| cell.len() > 1 && parsed(cell).number().is_some();
        let words = cells.iter().filter(|cell| parsed(cell) == Cell::Text).count();
        let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
        let is_setting = cells.first().is_some_and(|cell| cell.ends_with([':', '=']));
        cells.len() == positions.len()
            && words > 0
            && 2 * filled >= cells.len()
            && !is_setting
            && !cells.iter().any(is_value)
    };
    let owned = |cells: Vec<&str>| cells.into_iter().map(str::to_owned).collect::<Vec<_>>();
    // "%" is a unit as well as a comment mark.
    let remark = comment(line)
        .filter(|rest| !rest.starts_with(char::from(dialect.delimiter)) || !line.starts_with('%'));
    let text = remark.unwrap_or(line);
    let text =
        ["columns:", "Columns:"].iter().find_map(|label| text.strip_prefix(label)).unwrap_or(text);
    if dialect.delimiter != b' ' {
        let cells = owned(dialect.cells(text));
        if could_head(&cells) && (remark.is_none() || cells.len() <= width + 1) {
            return Some(cells);
        }
    }
    // Headers that people type are often separated otherwise than the numbers below them.
    let [tabs, semicolons, commas, bars, spaces] =
        DELIMITERS.map(|delimiter| owned(Dialect { delimiter, ..dialect }.cells(text)));
    let padded = owned(text.split("  ").map(str::trim).filter(|cell| !cell.is_empty()).collect());
    let splits = [tabs, semicolons, commas, bars, padded, words_with_units(text), spaces];
    splits.into_iter().find(|cells| cells.len() == width && could_head(cells))
}

/// Splits "RF level (dBm) Power (uW)" after each unit.
fn words_with_units(text: &str) -> Vec<String> {
    let mut names: Vec<String> = Vec::new();
    let all_bracketed =
        text.trim_end().ends_with([')', ']']) && text.matches([')', ']']).count() > 1;
    for word in text.split_whitespace() {
        let continues = |name: &String| {
            let open = !name.ends_with([')', ']']);
            open && (all_bracketed || word.starts_with(['(', '[', '/']) || name.ends_with('/'))
        };
        match names.last_mut().filter(|name| continues(name)) {
            Some(name) => *name = format!("{name} {word}"),
            None => names.push(word.into()),
        }
    }
    names
}
