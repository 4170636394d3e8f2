//! Gathers trap frequencies from the command line and from files of three kinds.

mod content;

use std::path::{Path, PathBuf};

use super::Outcome;
use super::columns::{self, Picker};
use super::request::{Log, Request};
use crate::base::error::{Error, Result};
use crate::base::units::{self, Dimension};
use crate::calibration::fit::optical::Estimate;
use crate::calibration::fit::optical::trap_frequency::{
    self, Axis, Found, Measurement, Reading, Unknown,
};
use crate::calibration::tables::{Column, Kind};
use content::{Content, List, is_in_hertz, is_swept_frequency};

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

impl Request<'_> {
    pub fn trap_frequency(&self, given: &Frequencies) -> Result<Outcome> {
        let Frequencies { harmonic, unknown, drive, .. } = *given;
        let mut all = Measurement { harmonic, unknown, ..Measurement::default() };
        let mut log = Log::default();
        for &(axis, ref text) in &given.typed {
            all.readings.push(Reading { axis, frequency_hz: typed(text)?, drive });
            log.notes.push(format!("given on the command line: {text}"));
        }
        let mut gatherer = Gatherer { request: self, drive, all, log };
        for path in self.files {
            gatherer.file(path, given.axis)?;
        }
        let Gatherer { mut all, log, .. } = gatherer;
        all.points = given.typed.len() + log.data.iter().map(|data| data.rows).sum::<usize>();
        self.update("refit trap-frequency", log, |calibration| {
            let tweezer = self.tweezer.map(|_| self.tweezer_in(calibration)).transpose()?;
            trap_frequency::fit(&all, tweezer, calibration)
        })
    }
}

/// Adds one file after another to a measurement.
struct Gatherer<'a> {
    request: &'a Request<'a>,
    /// Where a file states none.
    drive: Option<f64>,
    all: Measurement,
    log: Log,
}

impl Gatherer<'_> {
    fn file(&mut self, path: &Path, axis: Axis) -> Result<()> {
        let selection = &self.request.selection;
        let picker = Picker::open(path, selection)?;
        // A list may name the axis on each of its rows.
        let labels = picker.table.labels(&["radial", "axial"]);
        let Some((column, names)) = labels.filter(|_| selection.filters.is_empty()) else {
            return self.table(path, picker, axis);
        };
        for name in names {
            let mut picker = Picker::open(path, selection)?;
            picker.table.filter(&column.to_string(), name)?;
            self.table(path, picker, if name == "axial" { Axis::Axial } else { Axis::Radial })?;
        }
        Ok(())
    }

    fn table(&mut self, path: &Path, mut picker: Picker, axis: Axis) -> Result<()> {
        if let Some(number) = self.request.tweezer
            && let Some(column) = picker.only(|column| column.name.eq_ignore_ascii_case("tweezer"))
        {
            picker.table.filter(&column.heading, &number.to_string())?;
        }
        let found = match Content::of(&picker, &self.request.selection) {
            Content::List => return self.list(path, picker, axis),
            Content::Scan => self.scan(path, picker)?,
            Content::Oscillation => self.oscillation(path, picker)?,
        };
        self.all.readings.push(Reading {
            axis,
            frequency_hz: found.frequency_hz,
            drive: self.drive,
        });
        self.all.signals.push(found);
        Ok(())
    }

    fn scan(&mut self, path: &Path, mut picker: Picker) -> Result<Found> {
        let located = |error: Error| error.within(path.display());
        if self.all.harmonic.is_none() {
            let fix = "add --signal parametric if the depth was modulated, or --signal sloshing \
                       if the position was";
            let doubt = Error::input("this is a scan of frequency, but of what?");
            return Err(located(doubt).with_help(fix));
        }
        let first = picker.table.columns()[0].clone();
        let has_given_unit = is_in_hertz(&self.request.selection.x_unit);
        let is_x = |c: &Column| if has_given_unit { *c == first } else { is_swept_frequency(c) };
        let x = picker.x.take().or_else(|| picker.only(is_x));
        let y = picker.signal();
        let [x, y] = picker.both(x, y, "which columns are the frequency and the signal")?;
        let hertz = columns::scale(&x, Kind::Frequency, "--x-unit").map_err(located)?;
        let [scan, signal] = self.request.read(picker, [&x, &y], &mut self.log)?;
        let found = trap_frequency::resonance(&scaled(scan, hertz), &signal);
        Ok(found.map_err(located)?.labelled(y.label()))
    }

    fn oscillation(&mut self, path: &Path, mut picker: Picker) -> Result<Found> {
        let located = |error: Error| error.within(path.display());
        let [x, y] = picker.time_and_signal()?;
        let (seconds, assumption) = columns::to_seconds(&x).map_err(located)?;
        self.log.notes.extend(assumption);
        let [times, signal] = self.request.read(picker, [&x, &y], &mut self.log)?;
        let found = trap_frequency::oscillation(&scaled(times, seconds), &signal);
        Ok(found.map_err(located)?.labelled(y.label()))
    }

    fn list(&mut self, path: &Path, mut picker: Picker, axis: Axis) -> Result<()> {
        let located = |error: Error| error.within(path.display());
        let List { drive, pairs } = List::pick(&mut picker, &self.request.selection)?;
        let wanted = drive
            .iter()
            .chain(pairs.iter().flat_map(|(column, error)| [column].into_iter().chain(error)));
        let readings = picker.table.read(&wanted.collect::<Vec<_>>(), self.request.progress)?;
        self.log.data.push(readings.file);
        let mut values = readings.values.into_iter();
        let mut drives = None;
        if let Some(column) = &drive {
            let drives = drives.insert(values.next().unwrap_or_default());
            self.request.to_drives(drives, column, &mut self.log).map_err(located)?;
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
            self.all.readings.extend(frequencies.iter().enumerate().map(|(i, &value)| Reading {
                axis: named.map_or(axis, |(_, axis)| axis),
                frequency_hz: Estimate { value, sigma: sigmas.get(i).copied().unwrap_or(f64::NAN) },
                drive: drives.as_ref().map(|drives| drives[i]).or(self.drive),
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
