//! A pulse's infidelity in several labs at once, as a least-squares problem.
//!
//! The sum of squares is Σ w ‖r‖² over labs of weight w, where r is the distance of the reached
//! state from the target. The Jacobian is exact: the chain rule takes each stair's derivatives, from
//! its eigenvectors, to the tilts of the two steps that it lies between.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::layout::Layout;
use super::parameters::PulseParameters;
use crate::base::numeric::least_squares::Problem;
use crate::control::compile::SmoothLight;
use crate::control::lab_errors::Lab;
use crate::control::problem::TrapProblem;
use crate::control::residual::Residual;
use crate::physics::atoms::{Amplitudes, Trajectory};
use crate::physics::trap::Waveform;

/// Losses that the lowest-band model does not show, as functions of the pulse alone.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Penalty {
    /// The infidelity of a time of 1/J.
    pub per_time: f64,
    /// The leakage of a ramp between steps, over the square of its change of tilt.
    pub per_jump: f64,
}

impl Penalty {
    /// Terms whose squares add up to the loss: that of the duration, then one a ramp and pair.
    pub fn residuals(self, parameters: &PulseParameters, layout: &Layout) -> Vec<f64> {
        let [first, last] = layout.parks.each_ref().map(|park| &park.tilts[..]);
        let held = parameters.holds().map(|(tilts, _)| tilts);
        let levels: Vec<_> = [first].into_iter().chain(held).chain([last]).collect();
        let jumps = levels.windows(2).enumerate().flat_map(|(ramp, ends)| {
            let gain = self.gain(parameters, ramp);
            ends[0].iter().zip(ends[1]).map(move |(from, to)| gain * (to - from))
        });
        [(self.per_time * parameters.duration()).sqrt()].into_iter().chain(jumps).collect()
    }

    pub fn loss(self, parameters: &PulseParameters, layout: &Layout) -> f64 {
        self.residuals(parameters, layout).iter().map(|it| it * it).sum()
    }

    fn jacobian(self, parameters: &PulseParameters) -> DMatrix<f64> {
        let (width, count) = (parameters.width(), parameters.count());
        let mut jacobian = DMatrix::zeros(1 + (count + 1) * (width - 1), count * width);
        for step in 0..count {
            jacobian[(0, (step + 1) * width - 1)] =
                0.5 * (self.per_time / parameters.duration()).sqrt();
            for (ramp, sign) in [(step, 1.0), (step + 1, -1.0)] {
                for pair in 0..width - 1 {
                    jacobian[(1 + ramp * (width - 1) + pair, step * width + pair)] =
                        sign * self.gain(parameters, ramp);
                }
            }
        }
        jacobian
    }

    /// The spectrum of a Hann window falls with the cube of its length.
    fn gain(self, parameters: &PulseParameters, ramp: usize) -> f64 {
        let [usual_s, at_parking_s] =
            [parameters.ramps.between_steps, parameters.ramps.at_parking].map(|it| it.duration_s());
        let is_longer = (ramp == 0 || ramp == parameters.count()) && at_parking_s > usual_s;
        self.per_jump.sqrt() * if is_longer { (usual_s / at_parking_s).powi(3) } else { 1.0 }
    }
}

pub(super) struct Descent<'a> {
    pub problem: &'a TrapProblem<'a>,
    pub layout: &'a Layout,
    /// Gives the shape; its numbers are not used.
    pub parameters: &'a PulseParameters,
    /// Each with the weight of its infidelity.
    pub labs: &'a [(Lab, f64)],
    /// What a better model adds to each lab's residuals.
    pub correction: &'a DVector<f64>,
    /// With this, the sum is the expected infidelity: these losses join it, and each ‖r‖² becomes
    /// the infidelity ‖r‖² − ‖r‖⁴/4, so that the labs that fail count no more than they cost.
    pub penalty: Option<Penalty>,
    /// One for each lab and branch, at the latest point.
    pub latest: Vec<Evolution>,
}

/// One branch in one lab.
pub(super) struct Evolution {
    lab: usize,
    branch: usize,
    light: Waveform,
    trajectory: Trajectory,
    /// Corrected, but not yet weighted.
    residuals: DVector<f64>,
}

impl Problem for Descent<'_> {
    fn residuals(&mut self, x: &[f64]) -> DVector<f64> {
        let parameters = self.parameters.with(x);
        let believed = parameters.outline(self.problem, self.layout).light(self.problem.lag_s());
        let branches = self.problem.goal.branches.len();
        let evolve = |index: usize| self.evolve(&believed, index / branches, index % branches);
        self.latest = (0..self.labs.len() * branches).into_par_iter().map(evolve).collect();
        let mut all = Vec::new();
        for evolution in &self.latest {
            let factor = self.labs[evolution.lab].1.sqrt() * self.saturation(evolution);
            all.extend(evolution.residuals.iter().map(|residual| residual * factor));
        }
        all.extend(self.penalty.iter().flat_map(|it| it.residuals(&parameters, self.layout)));
        DVector::from_vec(all)
    }

    fn jacobian(&mut self, x: &[f64]) -> DMatrix<f64> {
        let parameters = self.parameters.with(x);
        let outline = parameters.outline(self.problem, self.layout);
        let mut blocks: Vec<_> =
            self.latest.par_iter().map(|evolution| self.block(evolution, &outline)).collect();
        blocks.extend(self.penalty.map(|penalty| penalty.jacobian(&parameters)));
        let mut jacobian = DMatrix::zeros(blocks.iter().map(DMatrix::nrows).sum(), x.len());
        let mut row = 0;
        for block in blocks {
            jacobian.rows_mut(row, block.nrows()).copy_from(&block);
            row += block.nrows();
        }
        jacobian
    }
}

impl Descent<'_> {
    fn evolve(&self, believed: &Waveform, lab: usize, branch: usize) -> Evolution {
        let (Lab { errors, bands }, branches) = (&self.labs[lab].0, &self.problem.goal.branches);
        let light = errors.light(self.problem, believed);
        let trajectory = bands[branch].evolve(&light, &branches[branch].initial);
        let own = Residual::new(&branches[branch], &trajectory.reached).residuals();
        let first = branches[..branch].iter().map(|earlier| 2 * earlier.target.len()).sum();
        let residuals = self.correction.rows(first, own.len()) + DVector::from_vec(own);
        Evolution { lab, branch, light, trajectory, residuals }
    }

    /// The factor on an evolution's residuals that makes their square the infidelity.
    fn saturation(&self, evolution: &Evolution) -> f64 {
        let square = if self.penalty.is_some() { evolution.residuals.norm_squared() } else { 0.0 };
        (1.0 - square / 4.0).max(0.25).sqrt()
    }

    /// The rows of the Jacobian that belong to `evolution`.
    fn block(&self, evolution: &Evolution, outline: &SmoothLight) -> DMatrix<f64> {
        let Evolution { light, trajectory, residuals, .. } = evolution;
        let (problem, (lab, weight)) = (self.problem, &self.labs[evolution.lab]);
        let (width, steps) = (self.parameters.width(), self.parameters.count());
        let directions_hz: Vec<_> =
            (0..width - 1).map(|pair| problem.frame.direction_hz(pair)).collect();
        let pieces = lab.bands[evolution.branch].sensitivities(light, trajectory, &directions_hz);
        let [depth_gain, time_gain] = lab.errors.gains();
        let mut changes = vec![trajectory.reached.scale(0.0); width * steps];
        let mut add = |number: usize, factor: f64, change: &Amplitudes| {
            changes[number].zip_apply(change, |sum, change| *sum += change * factor);
        };
        // The first piece is the AOMs' lag.
        for (stair, piece) in outline.stairs().iter().zip(&pieces[1..]) {
            if stair.onward == 0.0 {
                add(stair.level * width - 1, time_gain * problem.time_unit_s(), &piece.per_second);
            }
            let levels = [(stair.level, 1.0 - stair.onward), (stair.level + 1, stair.onward)];
            for (level, share) in levels.into_iter().filter(|it| (1..=steps).contains(&it.0)) {
                for (pair, change) in piece.per_direction.iter().enumerate() {
                    add((level - 1) * width + pair, share * depth_gain, change);
                }
            }
        }
        let residual = Residual::new(&problem.goal.branches[evolution.branch], &trajectory.reached);
        let entries = changes.iter().flat_map(|change| residual.derivative(change));
        let mut block = DMatrix::from_iterator(residuals.len(), changes.len(), entries);
        if self.penalty.is_some() {
            let (factor, along) = (self.saturation(evolution), block.tr_mul(residuals));
            block.ger(-0.25 / factor, residuals, &along, factor);
        }
        block * weight.sqrt()
    }
}
