//! What every fit takes and returns, and how it becomes a lab's calibration.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::Serialize;

use super::{Calibration, Lab};
use crate::base::error::Error;
use crate::base::source::Source;
use crate::jobs::refit::{Outcome, Policy};

/// What to do with a fit. By default a sound one updates the calibration, and a poor one is refused.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct RefitOptions(Policy);

impl RefitOptions {
    /// Leaves the calibration alone.
    pub fn preview(self) -> Self {
        Self(Policy { preview: true, ..self.0 })
    }

    /// Uses even a poor fit.
    pub fn force(self) -> Self {
        Self(Policy { force: true, ..self.0 })
    }

    /// Names the directory for the page of plots, and for the counts of [`Lab::calibrate`].
    pub fn out(self, directory: impl Into<PathBuf>) -> Self {
        Self(Policy { out: Some(directory.into()), ..self.0 })
    }
}

/// What a fit found, and what it changed.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Refit {
    /// Each fitted quantity by its name, as in the command's JSON.
    pub parameters: BTreeMap<String, Parameter>,
    /// Each entry of the calibration that differs, with its old and its new value as text.
    pub changes: Vec<(String, String, String)>,
    /// What was assumed, and what the data cannot fix.
    pub notes: Vec<String>,
    /// What to act on, though the fit stands.
    pub warnings: Vec<String>,
    /// The new version's number in the file's history, if a file was written.
    pub version: Option<u32>,
    /// The page that shows the data and the fit.
    pub plot: Option<PathBuf>,
    /// The file of counts, after [`Lab::calibrate`].
    pub counts: Option<PathBuf>,
    /// The shots that [`Lab::calibrate`] took.
    pub shots: Option<u64>,
}

/// One fitted quantity.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Parameter {
    /// Its value.
    pub value: f64,
    /// Its standard error, if the data give one.
    pub sigma: Option<f64>,
    /// An SI unit without prefix, or "1" for a pure number.
    pub unit: &'static str,
}

impl Lab {
    /// Lets `fit` write the calibration's next version, and takes that for this lab.
    pub(super) fn update(
        &mut self,
        options: &RefitOptions,
        fit: impl FnOnce(Source, Policy) -> Result<(Outcome, Vec<String>), Error>,
    ) -> Result<Refit, Error> {
        // A fit writes a file with a history, so a calibration in memory gets one for the while.
        let unwritable = |cause| Error::file("write in", &std::env::temp_dir(), cause);
        let scratch = self.calibration.is_in_memory.then(tempfile::tempdir).transpose();
        let scratch = scratch.map_err(unwritable)?;
        let mut source = self.calibration.source.clone();
        if let Some(path) = scratch.as_ref().map(|it| it.path().join("calibration.toml")) {
            std::fs::write(&path, &source.bytes).map_err(unwritable)?;
            source = Source::read(&path)?;
        }
        let (outcome, warnings) = fit(source, options.0.clone())?;
        if outcome.version.is_some() {
            self.calibration = Calibration::from_file(&outcome.path)?;
            if scratch.is_some() {
                self.calibration = Calibration::from_text(self.calibration.text())?;
            }
        }
        let parameters = outcome.fit.parameters.into_iter().map(|it| {
            let sigma = it.sigma.is_finite().then_some(it.sigma);
            (it.name, Parameter { value: it.value, sigma, unit: it.unit })
        });
        Ok(Refit {
            parameters: parameters.collect(),
            changes: outcome.differences.into_iter().map(|it| (it.entry, it.old, it.new)).collect(),
            notes: outcome.fit.notes,
            warnings,
            version: outcome.version.filter(|_| scratch.is_none()),
            plot: outcome.plot.filter(|_| scratch.is_none() || options.0.out.is_some()),
            counts: None,
            shots: None,
        })
    }
}
