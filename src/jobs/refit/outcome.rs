//! What a refit did, as JSON and as rows for a table.

use std::path::PathBuf;

use serde_json::{Map, Value, json};

use crate::base::error::{Error, Result};
use crate::base::source::Origin;
use crate::base::units::{self, counted};
use crate::calibration::fit::{Fit, Parameter};
use crate::calibration::history::Difference;
use crate::calibration::tables::DataFile;

pub(crate) struct Outcome {
    pub action: String,
    pub data: Vec<DataFile>,
    pub fit: Fit,
    /// Old beside new.
    pub differences: Vec<Difference>,
    pub refused: bool,
    pub forced: bool,
    /// The calibration that the fit started from.
    pub from: Origin,
    /// The file that was written, or would have been.
    pub path: PathBuf,
    /// The new version's number; none if nothing was written.
    pub version: Option<u32>,
    pub plot: Option<PathBuf>,
}

impl Outcome {
    /// An error if the fit was too poor to use.
    pub fn refusal(&self) -> Result<()> {
        if !self.refused {
            return Ok(());
        }
        let look = if self.plot.is_some() { "look at the plot" } else { "--out DIR draws the fit" };
        Err(Error::input(format!("the fit is refused: {}", self.fit.objections.join("; ")))
            .with_help(format!(
                "check the columns and units; {look}; --force uses it all the same"
            )))
    }

    pub(super) fn fit_json(&self) -> Value {
        let entry = |Parameter { name, value, sigma, unit }: &Parameter| {
            (name.clone(), json!({ "value": value, "sigma": sigma, "unit": unit }))
        };
        json!({
            "model": self.fit.model,
            "points": self.fit.points,
            "parameters": self.fit.parameters.iter().map(entry).collect::<Map<_, _>>(),
            "goodness": self.fit.goodness,
            "notes": self.fit.notes,
            "warnings": self.fit.warnings,
            "objections": self.fit.objections,
        })
    }

    pub fn json(&self) -> Value {
        let mut json = self.fit_json();
        json["data"] = json!(self.data);
        json["changes"] = json!(self.differences);
        json["started_from"] = json!(self.from.to_string());
        json["calibration"] = json!(self.version.map(|_| self.path.display().to_string()));
        json["version"] = json!(self.version);
        json["plot"] = json!(self.plot.as_ref().map(|path| path.display().to_string()));
        json
    }

    /// Each parameter's name, and its value with its standard error.
    pub fn parameter_rows(&self) -> Vec<Vec<String>> {
        let row = |Parameter { name, value, sigma, unit }: &Parameter| {
            let text =
                units::format_with_sigma(*value, *sigma, if *unit == "1" { "" } else { unit });
            vec![name.clone(), if sigma.is_finite() { text } else { text + " (error not known)" }]
        };
        self.fit.parameters.iter().map(row).collect()
    }

    pub fn goodness(&self) -> String {
        let goodness = self.fit.goodness;
        let parts = [
            Some(counted(self.fit.points, "point")),
            (goodness.outliers > 0).then(|| counted(goodness.outliers, "outlier") + " left out"),
            goodness.relative_rms.map(|rms| {
                format!("residuals {} % of the signal", units::format_digits(100.0 * rms, "", 2))
            }),
            goodness.reduced_chi_squared.map(|chi| {
                format!(
                    "reduced χ² {chi:.2} with {} degrees of freedom",
                    goodness.degrees_of_freedom
                )
            }),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }

    /// What became of the calibration.
    pub fn verdict(&self) -> String {
        let forced = if self.forced { ", by force" } else { "" };
        match self.version {
            Some(number) => format!("wrote {} as version {number}{forced}", self.path.display()),
            None if self.refused => format!("refused: {} is unchanged", self.from),
            None if self.fit.changes.is_empty() => format!("nothing to change in {}", self.from),
            None => format!("preview: {} is unchanged", self.from),
        }
    }
}
