//! The names and units above a table.

use super::cell::Cell;
use super::column::{Column, Role, unbracketed};
use super::dialect::{DELIMITERS, Dialect, comment, content};
use super::{Unit, settings};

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

    /// The names of a file's arrays.
    pub fn given(names: &[String]) -> Self {
        Self { names: names.to_vec(), ..Self::default() }
    }

    /// Data frames call unnamed columns 0, 1, …, which `cells` on this `line` may do.
    pub fn of_numbers(line: usize, cells: &[&str]) -> Option<Self> {
        let names = cells.strip_prefix(&[""]).unwrap_or(cells);
        let counts =
            names.len() > 1 && names.iter().zip(0..).all(|(name, i)| *name == format!("{i}"));
        counts.then(|| Self { line: Some(line), ..Self::default() })
    }

    pub fn width(&self) -> usize {
        self.names.len()
    }
}

/// Looks in `above` for the header of a table of `width` cells with numbers at `positions`.
///
/// `numbered` says that the first column counts the rows; R and pandas leave it without a name.
pub(super) fn find(
    above: &[String],
    dialect: Dialect,
    positions: &[usize],
    width: usize,
    numbered: bool,
) -> Header {
    let above = rejoined(above, dialect);
    let header = search(&above, dialect, positions, width);
    if header.line.is_some() {
        return header;
    }
    if let Some(header) = with_numbers(&above, dialect, width) {
        return header;
    }
    if !numbered || positions.len() < 3 {
        return header;
    }
    let others: Vec<usize> = positions[1..].iter().map(|position| position - 1).collect();
    let mut shorter = search(&above, dialect, &others, width - 1);
    if others.iter().any(|&i| shorter.column(i).role() == Role::Unknown) {
        return header;
    }
    shorter.names.insert(0, String::new());
    shorter.units.insert(0, String::new());
    shorter
}

/// The last line of `above`, if it names the first column and calls others by numbers, such as
/// their wavelengths. Only a telling first name sets that apart from a setting like "Gain,10".
fn with_numbers(above: &[String], dialect: Dialect, width: usize) -> Option<Header> {
    let line = above.iter().rposition(|line| !line.trim().is_empty())?;
    let names = dialect.cells(comment(&above[line]).unwrap_or(&above[line]));
    let role = Column::new(0, names.first()?, None).role();
    let is_header = names.len() == width
        && dialect.delimiter != b' '
        && matches!(role, Role::Drive | Role::Time | Role::Frequency)
        && !names[0].ends_with([':', '='])
        && (width > 2 || comment(&above[line]).is_none() && role == Role::Drive);
    let names = names.into_iter().map(str::to_owned).collect();
    is_header.then(|| Header { line: Some(line), names, units: Vec::new() })
}

/// Puts together again a line that a spreadsheet has broken within its quoted cells.
fn rejoined(lines: &[String], dialect: Dialect) -> Vec<String> {
    let mut lines = lines.to_vec();
    for i in lines.len().saturating_sub(2 * REACH).max(1)..lines.len() {
        let last_cell = dialect.cells(&lines[i - 1]).pop().unwrap_or_default();
        if last_cell.starts_with('"')
            && lines[i - 1].matches('"').count() % 2 == 1
            && lines[i].contains('"')
        {
            lines[i] = format!("{} {}", std::mem::take(&mut lines[i - 1]), lines[i]);
        }
    }
    lines
}

fn search(above: &[String], dialect: Dialect, positions: &[usize], width: usize) -> Header {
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
            || ["sequence", "value", "-", "1", "°c"].contains(&&*cell.to_lowercase())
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
        let before = positions.first().and_then(|first| cells.get(first.saturating_sub(1)));
        let states_unit = before.is_some_and(|label| settings::states_unit(label));
        let cells: Vec<&String> = positions.iter().filter_map(|&i| cells.get(i)).collect();
        let parsed = |cell: &str| Cell::parse(cell, dialect.decimal);
        // Some scopes name their channels 1, 2, …
        let is_value = |cell: &&String| cell.len() > 1 && parsed(cell).number().is_some();
        let is_word = |cell: &str| {
            parsed(cell) == Cell::Text && cell.contains(|c: char| c.is_alphabetic() || c == '%')
        };
        let words = cells.iter().filter(|cell| is_word(cell)).count();
        let filled = cells.iter().filter(|cell| !cell.is_empty()).count();
        let is_setting = match cells[..] {
            [only] => only.contains([':', '=']),
            _ => cells.first().is_some_and(|cell| cell.ends_with([':', '='])),
        };
        cells.len() == positions.len()
            && words > 0
            && 2 * filled >= cells.len()
            && !is_setting
            && !states_unit
            && !cells.iter().any(is_value)
    };
    let owned = |cells: Vec<&str>| cells.into_iter().map(str::to_owned).collect::<Vec<_>>();
    // "%" is a unit as well as a comment mark.
    let remark = comment(line)
        .filter(|rest| !rest.starts_with(char::from(dialect.delimiter)) || !line.starts_with('%'));
    let text =
        remark.or(line.strip_prefix(';').filter(|_| dialect.delimiter != b';')).unwrap_or(line);
    let text =
        ["columns:", "Columns:"].iter().find_map(|label| text.strip_prefix(label)).unwrap_or(text);
    if dialect.delimiter != b' ' {
        let cells = owned(dialect.cells(text));
        if could_head(&cells) && (remark.is_none() || cells.len() <= width + 1) {
            return Some(cells);
        }
        // Numbers may be padded with more tabs than their names.
        let mut names = cells.into_iter().filter(|cell| !cell.is_empty());
        if dialect.delimiter == b'\t'
            && positions.len() > 1
            && names.clone().count() == positions.len()
        {
            let name =
                |i| positions.contains(&i).then(|| names.next()).flatten().unwrap_or_default();
            return Some((0..width).map(name).collect()).filter(could_head);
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
            None => names.push(content(word).into()),
        }
    }
    names
}
