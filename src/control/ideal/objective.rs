//! A goal in two wells as a sum of squares over the steps' tilts and times.

use std::f64::consts::SQRT_2;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use crate::base::numeric::least_squares::Problem;
use crate::physics::hubbard::Hubbard;
use crate::physics::hubbard::{Derivative, Evolution};
use crate::physics::task::{Branch, Step};

/// Tilt and time of each step in turn.
pub(super) fn parameters(steps: &[Step]) -> Vec<f64> {
    steps.iter().flat_map(|step| [step.tilt, step.time]).collect()
}

pub(super) fn steps(parameters: &[f64]) -> Vec<Step> {
    parameters.chunks_exact(2).map(|x| Step { tilt: x[0], time: x[1], pair: 1 }).collect()
}

/// Each branch adds 2 (1 − √F), which is its infidelity when small, averaged over the models.
pub(super) struct Objective<'a> {
    branches: &'a [Branch],
    models: &'a [Hubbard],
    /// The parameters are the first half of a transfer whose second half mirrors it.
    mirrored: bool,
    latest: Vec<Residual<'a>>,
}

impl<'a> Objective<'a> {
    pub fn new(branches: &'a [Branch], models: &'a [Hubbard], mirrored: bool) -> Self {
        Self { branches, models, mirrored, latest: Vec::new() }
    }

    fn weight(&self) -> f64 {
        (self.models.len() as f64).sqrt().recip()
    }
}

impl Problem for Objective<'_> {
    fn residuals(&mut self, x: &[f64]) -> DVector<f64> {
        let steps = steps(x);
        self.latest.clear();
        for &model in self.models {
            for branch in self.branches {
                let evolution = Evolution::new(model, &branch.initial, &steps);
                self.latest.push(Residual::new(branch, evolution, self.mirrored));
            }
        }
        let misses = self.latest.iter().flat_map(|miss| &miss.residuals);
        DVector::from_vec(misses.flat_map(|z| [z.re, z.im]).collect()) * self.weight()
    }

    fn jacobian(&mut self, x: &[f64]) -> DMatrix<f64> {
        let rows = self.latest.iter().map(|miss| 2 * miss.residuals.len()).sum();
        let mut jacobian = DMatrix::zeros(rows, x.len());
        let (weight, mut first) = (self.weight(), 0);
        for miss in &self.latest {
            miss.evolution.derivatives(|parameter, derivative| {
                let column = &mut jacobian.as_mut_slice()[parameter * rows + first..];
                for row in 0..miss.residuals.len() {
                    let slope = miss.slope(row, derivative) * weight;
                    (column[2 * row], column[2 * row + 1]) = (slope.re, slope.im);
                }
            });
            first += 2 * miss.residuals.len();
        }
        jacobian
    }
}

/// How far one branch ends from the nearest state that would meet its goal.
struct Residual<'a> {
    branch: &'a Branch,
    evolution: Evolution,
    /// Halfway through a mirrored transfer, the state must equal its own mirror image,
    /// conjugated and turned by this phase. That is half as many conditions.
    mirror_phase: Option<Complex64>,
    residuals: Vec<Complex64>,
}

impl<'a> Residual<'a> {
    fn new(branch: &'a Branch, evolution: Evolution, mirrored: bool) -> Self {
        let mut miss = Self { branch, evolution, mirror_phase: None, residuals: Vec::new() };
        let reached = miss.evolution.reached.as_slice();
        let pairs = || reached.iter().zip(branch.target.as_slice());
        miss.residuals = if mirrored {
            let phase = unit(reached.iter().zip(reached.iter().rev()).map(|(a, b)| a * b).sum());
            miss.mirror_phase = Some(phase);
            (0..=branch.atoms / 2).map(|row| miss.asymmetry(reached, row, phase)).collect()
        } else if branch.free_phases {
            pairs().map(|(&got, want)| got - unit(got) * want.norm()).collect()
        } else {
            let phase = unit(pairs().map(|(got, want)| want.conj() * got).sum());
            pairs().map(|(got, want)| (got - phase * want) * miss.column_weight()).collect()
        };
        miss
    }

    fn column_weight(&self) -> f64 {
        (self.branch.target.ncols() as f64).sqrt().recip()
    }

    /// The number state of a mirrored residual, counted from the side where the atoms start.
    fn passed_state(&self, row: usize) -> usize {
        if self.branch.initial[0] == Complex64::ZERO { self.branch.atoms - row } else { row }
    }

    fn asymmetry(&self, state: &[Complex64], row: usize, phase: Complex64) -> Complex64 {
        let n = self.passed_state(row);
        let image = self.branch.atoms - n;
        (state[n] - phase * state[image].conj()) * if n == image { 1.0 } else { SQRT_2 }
    }

    fn slope(&self, row: usize, derivative: &Derivative) -> Complex64 {
        let change = derivative.amplitudes[row];
        if let Some(phase) = self.mirror_phase {
            let slope = self.asymmetry(&derivative.amplitudes, row, phase);
            self.without_idle_turn(row, slope, derivative.idle_turns[self.passed_state(row)])
        } else if self.branch.target.ncols() > 1 {
            change * self.column_weight()
        } else if self.branch.target[row] == Complex64::ZERO {
            self.without_idle_turn(row, change, derivative.idle_turns[row])
        } else if self.branch.free_phases {
            let direction = unit(self.evolution.reached[row]);
            direction * (direction.conj() * change).re
        } else {
            change
        }
    }

    /// An amplitude that was left behind spins at up to U N² through all later steps. That costs
    /// nothing, but a linear model takes it for growth and then allows only tiny moves. Leaving
    /// the spin out keeps the gradient exact.
    fn without_idle_turn(&self, row: usize, slope: Complex64, turn: f64) -> Complex64 {
        let still = slope - Complex64::new(0.0, turn) * self.residuals[row];
        if still.norm_sqr() < slope.norm_sqr() { still } else { slope }
    }
}

fn unit(z: Complex64) -> Complex64 {
    let size = z.norm_sqr().sqrt();
    if size > 0.0 { z / size } else { Complex64::ONE }
}
