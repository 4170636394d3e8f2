//! The one reader of measured tables, in the layouts that instruments and spreadsheets write.
//!
//! [`Table::open`] tells the layout from a file's first lines. [`Table::read`] then streams the
//! rest, and keeps only the columns that were asked for.

mod cell;
mod column;
mod dialect;
mod header;
mod layout;
mod lines;
mod rows;
mod settings;
#[cfg(test)]
mod tests;
mod unit;

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

pub(crate) use column::{Column, Role};
pub(crate) use unit::{Kind, Unit};

use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::base::units::counted;
use cell::{Cell, Decimal};
use layout::Layout;
use lines::{HEAD_BYTES, Lines};
use rows::{Filter, Rows};

/// The layout is told from at most this many lines.
const HEAD_LINES: usize = 5000;

/// A table whose layout is known and whose rows are still to be read.
pub(crate) struct Table {
    path: PathBuf,
    head: Vec<String>,
    rest: Lines,
    layout: Layout,
    filters: Vec<Filter>,
    /// The file's rows have become the columns of `head`.
    transposed: bool,
}

/// The numbers of some columns, each in its column's own unit.
pub(crate) struct Readings {
    pub values: Vec<Vec<f64>>,
    pub file: DataFile,
}

/// Which data a fit was given.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct DataFile {
    pub file: String,
    pub sha256: String,
    pub rows: usize,
    /// The columns, units and lines that were used, in words.
    pub used: String,
}

impl Table {
    pub fn open(path: &Path) -> Result<Self> {
        Self::from_lines(path, Lines::open(path)?)
    }

    fn from_lines(path: &Path, mut rest: Lines) -> Result<Self> {
        let (mut head, mut bytes) = (Vec::new(), 0);
        while head.len() < HEAD_LINES && bytes < HEAD_BYTES {
            let Some(line) = rest.next()? else { break };
            bytes += line.len();
            head.push(line.to_owned());
        }
        let layout = Layout::detect(&head);
        let turned = layout.as_ref().and_then(|layout| layout.transposed(&head));
        let transposed = turned.is_some();
        let layout = turned.as_deref().map_or(layout, Layout::detect);
        let head = turned.unwrap_or(head);
        let layout = layout.ok_or_else(|| {
            Error::input(format!("{} holds no table of numbers", path.display())).with_help(
                "give one reading a line, with commas, semicolons, tabs or spaces between columns",
            )
        })?;
        Ok(Self { path: path.into(), head, rest, layout, filters: Vec::new(), transposed })
    }

    /// The columns that hold numbers.
    pub fn columns(&self) -> &[Column] {
        &self.layout.columns
    }

    /// An error about the choice of columns, which lists them.
    pub fn column_error(&self, problem: &str, fix: &str) -> Error {
        let list: Vec<String> = self.columns().iter().map(Column::describe).collect();
        let message = format!(
            "{}: {problem}. Its columns of numbers are {}",
            self.path.display(),
            list.join(", ")
        );
        Error::input(message).with_help(fix)
    }

    /// The column with this name, or this number from 1.
    pub fn column(&self, choice: &str) -> Result<Column> {
        let choice = choice.trim();
        let simple =
            |text: &str| text.to_lowercase().replace(['µ', 'μ'], "u").replace([' ', '_'], "");
        let tests: [&dyn Fn(&Column) -> bool; 5] = [
            &|column| choice.parse().is_ok_and(|number| column.number() == Some(number)),
            &|column| column.heading == choice,
            &|column| simple(&column.heading) == simple(choice),
            &|column| simple(&column.name) == simple(choice),
            &|column| column.unit_text.as_deref().map(simple) == Some(simple(choice)),
        ];
        // A number is always a position, even where a scope names its channels 1 and 2.
        let tests = if choice.parse::<usize>().is_ok() { &tests[..1] } else { &tests[1..] };
        let fix = "give a column's name, or its number from 1";
        for test in tests {
            match self.columns().iter().filter(|column| test(column)).collect::<Vec<_>>()[..] {
                [] => {}
                [column] => return Ok(column.clone()),
                _ => {
                    return Err(
                        self.column_error(&format!("several columns are called {choice:?}"), fix)
                    );
                }
            }
        }
        Err(self.column_error(&format!("no column {choice:?} holds numbers"), fix))
    }

    /// The different cells of the first rows at `position`, from 0.
    fn cells_at(&self, position: usize) -> Vec<&str> {
        let rows =
            self.head[self.layout.start..].iter().filter(|line| dialect::comment(line).is_none());
        let mut seen = HashSet::from([""]);
        let cells = rows.filter_map(|line| self.layout.dialect.cells(line).get(position).copied());
        cells.filter(|cell| seen.insert(cell)).collect()
    }

    /// The number of a column that holds nothing but some of these `words`, and those that it holds.
    pub fn labels<'a>(&self, words: &[&'a str]) -> Option<(usize, Vec<&'a str>)> {
        let known = |cell: &str| words.iter().copied().find(|word| word.eq_ignore_ascii_case(cell));
        (0..self.layout.max_width).find_map(|position| {
            let mut found: Vec<&str> =
                self.cells_at(position).into_iter().map(known).collect::<Option<_>>()?;
            found.sort_unstable();
            found.dedup();
            (!found.is_empty()).then_some((position + 1, found))
        })
    }

    /// Keeps only the rows in which `column`, which may hold text, is `value`.
    pub fn filter(&mut self, column: &str, value: &str) -> Result<()> {
        let numeric = self.column(column);
        let mut names = self.layout.header.iter().flat_map(|line| self.layout.dialect.cells(line));
        let by_name = names.position(|name| name.eq_ignore_ascii_case(column.trim()));
        let by_number = column.parse().ok().or(numeric.as_ref().ok().and_then(Column::number));
        let position = by_number.filter(|n| (1..=self.layout.max_width).contains(n)).map(|n| n - 1);
        let position = position.or(by_name).ok_or_else(|| {
            self.column_error(
                &format!("--where names no column {column:?}"),
                "give its name, or its number from 1",
            )
        })?;
        let value = value.trim();
        let number = match (Cell::parse(value, Decimal::Either), numeric.ok().and_then(|c| c.unit))
        {
            (Cell::Number(number, Some(given)), Some(own)) => {
                Some(number * given.scale / own.scale)
            }
            (cell, _) => cell.number(),
        };
        self.filters.push(Filter { position, value: value.into(), number });
        Ok(())
    }

    pub fn read(mut self, wanted: &[&Column], progress: &Progress) -> Result<Readings> {
        let file = self.path.display().to_string();
        let place =
            if self.transposed { format!("{file}, with rows as columns") } else { file.clone() };
        let located = |error: Error| error.within(&place);
        let mut rows = Rows::new(&self.layout, wanted, &self.filters);
        for (i, line) in self.head.iter().enumerate().skip(self.layout.start) {
            rows.take(i + 1, line).map_err(located)?;
        }
        let mut number = self.head.len();
        while let Some(line) = self.rest.next()? {
            number += 1;
            rows.take(number, line).map_err(located)?;
            if number.is_multiple_of(500_000) {
                progress.check()?;
                progress.status(&format!("reading {file}: line {number}"));
            }
        }
        let count = rows.values.first().map_or(0, Vec::len);
        if count == 0 {
            return Err(self.nothing_read(&rows));
        }
        for (skipped, what) in [(rows.gaps, "with a missing reading"), (rows.text, "of text")] {
            if skipped.count > 0 {
                let (lines, first) = (counted(skipped.count, "line"), skipped.first_line);
                progress.warn(&format!("{place}: skipped {lines} {what}, from line {first}"));
            }
        }
        let (used, sha256) = (self.describe(wanted, count, &rows), self.rest.checksum());
        Ok(Readings { values: rows.values, file: DataFile { file, sha256, rows: count, used } })
    }

    fn nothing_read(&self, rows: &Rows) -> Error {
        if rows.filtered == 0 {
            return self
                .column_error("no row has a number in each chosen column", "check --x and --y");
        }
        let offers = self.filters.iter().map(|filter| {
            let cells = self.cells_at(filter.position);
            let more = if cells.len() > 12 { ", …" } else { "" };
            format!(
                "column {} holds {}{more}",
                filter.position + 1,
                cells[..cells.len().min(12)].join(", ")
            )
        });
        Error::input(format!("{}: no row passes --where", self.path.display()))
            .with_help(offers.collect::<Vec<_>>().join("; "))
    }

    fn describe(&self, wanted: &[&Column], count: usize, rows: &Rows) -> String {
        let columns: Vec<String> = wanted.iter().map(|column| column.describe()).collect();
        let (columns, encoding) = (columns.join(", "), self.rest.encoding.name());
        let filtered = match rows.filtered {
            0 => String::new(),
            filtered => format!(", {filtered} filtered out"),
        };
        if self.transposed {
            return format!("rows {columns}; {count} readings along each{filtered}; {encoding}");
        }
        let ([first, last], dialect) = (rows.lines, self.layout.dialect.describe());
        let count = counted(count, "row");
        format!(
            "columns {columns}; {count} from lines {first} to {last}{filtered}; {encoding}, {dialect}"
        )
    }
}
