//! What the atoms get from some light.

use serde::{Deserialize, Serialize};

use super::{Lab, Task};
use crate::base::error::Error;
use crate::control::predict::{self, Cost, Population};
use crate::jobs::run;

/// What the atoms are predicted to get.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Prediction {
    /// How near they come to the task's goal.
    pub fidelity: Fidelity,
    /// The final number states, which are what a camera sees.
    pub populations: Vec<Population>,
    /// What each imperfection costs, and what helps.
    pub budget: Vec<Cost>,
    /// What qualifies the figures.
    pub warnings: Vec<String>,
}

/// The fidelities of a [`Prediction`].
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Fidelity {
    /// In a lab with no noise, no loss and an exact calibration.
    pub delivered: f64,
    /// The mean over shots, with the calibration's uncertainty, noise and loss.
    pub expected: f64,
    /// How far the model's own error may move these figures.
    pub uncertainty: f64,
    /// False when they are only estimates.
    pub converged: bool,
    /// The least over the task's `[robust]` ranges, if it has any.
    pub worst: Option<f64>,
    /// The weight that ends in higher bands.
    pub leakage: Option<f64>,
    /// The fidelity short of which a plan is not played, if there is one.
    pub goal: Option<f64>,
}

impl Prediction {
    pub(super) fn new(
        found: &predict::Prediction,
        goal: Option<f64>,
        warnings: Vec<String>,
    ) -> Self {
        let predict::Prediction {
            delivered, expected, uncertainty, converged, worst, leakage, ..
        } = *found;
        Self {
            fidelity: Fidelity {
                delivered,
                expected,
                uncertainty,
                converged,
                worst,
                leakage,
                goal,
            },
            populations: found.populations.clone(),
            budget: found.budget.clone(),
            warnings,
        }
    }
}

/// The lab's own light: one row a time, with one entry a tweezer.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Light<'a> {
    /// Depths in Hz, before each AOM's delay and rise time, as in `light.csv`.
    DepthsHz(&'a [Vec<f64>]),
    /// Drives, where 1 is the channel's full scale.
    Drives(&'a [Vec<f64>]),
}

impl Lab {
    /// Predicts what the atoms get from the lab's own `light`, measured against `task`.
    ///
    /// Each row holds from its entry of `times_s` until the next. The first and the last row are
    /// the parked levels, in which the atoms start and end.
    ///
    /// ```
    /// use calc_hw::{Lab, Light, Task};
    ///
    /// // One atom swaps wells in half a period of the untilted trap's J.
    /// let lab = Lab::find()?;
    /// let half_period_s = 0.5 / lab.solve(0.0)?.j_hz;
    /// let depths_hz = [vec![68e3, 72e3], vec![70e3, 70e3], vec![72e3, 68e3]];
    /// let times_s = [0.0, 1e-5, 1e-5 + half_period_s];
    /// let found = lab.predict(&Task::transfer(1), &times_s, Light::DepthsHz(&depths_hz))?;
    /// assert!(found.fidelity.delivered > 0.98);
    /// # Ok::<(), calc_hw::Error>(())
    /// ```
    pub fn predict(
        &self,
        task: &Task,
        times_s: &[f64],
        light: Light<'_>,
    ) -> Result<Prediction, Error> {
        let progress = self.progress.for_job();
        let (rows, are_drives) = match light {
            Light::DepthsHz(rows) => (rows, false),
            Light::Drives(rows) => (rows, true),
        };
        let table = run::OwnLight { times_s, rows, are_drives };
        let found = run::predict_own_light(
            &self.inputs_for_any_output(task)?,
            self.optics,
            table,
            &progress,
        )?;
        Ok(Prediction::new(&found, None, progress.warnings()))
    }
}
