//! A goal in two wells as a sum of squares over the steps' tilts and times.

use std::cell::LazyCell;
use std::f64::consts::SQRT_2;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use crate::base::numeric::least_squares::Problem;
use crate::control::residual::{Residual, flattened, unit};
use crate::physics::hubbard::{Derivative, Evolution, Hubbard};
use crate::physics::task::{Branch, Step};

/// Tilt and time of each step in turn.
pub(super) fn parameters(steps: &[Step]) -> Vec<f64> {
    steps.iter().flat_map(|step| [step.tilt, step.time]).collect()
}

pub(super) fn steps(parameters: &[f64]) -> Vec<Step> {
    parameters.chunks_exact(2).map(|x| Step { tilt: x[0], time: x[1], pair: 1 }).collect()
}

/// The mean over the models of each branch's squared [`Residual`], or of its [`Asymmetry`].
pub(super) struct Objective<'a> {
    branches: &'a [Branch],
    models: &'a [Hubbard],
    /// The parameters are the first half of a transfer whose second half mirrors it.
    mirrored: bool,
    /// Each branch in each model, at the latest parameters.
    latest: Vec<(&'a Branch, Evolution)>,
    rows: usize,
}

impl<'a> Objective<'a> {
    pub fn new(branches: &'a [Branch], models: &'a [Hubbard], mirrored: bool) -> Self {
        Self { branches, models, mirrored, latest: Vec::new(), rows: 0 }
    }

    fn weight(&self) -> f64 {
        (self.models.len() as f64).sqrt().recip()
    }
}

impl Problem for Objective<'_> {
    fn residuals(&mut self, x: &[f64]) -> DVector<f64> {
        let (steps, mut all) = (steps(x), Vec::new());
        self.latest.clear();
        for &model in self.models {
            for branch in self.branches {
                let evolution = Evolution::new(model, &branch.initial, &steps);
                all.extend(match self.mirrored {
                    true => Asymmetry::new(branch, &evolution.reached).residuals(),
                    false => Residual::new(branch, &evolution.reached).residuals(),
                });
                self.latest.push((branch, evolution));
            }
        }
        self.rows = all.len();
        DVector::from_vec(all) * self.weight()
    }

    fn jacobian(&mut self, x: &[f64]) -> DMatrix<f64> {
        let (mut jacobian, mut first) = (DMatrix::zeros(self.rows, x.len()), 0);
        for (branch, evolution) in &self.latest {
            let (reached, mut rows) = (&evolution.reached, 0);
            let asymmetry = self.mirrored.then(|| Asymmetry::new(branch, reached));
            let residual = LazyCell::new(|| Residual::new(branch, reached));
            evolution.derivatives(|parameter, derivative| {
                let slopes = match &asymmetry {
                    Some(asymmetry) => asymmetry.derivative(derivative),
                    None => residual.derivative(still_where_unwanted(derivative, branch, reached)),
                };
                rows = slopes.len();
                jacobian.as_mut_slice()[parameter * self.rows + first..][..rows]
                    .copy_from_slice(&slopes);
            });
            first += rows;
        }
        jacobian * self.weight()
    }
}

/// The residual of the first half of a mirrored transfer. There the state must equal its own
/// mirror image, conjugated and turned by some phase, which is half as many conditions.
struct Asymmetry<'a> {
    branch: &'a Branch,
    reached: &'a [Complex64],
    phase: Complex64,
}

impl<'a> Asymmetry<'a> {
    fn new(branch: &'a Branch, reached: &'a DMatrix<Complex64>) -> Self {
        let reached = reached.as_slice();
        let overlap: Complex64 = reached.iter().zip(reached.iter().rev()).map(|(a, b)| a * b).sum();
        Self { branch, reached, phase: unit(overlap) }
    }

    fn residuals(&self) -> Vec<f64> {
        self.flattened(|n| self.entry(self.reached, n))
    }

    fn derivative(&self, derivative: &Derivative) -> Vec<f64> {
        self.flattened(|n| {
            let slope = self.entry(derivative.amplitudes.as_slice(), n);
            without_idle_turn(slope, self.entry(self.reached, n), derivative.idle_turns[n])
        })
    }

    fn entry(&self, state: &[Complex64], n: usize) -> Complex64 {
        let image = self.branch.atoms - n;
        (state[n] - self.phase * state[image].conj()) * if n == image { 1.0 } else { SQRT_2 }
    }

    /// Over the number states on the side where the atoms start.
    fn flattened(&self, entry: impl Fn(usize) -> Complex64) -> Vec<f64> {
        let Branch { atoms, initial, .. } = self.branch;
        let state = |row| if initial[0] == Complex64::ZERO { atoms - row } else { row };
        flattened((0..atoms / 2 + 1).map(state).map(entry))
    }
}

/// The change of one state, with no idle turn of the amplitudes that should vanish.
fn still_where_unwanted<'a>(
    derivative: &'a mut Derivative,
    branch: &Branch,
    reached: &DMatrix<Complex64>,
) -> &'a DMatrix<Complex64> {
    let Derivative { amplitudes, idle_turns } = derivative;
    if reached.ncols() == 1 {
        for n in (0..reached.len()).filter(|&n| branch.target[n] == Complex64::ZERO) {
            amplitudes[n] = without_idle_turn(amplitudes[n], reached[n], idle_turns[n]);
        }
    }
    amplitudes
}

/// An amplitude that was left behind spins at up to U N² through all later steps. That costs
/// nothing, but a linear model takes it for growth and then allows only tiny moves. Leaving the
/// spin out of its `slope` keeps the gradient exact.
fn without_idle_turn(slope: Complex64, amplitude: Complex64, turn: f64) -> Complex64 {
    let still = slope - Complex64::new(0.0, turn) * amplitude;
    if still.norm_sqr() < slope.norm_sqr() { still } else { slope }
}
