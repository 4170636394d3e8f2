//! The fidelity that a real lab can expect: the mean over its errors, times what noise and loss leave.

use num_complex::Complex64;

use super::budget::main_cause;
use super::prediction::Cost;
use super::sensitivity::{Effort, SensitivityModel};
use crate::base::error::Result;
use crate::control::lab_errors::LabErrors;
use crate::control::noise::{Decoherence, ErrorDistribution, LossExposure, Survival};

/// An expected fidelity that is this much below the delivered one gets a warning.
const FAR_BELOW: f64 = 0.02;
/// So does a superposition whose fringes keep less than this contrast over many shots.
const LEAST_CONTRAST: f64 = 0.9;

pub(super) struct Expectation<'a> {
    sensitivity: &'a SensitivityModel<'a>,
    pub decoherence: Decoherence,
    pub survivals: Vec<Survival>,
}

impl<'a> Expectation<'a> {
    pub fn new(sensitivity: &'a SensitivityModel<'a>, outside: LossExposure) -> Result<Self> {
        let SensitivityModel { problem, believed, light, .. } = sensitivity;
        let decoherence = Decoherence::new(problem)?;
        let survivals = decoherence.survivals(problem, &believed.bands, light, outside);
        Ok(Self { sensitivity, decoherence, survivals })
    }

    pub fn fidelity(&self) -> f64 {
        let sensitivity = self.sensitivity;
        let mut factors = Survival::together(&self.survivals, sensitivity.kept.len());
        factors.iter_mut().zip(&sensitivity.kept).for_each(|(factor, kept)| *factor *= kept);
        let errors = ErrorDistribution::of(sensitivity.problem.calibration);
        sensitivity
            .mean(&errors, Effort::EXPECTED, |it| sensitivity.weighted_fidelity(it, &factors))
    }

    /// What the figures alone would not make plain.
    pub fn warnings(&self, delivered: f64, expected: f64, budget: &[Cost]) -> Vec<String> {
        let calibration = self.sensitivity.problem.calibration;
        let mut warnings = Vec::new();
        let is_judged_without = calibration.noise.is_none() && calibration.loss.is_none();
        if is_judged_without && delivered - expected > FAR_BELOW {
            let of_lab: Vec<Cost> = budget.iter().filter(|it| it.is_of_lab()).cloned().collect();
            let cause = main_cause(&of_lab, true);
            let cause = cause.map(|it| format!(", most of all from {}: {}", it.name(), it.advice));
            warnings.push(format!(
                "the expected fidelity is only {expected:.3}, far below the delivered one{}",
                cause.unwrap_or_default()
            ));
        }
        warnings.extend(self.contrast().filter(|&it| it < LEAST_CONTRAST).map(|contrast| {
            format!(
                "the fidelity takes the N00N state at any phase, and noise changes that phase \
                 from shot to shot: fringes over many shots keep a contrast of {contrast:.2}; \
                 give a `phase` to have it held"
            )
        }));
        warnings
    }

    /// For a superposition of two states whose phase is left free: how steady that phase is.
    fn contrast(&self) -> Option<f64> {
        let SensitivityModel { problem, light, labs, .. } = self.sensitivity;
        let branch = problem.goal.branches.first().filter(|branch| branch.free_phases)?;
        let mut wanted = (0..branch.target.len()).filter(|&i| branch.target[i] != Complex64::ZERO);
        let (a, b) = (wanted.next()?, wanted.next()?);
        let coherence = |errors: LabErrors| {
            let reached = problem.reached(&labs.at(errors).bands, &errors.light(problem, light));
            reached[0][a] * reached[0][b].conj()
        };
        let noise = ErrorDistribution::shot_to_shot(problem.calibration);
        let believed = coherence(LabErrors::default());
        (!noise.is_point() && believed.norm() > 0.25)
            .then(|| noise.mean(labs, light, 64, |it| (coherence(it) / believed).re).abs())
    }
}
