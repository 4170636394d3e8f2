//! Picks the columns that a fit needs: as the user says, or where the file leaves no doubt.

use std::path::Path;

use crate::base::error::{Error, Result};
use crate::calibration::tables::{Column, Kind, Role, Table, Unit};

const ASK: &str = "pick them with --x and --y, by name or by number from 1";

/// What the user has said about a file's columns.
#[derive(Debug, Clone, Default)]
pub(crate) struct Selection {
    pub x: Option<String>,
    pub y: Option<String>,
    pub x_unit: Option<String>,
    pub y_unit: Option<String>,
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
        let table = Table::open(path)?;
        let mut picker =
            Self { free: table.columns().to_vec(), table, x: None, y: None, selection };
        picker.x = selection.x.as_deref().map(|name| picker.named(name)).transpose()?;
        picker.y = selection.y.as_deref().map(|name| picker.named(name)).transpose()?;
        if picker.x.is_some() && picker.x == picker.y {
            return Err(picker.table.column_error("--x and --y name the same column", ASK));
        }
        for (name, value) in &selection.filters {
            picker.table.filter(name, value)?;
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
        let is_time = |column: &Column| column.role() == Role::Time;
        let first = self.table.columns()[0].clone();
        let unnamed = |c: &Column| *c == first && c.role() == Role::Unknown && c.unit.is_none();
        let x = (self.x.take().or_else(|| self.only(is_time)))
            .or_else(|| self.only(|column| column.kind() == Some(Kind::Time)));
        // Channels that are saved side by side each have a copy of the times.
        let times: Vec<Column> = self.free.iter().filter(|c| is_time(c)).cloned().collect();
        let x = x.or(times.first().filter(|first| times.iter().all(|c| c.repeats(first))).cloned());
        let has_company = self.free.len() > 1 || self.y.is_some();
        let x = x.or_else(|| self.only(|column| has_company && unnamed(column)));
        if x.is_none() && !self.free.iter().any(is_time) {
            let fix = "if a column holds the times, name it with --x";
            return Err(self
                .table
                .column_error("there is no time column, nor a start and an increment", fix));
        }
        let y = self.signal();
        self.both(x, y, "which columns are the time and the signal")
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

/// The factor that turns a column of times into seconds, and a note if that is an assumption.
pub(super) fn to_seconds(column: &Column) -> Result<(f64, Option<String>)> {
    if column.unit_text.is_some() {
        return Ok((scale(column, Kind::Time, "--x-unit")?, None));
    }
    Ok((1.0, Some("the times have no unit and are taken as seconds; --x-unit changes that".into())))
}
