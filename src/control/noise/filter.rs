//! What intensity noise costs within the lowest band, by the filter function.
//!
//! Relative noise η(t) on one beam moves the final state by ∫ η(t) r(t) dt, to first order. With
//! R(f) the Fourier transform of the response r, less its part that only turns a free phase, noise
//! of one-sided density S costs ∫₀^∞ S(f) |R(f)|² df. For white noise that is S/2 ∫ |r|² dt.

use std::f64::consts::{PI, TAU};

use nalgebra::DMatrix;

use crate::base::numeric::statistics::extremes;
use crate::control::residual::Residual;
use crate::physics::atoms::LowestBand;
use crate::physics::lab::IntensityNoise;
use crate::physics::task::Branch;
use crate::physics::trap::{Piece, Waveform};

/// The fewest and the most equal cells of time, over each of which the response is integrated.
const CELLS: [f64; 2] = [64.0, 1024.0];
/// Frequencies lie this much closer than one over the duration.
const OVERSAMPLING: usize = 16;

/// The infidelity that `noise` on every beam adds to `branch`, to first order.
pub(super) fn cost(
    noise: &IntensityNoise,
    band: &LowestBand,
    branch: &Branch,
    light: &Waveform,
) -> f64 {
    if light.duration_s() == 0.0 {
        return 0.0;
    }
    let width_hz = |depths_hz: &[f64]| {
        let [low, high] = extremes(band.hamiltonian_hz(depths_hz).diagonal().iter().copied());
        high - low
    };
    let width_hz = width_hz(&light.first_hz).max(width_hz(&light.last_hz));
    // A spectrum may single out the response's quickest part, which white noise hardly feels.
    let cells_a_turn = if matches!(noise, IntensityNoise::White(_)) { 3.0 } else { 6.0 };
    let cells = (cells_a_turn * width_hz * light.duration_s()).clamp(CELLS[0], CELLS[1]) as usize;
    let responses = responses(band, branch, light, cells);
    match noise {
        IntensityNoise::White(density) => {
            density / 2.0 * responses.norm_squared() * cells as f64 / light.duration_s()
        }
        IntensityNoise::Spectrum(_) => filtered(noise, &responses, light.duration_s(), width_hz),
    }
}

/// One column a cell: how the residuals follow a relative change of each beam in turn.
fn responses(band: &LowestBand, branch: &Branch, light: &Waveform, cells: usize) -> DMatrix<f64> {
    let (light, owners) = cut(light, cells);
    let trajectory = band.evolve(&light, &branch.initial);
    let beams = light.first_hz.len();
    let alone = |beam| (0..beams).map(|other| f64::from(other == beam)).collect();
    let pieces =
        band.sensitivities(&light, &trajectory, &(0..beams).map(alone).collect::<Vec<_>>());

    // Noise is measured from the state that is reached, which need not be the wanted one.
    let target = if branch.free_phases { &branch.target } else { &trajectory.reached };
    let reference = Branch { target: target.clone(), ..branch.clone() };
    let residual = Residual::new(&reference, &trajectory.reached);
    let rows = 2 * trajectory.reached.len();
    let mut responses = DMatrix::zeros(beams * rows, cells);
    for ((piece, sensitivity), cell) in light.pieces.iter().zip(&pieces).zip(owners) {
        for (beam, per_hz) in sensitivity.per_direction.iter().enumerate() {
            for (row, change) in (beam * rows..).zip(residual.derivative(per_hz)) {
                responses[(row, cell)] += piece.depths_hz[beam] * change;
            }
        }
    }
    responses
}

/// The same light with its pieces also cut at the ends of equal cells, and the cell of each piece.
fn cut(light: &Waveform, cells: usize) -> (Waveform, Vec<usize>) {
    let cell_s = light.duration_s() / cells as f64;
    let (mut pieces, mut owners, mut cell, mut room_s) = (Vec::new(), Vec::new(), 0, cell_s);
    for piece in &light.pieces {
        let mut left_s = piece.duration_s;
        while left_s > 0.0 {
            let duration_s = if cell + 1 == cells { left_s } else { left_s.min(room_s) };
            pieces.push(Piece { depths_hz: piece.depths_hz.clone(), duration_s });
            owners.push(cell);
            (left_s, room_s) = (left_s - duration_s, room_s - duration_s);
            if room_s <= 0.0 && cell + 1 < cells {
                (cell, room_s) = (cell + 1, cell_s);
            }
        }
    }
    (Waveform { pieces, ..light.clone() }, owners)
}

/// ∫ S |R|² df, with |R|² from the response's autocorrelation. The levels span `width_hz`.
fn filtered(
    noise: &IntensityNoise,
    responses: &DMatrix<f64>,
    duration_s: f64,
    width_hz: f64,
) -> f64 {
    let (rows, cells) = responses.shape();
    let flat = responses.as_slice();
    let at_lag = |lag: usize| flat.iter().zip(&flat[lag * rows..]).map(|(a, b)| a * b).sum::<f64>();
    let correlation: Vec<f64> = (0..cells).map(at_lag).collect();

    let period = OVERSAMPLING * cells;
    let cosines: Vec<f64> = (0..period).map(|i| (TAU * i as f64 / period as f64).cos()).collect();
    let spacing_hz = 1.0 / (OVERSAMPLING as f64 * duration_s);
    let nyquist_hz = spacing_hz * (period / 2) as f64;
    let resolved = (0..=period / 2).map(|k| {
        let lags = correlation.iter().enumerate().map(|(lag, it)| it * cosines[k * lag % period]);
        let filter = 2.0 * lags.sum::<f64>() - correlation[0];
        let edge_hz = |side: f64| ((k as f64 + side) * spacing_hz).clamp(0.0, nyquist_hz);
        // Cells damp an oscillation by the sinc of this angle, and overstate a jump by as much.
        // Beyond the span of the levels, there are only jumps.
        let angle = PI * k as f64 / period as f64;
        let damping = if k == 0 { 1.0 } else { angle.sin() / angle };
        let power = if k as f64 * spacing_hz > width_hz { 2 } else { -2 };
        filter.max(0.0) * damping.powi(power) * noise.power(edge_hz(-0.5), edge_hz(0.5))
    });

    // Above that, only the jumps of the response at its two ends count, and fall as 1/f².
    let jumps = responses.column(0).norm_squared() + responses.column(cells - 1).norm_squared();
    let jumps = jumps * (cells as f64 / duration_s / TAU).powi(2);
    let tail = (0..150).map(|step| {
        let [low_hz, high_hz] = [step, step + 1].map(|step| nyquist_hz * 1.1f64.powi(step));
        jumps / (low_hz * high_hz) * noise.power(low_hz, high_hz)
    });
    resolved.chain(tail).sum()
}
