//! The one reader of measured tables, in the layouts and formats that labs keep them in.
//!
//! [`Table::open`] tells the layout from a file's first lines. [`Table::read`] then streams the
//! rest, and keeps only the columns that were asked for.

mod body;
mod cell;
mod choice;
mod clock;
mod column;
mod dialect;
mod formats;
mod header;
mod layout;
mod lines;
mod rows;
mod settings;
#[cfg(test)]
mod tests;

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

pub(crate) use crate::base::units::{Kind, Unit};
pub(crate) use cell::OVERLOAD;
pub(crate) use column::{Column, Role};
pub(crate) use formats::Part;

use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::base::units::counted;
use body::Body;
use layout::Layout;
use lines::HEAD_BYTES;
use rows::{Filter, Rows};

/// The layout is told from at most this many lines.
const HEAD_LINES: usize = 5000;

/// A table whose layout is known and whose rows are still to be read.
pub(crate) struct Table {
    path: PathBuf,
    head: Vec<String>,
    rest: Body,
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
        Self::open_part(path, Part::default())
    }

    pub fn open_part(path: &Path, part: Part) -> Result<Self> {
        Self::from_body(path, Body::open(path, part)?)
    }

    fn from_body(path: &Path, mut rest: Body) -> Result<Self> {
        let (mut head, mut bytes) = (Vec::new(), 0);
        while head.len() < HEAD_LINES && bytes < HEAD_BYTES {
            let Some(line) = rest.next()? else { break };
            bytes += line.len();
            head.push(line.to_owned());
        }
        let arrays = rest.unpacked().and_then(|it| Some((it.names.as_ref()?, &it.settings)));
        let layout = match arrays {
            Some((names, settings)) => Layout::of_arrays(&head, names, settings),
            None => Layout::detect(&head),
        };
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
        if let Some(warning) = self.rest.unpacked().and_then(|it| it.warning.as_ref()) {
            progress.warn(&format!("{file}: {warning}"));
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
        let (columns, encoding) = (columns.join(", "), self.rest.format());
        let filtered = match rows.filtered {
            0 => String::new(),
            filtered => format!(", {filtered} filtered out"),
        };
        if self.transposed {
            return format!("rows {columns}; {count} readings along each{filtered}; {encoding}");
        }
        let ([first, last], dialect) = (rows.lines, self.layout.dialect.describe());
        let count = counted(count, "row");
        if self.rest.unpacked().is_some() {
            return format!(
                "columns {columns}; {count} from {first} to {last}{filtered}; {encoding}"
            );
        }
        format!(
            "columns {columns}; {count} from lines {first} to {last}{filtered}; {encoding}, {dialect}"
        )
    }
}
