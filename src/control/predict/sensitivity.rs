//! The fidelity in labs near the believed one.

use nalgebra::DVector;

use crate::base::error::Result;
use crate::control::lab_errors::{Lab, LabErrors, Labs};
use crate::control::problem::TrapProblem;
use crate::control::residual;
use crate::physics::atoms::Amplitudes;
use crate::physics::trap::Waveform;

/// A quick model gives the change, and the large one the starting point.
pub(super) struct SensitivityModel<'a> {
    pub problem: &'a TrapProblem<'a>,
    pub light: &'a Waveform,
    labs: Labs<'a>,
    pub believed: Lab,
    correction: DVector<f64>,
    /// The share of the fidelity that leakage leaves.
    pub kept: f64,
}

impl<'a> SensitivityModel<'a> {
    pub fn new(
        problem: &'a TrapProblem<'a>,
        light: &'a Waveform,
        reached: &[Amplitudes],
        span: Vec<[f64; 2]>,
    ) -> Result<Self> {
        let wells = problem.model.wells();
        let mut labs = Labs::new(
            problem,
            (problem.orbitals - wells).max(2 * wells).min(problem.orbitals),
            span,
        );
        let believed = labs.with(LabErrors::default())?;
        let correction =
            residual::residuals(&problem.goal, reached) - believed.residuals(problem, light);
        let kept = problem.kept(reached);
        Ok(Self { problem, light, labs, believed, correction, kept })
    }

    pub fn fidelity(&mut self, errors: LabErrors) -> Result<f64> {
        self.problem.progress.check()?;
        let residuals =
            self.labs.with(errors)?.residuals(self.problem, self.light) + &self.correction;
        Ok(self.kept * residual::fidelity(&self.problem.goal, &residuals))
    }

    pub fn worst(&mut self, ranges: LabErrors) -> Result<(LabErrors, f64)> {
        let mut worst = (LabErrors::default(), f64::INFINITY);
        for errors in ranges.fine_survey() {
            let fidelity = self.fidelity(errors)?;
            if fidelity < worst.1 {
                worst = (errors, fidelity);
            }
        }
        Ok(worst)
    }
}
