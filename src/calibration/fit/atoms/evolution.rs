//! One pulse in the lowest band, and its mean over a bias that jitters from shot to shot.
//!
//! The mean over a Gaussian is taken by the trapezoid rule. Populations oscillate in the bias no
//! faster than 2π × atoms × time, so a step of 2π / (phase + 4.6) standard deviations aliases
//! less than exp(−4.6² / 2), where `phase` is that rate times the standard deviation.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::Pulse;
use crate::base::numeric::symmetric::Spectrum;
use crate::physics::atoms::Parked;
use crate::physics::trap::{Levels, Piece, Tweezer, Waveform};

/// The Gaussian's tails are cut at this many standard deviations.
const TAIL: f64 = 4.6;
/// A phase that jitters by more than this is as good as random.
const MOST_PHASE: f64 = 150.0;
/// A piece of an edge that carries less than this share of the pulse feels no change.
const BRIEF: f64 = 0.003;

/// Each tweezer's depth before and during a pulse.
#[derive(Debug, Clone)]
pub(crate) struct Depths {
    pub park_hz: Vec<f64>,
    pub pulse_hz: Vec<f64>,
}

/// The Hamiltonians of one pulse, through each AOM's response.
pub(crate) struct Evolution {
    /// At the pulse's own level.
    pub(super) hamiltonian_hz: DMatrix<f64>,
    parked: DMatrix<f64>,
    start: usize,
    stages: Vec<(f64, Stage)>,
}

enum Stage {
    Fixed(Spectrum),
    /// With the share of the way from the parked level to the pulse's.
    Changing(DMatrix<f64>, f64),
}

impl Evolution {
    /// `at` gives the Hamiltonian of the pulse's atoms at some depths.
    pub fn new(
        at: impl Fn(&[f64]) -> DMatrix<f64>,
        tweezers: &[Tweezer],
        pulse: &Pulse,
        depths: &Depths,
    ) -> Self {
        let time_s = pulse.time_s();
        let hamiltonian_hz = at(&depths.pulse_hz);
        let unit = Levels { first_hz: 0.0, changes: vec![(0.0, 1.0), (time_s, 0.0)] };
        let stage = |Piece { depths_hz: shares, duration_s }: Piece| {
            let share = shares.iter().sum::<f64>() / shares.len() as f64;
            let between = |(well, share): (usize, &f64)| {
                depths.park_hz[well] + share * (depths.pulse_hz[well] - depths.park_hz[well])
            };
            let matrix = match share > 1.0 - 1e-12 {
                true => hamiltonian_hz.clone(),
                false => at(&shares.iter().enumerate().map(between).collect::<Vec<_>>()),
            };
            match share * duration_s < BRIEF * time_s {
                true => (duration_s, Stage::Fixed(Spectrum::of(matrix))),
                false => (duration_s, Stage::Changing(matrix, share)),
            }
        };
        let pieces = Waveform::through(tweezers, &vec![unit; tweezers.len()]).pieces;
        let stages = pieces.into_iter().map(stage).collect();
        let parked = Parked::of(at(&depths.park_hz)).states;
        Self { hamiltonian_hz, parked, start: pulse.unmoved(), stages }
    }

    /// The final population of each outcome, with `change_hz` added to the pulse's Hamiltonian.
    /// The oscillations keep the share `coherence` of their swing.
    pub fn populations(&self, change_hz: Option<&DMatrix<f64>>, coherence: f64) -> DVector<f64> {
        let mut state: Vec<Complex64> =
            self.parked.column(self.start).iter().map(Complex64::from).collect();
        let mut longest: Option<(f64, Spectrum)> = None;
        for (duration_s, stage) in &self.stages {
            match stage {
                Stage::Fixed(levels) => advance(&mut state, levels, *duration_s),
                Stage::Changing(matrix, share) => {
                    let mut matrix = matrix.clone();
                    if let Some(change_hz) = change_hz {
                        matrix.zip_apply(change_hz, |sum, change| *sum += share * change);
                    }
                    let levels = Spectrum::of(matrix);
                    advance(&mut state, &levels, *duration_s);
                    if longest.as_ref().is_none_or(|longest| share * duration_s > longest.0) {
                        longest = Some((share * duration_s, levels));
                    }
                }
            }
        }
        let reached = columns(&self.parked).map(|parked| overlap(parked, &state).norm_sqr());
        let mut populations = DVector::from_iterator(state.len(), reached);
        if let Some((_, levels)) = longest.filter(|_| coherence < 1.0) {
            let weights = self.parked.tr_mul(&levels.vectors).map(|overlap| overlap * overlap);
            let mean = &weights * weights.row(self.start).transpose();
            populations.axpy(1.0 - coherence, &mean, coherence);
        }
        populations
    }

    /// The stationary states of the pulse's level that hold a noticeable part of the atoms.
    pub(super) fn occupied_levels(&self) -> Vec<DVector<f64>> {
        let vectors = Spectrum::of(self.hamiltonian_hz.clone()).vectors;
        let start = self.parked.column(self.start);
        let occupied = vectors.column_iter().filter(|level| level.dot(&start).powi(2) > 0.02);
        occupied.map(|level| level.into_owned()).collect()
    }
}

fn columns(matrix: &DMatrix<f64>) -> impl Iterator<Item = &[f64]> {
    matrix.as_slice().chunks_exact(matrix.nrows())
}

fn overlap(vector: &[f64], state: &[Complex64]) -> Complex64 {
    state.iter().zip(vector).map(|(amplitude, entry)| amplitude * entry).sum()
}

fn advance(state: &mut [Complex64], levels: &Spectrum, duration_s: f64) {
    let turned = |(level, hz)| overlap(level, state) * Complex64::cis(-TAU * duration_s * hz);
    let weights: Vec<Complex64> =
        columns(&levels.vectors).zip(&levels.values).map(turned).collect();
    state.fill(Complex64::ZERO);
    for (level, weight) in columns(&levels.vectors).zip(weights) {
        state.iter_mut().zip(level).for_each(|(amplitude, entry)| *amplitude += weight * entry);
    }
}

/// Points, in standard deviations, and their weights, for the mean over a Gaussian of a function
/// that turns by up to `phase` radians in one standard deviation.
pub(super) fn gaussian_nodes(phase: f64) -> Vec<(f64, f64)> {
    if phase < 0.02 {
        return vec![(0.0, 1.0)];
    }
    if phase < 0.45 {
        // Gauss-Hermite's rule, whose error is phase⁶ / 120.
        let z = 3f64.sqrt();
        return vec![(-z, 1.0 / 6.0), (0.0, 2.0 / 3.0), (z, 1.0 / 6.0)];
    }
    let step = TAU / (phase.min(MOST_PHASE) + TAIL);
    let count = (TAIL / step) as i32;
    let points = (-count..=count).map(|index| f64::from(index) * step);
    let total: f64 = points.clone().map(|z| (-z * z / 2.0).exp()).sum();
    points.map(|z| (z, (-z * z / 2.0).exp() / total)).collect()
}

#[cfg(test)]
mod tests {
    use super::gaussian_nodes;

    #[test]
    fn a_jittering_cosine_decays_as_a_gaussian() {
        for phase in [0.0, 0.015, 0.4, 0.5, 2.0, 11.0, 140.0] {
            for rate in [phase, 0.6 * phase, 0.1 * phase] {
                let nodes = gaussian_nodes(phase);
                let mean: f64 = nodes.iter().map(|(z, weight)| weight * (rate * z).cos()).sum();
                assert!((mean - (-rate * rate / 2.0).exp()).abs() < 2e-4, "{phase}, {rate}");
            }
        }
    }
}
