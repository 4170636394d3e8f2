//! The curves of a run's report.

use super::nearby::Nearby;
use super::prediction::Pictures;
use crate::delivery::errors::{Errors, Source};
use crate::error::Result;
use crate::task::occupations;

const POSITIONS: usize = 161;
const TIMES: usize = 400;
const IMBALANCES: usize = 41;
/// The imbalance is scanned over this offset of the tilt, either way.
const SCANNED_TILT: f64 = 0.2;

pub(super) fn draw(nearby: &mut Nearby) -> Result<Pictures> {
    let model = &nearby.scene.model;
    let reach_m = model.trap.centre_m(model.wells() - 1, model.wells()) + 1.1 * model.trap.waist_m;
    let x_m: Vec<f64> =
        (0..POSITIONS).map(|i| reach_m * (2.0 * i as f64 / (POSITIONS - 1) as f64 - 1.0)).collect();
    let mut pictures = Pictures {
        potential_hz: x_m
            .iter()
            .map(|&x_m| model.trap.potential_hz(model.untilted_hz(), x_m))
            .collect(),
        orbitals: model.well_orbitals(&x_m),
        x_m,
        ..history(nearby)
    };
    for errors in Errors::only(Source::Balance, SCANNED_TILT * nearby.scene.imbalance_per_tilt())
        .grid(IMBALANCES)
    {
        pictures.imbalance.push((errors[Source::Balance], nearby.fidelity(errors)?));
    }
    Ok(pictures)
}

/// The light, and the populations of the first initial state of the branch with the most atoms.
fn history(nearby: &Nearby) -> Pictures {
    let (scene, light) = (nearby.scene, nearby.light);
    let largest =
        scene.goal.branches.iter().position(|branch| branch.atoms == scene.goal.most_atoms());
    let index = largest.unwrap_or(0);
    let branch = &scene.goal.branches[index];
    let passage = nearby.believed.bands[index].evolve(light, &branch.initial);
    let name = |state: Vec<usize>| {
        format!("|{}⟩", state.iter().map(usize::to_string).collect::<Vec<_>>().join(","))
    };
    let mut pictures = Pictures {
        populations: occupations(branch.atoms, scene.goal.wells)
            .into_iter()
            .map(|state| (name(state), Vec::new()))
            .collect(),
        depths_hz: vec![Vec::new(); scene.goal.wells],
        ..Pictures::default()
    };
    let (mut start_s, spacing_s) = (light.start_s, light.duration_s() / TIMES as f64);
    // Both ends of each piece are drawn, unless the pieces are too many to be seen.
    let stride = light.pieces.len().div_ceil(2 * TIMES);
    for (index, piece) in light.pieces.iter().enumerate() {
        let parts = (piece.duration_s / spacing_s).ceil().max(1.0) as usize;
        for part in (0..=parts).filter(|_| index % stride == 0 || parts > 1) {
            let time_s = piece.duration_s * part as f64 / parts as f64;
            pictures.time_s.push(start_s + time_s);
            let amplitudes = passage.within(light, index, time_s);
            for ((_, curve), amplitude) in pictures.populations.iter_mut().zip(&amplitudes) {
                curve.push(amplitude.norm_sqr());
            }
            pictures
                .depths_hz
                .iter_mut()
                .zip(&piece.depths_hz)
                .for_each(|(curve, &depth_hz)| curve.push(depth_hz));
        }
        start_s += piece.duration_s;
    }
    pictures
}
