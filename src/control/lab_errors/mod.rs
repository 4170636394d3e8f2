//! The ways in which a lab differs from its calibration, and models of such labs.

mod labs;

pub(super) use labs::{Lab, Labs};

use std::ops::{Index, IndexMut};

use super::problem::TrapProblem;
use crate::base::error::Result;
use crate::physics::lab::ErrorSource::{
    self, Balance, Depth, ScatteringLength, SecondBalance, Separation, Slope, Time, Waist,
};
use crate::physics::task::{Robust, tilt_of_u};
use crate::physics::trap::{Calibration, Trap, TrapModel, Waveform};

/// Models reach past the light's tilts by at most this share of the gap, and extrapolate beyond.
const WIDEST_MARGIN: f64 = 0.12;

/// One relative error for each [`ErrorSource`].
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(super) struct LabErrors([f64; ErrorSource::IN_A_LAB.len()]);

impl Index<ErrorSource> for LabErrors {
    type Output = f64;

    fn index(&self, source: ErrorSource) -> &f64 {
        &self.0[source as usize]
    }
}

impl IndexMut<ErrorSource> for LabErrors {
    fn index_mut(&mut self, source: ErrorSource) -> &mut f64 {
        &mut self.0[source as usize]
    }
}

impl LabErrors {
    pub fn only(source: ErrorSource, size: f64) -> Self {
        let mut errors = Self::default();
        errors[source] = size;
        errors
    }

    pub fn from_fn(size: impl FnMut(ErrorSource) -> f64) -> Self {
        Self(ErrorSource::IN_A_LAB.map(size))
    }

    /// The sum of each of `directions` times its entry of `amounts`.
    pub fn combined(directions: &[Self], amounts: &[f64]) -> Self {
        Self::from_fn(|source| directions.iter().zip(amounts).map(|(d, x)| d[source] * x).sum())
    }

    /// The lab errors that `[robust]` stands for: its tilt is an imbalance of each pair, its
    /// tunnelling a waist error and its interaction an error of the scattering length.
    pub fn ranges(robust: &Robust, problem: &TrapProblem) -> Result<Self> {
        let model = &problem.model;
        let mut ranges = Self::only(Time, robust.time);
        ranges[Balance] =
            (robust.tilt * tilt_of_u(model.u_over_j()) * problem.imbalance_per_tilt()).abs();
        ranges[SecondBalance] = ranges[Balance];
        ranges[ScatteringLength] = robust.interaction;
        if robust.tunnelling > 0.0 {
            const PROBE: f64 = -1e-4;
            let narrower = Trap { waist_m: model.trap.waist_m * (1.0 + PROBE), ..model.trap };
            let change =
                TrapModel::of(model.atom, narrower, model.wells())?.j_hz() / model.j_hz() - 1.0;
            ranges[Waist] = robust.tunnelling * (PROBE / change).abs();
        }
        let stated = &problem.calibration.uncertainty;
        Ok(Self::from_fn(|source| {
            let widest = ranges[source].max(robust.calibration_sigmas * stated.sigma(source));
            if source.exists_with(model.wells()) { widest } else { 0.0 }
        }))
    }

    /// Each source that has an error, alone.
    pub fn axes(&self) -> Vec<Self> {
        let sources = ErrorSource::IN_A_LAB.into_iter().filter(|&source| self[source] != 0.0);
        sources.map(|source| Self::only(source, self[source])).collect()
    }

    /// How many sources have an error.
    pub fn count(&self) -> usize {
        self.axes().len()
    }

    /// The tilt by which a model must reach past `span` to hold these errors.
    pub fn tilt_margin(&self, problem: &TrapProblem, span: &[[f64; 2]]) -> f64 {
        let balance = self[Balance].abs().max(self[SecondBalance].abs());
        let largest = span.iter().flatten().fold(0.0, |most: f64, tilt| most.max(tilt.abs()));
        let margin = balance / problem.imbalance_per_tilt().abs()
            + largest * (self[Slope].abs() + self[Depth].abs());
        margin.min(WIDEST_MARGIN * problem.model.row_gap_hz() / problem.model.tilt_unit_hz().abs())
    }

    /// The trap and the atoms of a lab with these errors.
    pub fn calibration(&self, believed: &Calibration) -> Calibration {
        let mut calibration = believed.clone();
        calibration.trap.waist_m *= 1.0 + self[Waist];
        calibration.trap.separation_m *= 1.0 + self[Separation];
        calibration.atom.scattering_length_m *= 1.0 + self[ScatteringLength];
        calibration
    }

    /// The light of a lab with these errors. An imbalance keeps the sum of the depths.
    pub fn light(&self, problem: &TrapProblem, believed: &Waveform) -> Waveform {
        let model = &problem.model;
        let fallen = [0.0, self[Balance], self[Balance] + self[SecondBalance]];
        let mean = fallen[..model.wells()].iter().sum::<f64>() / model.wells() as f64;
        let depth = |tweezer: usize, depth_hz: f64| {
            let swing_hz = depth_hz - model.untilted_hz()[tweezer];
            let imbalance_hz = (mean - fallen[tweezer]) * model.trap.depth_hz;
            (depth_hz + swing_hz * self[Slope] + imbalance_hz) * (1.0 + self[Depth])
        };
        believed.distorted(depth, 1.0 + self[Time])
    }

    /// The factors on a change of a believed depth and of a believed time.
    pub fn gains(&self) -> [f64; 2] {
        [(1.0 + self[Slope]) * (1.0 + self[Depth]), 1.0 + self[Time]]
    }
}
