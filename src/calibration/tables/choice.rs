//! Choosing a table's columns and rows.

use std::collections::HashSet;
use std::path::Path;

use super::cell::Cell;
use super::column::{Column, Values};
use super::rows::Filter;
use super::{Table, clock, dialect};
use crate::base::error::{Error, Result};
use crate::base::units::number::Decimal;

impl Table {
    /// The columns that hold numbers.
    pub fn columns(&self) -> &[Column] {
        &self.layout.columns
    }

    pub fn path(&self) -> &Path {
        &self.path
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
        let tests: [&dyn Fn(&Column) -> bool; 6] = [
            &|column| choice.parse().is_ok_and(|number| column.number() == Some(number)),
            &|column| column.heading == choice,
            &|column| simple(&column.heading) == simple(choice),
            &|column| simple(&column.name) == simple(choice),
            &|column| column.unit_text.as_deref().map(simple) == Some(simple(choice)),
            // Either part of "Channel A (Input 1)".
            &|column| {
                column
                    .name
                    .split(['(', ')', '[', ']'])
                    .any(|it| !it.is_empty() && simple(it) == simple(choice))
            },
        ];
        // A number is a position if it can be, even where a scope names its channels 1 and 2.
        let is_position = choice.parse().is_ok_and(|number: usize| number <= self.layout.max_width);
        let tests = if is_position { &tests[..1] } else { &tests[1..] };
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
    pub(super) fn cells_at(&self, position: usize) -> Vec<&str> {
        let mut seen = HashSet::from([""]);
        let cells = self.head_rows().filter_map(|row| row.get(position).copied());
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
        self.resample();
        Ok(())
    }

    /// The first column of times of day, in seconds.
    pub fn times_of_day(&self) -> Option<Column> {
        let names = self.layout.header.as_ref().map(|line| self.layout.dialect.cells(line));
        let rows: Vec<Vec<&str>> = self.head_rows().collect();
        (0..self.layout.max_width).find_map(|position| {
            let mut sample: Vec<f64> = Vec::new();
            for cell in rows.iter().filter_map(|row| row.get(position)) {
                sample.extend(clock::seconds(cell, sample.last().copied()));
            }
            let heading = names.as_ref().and_then(|names| names.get(position)).unwrap_or(&"");
            let column = Column::new(position, heading, Some("s"));
            (2 * sample.len() > rows.len()).then_some(Column {
                values: Values::TimesOfDay(position),
                sample,
                ..column
            })
        })
    }

    /// The cells of the first rows.
    fn head_rows(&self) -> impl Iterator<Item = Vec<&str>> {
        let lines = self.head[self.layout.start..].iter();
        lines
            .filter(|line| dialect::comment(line).is_none())
            .map(|line| self.layout.dialect.cells(line))
    }

    /// Lets each column's first rows be those that the filters keep.
    fn resample(&mut self) {
        let decimal = self.layout.dialect.decimal;
        let is_kept = |row: &Vec<&str>| {
            self.filters.iter().all(|it| it.passes(row.get(it.position).unwrap_or(&""), decimal))
        };
        let rows: Vec<Vec<&str>> = self.head_rows().filter(is_kept).collect();
        let mut columns = self.layout.columns.clone();
        for column in columns.iter_mut().filter(|column| !column.is_clock()) {
            let cells = rows.iter().filter_map(|row| row.get(column.number()? - 1));
            column.sample = cells.filter_map(|cell| Cell::parse(cell, decimal).number()).collect();
        }
        self.layout.columns = columns;
    }
}
