//! What the atoms get from words, in a larger model than any search used.

mod budget;
mod judge;
mod pictures;
mod prediction;

pub(crate) use prediction::{Cost, ModelKind, Pictures, Prediction};

use nalgebra::DVector;

use super::errors::{Errors, Lab, Labs};
use super::miss;
use super::scene::Scene;
use crate::atoms::Amplitudes;
use crate::error::Result;
use crate::light::{Calibration, Waveform};
use crate::task::Sequence;
use crate::watch::Watch;
use crate::words::Program;
use judge::Judge;

/// Smaller models can agree with each other and still be off.
const FEWEST_ORBITALS: usize = 10;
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
        uncertainty: Some(uncertainty),
        worst,
        branches: atoms.zip(scene.fidelities(&reached)).collect(),
        leakage,
        model: judge.kind(),
        model_description: judge.description(larger),
        converged: judge.kind() == ModelKind::ManyAtom
            && larger >= FEWEST_ORBITALS
            && uncertainty <= CONVERGED,
        budget: budget::lines(&mut nearby, delivered, leakage, rounding)?,
        pictures: pictures::draw(&mut nearby)?,
    })
}

/// The fidelity in labs near the believed one: a quick model gives the change, and the large
/// one the starting point.
struct Nearby<'a> {
    scene: &'a Scene<'a>,
    light: &'a Waveform,
    labs: Labs<'a>,
    believed: Lab,
    correction: DVector<f64>,
    /// The share of the fidelity that leakage leaves.
    kept: f64,
}

impl<'a> Nearby<'a> {
    fn new(
        scene: &'a Scene<'a>,
        light: &'a Waveform,
        reached: &[Amplitudes],
        span: Vec<[f64; 2]>,
    ) -> Result<Self> {
        let wells = scene.model.wells();
        let mut labs =
            Labs::new(scene, (scene.orbitals - wells).max(2 * wells).min(scene.orbitals), span);
        let believed = labs.with(Errors::default())?;
        let correction = miss::residuals(&scene.goal, reached) - believed.residuals(scene, light);
        let kept = scene.kept(reached);
        Ok(Self { scene, light, labs, believed, correction, kept })
    }

    fn fidelity(&mut self, errors: Errors) -> Result<f64> {
        self.scene.watch.check()?;
        let residuals =
            self.labs.with(errors)?.residuals(self.scene, self.light) + &self.correction;
        Ok(self.kept * miss::fidelity(&self.scene.goal, &residuals))
    }

    fn worst(&mut self, ranges: Errors) -> Result<(Errors, f64)> {
        let mut worst = (Errors::default(), f64::INFINITY);
        for errors in ranges.survey() {
            let fidelity = self.fidelity(errors)?;
            if fidelity < worst.1 {
                worst = (errors, fidelity);
            }
        }
        Ok(worst)
    }
}
