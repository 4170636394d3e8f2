//! Reads photodiode traces of a step, and hands them to their fit.

use std::path::Path;

use super::Outcome;
use super::columns::{Picker, Selection};
use super::request::{Log, Request};
use crate::base::error::Result;
use crate::calibration::fit::optical::response::{self, Recording, Step};
use crate::calibration::tables::{Column, Role};

impl Request<'_> {
    /// `reference` names the drive's column or its file; `step_s` is when the drive stepped.
    pub fn response(&self, reference: Option<&str>, step_s: Option<f64>) -> Result<Outcome> {
        let mut log = Log::default();
        let mut recordings = Vec::new();
        for path in self.files {
            let mut picker = Picker::open(path, &self.selection)?;
            let is_drive = |c: &Column| {
                step_s.is_none() && c.role() != Role::Time && c.mentions("drive* trig* ttl gate")
            };
            let (column, file) = match reference.map(|name| (picker.named(name), Path::new(name))) {
                Some((Err(_), file)) if file.exists() => (None, Some(file)),
                Some((column, _)) => (Some(column?), None),
                None => (picker.only(is_drive), None),
            };
            let [time, light] = picker.time_and_signal()?;
            let signals: Vec<&Column> = [&light].into_iter().chain(&column).collect();
            let (times_s, mut signals) = self.read_trace(picker, &time, &signals, &mut log)?;
            let step = match (file, column) {
                (Some(file), _) => self.separate_drive(file, &mut log)?,
                (None, Some(_)) => Step::Recorded(signals.remove(1)),
                (None, None) => step_s.map_or(Step::Unknown, |seconds| Step::At { seconds }),
            };
            let (name, label) = (path.display().to_string(), light.label());
            recordings.push(Recording { name, times_s, light: signals.remove(0), label, step });
        }
        self.fit_response(&recordings, log)
    }

    /// A scope that saves one file a channel lays them out alike, but names the channels apart.
    fn separate_drive(&self, path: &Path, log: &mut Log) -> Result<Step> {
        let own = Selection { y: None, y_unit: None, ..self.selection.clone() };
        let pick = |selection| {
            let mut picker = Picker::open(path, selection)?;
            picker.time_and_signal().map(|columns| (picker, columns))
        };
        let (picker, [time, drive]) =
            pick(&own).or_else(|error| pick(&self.selection).or(Err(error)))?;
        let (times_s, mut signals) = self.read_trace(picker, &time, &[&drive], log)?;
        log.notes
            .push("the drive's file is taken to have the same time zero as the light's".into());
        Ok(Step::Separate { times_s, drive: signals.remove(0) })
    }

    pub(super) fn fit_response(&self, recordings: &[Recording], log: Log) -> Result<Outcome> {
        self.update("refit response", log, |calibration| {
            response::fit(recordings, self.tweezer_in(calibration)?)
        })
    }
}
