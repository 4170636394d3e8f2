//! The coordinates in which models and searches take the tweezers' depths.

use nalgebra::{DMatrix, DVector};

use crate::physics::trap::{TrapModel, Waveform};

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
        let from_depths = model.tilts_per_depth_hz();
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

    /// One of the [`Self::coordinates`], without allocating.
    pub(super) fn coordinate(&self, index: usize, depths_hz: &[f64]) -> f64 {
        self.change(index, depths_hz) - self.change(index, self.untilted_hz.as_slice())
    }

    /// What a change of the depths adds to one coordinate.
    pub(super) fn change(&self, index: usize, change_hz: &[f64]) -> f64 {
        change_hz.iter().enumerate().map(|(beam, hz)| self.from_depths[(index, beam)] * hz).sum()
    }
}
