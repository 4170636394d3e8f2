//! Reads chosen columns from the first row of data to the end of the file.

use std::ops::Range;

use super::cell::Cell;
use super::column::{Column, Values, unbracketed};
use super::dialect::{comment, content};
use super::layout::Layout;
use super::{Unit, clock};
use crate::base::error::{Error, Result};
use crate::base::units::number::Decimal;

const MAX_ROWS: usize = 30_000_000;
/// The labels of rows that a spreadsheet works out from the readings.
const SUMMARIES: [&str; 10] =
    ["total", "totals", "sum", "summe", "mean", "average", "median", "std", "min", "max"];

/// Keeps the rows in which the cell at `position` is `value`.
#[derive(Debug, Clone)]
pub(super) struct Filter {
    pub position: usize,
    pub value: String,
    /// The value in the column's unit, if it is a number.
    pub number: Option<f64>,
}

impl Filter {
    pub fn passes(&self, cell: &str, decimal: Decimal) -> bool {
        match Cell::parse(cell, decimal).number().zip(self.number) {
            Some((value, wanted)) => (value - wanted).abs() <= 1e-9 * wanted.abs(),
            None => cell.eq_ignore_ascii_case(&self.value),
        }
    }
}

/// Lines that gave no reading.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Skipped {
    pub count: usize,
    pub first_line: usize,
}

impl Skipped {
    fn add(&mut self, line: usize) {
        if self.count == 0 {
            self.first_line = line;
        }
        self.count += 1;
    }
}

pub(super) struct Rows<'a> {
    layout: &'a Layout,
    wanted: &'a [&'a Column],
    filters: &'a [Filter],
    spans: Vec<Range<usize>>,
    row: Vec<f64>,
    /// Rows of the table so far, kept or not: the ticks of a clock.
    seen: usize,
    last_time_of_day_s: Option<f64>,
    is_first_unlabelled: Option<bool>,
    /// A line that is a footer if no more data follow, and an error if they do.
    doubt: Option<Error>,
    /// One list for each wanted column.
    pub values: Vec<Vec<f64>>,
    /// The first and the last line that were kept.
    pub lines: [usize; 2],
    pub gaps: Skipped,
    pub text: Skipped,
    pub filtered: usize,
}

enum Line {
    Reading,
    Gap,
    Text,
    Unwanted,
    Faulty(String),
}

impl<'a> Rows<'a> {
    pub fn new(layout: &'a Layout, wanted: &'a [&'a Column], filters: &'a [Filter]) -> Self {
        Self {
            layout,
            wanted,
            filters,
            spans: Vec::new(),
            row: Vec::new(),
            seen: 0,
            last_time_of_day_s: None,
            is_first_unlabelled: None,
            doubt: None,
            values: vec![Vec::new(); wanted.len()],
            lines: [0; 2],
            gaps: Skipped::default(),
            text: Skipped::default(),
            filtered: 0,
        }
    }

    /// Takes the line with this `number`, from 1.
    pub fn take(&mut self, number: usize, line: &str) -> Result<()> {
        let is_blank =
            |c: char| c.is_whitespace() || matches!(c, ',' | ';' | '"' | '\0' | '\u{1a}');
        if line.chars().all(is_blank) || comment(line).is_some() {
            return Ok(());
        }
        self.layout.dialect.split(line, &mut self.spans);
        match self.classify(line) {
            Line::Reading => self.keep(number)?,
            Line::Gap => self.gaps.add(number),
            Line::Unwanted => self.filtered += 1,
            Line::Text => {
                self.text.add(number);
                return Ok(());
            }
            Line::Faulty(fault) => {
                self.text.add(number);
                self.doubt.get_or_insert_with(|| {
                    Error::input(format!("line {number}: {fault}"))
                        .with_help("mend the line, or put # before it")
                });
            }
        }
        self.seen += 1;
        Ok(())
    }

    fn keep(&mut self, number: usize) -> Result<()> {
        if let Some(error) = self.doubt.take() {
            return Err(error);
        }
        if self.seen >= MAX_ROWS {
            return Err(Error::input(format!("line {number}: more than {MAX_ROWS} rows"))
                .with_help("export only the part around the edge"));
        }
        self.lines = [if self.lines[0] == 0 { number } else { self.lines[0] }, number];
        self.values.iter_mut().zip(&self.row).for_each(|(values, &value)| values.push(value));
        Ok(())
    }

    fn classify(&mut self, line: &str) -> Line {
        let Layout { dialect, width, max_width, .. } = *self.layout;
        let text = |i: usize| self.spans.get(i).map_or("", |span| content(&line[span.clone()]));
        let cell = |i: usize| Cell::parse(text(i), dialect.decimal);
        let label = text(0).trim_end_matches(':');
        let is_summary = SUMMARIES.iter().any(|word| label.eq_ignore_ascii_case(word));
        // Where the first row has such a label too, it tells how each reading was taken.
        if is_summary && *self.is_first_unlabelled.get_or_insert(false) {
            return Line::Text;
        }
        self.is_first_unlabelled.get_or_insert(true);
        let mut outcome = Line::Reading;
        self.row.clear();
        for column in self.wanted {
            let (position, start, step) = match column.values {
                Values::Cells(position) | Values::WithUnits(position) => (position, 0.0, 1.0),
                Values::Clock { start, increment, index: Some(i) } => (i, start, increment),
                Values::Clock { start, increment, index: None } => {
                    self.row.push(start + increment * self.seen as f64);
                    continue;
                }
                Values::TimesOfDay(position) => {
                    match clock::seconds(text(position), self.last_time_of_day_s) {
                        Some(time_s) => self.row.push(*self.last_time_of_day_s.insert(time_s)),
                        None if cell(position) == Cell::Missing => outcome = Line::Gap,
                        None => return self.unreadable(line, position),
                    }
                    continue;
                }
            };
            let cell = match (cell(position), column.values) {
                (Cell::Number(value, None), Values::WithUnits(_)) => {
                    Unit::parse(text(position + 1))
                        .map_or(Cell::Text, |unit| Cell::Number(value, Some(unit)))
                }
                (cell, _) => cell,
            };
            match (cell, column.unit) {
                (Cell::Number(value, None), _) => self.row.push(start + step * value),
                (Cell::Number(value, Some(own)), Some(unit)) if own.kind == unit.kind => {
                    self.row.push(value * own.scale / unit.scale);
                }
                (Cell::Missing, _) => outcome = Line::Gap,
                _ => return self.unreadable(line, position),
            }
        }
        // From the first word on, further cells are a remark.
        let mut further = (width..self.spans.len()).take_while(|&i| cell(i) != Cell::Text);
        if further.any(|i| i >= max_width && cell(i).number().is_some()) {
            let count = self.spans.len();
            return Line::Faulty(format!("{count} cells, where other rows have {width}"));
        }
        // Between spaces an empty cell leaves no mark, so the others may have moved.
        if dialect.delimiter == b' ' && self.spans.len() < width {
            return Line::Gap;
        }
        let passes = |filter: &Filter| filter.passes(text(filter.position), dialect.decimal);
        if self.filters.iter().all(passes) { outcome } else { Line::Unwanted }
    }

    /// Tells titles and repeated headers between sweeps from damaged rows and from other tables.
    fn unreadable(&self, line: &str, position: usize) -> Line {
        let dialect = self.layout.dialect;
        let cells = dialect.cells(line);
        let has_number =
            cells.iter().any(|cell| Cell::parse(cell, dialect.decimal).number().is_some());
        let is_title = cells.iter().filter(|cell| !cell.is_empty()).count() == 1
            && self.layout.width > 1
            && !line.trim_start().starts_with(|c: char| c.is_ascii_digit() || c == '-');
        let repeats =
            self.layout.header.as_deref().is_some_and(|header| header.trim() == line.trim());
        let is_units = self.layout.columns.iter().any(|column| {
            let cell = column.number().and_then(|number| cells.get(number - 1));
            cell.map(|cell| unbracketed(cell)) == column.unit_text.as_deref() && cell.is_some()
        });
        if repeats || !has_number && (is_title || is_units) {
            return Line::Text;
        }
        let cell: String = cells.get(position).unwrap_or(&"").chars().take(40).collect();
        Line::Faulty(format!(
            "column {} holds {cell:?}, which is not a number in its unit",
            position + 1
        ))
    }
}
