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

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

pub(crate) use column::{Column, Role};
pub(crate) use unit::{Kind, Unit};

use crate::error::{Error, Result};
use crate::watch::Watch;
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
        let layout = Layout::detect(&head).ok_or_else(|| {
            Error::input(format!("{} holds no table of numbers", path.display())).with_help(
                "give one reading a line, with commas, semicolons, tabs or spaces between columns",
            )
        })?;
        Ok(Self { path: path.into(), head, rest, layout, filters: Vec::new() })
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

    pub fn read(mut self, wanted: &[&Column], watch: &Watch) -> Result<Readings> {
        let file = self.path.display().to_string();
        let located = |error: Error| error.within(&file);
        let mut rows = Rows::new(&self.layout, wanted, &self.filters);
        for (i, line) in self.head.iter().enumerate().skip(self.layout.start) {
            rows.take(i + 1, line).map_err(located)?;
        }
        let mut number = self.head.len();
        while let Some(line) = self.rest.next()? {
            number += 1;
            rows.take(number, line).map_err(located)?;
            if number.is_multiple_of(500_000) {
                watch.check()?;
                watch.progress(&format!("reading {file}: line {number}"));
            }
        }
        let count = rows.values.first().map_or(0, Vec::len);
        if count == 0 {
            let problem = if rows.filtered > 0 {
                "no row passes --where"
            } else {
                "no row has a number in each chosen column"
            };
            return Err(self.column_error(problem, "check the columns and the value"));
        }
        for (skipped, what) in [(rows.gaps, "with a missing reading"), (rows.text, "of text")] {
            if skipped.count > 0 {
                let (count, first) = (skipped.count, skipped.first_line);
                watch.warn(&format!("{file}: skipped {count} line(s) {what}, first line {first}"));
            }
        }
        let columns: Vec<String> = wanted.iter().map(|column| column.describe()).collect();
        let filtered = if rows.filtered > 0 {
            format!(", {} filtered out", rows.filtered)
        } else {
            String::new()
        };
        let used = format!(
            "columns {}; {count} rows from lines {} to {}{filtered}; {}, {}",
            columns.join(", "),
            rows.lines[0],
            rows.lines[1],
            self.rest.encoding.name(),
            self.layout.dialect.describe(),
        );
        let sha256 = self.rest.checksum();
        Ok(Readings { values: rows.values, file: DataFile { file, sha256, rows: count, used } })
    }
}
