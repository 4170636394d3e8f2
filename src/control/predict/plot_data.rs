//! The curves of a run's report.

use rayon::prelude::*;

use super::prediction::{PlotData, state_name};
use super::sensitivity::{Effort, SensitivityModel};
use crate::control::lab_errors::LabErrors;
use crate::control::problem::TrapProblem;
use crate::physics::lab::ErrorSource::Balance;
use crate::physics::task::occupations;

const POSITIONS: usize = 161;
const TIMES: usize = 400;

/// The offset of the tilt over which the imbalance is scanned, either way: U/5, and at least J/2.
pub(super) fn scanned_tilt(problem: &TrapProblem) -> f64 {
    (0.5 * problem.model.j_hz() / problem.model.tilt_unit_hz().abs()).max(0.2)
}

pub(super) fn draw(sensitivity: &SensitivityModel) -> PlotData {
    let model = &sensitivity.problem.model;
    let reach_m = model.trap.centre_m(model.wells() - 1, model.wells()) + 1.1 * model.trap.waist_m;
    let x_m: Vec<f64> =
        (0..POSITIONS).map(|i| reach_m * (2.0 * i as f64 / (POSITIONS - 1) as f64 - 1.0)).collect();
    let mut plot_data = PlotData {
        potential_hz: x_m
            .iter()
            .map(|&x_m| model.trap.potential_hz(model.untilted_hz(), x_m))
            .collect(),
        orbitals: model.well_orbitals(&x_m),
        x_m,
        ..history(sensitivity)
    };
    let problem = sensitivity.problem;
    let range = scanned_tilt(problem) * problem.imbalance_per_tilt().abs();
    let side = sensitivity.affordable(Effort::PLOT) as i32 / 2;
    let at = |i: i32| {
        let imbalance = range * f64::from(i) / f64::from(side);
        (imbalance, sensitivity.fidelity(LabErrors::only(Balance, imbalance)))
    };
    let scan = (-side..=side).into_par_iter().filter(|_| !problem.progress.is_interrupted());
    plot_data.imbalance = scan.map(at).collect();
    plot_data
}

/// The light, and the populations of the first initial state of the branch with the most atoms.
fn history(sensitivity: &SensitivityModel) -> PlotData {
    let (problem, light) = (sensitivity.problem, &sensitivity.light);
    let largest =
        problem.goal.branches.iter().position(|branch| branch.atoms == problem.goal.most_atoms());
    let index = largest.unwrap_or(0);
    let branch = &problem.goal.branches[index];
    let trajectory = sensitivity.believed.bands[index].evolve(light, &branch.initial);
    let mut plot_data = PlotData {
        populations: occupations(branch.atoms, problem.goal.wells)
            .into_iter()
            .map(|state| (state_name(&state), Vec::new()))
            .collect(),
        depths_hz: vec![Vec::new(); problem.goal.wells],
        ..PlotData::default()
    };
    let (mut start_s, spacing_s) = (light.start_s, light.duration_s() / TIMES as f64);
    // Both ends of each piece are drawn, unless the pieces are too many to be seen.
    let stride = light.pieces.len().div_ceil(2 * TIMES);
    for (index, piece) in light.pieces.iter().enumerate() {
        let parts = (piece.duration_s / spacing_s).ceil().max(1.0) as usize;
        for part in (0..=parts).filter(|_| index % stride == 0 || parts > 1) {
            let time_s = piece.duration_s * part as f64 / parts as f64;
            plot_data.time_s.push(start_s + time_s);
            let amplitudes = trajectory.within(light, index, time_s);
            for ((_, curve), amplitude) in plot_data.populations.iter_mut().zip(&amplitudes) {
                curve.push(amplitude.norm_sqr());
            }
            plot_data
                .depths_hz
                .iter_mut()
                .zip(&piece.depths_hz)
                .for_each(|(curve, &depth_hz)| curve.push(depth_hz));
        }
        start_s += piece.duration_s;
    }
    plot_data
}
