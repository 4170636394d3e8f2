//! Fits of measurements, and what each of them returns.

pub(crate) mod atoms;
mod change;
pub(crate) mod optical;

use serde::Serialize;

pub(crate) use change::Change;

use crate::base::plot::Chart;
use crate::physics::trap::Calibration;

/// What a fit found, and what it would change.
#[derive(Debug, Clone, Default)]
pub(crate) struct Fit {
    /// What was fitted, in a few words.
    pub model: String,
    /// The data rows that the fit was given.
    pub points: usize,
    pub parameters: Vec<Parameter>,
    pub goodness: Goodness,
    pub traces: Vec<Trace>,
    /// Plots that are not of data and a fit.
    pub charts: Vec<Chart>,
    pub changes: Vec<Change>,
    /// What was assumed, and what the data cannot fix.
    pub notes: Vec<String>,
    /// What the user should act on, though the fit stands.
    pub warnings: Vec<String>,
    /// Why the fit is too poor to use. Any entry keeps it out of the calibration unless forced.
    pub objections: Vec<String>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Parameter {
    pub name: String,
    pub value: f64,
    /// The standard error; not finite where the data give none.
    pub sigma: f64,
    /// An SI unit without prefix, or "1" for a pure number.
    pub unit: &'static str,
}

impl Parameter {
    pub fn new(name: impl Into<String>, value: f64, sigma: f64, unit: &'static str) -> Self {
        Self { name: name.into(), value, sigma, unit }
    }
}

#[derive(Debug, Clone, Copy, Default, Serialize)]
pub(crate) struct Goodness {
    pub degrees_of_freedom: usize,
    /// χ² or the deviance over the degrees of freedom, where the data's errors are known.
    pub reduced_chi_squared: Option<f64>,
    /// The residuals' root mean square over the signal's height, where they are not.
    pub relative_rms: Option<f64>,
    /// Points that lie too far from the rest to be believed.
    pub outliers: usize,
}

impl Goodness {
    /// Adds the fit of one more trace. The residuals are those of the worst.
    fn include(&mut self, other: Self) {
        self.degrees_of_freedom += other.degrees_of_freedom;
        self.outliers += other.outliers;
        self.relative_rms =
            other.relative_rms.into_iter().chain(self.relative_rms).reduce(f64::max);
    }
}

/// One plot of data and fit. Its residuals are `y − fitted`.
#[derive(Debug, Clone, Default)]
pub(crate) struct Trace {
    pub title: String,
    /// Both labels carry their unit, as in "time (ms)".
    pub x_label: String,
    pub y_label: String,
    pub points: Vec<Point>,
    /// The fitted model, drawn as a line.
    pub line: Vec<(f64, f64)>,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Point {
    pub x: f64,
    pub y: f64,
    /// `None` for a point that the fit left out.
    pub fitted: Option<f64>,
    /// The lower and the upper end of `y`'s standard error, where that is known.
    pub error_bar: Option<[f64; 2]>,
}

impl Point {
    pub fn new(x: f64, y: f64, fitted: Option<f64>) -> Self {
        Self { x, y, fitted, error_bar: None }
    }

    /// The same point, after `y` and all that goes with it are mapped by `scale`.
    fn scaled(self, x: f64, scale: impl Fn(f64) -> f64) -> Self {
        let error_bar = self.error_bar.map(|ends| ends.map(&scale));
        Self { x, y: scale(self.y), fitted: self.fitted.map(&scale), error_bar }
    }
}

impl Fit {
    /// `calibration` with this fit's changes made.
    pub fn applied_to(&self, calibration: &Calibration) -> Calibration {
        let mut new = calibration.clone();
        self.changes.iter().for_each(|change| change.clone().apply(&mut new));
        new
    }
}
