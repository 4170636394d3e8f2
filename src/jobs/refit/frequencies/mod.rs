//! Gathers trap frequencies from the command line and from files of three kinds.

mod content;
mod earlier;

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
use crate::calibration::history::History;
use crate::calibration::tables::{Column, Kind};
use crate::config::calibration;
use content::{Content, List, is_frequency, is_in_hertz, is_swept_frequency};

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
        let mut all = Measurement { harmonic, unknown, drive, ..Measurement::default() };
        let mut log = Log::default();
        for &(axis, ref text) in &given.typed {
            all.readings.push(Reading { axis, frequency_hz: typed(text)?, drive: None });
            log.notes.push(format!("given on the command line: {text}"));
        }
        all.points = given.typed.len();
        let mut gatherer = Gatherer { request: self, all, log };
        for path in self.files {
            gatherer.file(path, given.axis)?;
        }
        self.fit_frequencies(gatherer.all, gatherer.log)
    }

    pub(super) fn fit_frequencies(&self, mut all: Measurement, log: Log) -> Result<Outcome> {
        all.points += log.data.iter().map(|data| data.rows).sum::<usize>();
        let (data, given_drive) = (log.data.clone(), all.drive);
        let is_drive_assumed =
            given_drive.is_none() && all.readings.iter().any(|it| it.drive.is_none());
        self.update("refit trap-frequency", log, |calibration| {
            let tweezer = self.tweezer.map(|_| self.tweezer_in(calibration)).transpose()?;
            all.drive = given_drive;
            let mut fit = trap_frequency::fit(&all, tweezer, calibration)?;
            let earlier = tweezer.filter(|_| is_drive_assumed).and_then(|tweezer| {
                earlier::find(&History::of(&self.calibration), &data, &fit, tweezer, calibration)
            });
            let Some(earlier) = earlier else {
                if is_drive_assumed && tweezer.is_some_and(|it| earlier::is_noted(&self.calibration, &data, it)) {
                    fit.changes.clear();
                    fit.warnings = vec!["`full_depth` already comes from these data, and stays; without the history, fitting them again needs --drive".into()];
                }
                return Ok(fit);
            };
            all.drive = Some(earlier.drive);
            let mut fit = trap_frequency::fit(&all, tweezer, calibration)?;
            fit.warnings.push(format!(
                "version {} was fitted to these data, so they are taken at the working drive of that \
                 time, {:.6}; if they were measured at another, give it with --drive",
                earlier.version, earlier.drive
            ));
            Ok(fit)
        })
    }
}

/// Adds one file after another to a measurement.
struct Gatherer<'a> {
    request: &'a Request<'a>,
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
            Content::Scan => self.scan(path, picker, axis)?,
            Content::Oscillation => self.oscillation(path, picker)?,
        };
        self.all.add(found, axis);
        Ok(())
    }

    fn scan(&mut self, path: &Path, mut picker: Picker, axis: Axis) -> Result<Found> {
        let located = |error: Error| error.within(path.display());
        let first = picker.table.columns()[0].clone();
        let has_given_unit = is_in_hertz(&self.request.selection.x_unit);
        let is_x = |c: &Column| if has_given_unit { *c == first } else { is_swept_frequency(c) };
        let x = picker.x.take().or_else(|| picker.only(is_x)).or_else(|| picker.only(is_frequency));
        let y = picker.signal();
        let [x, y] = picker.both(x, y, "which columns are the frequency and the signal")?;
        let calibration = calibration::parse(&self.request.calibration)?;
        let scan = self
            .all
            .scan(axis, x.mentions("detun* offset delta"), &calibration)
            .map_err(located)?;
        let hertz = columns::scale(&x, Kind::Frequency, "--x-unit").map_err(located)?;
        let [scanned, signal] = self.request.read(picker, [&x, &y], &mut self.log)?;
        let found = trap_frequency::resonance(&scaled(scanned, hertz), &signal, scan);
        Ok(found.map_err(located)?.labelled(y.label()))
    }

    fn oscillation(&mut self, path: &Path, mut picker: Picker) -> Result<Found> {
        let located = |error: Error| error.within(path.display());
        let [x, y] = picker.time_and_signal()?;
        let (times_s, signals) = self.request.read_trace(picker, &x, &[&y], &mut self.log)?;
        let found = trap_frequency::oscillation(&times_s, &signals[0]);
        Ok(found.map_err(located)?.labelled(y.label()))
    }

    fn list(&mut self, path: &Path, mut picker: Picker, axis: Axis) -> Result<()> {
        let located = |error: Error| error.within(path.display());
        let List { drive, pairs } = List::pick(&mut picker, &self.request.selection)?;
        if let Some(unused) =
            picker.free.iter().find(|it| columns::is_signal(it) && !it.counts_rows())
        {
            self.log.warnings.push(format!(
                "{} is read as a list of trap frequencies, without column {}; if it is a scan, give --x and --y",
                path.display(),
                unused.describe()
            ));
        }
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
                drive: drives.as_ref().map(|drives| drives[i]),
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
    let Some((value, sigma)) = units::number::value_and_error(text) else {
        return Ok(Estimate { value: hertz(text)?, sigma: f64::NAN });
    };
    let shared = if units::split(value)?.1.is_empty() { units::split(sigma)?.1 } else { "" };
    Ok(Estimate { value: hertz(&format!("{value}{shared}"))?, sigma: hertz(sigma)? })
}
