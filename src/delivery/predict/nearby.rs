//! The fidelity in labs near the believed one.

use nalgebra::DVector;

use crate::atoms::Amplitudes;
use crate::delivery::errors::{Errors, Lab, Labs};
use crate::delivery::miss;
use crate::delivery::scene::Scene;
use crate::error::Result;
use crate::light::Waveform;

/// A quick model gives the change, and the large one the starting point.
pub(super) struct Nearby<'a> {
    pub scene: &'a Scene<'a>,
    pub light: &'a Waveform,
    labs: Labs<'a>,
    pub believed: Lab,
    correction: DVector<f64>,
    /// The share of the fidelity that leakage leaves.
    pub kept: f64,
}

impl<'a> Nearby<'a> {
    pub fn new(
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

    pub fn fidelity(&mut self, errors: Errors) -> Result<f64> {
        self.scene.watch.check()?;
        let residuals =
            self.labs.with(errors)?.residuals(self.scene, self.light) + &self.correction;
        Ok(self.kept * miss::fidelity(&self.scene.goal, &residuals))
    }

    pub fn worst(&mut self, ranges: Errors) -> Result<(Errors, f64)> {
        let mut worst = (Errors::default(), f64::INFINITY);
        for errors in ranges.fine_survey() {
            let fidelity = self.fidelity(errors)?;
            if fidelity < worst.1 {
                worst = (errors, fidelity);
            }
        }
        Ok(worst)
    }
}
