//! How far a fidelity may be from the truth.
//!
//! The error of the final state is the angle ε. It has a part from the size of the model, seen in
//! the next smaller one, and parts that no size shows: the interaction's and the grid's. Its
//! direction is unknown, so a fidelity of cos²θ may be anywhere within cos²(θ ± ε).

use std::f64::consts::{FRAC_PI_2, PI};

use super::FidelityModel;
use crate::base::error::Result;
use crate::control::residual::residuals;
use crate::physics::atoms::{Amplitudes, LowestBand};
use crate::physics::task::{Branch, occupations};
use crate::physics::trap::Geometry;

/// The error of a model, over its distance from the next smaller one.
const SIZE_FACTOR: f64 = 1.5;
/// The share of the leakage that may be wrong even if two models agree on it.
const LEAKAGE_SHARE: f64 = 0.2;
/// What the edges of a gentle ramp's stairs can lift into levels that no model here holds.
const UNSEEN_LEAKAGE: f64 = 1e-6;
/// The grid's relative error in J and U, on a line and in space.
const GRID_ERRORS: [f64; 2] = [2e-6, 5e-5];

/// What changes of the interaction do, in a small lowest-band model.
pub(super) struct Variants {
    /// How far the errors of the energies of two and of three atoms in a well move the state.
    distances: [f64; 2],
    pub transverse_change: Option<f64>,
}

impl Variants {
    /// What would lower the uncertainty, as the end of a sentence.
    pub fn advice(&self) -> &'static str {
        match self.distances[1] > 0.02 {
            true => {
                ", as the energy of three atoms in a well is in doubt at so large a scattering \
                     length; `calc-hw calibrate --three-atoms` measures it"
            }
            false => "; a smaller U or smaller tilts beside the gap would help",
        }
    }
}

impl FidelityModel<'_> {
    pub(super) fn variants(&self, quick: &[LowestBand]) -> Result<Variants> {
        let (problem, goal) = (self.problem, &self.problem.goal);
        let believed = problem.reached(quick, self.light);
        let error = problem.interaction_error(self.orbitals)?;
        let distance = |together: usize, error_hz: f64| {
            if error_hz == 0.0 {
                return 0.0;
            }
            let ways = |&atoms: &usize| {
                (0..together).map(|k| (atoms as f64 - k as f64) / (k + 1) as f64).product::<f64>()
            };
            let raise = |(band, branch): (&LowestBand, &Branch)| {
                let states = occupations(branch.atoms, goal.wells);
                band.raised(
                    states.iter().map(|wells| error_hz * wells.iter().map(ways).sum::<f64>()),
                )
            };
            let raised: Vec<_> = quick.iter().zip(&goal.branches).map(raise).collect();
            (residuals(goal, &problem.reached(&raised, self.light)) - residuals(goal, &believed))
                .norm()
        };
        let mut transverse_change = None;
        if let Some(atom) = problem.model.atom_with_transverse_motion() {
            let mut calibration = problem.calibration.clone();
            calibration.atom = atom;
            let reached = problem.reached(&self.quick_model(&calibration)?, self.light);
            transverse_change = Some(problem.fidelity(&reached) - problem.fidelity(&believed));
        }
        let distances = [distance(2, error.pair_hz), distance(3, error.triple_hz)];
        Ok(Variants { distances, transverse_change })
    }

    /// `rougher` is what the next smaller model reaches.
    pub(super) fn uncertainty(
        &self,
        reached: &[Amplitudes],
        rougher: &[Amplitudes],
        variants: &Variants,
    ) -> f64 {
        let (problem, model) = (self.problem, &self.problem.model);
        let apart = (residuals(&problem.goal, reached) - residuals(&problem.goal, rougher)).norm();
        let grid_error =
            GRID_ERRORS[usize::from(matches!(model.trap.geometry, Geometry::Beams { .. }))];
        let turn = PI * model.j_hz().max(model.u_hz().abs()) * self.light.duration_s();
        let of_grid = grid_error * turn * problem.goal.most_atoms() as f64;
        let [of_pairs, of_triples] = variants.distances;
        let error = (SIZE_FACTOR * apart).hypot(of_grid).hypot(of_pairs).hypot(of_triples);

        let kept = problem.kept(reached);
        let of_leakage =
            SIZE_FACTOR * (kept - problem.kept(rougher)).abs() + LEAKAGE_SHARE * (1.0 - kept);
        let in_band = (problem.fidelity(reached) / kept).min(1.0);
        let angle = in_band.sqrt().acos();
        let change = |sign: f64| {
            ((angle + sign * error).clamp(0.0, FRAC_PI_2).cos().powi(2) - in_band).abs()
        };
        let uncertainty = change(1.0).max(change(-1.0)) + of_leakage + UNSEEN_LEAKAGE;
        if uncertainty.is_nan() { 1.0 } else { uncertainty.min(1.0) }
    }
}
