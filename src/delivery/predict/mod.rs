//! What the atoms get from words, in a larger model than any search used.

mod budget;
mod judge;
mod nearby;
mod pictures;
mod prediction;

pub(crate) use prediction::{Cost, ModelKind, Pictures, Prediction};

use super::errors::Errors;
use super::miss;
use super::scene::Scene;
use crate::error::Result;
use crate::light::Calibration;
use crate::task::Sequence;
use crate::watch::Watch;
use crate::words::Program;
use judge::Judge;
use nearby::Nearby;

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
    watch: &Watch,
) -> Result<Prediction> {
    watch.progress("predicting what the atoms get");
    let scene = Scene::new(&sequence.task, calibration, watch)?;
    let light = program.light(&calibration.tweezers)?;
    let ranges = Errors::ranges(&sequence.robust, &scene)?;
    let margin = MARGIN + ranges.tilt_margin(&scene, &scene.frame.span(&light, 0.0));
    let span = scene.frame.span(&light, margin);

    let larger = scene.orbitals + scene.model.wells();
    let judge = Judge::new(&scene, &light, &span, larger)?;
    let (reached, rougher) = rayon::join(
        || judge.reached(Errors::default(), larger),
        || judge.reached(Errors::default(), scene.orbitals),
    );
    let (reached, rougher) = (reached?, rougher?);
    let delivered = scene.fidelity(&reached);
    // Two fidelities can agree by chance while their states differ.
    let apart = miss::residuals(&scene.goal, &reached) - miss::residuals(&scene.goal, &rougher);
    let uncertainty = (delivered - scene.fidelity(&rougher)).abs().max(apart.norm_squared());

    let mut nearby = Nearby::new(&scene, &light, &reached, span.clone())?;
    let mut worst = None;
    if ranges.count() > 0 {
        let (errors, estimate) = nearby.worst(ranges)?;
        worst = Some(scene.fidelity(&judge.reached(errors, larger)?).min(estimate).min(delivered));
    }
    let leakage = judge.has_leakage().then_some(1.0 - nearby.kept);
    let atoms = scene.goal.branches.iter().map(|branch| branch.atoms);
    Ok(Prediction {
        delivered,
        uncertainty,
        worst,
        branches: atoms.zip(scene.fidelities(&reached)).collect(),
        leakage,
        model: judge.kind(),
        model_description: judge.description(larger),
        converged: judge.is_large_enough(larger) && uncertainty <= CONVERGED,
        budget: budget::lines(&mut nearby, delivered, leakage, rounding)?,
        pictures: pictures::draw(&mut nearby)?,
    })
}
