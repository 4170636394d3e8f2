//! Reads photodiode traces and power logs of steady light, and hands them to their fit.

use super::Outcome;
use super::columns::{self, Picker, is_signal};
use super::request::{Log, Request};
use crate::base::error::{Error, Result};
use crate::base::units::{self, Unit};
use crate::calibration::fit::optical::noise::{self, PowerLog};
use crate::calibration::tables::{Column, Role};

impl Request<'_> {
    /// `second_beam` names a neighbour's column; `dc_level` is what AC coupling has taken away.
    pub fn noise(&self, second_beam: Option<&str>, dc_level: Option<&str>) -> Result<Outcome> {
        let mut log = Log::default();
        let mut logs = Vec::new();
        for path in self.files {
            let mut picker = Picker::open(path, &self.selection)?;
            let second = second_beam.map(|name| picker.named(name)).transpose()?;
            let time = picker.time()?;
            let columns = beams(&mut picker, second)?;
            if columns.len() > 1 && second_beam.is_none() {
                let names: Vec<String> = columns.iter().map(Column::describe).collect();
                log.warnings.push(format!(
                    "{}: columns {} are taken for neighbouring beams; --y picks one alone",
                    path.display(),
                    names.join(" and ")
                ));
            }
            let with_unit = |column| columns::with_unit(column, &self.selection.y_unit);
            let columns: Vec<Column> = columns.into_iter().map(with_unit).collect::<Result<_>>()?;
            let dc_level = dc_level.map(|text| level(text, &columns[0])).transpose()?;
            let signals: Vec<&Column> = columns.iter().collect();
            let (times_s, mut beams) = self.read_trace(picker, &time, &signals, &mut log)?;
            for (beam, column) in beams.iter_mut().zip(&columns) {
                beam.iter_mut().for_each(|reading| *reading = column.linear(*reading));
            }
            logs.push(PowerLog { name: path.display().to_string(), times_s, beams, dc_level });
        }
        self.fit_noise(&logs, log)
    }

    pub(super) fn fit_noise(&self, logs: &[PowerLog], mut log: Log) -> Result<Outcome> {
        if self.tweezer.is_some() {
            log.notes.push("`[noise]` holds for all the tweezers, whichever was measured".into());
        }
        self.update("refit noise", log, |calibration| noise::fit(logs, calibration))
    }
}

/// The columns of light: those that the user named, or up to three that are alike.
fn beams(picker: &mut Picker, second: Option<Column>) -> Result<Vec<Column>> {
    let mut alike: Vec<Column> = picker.free.iter().filter(|it| is_signal(it)).cloned().collect();
    if alike.iter().any(|column| column.role() == Role::Light) {
        alike.retain(|column| column.role() == Role::Light);
    }
    let are_beams = (2..=3).contains(&alike.len())
        && alike.iter().all(|it| it.kind() == alike[0].kind() && !it.mentions("min* max*"));
    if picker.y.is_none() && second.is_none() && are_beams {
        return Ok(alike);
    }
    let first = picker.signal().ok_or_else(|| {
        let fix = "name it with --y, and a neighbouring beam's with --second-beam";
        picker.table.column_error("cannot tell which column is the light", fix)
    })?;
    Ok([first].into_iter().chain(second).collect())
}

/// The level that `text` gives, in the base unit of `column`.
fn level(text: &str, column: &Column) -> Result<f64> {
    let (value, symbol) = units::split(text).map_err(|error| error.within("--dc-level"))?;
    match (Unit::parse(symbol), column.unit) {
        (Some(given), Some(own)) if given.kind == own.kind => Ok(given.linear(value)),
        (None, None) if symbol.is_empty() => Ok(value),
        _ => Err(Error::input(format!(
            "--dc-level {text:?} cannot be compared with column {}",
            column.describe()
        ))
        .with_help("give both a unit of one kind, as in --dc-level \"2.1 V\" --y-unit V")),
    }
}
