//! Integer words and ticks that do what a smooth outline does.

use nalgebra::DMatrix;

use crate::atoms::LowestBand;
use crate::delivery::miss::{self, Miss};
use crate::delivery::scene::Scene;
use crate::error::Result;
use crate::light::Waveform;
use crate::numeric::lattice;
use crate::words::{Program, Score, TICK_S};

/// Moving an edge by a tick costs this share of the most that such a move does to the atoms.
const STIFFNESS: f64 = 0.05;
/// Beyond this many edges the rounding would take longer than it is worth.
const MAX_EDGES: usize = 1500;

/// Moves the edges of `score` by a few ticks, so that its rounding errors cancel at the atoms.
/// `smooth` is the light of its outline.
pub(super) fn program(
    scene: &Scene,
    bands: &[LowestBand],
    score: &Score,
    smooth: &Waveform,
) -> Result<Program> {
    let (light, instants) = (score.light(scene.lag_s())?, score.instants());
    if instants.len() > MAX_EDGES {
        return score.rounded();
    }
    let wanted = miss::residuals(&scene.goal, &scene.reached(bands, smooth));
    let error = miss::residuals(&scene.goal, &scene.reached(bands, &light)) - wanted;
    // The first edge is the origin of time. A later one trades the piece after it for the one before.
    let mut jacobian = DMatrix::zeros(error.len(), instants.len() - 1);
    let mut row = 0;
    for (band, branch) in bands.iter().zip(&scene.goal.branches) {
        let passage = band.evolve(&light, &branch.initial);
        let (pieces, miss) =
            (band.sensitivities(&light, &passage, &[]), Miss::new(branch, &passage.reached));
        let rows = 2 * passage.reached.len();
        for edge in 1..instants.len() {
            let before = &pieces[edge].per_second;
            let change = pieces
                .get(edge + 1)
                .map_or_else(|| before.clone(), |after| before - &after.per_second);
            jacobian
                .view_mut((row, edge - 1), (rows, 1))
                .copy_from_slice(&miss.derivative(&change.scale(TICK_S)));
        }
        row += rows;
    }
    let inner = jacobian.column_iter().take(instants.len().saturating_sub(2).max(1));
    let stiffness = STIFFNESS * inner.map(|column| column.norm()).fold(0.0, f64::max);
    let moved = lattice::round_together(&instants[1..], &jacobian, &error, stiffness);
    let moved: Vec<u64> = [0].into_iter().chain(moved.iter().map(|&ticks| ticks as u64)).collect();

    // The moves rest on a linear model, so they are kept only if they really help.
    let plain = score.rounded()?;
    match score.program(&moved) {
        Ok(tuned) if cost(scene, bands, &tuned, smooth)? < cost(scene, bands, &plain, smooth)? => {
            Ok(tuned)
        }
        _ => Ok(plain),
    }
}

/// The squared distance between what `program` and `smooth` do to the atoms.
pub(super) fn cost(
    scene: &Scene,
    bands: &[LowestBand],
    program: &Program,
    smooth: &Waveform,
) -> Result<f64> {
    let real = program.light(&scene.calibration.tweezers)?;
    let [real, smooth] =
        [&real, smooth].map(|light| miss::residuals(&scene.goal, &scene.reached(bands, light)));
    Ok((real - smooth).norm_squared())
}
