//! Gathers trap frequencies from the command line and from files of three kinds.

use std::path::{Path, PathBuf};

use super::Outcome;
use super::columns::{self, Picker, is_signal};
use super::optical::{Log, Request};
use crate::error::{Error, Result};
use crate::fit::optical::Estimate;
use crate::fit::optical::trap_frequency::{self, Axis, Measurement, Reading, Unknown};
use crate::measurement::{Column, Kind, Role};
use crate::units::{self, Dimension};

/// What the user says about a measurement of trap frequencies.
pub(crate) struct Frequencies {
    /// Such as "15.9 kHz" or "15.9 +- 0.1 kHz".
    pub typed: Vec<(Axis, String)>,
    /// Of the files, where a column's name does not say.
    pub axis: Axis,
    pub drive: Option<f64>,
    pub harmonic: Option<f64>,
    pub unknown: Option<Unknown>,
}

impl Frequencies {
    /// Takes from `files` what is no file but a frequency, such as "16.2 kHz".
    pub fn take_numbers(&mut self, files: &mut Vec<PathBuf>) {
        let is_number =
            |path: &mut PathBuf| !path.exists() && typed(&path.to_string_lossy()).is_ok();
        let numbers = files.extract_if(.., is_number);
        self.typed.extend(numbers.map(|path| (self.axis, path.display().to_string())));
    }
}

fn is_frequency(column: &Column) -> bool {
    column.role() == Role::Frequency
        || column.role() == Role::Unknown && column.mentions("radial axial")
}

impl Request<'_> {
    pub fn trap_frequency(&self, given: &Frequencies) -> Result<Outcome> {
        let mut log = Log::default();
        let mut all = Measurement {
            harmonic: given.harmonic,
            unknown: given.unknown,
            points: given.typed.len(),
            ..Measurement::default()
        };
        for (axis, text) in &given.typed {
            all.readings.push(Reading {
                axis: *axis,
                frequency_hz: typed(text)?,
                drive: given.drive,
            });
            log.notes.push(format!("given on the command line: {text}"));
        }
        for path in self.files {
            let open = || Picker::open(path, &self.selection);
            let picker = open()?;
            // A list may name the axis on each of its rows.
            let Some((column, axes)) = picker
                .table
                .labels(&["radial", "axial"])
                .filter(|_| self.selection.filters.is_empty())
            else {
                self.gather(path, picker, given, &mut all, &mut log)?;
                continue;
            };
            for name in axes {
                let mut picker = open()?;
                picker.table.filter(&column.to_string(), name)?;
                let axis = if name == "axial" { Axis::Axial } else { Axis::Radial };
                self.gather(
                    path,
                    picker,
                    &Frequencies { axis, typed: Vec::new(), ..*given },
                    &mut all,
                    &mut log,
                )?;
            }
        }
        all.points += log.data.iter().map(|data| data.rows).sum::<usize>();
        self.update("refit trap-frequency", log, |calibration| {
            let tweezer = self.tweezer.map(|_| self.tweezer_in(calibration)).transpose()?;
            trap_frequency::fit(&all, tweezer, calibration)
        })
    }

    fn gather(
        &self,
        path: &Path,
        mut picker: Picker,
        given: &Frequencies,
        all: &mut Measurement,
        log: &mut Log,
    ) -> Result<()> {
        let located = |error: Error| error.within(path.display());
        if let Some(number) = self.tweezer
            && let Some(column) = picker.only(|column| column.name.eq_ignore_ascii_case("tweezer"))
        {
            picker.table.filter(&column.heading, &number.to_string())?;
        }
        let unit_is_hz = |unit: &Option<String>| {
            unit.as_deref().is_some_and(|unit| Dimension::Frequency.factor(unit).is_some())
        };
        let (x_hz, y_hz) = (unit_is_hz(&self.selection.x_unit), unit_is_hz(&self.selection.y_unit));
        let has_time =
            picker.x.iter().chain(&picker.free).any(|column| column.role() == Role::Time);
        let has_signal = picker.y.is_some()
            || picker
                .free
                .iter()
                .any(|c| is_signal(c) && c.role() != Role::Drive && !is_frequency(c));
        let scanned = |column: &Column| is_frequency(column) && column.is_swept() && has_signal;
        let is_list = y_hz || picker.y.as_ref().is_some_and(is_frequency);
        let is_scan = !is_list
            && (x_hz
                || picker.x.as_ref().map_or_else(|| picker.free.iter().any(scanned), is_frequency));
        let lists =
            picker.x.is_none() && picker.free.iter().any(is_frequency) && !(has_time && has_signal);

        let found = if is_scan {
            if given.harmonic.is_none() {
                return Err(located(Error::input("this is a scan of frequency, but of what?")).with_help(
                    "add --signal parametric if the depth was modulated, or --signal sloshing if the position was",
                ));
            }
            let first = picker.table.columns()[0].clone();
            let x = picker
                .x
                .take()
                .or_else(|| picker.only(|c| if x_hz { *c == first } else { scanned(c) }));
            let y = picker.signal();
            let [x, y] = picker.both(x, y, "which columns are the frequency and the signal")?;
            let hertz = columns::scale(&x, Kind::Frequency, "--x-unit").map_err(located)?;
            let [scan, signal] = self.read(picker, [&x, &y], log)?;
            trap_frequency::resonance(&scaled(scan, hertz), &signal)
                .map(|found| found.labelled(y.label()))
        } else if is_list || lists || picker.table.columns().len() == 1 {
            return self.list(path, picker, given, all, log);
        } else {
            let [x, y] = picker.time_and_signal()?;
            let (seconds, assumption) = columns::to_seconds(&x).map_err(located)?;
            log.notes.extend(assumption);
            let [times, signal] = self.read(picker, [&x, &y], log)?;
            trap_frequency::oscillation(&scaled(times, seconds), &signal)
                .map(|found| found.labelled(y.label()))
        };
        let found = found.map_err(located)?;
        all.readings.push(Reading {
            axis: given.axis,
            frequency_hz: found.frequency_hz,
            drive: given.drive,
        });
        all.signals.push(found);
        Ok(())
    }

    /// A table of frequencies, each perhaps with its error in the next column, and with a drive.
    fn list(
        &self,
        path: &Path,
        mut picker: Picker,
        given: &Frequencies,
        all: &mut Measurement,
        log: &mut Log,
    ) -> Result<()> {
        let located = |error: Error| error.within(path.display());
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
            drive.map(|column| columns::with_unit(column, &self.selection.x_unit)).transpose()?;
        let mut pairs = Vec::new();
        for column in listed {
            let next = column.number().map(|number| number + 1);
            let error = picker.only(|other| other.role() == Role::Spread && other.number() == next);
            pairs.push((columns::with_unit(column, &self.selection.y_unit)?, error));
        }
        let wanted = drive
            .iter()
            .chain(pairs.iter().flat_map(|(column, error)| [column].into_iter().chain(error)));
        let readings = picker.table.read(&wanted.collect::<Vec<_>>(), self.watch)?;
        log.data.push(readings.file);
        let mut values = readings.values.into_iter();
        let mut drives = None;
        if let Some(column) = &drive {
            let drives = drives.insert(values.next().unwrap_or_default());
            self.to_drives(drives, column, log).map_err(located)?;
        }
        for (column, error) in &pairs {
            let hertz = columns::scale(column, Kind::Frequency, "--y-unit").map_err(located)?;
            let frequencies = scaled(values.next().unwrap_or_default(), hertz);
            let mut sigmas = Vec::new();
            if let Some(error) = error {
                let hertz = if error.unit.is_some() {
                    columns::scale(error, Kind::Frequency, "its heading:").map_err(located)?
                } else {
                    hertz
                };
                sigmas = scaled(values.next().unwrap_or_default(), hertz);
            }
            let named = [("axial", Axis::Axial), ("radial", Axis::Radial)]
                .into_iter()
                .find(|(name, _)| column.mentions(name));
            all.readings.extend(frequencies.iter().enumerate().map(|(i, &value)| Reading {
                axis: named.map_or(given.axis, |(_, axis)| axis),
                frequency_hz: Estimate { value, sigma: sigmas.get(i).copied().unwrap_or(f64::NAN) },
                drive: drives.as_ref().map(|drives| drives[i]).or(given.drive),
            }));
        }
        Ok(())
    }
}

fn scaled(mut values: Vec<f64>, factor: f64) -> Vec<f64> {
    values.iter_mut().for_each(|value| *value *= factor);
    values
}

fn typed(text: &str) -> Result<Estimate> {
    let hertz = |text: &str| units::parse_within(text, Dimension::Frequency, 0.0..=1e9);
    let Some((value, sigma)) = ["±", "+/-", "+-"].iter().find_map(|sign| text.split_once(sign))
    else {
        return Ok(Estimate { value: hertz(text)?, sigma: f64::NAN });
    };
    let shared = if units::split(value)?.1.is_empty() { units::split(sigma)?.1 } else { "" };
    Ok(Estimate { value: hertz(&format!("{value}{shared}"))?, sigma: hertz(sigma)? })
}
