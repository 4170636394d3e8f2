//! The many-atom model folded into the lowest band: a small matrix that depends on the depths.
//!
//! It keeps the tilt-dependent J and U, the assisted and pair tunnelling, and the energy shifts
//! from higher bands. It lacks only real excitations into them.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::many_atom::too_strong;
use super::{ManyAtom, TiltCoordinates};
use crate::base::error::Result;
use crate::base::numeric::symmetric::Spectrum;
use crate::base::progress::Progress;

/// Of all the samples that are worked on at once, so that more cores need no more memory.
const MAX_AMPLITUDES: usize = 800_000;
/// Of the band's states. The error of their energies is its square, times some gaps.
const TOLERANCE: f64 = 1e-4;
/// The same for a model with more amplitudes than this, in which each iteration counts.
const LARGE: (usize, f64) = (5000, 1e-3);
const MAX_ITERATIONS: usize = 16;
/// States with a greater error than this have not been found.
const FAILED: f64 = 0.02;

/// A polynomial in the tilts that is linear in the common depth.
#[derive(Debug, Clone)]
pub(crate) struct LowestBand {
    frame: TiltCoordinates,
    span: Vec<[f64; 2]>,
    /// The power of each pair's tilt in each term.
    powers: Vec<[usize; 2]>,
    /// One column a term, holding a whole matrix: first without, then with the common depth.
    terms_hz: DMatrix<f64>,
    size: usize,
    is_converged: bool,
}

impl LowestBand {
    /// Good for each pair's tilts within its entry of `span`, which must not be empty.
    pub fn new(
        full: &ManyAtom,
        frame: &TiltCoordinates,
        span: &[[f64; 2]],
        progress: &Progress,
    ) -> Result<Self> {
        let pairs = frame.pairs();
        let (degree, second_degree, nodes) = if pairs == 1 { (7, 0, 10) } else { (5, 5, 6) };
        let all_powers = (0..=degree).flat_map(|a| (0..=second_degree).map(move |b| [a, b]));
        let powers: Vec<_> = all_powers.filter(|[a, b]| a + b <= degree).collect();
        let node =
            |i: usize| (std::f64::consts::PI * ((i % nodes) as f64 + 0.5) / nodes as f64).cos();
        let points: Vec<_> =
            (0..nodes.pow(pairs as u32)).map(|i| [node(i), node(i / nodes)]).collect();
        let size = full.0.fock.band.len();
        let amplitudes = full.states() * size;
        let tolerance = if amplitudes > LARGE.0 { LARGE.1 } else { TOLERANCE };
        let sample = |point: &[f64; 2]| {
            progress.check()?;
            let tilt =
                |([low, high], at): (&[f64; 2], &f64)| (low + high + at * (high - low)) / 2.0;
            let tilts: Vec<f64> = span.iter().zip(point).map(tilt).collect();
            let band = full.0.at(&frame.depths_hz(&tilts), None).band(tolerance, MAX_ITERATIONS);
            Ok(([band.matrix, full.0.common_depth(&band.vectors)], band.errors.max()))
        };
        let at_once = (MAX_AMPLITUDES / amplitudes).max(2);
        let samples = points
            .par_iter()
            .with_min_len((points.len() / at_once).max(1))
            .map(sample)
            .collect::<Result<Vec<_>>>()?;

        let design = DMatrix::from_fn(powers.len(), points.len(), |term, i| {
            monomial(powers[term], points[i])
        });
        let fit =
            design.transpose() * Spectrum::of(&design * design.transpose()).function(f64::recip);
        let mut terms_hz = DMatrix::zeros(size * size, 2 * powers.len());
        for half in 0..2 {
            let values = DMatrix::from_fn(size * size, points.len(), |k, i| samples[i].0[half][k]);
            terms_hz.columns_mut(half * powers.len(), powers.len()).copy_from(&(values * &fit));
        }
        if !terms_hz.sum().is_finite() {
            return Err(too_strong());
        }
        let is_converged = samples.iter().all(|(_, error)| *error <= FAILED);
        Ok(Self { frame: frame.clone(), span: span.to_vec(), powers, terms_hz, size, is_converged })
    }

    /// False if the band could not be told from the higher ones somewhere in the span. The model
    /// may then still guide a search.
    pub fn is_converged(&self) -> bool {
        self.is_converged
    }

    /// The difference from a model with the same span.
    pub fn less(&self, other: &Self) -> Self {
        let is_converged = self.is_converged && other.is_converged;
        Self { terms_hz: &self.terms_hz - &other.terms_hz, is_converged, ..self.clone() }
    }

    /// This model with a further energy for each number state.
    pub fn raised(&self, energies_hz: impl IntoIterator<Item = f64>) -> Self {
        let mut raised = self.clone();
        for (state, energy_hz) in energies_hz.into_iter().enumerate() {
            raised.terms_hz[(state * (self.size + 1), 0)] += energy_hz;
        }
        raised
    }

    /// Between the number states, in the order of `occupations`.
    pub fn hamiltonian_hz(&self, depths_hz: &[f64]) -> DMatrix<f64> {
        let (point, common_hz) = self.locate(depths_hz);
        self.combine(|powers| [1.0, common_hz].map(|factor| factor * monomial(powers, point)))
    }

    /// This model plus each weight times the difference from it of a model with the same span.
    pub fn blended(&self, others: &[(f64, &Self)]) -> Self {
        let mut blend = self.clone();
        for (weight, other) in others {
            blend.terms_hz += (&other.terms_hz - &self.terms_hz) * *weight;
        }
        blend
    }

    /// The derivative along a change of the depths.
    pub fn slope_hz(&self, depths_hz: &[f64], direction_hz: &[f64]) -> DMatrix<f64> {
        let (point, common_hz) = self.locate(depths_hz);
        let rates =
            [0, 1, 2].map(|index| self.frame.change(index.min(self.span.len()), direction_hz));
        self.combine(|powers| {
            let along = |(pair, [low, high]): (usize, &[f64; 2])| {
                let mut lower = powers;
                lower[pair] = lower[pair].saturating_sub(1);
                powers[pair] as f64 * monomial(lower, point) * 2.0 * rates[pair] / (high - low)
            };
            let slope: f64 = self.span.iter().enumerate().map(along).sum();
            [slope, slope * common_hz + monomial(powers, point) * rates[self.span.len()]]
        })
    }

    /// The tilts scaled to ±1 over the span, and the common depth.
    fn locate(&self, depths_hz: &[f64]) -> ([f64; 2], f64) {
        let mut point = [0.0; 2];
        for (pair, [low, high]) in self.span.iter().enumerate() {
            point[pair] =
                (2.0 * self.frame.coordinate(pair, depths_hz) - low - high) / (high - low);
        }
        (point, self.frame.coordinate(self.span.len(), depths_hz))
    }

    fn combine(&self, weights_of: impl Fn([usize; 2]) -> [f64; 2]) -> DMatrix<f64> {
        let mut sum = DMatrix::zeros(self.size, self.size);
        let length = sum.len();
        for (term, &powers) in self.powers.iter().enumerate() {
            for (column, weight) in
                [term, term + self.powers.len()].into_iter().zip(weights_of(powers))
            {
                // The optimiser's own light has no common change, which halves its work.
                if weight.abs() > 1e-9 {
                    let entries = &self.terms_hz.as_slice()[column * length..][..length];
                    sum.as_mut_slice()
                        .iter_mut()
                        .zip(entries)
                        .for_each(|(sum, entry)| *sum += weight * entry);
                }
            }
        }
        sum
    }
}

fn monomial([a, b]: [usize; 2], [x, y]: [f64; 2]) -> f64 {
    x.powi(a as i32) * y.powi(b as i32)
}
