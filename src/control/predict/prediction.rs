//! The figures that say what the atoms get.

use serde::{Deserialize, Serialize};

#[derive(Debug)]
pub(crate) struct Prediction {
    pub delivered: f64,
    /// The difference from the next smaller model, in fidelity or in squared distance.
    pub uncertainty: f64,
    /// The least over the `[robust]` ranges, if there are any.
    pub worst: Option<f64>,
    /// Each branch's number of atoms and fidelity.
    pub branches: Vec<(usize, f64)>,
    /// The weight outside the lowest band at the end; `None` if the model has no other band.
    pub leakage: Option<f64>,
    pub model: ModelKind,
    /// The model in words, for people.
    pub model_description: String,
    /// False when `delivered` is only an estimate.
    pub converged: bool,
    pub budget: Vec<Cost>,
    pub plot_data: PlotData,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum ModelKind {
    ManyAtom,
    LowestBand,
}

/// One line of the error budget.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Cost {
    /// A fixed name, such as `rounding` or `balance`.
    pub source: String,
    /// The size of the error in words, such as "± 0.01 %".
    pub size: String,
    pub infidelity: f64,
    /// False for a what-if line, where the calibration states no uncertainty.
    pub stated: bool,
    pub advice: String,
}

/// Curves for the report.
#[derive(Debug, Clone, PartialEq, Default, Serialize, Deserialize)]
pub(crate) struct PlotData {
    pub x_m: Vec<f64>,
    /// The untilted potential along the row of tweezers, at `x_m`.
    pub potential_hz: Vec<f64>,
    /// Each well's energy in Hz, and its orbital at `x_m` with a peak of 1.
    pub orbitals: Vec<(f64, Vec<f64>)>,
    pub time_s: Vec<f64>,
    /// Each number state's name, and its population at `time_s`.
    pub populations: Vec<(String, Vec<f64>)>,
    /// Each tweezer's depth in Hz at `time_s`, after its AOM's response.
    pub depths_hz: Vec<Vec<f64>>,
    /// Fidelity against the difference of neighbouring depths, over the working depth.
    pub imbalance: Vec<(f64, f64)>,
}
