//! A parameters's miss in several labs at once, as a least-squares problem.

use nalgebra::{DMatrix, DVector};

use super::parameters::{Layout, PulseParameters};
use crate::base::numeric::least_squares::Problem;
use crate::control::lab_errors::Lab;
use crate::control::problem::TrapProblem;
use crate::control::residual::Residual;
use crate::physics::atoms::{Amplitudes, Trajectory};
use crate::physics::trap::Waveform;

pub(super) struct Descent<'a> {
    pub problem: &'a TrapProblem<'a>,
    pub layout: &'a Layout,
    /// Gives the shape; its numbers are not used.
    pub parameters: &'a PulseParameters,
    /// Each with the weight of its squared miss.
    pub labs: &'a [(Lab, f64)],
    /// What a better model adds to each lab's residuals.
    pub correction: &'a DVector<f64>,
    /// Each lab's light, and each branch's trajectory through it, at the latest point.
    pub latest: Vec<(Waveform, Vec<Trajectory>)>,
}

impl Problem for Descent<'_> {
    fn residuals(&mut self, x: &[f64]) -> DVector<f64> {
        let believed =
            self.parameters.with(x).outline(self.problem, self.layout).light(self.problem.lag_s());
        let branches = &self.problem.goal.branches;
        let mut all = Vec::new();
        self.latest.clear();
        for (lab, weight) in self.labs {
            let light = lab.errors.light(self.problem, &believed);
            let passages: Vec<_> = lab
                .bands
                .iter()
                .zip(branches)
                .map(|(band, branch)| band.evolve(&light, &branch.initial))
                .collect();
            let misses = branches.iter().zip(&passages).flat_map(|(branch, trajectory)| {
                Residual::new(branch, &trajectory.reached).residuals()
            });
            all.extend(
                misses.zip(self.correction).map(|(miss, more)| (miss + more) * weight.sqrt()),
            );
            self.latest.push((light, passages));
        }
        DVector::from_vec(all)
    }

    fn jacobian(&mut self, x: &[f64]) -> DMatrix<f64> {
        let (problem, width, steps) =
            (self.problem, self.parameters.width(), self.parameters.pairs.len());
        let stairs = self.parameters.with(x).outline(problem, self.layout).stairs();
        let directions_hz: Vec<_> =
            (0..width - 1).map(|pair| problem.frame.direction_hz(pair)).collect();
        let mut jacobian = DMatrix::zeros(self.labs.len() * self.correction.len(), x.len());
        let mut row = 0;
        for ((lab, weight), (light, passages)) in self.labs.iter().zip(&self.latest) {
            let [depth_gain, time_gain] = lab.errors.gains().map(|gain| gain * weight.sqrt());
            for ((band, branch), trajectory) in
                lab.bands.iter().zip(&problem.goal.branches).zip(passages)
            {
                let mut changes = vec![trajectory.reached.scale(0.0); x.len()];
                let mut add = |number: usize, factor: f64, change: &Amplitudes| {
                    changes[number].zip_apply(change, |sum, change| *sum += change * factor);
                };
                // The first piece is the AOMs' lag.
                for (stair, piece) in
                    stairs.iter().zip(&band.sensitivities(light, trajectory, &directions_hz)[1..])
                {
                    if stair.onward == 0.0 {
                        add(
                            stair.level * width - 1,
                            time_gain * problem.time_unit_s(),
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
                let (miss, rows) =
                    (Residual::new(branch, &trajectory.reached), 2 * trajectory.reached.len());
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
