//! Where the numbers stand in a file, told from its first lines.

use std::collections::BTreeMap;

use super::cell::Cell;
use super::column::{Column, Values};
use super::dialect::{Dialect, comment};
use super::header::{self, Header};
use super::{Unit, settings};
use crate::base::units::number::Decimal;

/// One bit a column. Columns past the last bit are not read.
type Mask = u128;
pub(super) const MAX_COLUMNS: usize = Mask::BITS as usize;

#[derive(Debug, Clone)]
pub(super) struct Layout {
    pub dialect: Dialect,
    /// The index of the first line of data.
    pub start: usize,
    /// The number of cells in a usual row, without empty ones at its end.
    pub width: usize,
    /// The number of cells in the widest of header and usual row.
    pub max_width: usize,
    /// The line that holds the columns' names.
    pub header: Option<String>,
    /// The columns that hold numbers.
    pub columns: Vec<Column>,
}

struct Row<'a> {
    line: usize,
    texts: Vec<&'a str>,
    cells: Vec<Cell>,
    numbers: Mask,
    words: Mask,
}

impl<'a> Row<'a> {
    fn new(line: usize, text: &'a str, dialect: Dialect) -> Self {
        let mut texts = dialect.cells(text);
        texts.truncate(MAX_COLUMNS);
        let cells: Vec<Cell> =
            texts.iter().map(|text| Cell::parse(text, dialect.decimal)).collect();
        let mask = |wanted: fn(&Cell) -> bool| {
            cells.iter().enumerate().filter(|(_, cell)| wanted(cell)).map(|(i, _)| 1 << i).sum()
        };
        let (numbers, words) = (mask(|cell| cell.number().is_some()), mask(|&c| c == Cell::Text));
        Self { line, texts, cells, numbers, words }
    }

    fn width(&self) -> usize {
        self.texts.iter().rposition(|text| !text.is_empty()).map_or(0, |last| last + 1)
    }
}

impl Layout {
    /// `None` if `lines` hold no table of numbers.
    pub fn detect(lines: &[String]) -> Option<Self> {
        let mut layout = Self::find(lines, Dialect::detect(lines), None)?;
        let preamble = &lines[..lines.len().min(layout.start + 30)];
        settings::apply(preamble, layout.dialect, &mut layout.columns);
        Some(layout)
    }

    /// The layout of `rows` that were made from arrays with these `names`.
    pub fn of_arrays(rows: &[String], names: &[String], settings: &[String]) -> Option<Self> {
        let dialect = Dialect { delimiter: b'\t', decimal: Decimal::Either };
        let mut layout = Self::find(rows, dialect, Some(Header::given(names)))?;
        settings::apply(settings, dialect, &mut layout.columns);
        let header = Some(names.join("\t"));
        Some(Self { start: 0, header, ..layout })
    }

    fn find(lines: &[String], dialect: Dialect, given: Option<Header>) -> Option<Self> {
        let rows = lines.iter().enumerate().filter(|(_, line)| comment(line).is_none());
        let rows = rows.map(|(i, line)| Row::new(i, line, dialect));
        let rows: Vec<Row> = rows.filter(|row| row.numbers | row.words != 0).collect();
        let usual = usual_numbers(&rows)?;
        let first = first_data_row(&rows, usual)?;
        let has_fractions =
            |row: &Row| row.texts.last().is_some_and(|text| text.contains(['.', 'e']));
        let frame = Header::of_numbers(rows[first].line, &rows[first].texts).filter(|_| {
            given.is_none()
                && rows[first].line == 0
                && rows.len() > 1
                && rows[1..].iter().all(has_fractions)
        });
        let first = first + usize::from(frame.is_some());
        let data: Vec<&Row> = rows[first..].iter().filter(|row| row.numbers & usual != 0).collect();
        let full = || data.iter().filter(|row| row.numbers & usual == usual);
        let width = full().map(|row| row.width()).min()?;

        // A column with gaps counts too, but not the few settings that stand beside the data.
        let filled = |i: &usize| {
            let count = data.iter().filter(|row| row.numbers >> i & 1 == 1).count();
            let labelled = data.iter().any(|row| settings::is_setting(&row.texts, *i));
            usual >> i & 1 == 1 || 3 * count > data.len() && !labelled
        };
        let positions: Vec<usize> = (0..MAX_COLUMNS).filter(filled).collect();
        let start = rows[first].line;
        let numbered = data.iter().zip(0..).all(|(row, i)| {
            row.cells[0]
                .number()
                .is_some_and(|number| [0.0, 1.0].contains(&(number - f64::from(i))))
        });
        let header = given
            .or(frame)
            .unwrap_or_else(|| header::find(&lines[..start], dialect, &positions, width, numbered));
        let column = |&position: &usize| {
            let mut column = header.column(position);
            let cells = data.iter().filter_map(|row| row.cells.get(position).copied());
            column.sample = cells.clone().filter_map(Cell::number).collect();
            let own_unit = cells.clone().find_map(|cell| match cell {
                Cell::Number(_, unit) => unit,
                _ => None,
            });
            let next_unit = |row: &Row| Unit::parse(row.texts.get(position + 1)?);
            let beside = full()
                .all(|row| next_unit(row).is_some())
                .then(|| next_unit(full().next()?))
                .flatten();
            if beside.is_some() && column.unit.is_none() {
                column.values = Values::WithUnits(position);
            }
            if let (None, Some(unit)) = (column.unit, own_unit.or(beside)) {
                column.set_unit(unit.kind.base());
            }
            // Data frames write their row numbers under an empty name.
            if header.line.is_some()
                && column.heading.is_empty()
                && column.counts_rows()
                && positions.len() > 1
            {
                column.name = "index".into();
            }
            column
        };
        let columns: Vec<Column> = positions.iter().map(column).collect();
        let max_width = width.max(header.width()).max(positions.last()? + 1);
        let header = header.line.map(|line| lines[line].clone());
        Some(Self { dialect, start, width, max_width, header, columns })
    }

    /// The table turned on its side, if `lines` hold a few long rows, as `savetxt([x, y])` writes.
    pub fn transposed(&self, lines: &[String]) -> Option<Vec<String>> {
        let filled = lines[self.start..]
            .iter()
            .filter(|line| !line.trim().is_empty() && comment(line).is_none());
        let rows: Vec<Vec<&str>> = filled.take(5).map(|line| self.dialect.cells(line)).collect();
        let length = rows.iter().map(Vec::len).max()?;
        let line = |i: usize| {
            rows.iter()
                .map(|row| row.get(i).copied().unwrap_or_default())
                .collect::<Vec<_>>()
                .join("\t")
        };
        (self.header.is_none() && self.columns.len() >= 8 && rows.len() < 5)
            .then(|| (0..length).map(line).collect())
    }
}

/// The columns that hold numbers in a typical row of data.
fn usual_numbers(rows: &[Row]) -> Option<Mask> {
    let mut votes = BTreeMap::new();
    for row in rows.iter().filter(|row| row.numbers != 0) {
        // Lines such as "Gain,10" must not outvote a short table. Dates also hold letters.
        let label = row.texts[0].starts_with(char::is_alphabetic);
        let weight = row.numbers.count_ones().min(2).pow(2) * if label { 1 } else { 8 };
        *votes.entry(row.numbers).or_insert(0) += weight;
    }
    votes.into_iter().max_by_key(|&(_, votes)| votes).map(|(mask, _)| mask)
}

/// The first row of numbers that no heading closely follows.
fn first_data_row(rows: &[Row], usual: Mask) -> Option<usize> {
    let is_heading = |row: &Row| row.words & usual != 0 && row.numbers & usual == 0;
    let is_full = |i: &usize| rows[*i].numbers & usual == usual;
    let last = (0..rows.len()).rfind(is_full)?;
    // A preamble's "Gain,10" looks like a row whose first column is a name, unless the rest differ.
    let is_setting = |i: usize| {
        rows[i].words & 1 == 1 && rows[last].words & 1 == 0 && rows[i].width() != rows[last].width()
    };
    let starts = |i: &usize| {
        let heading = (i + 1..last.min(i + 4)).any(|next| is_heading(&rows[next]));
        is_full(i) && !heading && !is_setting(*i)
    };
    let first = (0..rows.len()).find(starts)?;
    // Rows with gaps or typing errors may come before the first full one.
    let is_flawed = |row: &&Row| {
        let has_fraction = |text: &str| {
            text.split(' ').any(|word| word.contains('.') && word.parse::<f64>().is_ok())
        };
        let is_garbled = |i: usize| {
            (i == 0 || usual >> i & 1 == 1) && row.words >> i & 1 == 1 && has_fraction(row.texts[i])
        };
        let begins_alike =
            row.numbers & 1 == 1 || row.numbers != 0 && (0..row.texts.len()).any(is_garbled);
        let only_lacks_readings = row.words == rows[first].words
            && (0..row.cells.len()).any(|i| {
                usual >> i & 1 == 1
                    && row.cells[i] == Cell::Missing
                    && (row.numbers != 0 || !row.texts[i].is_empty())
            });
        row.numbers & !usual == 0
            && (row.words == 0
                || (begins_alike || only_lacks_readings) && row.width() == rows[first].width())
    };
    Some(first - rows[..first].iter().rev().take_while(is_flawed).count())
}
