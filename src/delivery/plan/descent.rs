//! A draft's miss in several labs at once, as a least-squares problem.

use nalgebra::{DMatrix, DVector};

use super::draft::{Draft, Layout};
use crate::atoms::{Amplitudes, Passage};
use crate::delivery::errors::Lab;
use crate::delivery::miss::Miss;
use crate::delivery::scene::Scene;
use crate::light::Waveform;
use crate::numeric::least_squares::Problem;

pub(super) struct Descent<'a> {
    pub scene: &'a Scene<'a>,
    pub layout: &'a Layout,
    /// Gives the shape; its numbers are not used.
    pub draft: &'a Draft,
    /// Each with the weight of its squared miss.
    pub labs: &'a [(Lab, f64)],
    /// What a better model adds to each lab's residuals.
    pub correction: &'a DVector<f64>,
    /// Each lab's light, and each branch's passage through it, at the latest point.
    pub latest: Vec<(Waveform, Vec<Passage>)>,
}

impl Problem for Descent<'_> {
    fn residuals(&mut self, x: &[f64]) -> DVector<f64> {
        let believed =
            self.draft.with(x).outline(self.scene, self.layout).light(self.scene.lag_s());
        let branches = &self.scene.goal.branches;
        let mut all = Vec::new();
        self.latest.clear();
        for (lab, weight) in self.labs {
            let light = lab.errors.light(self.scene, &believed);
            let passages: Vec<_> = lab
                .bands
                .iter()
                .zip(branches)
                .map(|(band, branch)| band.evolve(&light, &branch.initial))
                .collect();
            let misses = branches
                .iter()
                .zip(&passages)
                .flat_map(|(branch, passage)| Miss::new(branch, &passage.reached).residuals());
            all.extend(
                misses.zip(self.correction).map(|(miss, more)| (miss + more) * weight.sqrt()),
            );
            self.latest.push((light, passages));
        }
        DVector::from_vec(all)
    }

    fn jacobian(&mut self, x: &[f64]) -> DMatrix<f64> {
        let (scene, width, steps) = (self.scene, self.draft.width(), self.draft.pairs.len());
        let stairs = self.draft.with(x).outline(scene, self.layout).stairs();
        let directions_hz: Vec<_> =
            (0..width - 1).map(|pair| scene.frame.direction_hz(pair)).collect();
        let mut jacobian = DMatrix::zeros(self.labs.len() * self.correction.len(), x.len());
        let mut row = 0;
        for ((lab, weight), (light, passages)) in self.labs.iter().zip(&self.latest) {
            let [depth_gain, time_gain] = lab.errors.gains().map(|gain| gain * weight.sqrt());
            for ((band, branch), passage) in
                lab.bands.iter().zip(&scene.goal.branches).zip(passages)
            {
                let mut changes = vec![passage.reached.scale(0.0); x.len()];
                let mut add = |number: usize, factor: f64, change: &Amplitudes| {
                    changes[number].zip_apply(change, |sum, change| *sum += change * factor);
                };
                // The first piece is the AOMs' lag.
                for (stair, piece) in
                    stairs.iter().zip(&band.sensitivities(light, passage, &directions_hz)[1..])
                {
                    if stair.onward == 0.0 {
                        add(
                            stair.level * width - 1,
                            time_gain * scene.time_unit_s(),
                            &piece.per_second,
                        );
                    }
                    let levels =
                        [(stair.level, 1.0 - stair.onward), (stair.level + 1, stair.onward)];
                    for (level, share) in
                        levels.into_iter().filter(|(level, _)| (1..=steps).contains(level))
                    {
                        for (pair, change) in piece.per_direction.iter().enumerate() {
                            add((level - 1) * width + pair, share * depth_gain, change);
                        }
                    }
                }
                let (miss, rows) = (Miss::new(branch, &passage.reached), 2 * passage.reached.len());
                for (number, change) in changes.iter().enumerate() {
                    jacobian
                        .view_mut((row, number), (rows, 1))
                        .copy_from_slice(&miss.derivative(change));
                }
                row += rows;
            }
        }
        jacobian
    }
}
