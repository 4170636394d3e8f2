//! A band's tunnelling, biases and gap, and the depths that give wanted biases.

use nalgebra::{DMatrix, DVector};

use super::one_atom::{Band, OneAtom, between};
use crate::base::error::{Error, Result};
use crate::base::numeric::symmetric::Spectrum;

impl Band {
    pub fn tunnelling_hz(&self) -> Vec<f64> {
        (1..self.centres_m.len()).map(|i| -2.0 * self.hamiltonian_hz[(i - 1, i)]).collect()
    }

    pub fn biases_hz(&self) -> Vec<f64> {
        self.hamiltonian_hz.diagonal().as_slice().windows(2).map(|pair| pair[1] - pair[0]).collect()
    }

    pub fn top_hz(&self) -> f64 {
        Spectrum::of(self.hamiltonian_hz.clone()).values.max()
    }

    pub fn row_gap_hz(&self) -> f64 {
        self.next_level_hz - self.top_hz()
    }

    fn is_converged(&self) -> bool {
        self.residual_hz < 1e-4 * self.row_gap_hz()
    }
}

impl OneAtom {
    /// Like [`Self::band`], but an error unless the iteration has found the band.
    pub fn converged_band(&self, depths_hz: &[f64]) -> Result<Band> {
        let band = self.band(depths_hz);
        if band.residual_hz < 1e-2 * band.row_gap_hz().abs() {
            return Ok(band);
        }
        Err(Error::input("the solver finds no band of levels that stands apart in this trap")
            .with_help("use a smaller tilt, or raise `depth`"))
    }

    /// The depths that make each pair's bias at a constant sum, then a common change (columns),
    /// and the inverse of that matrix. `None` if the depths do not control the biases.
    pub fn linear_response(&self, band: &Band) -> Option<[DMatrix<f64>; 2]> {
        let wells = self.profiles.len();
        let mut to_depths = self.response(band, &DVector::repeat(wells, 1.0)).try_inverse()?;
        to_depths.column_mut(wells - 1).fill(1.0);
        Some([to_depths.clone(), to_depths.try_inverse()?])
    }

    /// How each pair's bias (rows) follows each depth (columns); the last row is `kept`.
    fn response(&self, band: &Band, kept: &DVector<f64>) -> DMatrix<f64> {
        let light: Vec<_> =
            self.profiles.iter().map(|p| between(&band.orbitals, p.as_slice())).collect();
        DMatrix::from_fn(kept.len(), kept.len(), |pair, beam| match pair + 1 {
            right if right < kept.len() => light[beam][(pair, pair)] - light[beam][(right, right)],
            _ => kept[beam],
        })
    }

    /// Broyden's method on the depths, leaving their sum with the weights `kept` unchanged.
    pub fn reach_biases(
        &self,
        start_hz: Vec<f64>,
        biases_hz: &[f64],
        kept: &DVector<f64>,
    ) -> Option<(Vec<f64>, Band)> {
        let mut depths = DVector::from_vec(start_hz);
        let mut last: Option<(DMatrix<f64>, DVector<f64>)> = None;
        for _ in 0..25 {
            if !depths.iter().all(|depth| (0.0..f64::MAX).contains(depth)) {
                return None;
            }
            let band = self.band(depths.as_slice());
            let misses = band.biases_hz().into_iter().zip(biases_hz).map(|(got, want)| got - want);
            let miss = DVector::from_vec(misses.chain([0.0]).collect());
            // Orbitals from the iterative solver carry some noise, which bounds what can be asked.
            if miss.amax() < 1e-11 * depths.max() + 0.05 * band.residual_hz.min(0.1) {
                return band.is_converged().then(|| (depths.data.into(), band));
            }
            let response = match last {
                Some((response, step)) => response + &miss * step.transpose() / step.norm_squared(),
                None => self.response(&band, kept),
            };
            let step = -response.clone().lu().solve(&miss)?;
            depths += &step;
            last = Some((response, step));
        }
        None
    }
}
