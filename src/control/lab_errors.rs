//! The ways in which a lab differs from its calibration.

use std::ops::{Index, IndexMut};
use std::sync::Arc;

use super::problem::TrapProblem;
use crate::base::error::Result;
use crate::physics::atoms::LowestBand;
use crate::physics::lab::{ErrorSource, Uncertainty};
use crate::physics::task::Robust;
use crate::physics::trap::{Calibration, Trap, TrapModel, Waveform};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    Balance,
    Waist,
    ScatteringLength,
    Depth,
    Slope,
    Time,
}

/// One relative error a source, with the meanings of [`Uncertainty`].
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(super) struct LabErrors([f64; 6]);

impl Index<Source> for LabErrors {
    type Output = f64;

    fn index(&self, source: Source) -> &f64 {
        &self.0[source as usize]
    }
}

impl IndexMut<Source> for LabErrors {
    fn index_mut(&mut self, source: Source) -> &mut f64 {
        &mut self.0[source as usize]
    }
}

impl From<Uncertainty> for LabErrors {
    fn from(uncertainty: Uncertainty) -> Self {
        let [balance, waist, depth, scattering_length, slope, _] =
            ErrorSource::ALL.map(|source| uncertainty[source]);
        Self([balance, waist, scattering_length, depth, slope, 0.0])
    }
}

impl LabErrors {
    pub fn only(source: Source, size: f64) -> Self {
        let mut errors = Self::default();
        errors[source] = size;
        errors
    }

    /// The lab errors that `[robust]` stands for: its tilt is an imbalance, its tunnelling a
    /// waist error and its interaction an error of the scattering length.
    pub fn ranges(robust: &Robust, problem: &TrapProblem) -> Result<Self> {
        let model = &problem.model;
        let mut ranges = Self::only(Source::Time, robust.time);
        ranges[Source::Balance] = robust.tilt * problem.imbalance_per_tilt();
        ranges[Source::ScatteringLength] = robust.interaction;
        if robust.tunnelling > 0.0 {
            const PROBE: f64 = -1e-4;
            let narrower = Trap { waist_m: model.trap.waist_m * (1.0 + PROBE), ..model.trap };
            let change =
                TrapModel::of(model.atom, narrower, model.wells())?.j_hz() / model.j_hz() - 1.0;
            ranges[Source::Waist] = robust.tunnelling * (PROBE / change).abs();
        }
        let stated = Self::from(problem.calibration.uncertainty);
        Ok(Self(std::array::from_fn(|i| ranges.0[i].max(robust.calibration_sigmas * stated.0[i]))))
    }

    /// How many sources have an error.
    pub fn count(&self) -> usize {
        self.0.iter().filter(|&&size| size != 0.0).count()
    }

    /// A grid over ± these ranges, with `levels` points along each.
    pub fn grid(&self, levels: usize) -> Vec<Self> {
        let mut grid = vec![Self::default()];
        for (source, &range) in self.0.iter().enumerate().filter(|(_, range)| **range != 0.0) {
            let at = |mut errors: Self, level: usize| {
                errors.0[source] = range * (2.0 * level as f64 / (levels - 1) as f64 - 1.0);
                errors
            };
            grid = grid
                .iter()
                .flat_map(|&errors| (0..levels).map(move |level| at(errors, level)))
                .collect();
        }
        grid
    }

    /// The grid on which a search looks for the worst case within these ranges.
    pub fn survey(&self) -> Vec<Self> {
        self.grid(if self.count() <= 2 { 5 } else { 3 })
    }

    /// The grid on which the result is judged, which also has points that no search has seen.
    pub fn fine_survey(&self) -> Vec<Self> {
        self.grid([9, 9, 9, 5].get(self.count()).copied().unwrap_or(3))
    }

    /// How far these errors can move a tilt of `span`.
    pub fn tilt_margin(&self, problem: &TrapProblem, span: &[[f64; 2]]) -> f64 {
        let offset = self[Source::Balance] / problem.imbalance_per_tilt();
        let largest = span.iter().flatten().fold(0.0, |most: f64, tilt| most.max(tilt.abs()));
        offset + largest * (self[Source::Slope] + self[Source::Depth])
    }

    pub fn calibration(&self, believed: &Calibration) -> Calibration {
        let mut calibration = believed.clone();
        calibration.trap.waist_m *= 1.0 + self[Source::Waist];
        calibration.atom.scattering_length_m *= 1.0 + self[Source::ScatteringLength];
        calibration
    }

    pub fn light(&self, problem: &TrapProblem, believed: &Waveform) -> Waveform {
        let depth = |tweezer: usize, depth_hz: f64| {
            let side = if tweezer.is_multiple_of(2) { 0.5 } else { -0.5 };
            let swing_hz = depth_hz - problem.model.untilted_hz()[tweezer];
            let imbalance_hz = side * self[Source::Balance] * problem.model.trap.depth_hz;
            (depth_hz + swing_hz * self[Source::Slope] + imbalance_hz) * (1.0 + self[Source::Depth])
        };
        believed.distorted(depth, 1.0 + self[Source::Time])
    }

    /// The factors on a change of a believed depth and of a believed time.
    pub fn gains(&self) -> [f64; 2] {
        [(1.0 + self[Source::Slope]) * (1.0 + self[Source::Depth]), 1.0 + self[Source::Time]]
    }
}

/// A lab with some errors, and its lowest-band model of each branch.
#[derive(Debug, Clone)]
pub(super) struct Lab {
    pub errors: LabErrors,
    pub bands: Arc<Vec<LowestBand>>,
}

/// Makes labs, and shares the models among those that differ only in their light.
pub(super) struct Labs<'a> {
    problem: &'a TrapProblem<'a>,
    orbitals: usize,
    span: Vec<[f64; 2]>,
    known: Vec<Lab>,
}

impl<'a> Labs<'a> {
    pub fn new(problem: &'a TrapProblem<'a>, orbitals: usize, span: Vec<[f64; 2]>) -> Self {
        Self { problem, orbitals, span, known: Vec::new() }
    }

    pub fn with(&mut self, errors: LabErrors) -> Result<Lab> {
        let alike = |lab: &&Lab| {
            [Source::Waist, Source::ScatteringLength].iter().all(|&s| lab.errors[s] == errors[s])
        };
        if let Some(lab) = self.known.iter().find(alike) {
            return Ok(Lab { errors, bands: lab.bands.clone() });
        }
        let calibration = errors.calibration(self.problem.calibration);
        let lab = Lab {
            errors,
            bands: self.problem.folded(&calibration, self.orbitals, &self.span)?.into(),
        };
        self.known.push(lab.clone());
        Ok(lab)
    }

    pub fn each(&mut self, errors: Vec<LabErrors>) -> Result<Vec<Lab>> {
        errors.into_iter().map(|errors| self.with(errors)).collect()
    }
}

impl Lab {
    /// What is left undone when the calibration promises `light`.
    pub fn residuals(&self, problem: &TrapProblem, light: &Waveform) -> nalgebra::DVector<f64> {
        super::residual::residuals(
            &problem.goal,
            &problem.reached(&self.bands, &self.errors.light(problem, light)),
        )
    }
}
