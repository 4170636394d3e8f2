//! What the atoms get from words, in a larger model than any search used.

mod budget;
mod fidelity_model;
mod plot_data;
mod prediction;
mod sensitivity;

pub(crate) use prediction::{Cost, ModelKind, PlotData, Prediction};

use super::lab_errors::LabErrors;
use super::problem::TrapProblem;
use super::residual;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::control::compile::Program;
use crate::physics::task::Sequence;
use crate::physics::trap::Calibration;
use fidelity_model::FidelityModel;
use sensitivity::SensitivityModel;

/// Two sizes of model that differ by more than this have not converged.
const CONVERGED: f64 = 2e-3;
/// The tilts by which the models reach past the light's, for the scan of the imbalance.
const MARGIN: f64 = 0.4;

/// What the atoms get from `program`. `rounding` is [`super::Plan::rounding`], if that is known.
pub(crate) fn predict(
    sequence: &Sequence,
    calibration: &Calibration,
    program: &Program,
    rounding: Option<f64>,
    progress: &Progress,
) -> Result<Prediction> {
    progress.status("predicting what the atoms get");
    let problem = TrapProblem::new(&sequence.task, calibration, progress)?;
    let light = program.light(calibration)?;
    let ranges = LabErrors::ranges(&sequence.robust, &problem)?;
    let margin = MARGIN + ranges.tilt_margin(&problem, &problem.frame.span(&light, 0.0));
    let span = problem.frame.span(&light, margin);

    let larger = problem.orbitals + problem.model.wells();
    let fidelity_model = FidelityModel::new(&problem, &light, &span, larger)?;
    let (reached, rougher) = rayon::join(
        || fidelity_model.reached(LabErrors::default(), larger),
        || fidelity_model.reached(LabErrors::default(), problem.orbitals),
    );
    let (reached, rougher) = (reached?, rougher?);
    let delivered = problem.fidelity(&reached);
    // Two fidelities can agree by chance while their states differ.
    let apart =
        residual::residuals(&problem.goal, &reached) - residual::residuals(&problem.goal, &rougher);
    let uncertainty = (delivered - problem.fidelity(&rougher)).abs().max(apart.norm_squared());

    let mut sensitivity = SensitivityModel::new(&problem, &light, &reached, span.clone())?;
    let mut worst = None;
    if ranges.count() > 0 {
        let (errors, estimate) = sensitivity.worst(ranges)?;
        worst = Some(
            problem.fidelity(&fidelity_model.reached(errors, larger)?).min(estimate).min(delivered),
        );
    }
    let leakage = fidelity_model.has_leakage().then_some(1.0 - sensitivity.kept);
    let atoms = problem.goal.branches.iter().map(|branch| branch.atoms);
    Ok(Prediction {
        delivered,
        uncertainty,
        worst,
        branches: atoms.zip(problem.fidelities(&reached)).collect(),
        leakage,
        model: fidelity_model.kind(),
        model_description: fidelity_model.description(larger),
        converged: fidelity_model.is_large_enough(larger) && uncertainty <= CONVERGED,
        budget: budget::lines(&mut sensitivity, delivered, leakage, rounding)?,
        plot_data: plot_data::draw(&mut sensitivity)?,
    })
}
