//! Picks the columns that a fit needs: as the user says, or where the file leaves no doubt.

use std::path::Path;

use crate::base::error::{Error, Result};
use crate::calibration::tables::{Column, Kind, Part, Role, Table, Unit};

const ASK: &str = "pick them with --x and --y, by name or by number from 1";

/// What the user has said about a file's columns.
#[derive(Debug, Clone, Default)]
pub(crate) struct Selection {
    pub x: Option<String>,
    pub y: Option<String>,
    pub x_unit: Option<String>,
    pub y_unit: Option<String>,
    pub sheet: Option<String>,
    /// The time from one row to the next, for a trace that has no times.
    pub interval_s: Option<f64>,
    /// Each is a column and the value that a row must have in it.
    pub filters: Vec<(String, String)>,
}

/// An open table, and those of its columns that have no job yet.
pub(super) struct Picker<'a> {
    pub table: Table,
    pub free: Vec<Column>,
    pub x: Option<Column>,
    pub y: Option<Column>,
    selection: &'a Selection,
}

impl<'a> Picker<'a> {
    pub fn open(path: &Path, selection: &'a Selection) -> Result<Self> {
        let column = selection.y.as_deref().or(selection.x.as_deref());
        let mut table = Table::open_part(path, Part { sheet: selection.sheet.as_deref(), column })?;
        for (name, value) in &selection.filters {
            table.filter(name, value)?;
        }
        let mut picker =
            Self { free: table.columns().to_vec(), table, x: None, y: None, selection };
        let named_x = |name: &str| {
            let is_meant = |column: &Column| {
                column.number().is_some_and(|number| name.parse() == Ok(number))
                    || [&column.name, &column.heading]
                        .iter()
                        .any(|it| it.eq_ignore_ascii_case(name))
            };
            picker
                .named(name)
                .or_else(|error| picker.table.times_of_day().filter(is_meant).ok_or(error))
        };
        picker.x = selection.x.as_deref().map(named_x).transpose()?;
        picker.y = selection.y.as_deref().map(|name| picker.named(name)).transpose()?;
        if picker.x.is_some() && picker.x == picker.y {
            return Err(picker.table.column_error("--x and --y name the same column", ASK));
        }
        for (name, _) in &selection.filters {
            // A column of text was never among the free ones.
            picker.named(name).ok();
        }
        Ok(picker)
    }

    pub fn named(&mut self, name: &str) -> Result<Column> {
        let column = self.table.column(name)?;
        self.free.retain(|other| *other != column);
        Ok(column)
    }

    /// Takes the free column that passes `test`, if there is just one.
    pub fn only(&mut self, test: impl Fn(&Column) -> bool) -> Option<Column> {
        let passing: Vec<usize> = (0..self.free.len()).filter(|&i| test(&self.free[i])).collect();
        (passing.len() == 1).then(|| self.free.remove(passing[0]))
    }

    /// The drive and the power of a sweep.
    pub fn drive_and_power(&mut self) -> Result<[Column; 2]> {
        let may_drive =
            |c: &Column| is_signal(c) && (c.role() != Role::Light || c.kind() == Some(Kind::Dbm));
        if self.x.is_none() && self.y.is_none() {
            self.y = self.only(|column| column.role() == Role::Light);
            let signals: Vec<&Column> = self.free.iter().filter(|c| is_signal(c)).collect();
            if let (None, [first, _]) = (&self.y, &signals[..]) {
                let first = (*first).clone();
                self.x = self.only(|column| *column == first && may_drive(column));
            }
        }
        let others = self.free.iter().filter(|column| is_signal(column)).count();
        if self.x.is_none() && (!self.free.iter().any(may_drive) || self.y.is_none() && others < 2)
        {
            let fix =
                "a curve needs power against drive; if a column is the drive, name it with --x";
            return Err(self.table.column_error("there is no drive column", fix));
        }
        let x = self
            .x
            .take()
            .or_else(|| self.only(may_drive))
            .or_else(|| self.only(|c| c.role() == Role::Drive));
        let y = self.signal();
        self.both(x, y, "which columns are the drive and the power")
    }

    /// The time and the signal of a trace.
    pub fn time_and_signal(&mut self) -> Result<[Column; 2]> {
        let time = self.time()?;
        let open = "cannot tell which columns are the time and the signal";
        let signal = self.signal().ok_or_else(|| self.table.column_error(open, ASK))?;
        Ok([time, with_unit(signal, &self.selection.y_unit)?])
    }

    /// The times of a trace or a log.
    pub fn time(&mut self) -> Result<Column> {
        let has_company = self.free.len() > 1 || self.y.is_some();
        if let Some(interval_s) = self.selection.interval_s {
            let counter = self.x.take().or_else(|| self.only(|it| has_company && it.counts_rows()));
            return Ok(Column::clock(0.0, interval_s, counter.as_ref()));
        }
        if let Some(given) = self.x.take() {
            return with_unit(given, &self.selection.x_unit);
        }
        let is_time = |column: &Column| column.role() == Role::Time;
        let found = self.only(is_time).or_else(|| self.only(|it| it.kind() == Some(Kind::Time)));
        // Channels that are saved side by side each have a copy of the times.
        let times: Vec<Column> = self.free.iter().filter(|c| is_time(c)).cloned().collect();
        let found =
            found.or(times.first().filter(|first| times.iter().all(|c| c.repeats(first))).cloned());
        // A logger's stated interval is only what it aimed at.
        let is_better = |stamps: &Column| match &found {
            Some(found) => found.is_clock() && stamps.span() >= 10.0,
            None => times.is_empty() && stamps.span() > 0.0,
        };
        if let Some(stamps) = self.table.times_of_day().filter(is_better) {
            self.only(Column::counts_rows);
            return Ok(stamps);
        }
        let first = self.table.columns()[0].clone();
        let unnamed = |c: &Column| *c == first && c.role() == Role::Unknown && c.unit.is_none();
        match found.or_else(|| self.only(|column| has_company && unnamed(column))) {
            Some(found) => with_unit(found, &self.selection.x_unit),
            None if times.is_empty() => Err(self.table.column_error(
                "there is no time column, nor a start and an increment",
                "give the time from row to row, as in --interval \"4 ns\", or name the times with --x",
            )),
            None => Err(self.table.column_error("cannot tell which column is the time", ASK)),
        }
    }

    /// The factor that turns a column of times into seconds. Notes it if that is an assumption.
    pub fn seconds(&self, time: &Column, notes: &mut Vec<String>) -> Result<f64> {
        if time.unit_text.is_none() {
            notes.push(
                "the times have no unit and are taken as seconds; --x-unit changes that".into(),
            );
            return Ok(1.0);
        }
        scale(time, Kind::Time, "--x-unit")
            .map_err(|error| error.within(self.table.path().display()))
    }

    pub fn signal(&mut self) -> Option<Column> {
        self.y
            .take()
            .or_else(|| self.only(is_signal))
            .or_else(|| self.only(|c| c.role() == Role::Light))
    }

    /// Both columns with any units that the user gave, or else the `question` that is open.
    pub fn both(
        &self,
        x: Option<Column>,
        y: Option<Column>,
        question: &str,
    ) -> Result<[Column; 2]> {
        let (x, y) = x
            .zip(y)
            .ok_or_else(|| self.table.column_error(&format!("cannot tell {question}"), ASK))?;
        Ok([with_unit(x, &self.selection.x_unit)?, with_unit(y, &self.selection.y_unit)?])
    }
}

pub(super) fn is_signal(column: &Column) -> bool {
    matches!(column.role(), Role::Drive | Role::Light | Role::Unknown)
}

pub(super) fn with_unit(mut column: Column, unit: &Option<String>) -> Result<Column> {
    if let Some(text) = unit {
        Unit::parse(text).ok_or_else(|| {
            Error::input(format!("unknown unit {text:?}"))
                .with_help("use one such as s, us, kHz, V, mV, dBm, mW, words, fraction or %")
        })?;
        column.set_unit(text);
    }
    Ok(column)
}

/// The size of the column's unit, which has to be of this `kind`. `flag` is the option that sets it.
pub(super) fn scale(column: &Column, kind: Kind, flag: &str) -> Result<f64> {
    column.unit.filter(|unit| unit.kind == kind).map(|unit| unit.scale).ok_or_else(|| {
        let base = kind.base();
        Error::input(format!("column {} is not in {base} or a multiple of it", column.describe()))
            .with_help(format!("pick another column, or give its unit, as in {flag} {base}"))
    })
}
