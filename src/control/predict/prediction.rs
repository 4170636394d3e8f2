//! The figures that say what the atoms get.

use serde::{Deserialize, Serialize};

use crate::physics::atoms::Amplitudes;
use crate::physics::task::{Branch, Goal, occupations};

/// What the atoms get from some light.
#[derive(Debug)]
pub(crate) struct Prediction {
    /// With an exact calibration, no noise and no loss.
    pub delivered: f64,
    /// The mean over shots, with the calibration's uncertainty, noise and loss.
    pub expected: f64,
    /// A bound on the model's own error in `delivered`.
    pub uncertainty: f64,
    /// The least over the `[robust]` ranges, if there are any.
    pub worst: Option<f64>,
    /// False if the work limit left room for a fidelity below `worst`.
    pub worst_is_complete: bool,
    /// Each branch's number of atoms and fidelity.
    pub branches: Vec<(usize, f64)>,
    /// Branch after branch, in the lab of `delivered`.
    pub populations: Vec<Population>,
    /// The weight outside the lowest band at the end; `None` if the model has no other band.
    pub leakage: Option<f64>,
    pub model: ModelKind,
    /// The model in words, for people.
    pub model_description: String,
    /// False when `delivered` is only an estimate.
    pub converged: bool,
    /// For the one-dimensional model: roughly what the transverse directions would add.
    pub transverse_change: Option<f64>,
    pub budget: Vec<Cost>,
    pub warnings: Vec<String>,
    pub plot_data: PlotData,
}

/// The chance that the atoms end in one number state.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Population {
    /// In each well, from left to right.
    pub atoms: Vec<usize>,
    /// Between 0 and 1.
    pub probability: f64,
}

impl Population {
    /// The weights of the states that each branch reaches from its first initial state.
    pub(crate) fn of(goal: &Goal, reached: &[Amplitudes]) -> Vec<Self> {
        let of_branch = |(branch, reached): (&Branch, &Amplitudes)| {
            let states = occupations(branch.atoms, goal.wells).into_iter().zip(reached.iter());
            states.map(|(atoms, it)| Self { atoms, probability: it.norm_sqr() }).collect::<Vec<_>>()
        };
        goal.branches.iter().zip(reached).flat_map(of_branch).collect()
    }

    pub(crate) fn name(&self) -> String {
        state_name(&self.atoms)
    }
}

/// As in "|3,0⟩".
pub(super) fn state_name(atoms: &[usize]) -> String {
    format!("|{}⟩", atoms.iter().map(usize::to_string).collect::<Vec<_>>().join(","))
}

/// One trap that was tried in the search for the best U/J.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct TrapChoice {
    pub u_over_j: f64,
    pub expected: f64,
    /// One less the mean fidelity over the uncertainty and the noise from shot to shot.
    pub errors_cost: f64,
    /// The share of shots that intensity noise and loss spoil, hot atoms aside.
    pub loss_cost: f64,
    /// The weight that leaks to higher bands.
    pub leakage_cost: f64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum ModelKind {
    ManyAtom,
    LowestBand,
}

/// One line of the error budget.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cost {
    /// A fixed name, such as `rounding` or `balance`.
    pub source: String,
    /// The size of the error in words, such as "± 0.01 %".
    pub size: String,
    /// The fidelity that it costs.
    pub infidelity: f64,
    /// False for a what-if line, where the calibration states no uncertainty.
    pub stated: bool,
    /// What would lower the cost.
    pub advice: String,
}

impl Cost {
    /// The source in words.
    pub(crate) fn name(&self) -> String {
        self.source.replace('_', " ")
    }

    /// Whether a perfect lab would be spared it, so that it is no part of the delivered fidelity.
    pub(crate) fn is_of_lab(&self) -> bool {
        !["sequence", "rounding", "rise_time", "leakage", "loading"].contains(&&*self.source)
    }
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
