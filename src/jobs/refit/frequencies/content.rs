//! Tells what a table says about trap frequencies, and in which columns.

use crate::base::error::Result;
use crate::base::units::Dimension;
use crate::calibration::tables::{Column, Kind, Role};
use crate::jobs::refit::columns::{self, Picker, Selection, is_signal};

/// What a table holds.
pub(super) enum Content {
    List,
    /// A signal against frequency.
    Scan,
    /// A signal against time.
    Oscillation,
}

impl Content {
    pub fn of(picker: &Picker, selection: &Selection) -> Self {
        let Picker { x, y, free, table, .. } = picker;
        let has_time = x.iter().chain(free).any(|column| column.role() == Role::Time);
        let has_signal = y.is_some()
            || free.iter().any(|c| {
                is_signal(c) && c.role() != Role::Drive && !is_frequency(c) && !c.counts_rows()
            });
        // However short a table is, what the atoms did at each frequency makes it a scan.
        let has_response =
            y.iter().chain(free).any(|c| c.role() == Role::Light && c.kind() != Some(Kind::Power));
        let is_scanned = match x {
            Some(x) => is_frequency(x),
            None => {
                has_signal
                    && free.iter().any(|c| {
                        is_swept_frequency(c) || has_response && !has_time && is_frequency(c)
                    })
            }
        };
        let is_listed = x.is_none() && free.iter().any(is_frequency) && !(has_time && has_signal);
        if selection.interval_s.is_some() {
            Self::Oscillation
        } else if is_in_hertz(&selection.y_unit) || y.as_ref().is_some_and(is_frequency) {
            Self::List
        } else if is_in_hertz(&selection.x_unit) || is_scanned {
            Self::Scan
        } else if is_listed || table.columns().len() == 1 {
            Self::List
        } else {
            Self::Oscillation
        }
    }
}

/// The columns of a table of frequencies.
pub(super) struct List {
    pub drive: Option<Column>,
    /// Each frequency, with its error if the next column holds that.
    pub pairs: Vec<(Column, Option<Column>)>,
}

impl List {
    pub fn pick(picker: &mut Picker, selection: &Selection) -> Result<Self> {
        let mut listed: Vec<Column> = match picker.y.take().or_else(|| picker.only(is_frequency)) {
            Some(column) => vec![column],
            None => ["radial", "axial"]
                .iter()
                .filter_map(|axis| picker.only(|c| is_frequency(c) && c.mentions(axis)))
                .collect(),
        };
        if listed.is_empty() {
            listed.extend(picker.only(|column| column.role() == Role::Unknown));
        }
        if listed.is_empty()
            || picker.x.is_none()
                && picker.free.iter().any(|column| column.kind() == Some(Kind::Power))
        {
            let fix = "name the frequency with --y; if the depth varied, name the drive with --x";
            return Err(picker
                .table
                .column_error("cannot tell which frequencies belong to which drive", fix));
        }
        let drive = picker.x.take().or_else(|| picker.only(|column| column.role() == Role::Drive));
        let drive =
            drive.map(|column| columns::with_unit(column, &selection.x_unit)).transpose()?;
        let mut pairs = Vec::new();
        for column in listed {
            let next = column.number().map(|number| number + 1);
            let error = picker.only(|other| other.role() == Role::Spread && other.number() == next);
            pairs.push((columns::with_unit(column, &selection.y_unit)?, error));
        }
        Ok(Self { drive, pairs })
    }
}

pub(super) fn is_frequency(column: &Column) -> bool {
    column.role() == Role::Frequency
        || column.role() == Role::Unknown && column.mentions("radial axial")
}

pub(super) fn is_swept_frequency(column: &Column) -> bool {
    is_frequency(column) && column.is_swept()
}

pub(super) fn is_in_hertz(unit: &Option<String>) -> bool {
    unit.as_deref().is_some_and(|unit| Dimension::Frequency.factor(unit).is_some())
}
