//! The many-atom model folded into the lowest band: a small matrix that depends on the depths.
//!
//! It keeps the tilt-dependent J and U, the assisted and pair tunnelling, and the energy shifts
//! from higher bands. It lacks only real excitations into them.

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use super::ManyAtom;
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::physics::trap::{TrapModel, Waveform};

/// Of all the samples that are worked on at once, so that more cores need no more memory.
const MAX_AMPLITUDES: usize = 1_200_000;

/// The depths as a tilt of each pair, to first order, followed by a change common to all.
#[derive(Debug, Clone)]
pub(crate) struct TiltCoordinates {
    untilted_hz: DVector<f64>,
    to_depths: DMatrix<f64>,
    from_depths: DMatrix<f64>,
}

impl TiltCoordinates {
    pub fn new(model: &TrapModel) -> Self {
        let to_depths = model.depths_per_tilt_hz().insert_column(model.wells() - 1, 1.0);
        let from_depths = to_depths.clone().try_inverse().unwrap_or_else(|| &to_depths * 0.0);
        Self {
            untilted_hz: DVector::from_column_slice(model.untilted_hz()),
            to_depths,
            from_depths,
        }
    }

    pub fn pairs(&self) -> usize {
        self.untilted_hz.len() - 1
    }

    pub fn depths_hz(&self, tilts: &[f64]) -> Vec<f64> {
        let change = self.to_depths.columns(0, self.pairs()) * DVector::from_column_slice(tilts);
        (change + &self.untilted_hz).data.into()
    }

    /// The change of each depth that one unit of a pair's tilt makes.
    pub fn direction_hz(&self, pair: usize) -> Vec<f64> {
        self.to_depths.column(pair).iter().copied().collect()
    }

    /// The least and the greatest tilt of each pair in `light`, widened by `margin`.
    pub fn span(&self, light: &Waveform, margin: f64) -> Vec<[f64; 2]> {
        let mut span = vec![[f64::MAX, f64::MIN]; self.pairs()];
        for coordinates in light.levels_hz().map(|depths_hz| self.coordinates(depths_hz)) {
            for ([low, high], tilt) in span.iter_mut().zip(&coordinates) {
                (*low, *high) = (low.min(tilt - margin), high.max(tilt + margin));
            }
        }
        span
    }

    pub fn coordinates(&self, depths_hz: &[f64]) -> DVector<f64> {
        &self.from_depths * (DVector::from_column_slice(depths_hz) - &self.untilted_hz)
    }
}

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
        let sample = |point: &[f64; 2]| {
            progress.check()?;
            let tilt =
                |([low, high], at): (&[f64; 2], &f64)| (low + high + at * (high - low)) / 2.0;
            let band =
                full.band(&frame.depths_hz(&span.iter().zip(point).map(tilt).collect::<Vec<_>>()));
            Ok([full.common_depth(&band.vectors), band.matrix])
        };
        let at_once = (MAX_AMPLITUDES / (full.fock.size * full.fock.band.len())).max(2);
        let samples = points
            .par_iter()
            .with_min_len((points.len() / at_once).max(1))
            .map(sample)
            .collect::<Result<Vec<_>>>()?;

        let design = DMatrix::from_fn(powers.len(), points.len(), |term, i| {
            monomial(powers[term], points[i])
        });
        let normal = (&design * design.transpose()).lu();
        let fit = normal.solve(&design).unwrap_or(design).transpose();
        let size = full.fock.band.len();
        let mut terms_hz = DMatrix::zeros(size * size, 2 * powers.len());
        for (half, part) in [(0, 1), (1, 0)] {
            let values = DMatrix::from_fn(size * size, points.len(), |k, i| samples[i][part][k]);
            terms_hz.columns_mut(half * powers.len(), powers.len()).copy_from(&(values * &fit));
        }
        Ok(Self { frame: frame.clone(), span: span.to_vec(), powers, terms_hz, size })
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
        let rates = &self.frame.from_depths * DVector::from_column_slice(direction_hz);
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
        let coordinates = self.frame.coordinates(depths_hz);
        let mut point = [0.0; 2];
        for (pair, [low, high]) in self.span.iter().enumerate() {
            point[pair] = (2.0 * coordinates[pair] - low - high) / (high - low);
        }
        (point, coordinates[self.span.len()])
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
