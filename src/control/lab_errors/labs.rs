//! Lowest-band models of labs near the believed one.
//!
//! Errors of the light need no new model. For those of the trap and the atoms, one probe a source
//! gives the derivative of the Hamiltonian, and H = H₀ + Σ xₖ ∂ₖH. J is exponential in the waist and
//! the separation, so their terms are scaled by (eˢ − 1)/s, with s = Σ xₖ ∂ₖ ln J.

use std::f64::consts::PI;
use std::sync::Arc;

use nalgebra::{DMatrix, DVector};

use super::LabErrors;
use crate::base::error::Result;
use crate::base::numeric::statistics::extremes;
use crate::control::problem::TrapProblem;
use crate::control::residual;
use crate::control::worst_case::{self, WorstCase};
use crate::physics::atoms::LowestBand;
use crate::physics::lab::ErrorSource;
use crate::physics::task::Combine;
use crate::physics::trap::Waveform;

/// The sources that change the model, each with its probe. The signs raise the barrier and weaken
/// the interaction, so that a probe of a trap that can be solved can be solved too.
const PROBES: [(ErrorSource, f64); 3] = [
    (ErrorSource::Waist, -1e-3),
    (ErrorSource::Separation, 1e-3),
    (ErrorSource::ScatteringLength, -1e-2),
];

/// A lab with some errors, and its lowest-band model of each branch.
#[derive(Debug, Clone)]
pub(in crate::control) struct Lab {
    pub errors: LabErrors,
    pub bands: Arc<Vec<LowestBand>>,
}

impl Lab {
    /// What is left undone when the calibration promises `light`.
    pub fn residuals(&self, problem: &TrapProblem, light: &Waveform) -> DVector<f64> {
        let reached = problem.reached(&self.bands, &self.errors.light(problem, light));
        residual::residuals(&problem.goal, &reached)
    }
}

/// The models of a lab with one small error.
struct Probe {
    source: ErrorSource,
    size: f64,
    bands: Vec<LowestBand>,
    /// The change of ln J; zero for a source in which the Hamiltonian is linear.
    exponent: f64,
}

/// Makes the models of labs with any errors from those of a few.
pub(in crate::control) struct Labs<'a> {
    pub problem: &'a TrapProblem<'a>,
    orbitals: usize,
    span: Vec<[f64; 2]>,
    believed: Arc<Vec<LowestBand>>,
    probes: Vec<Probe>,
}

impl<'a> Labs<'a> {
    pub fn new(problem: &'a TrapProblem<'a>, orbitals: usize, span: Vec<[f64; 2]>) -> Self {
        Self { problem, orbitals, span, believed: Arc::default(), probes: Vec::new() }
    }

    /// Builds the models that labs with errors from these sources need.
    pub fn prepare(&mut self, errors: LabErrors) -> Result<()> {
        let problem = self.problem;
        let fold = |errors: LabErrors| {
            problem.folded(&errors.calibration(problem.calibration), self.orbitals, &self.span)
        };
        if self.believed.is_empty() {
            self.believed = fold(LabErrors::default())?.into();
        }
        // The first two number states differ by one hop.
        let hop_hz =
            |bands: &[LowestBand]| bands[0].hamiltonian_hz(problem.model.untilted_hz())[(0, 1)];
        for (source, size) in PROBES {
            if errors[source] != 0.0 && self.probes.iter().all(|probe| probe.source != source) {
                let bands = fold(LabErrors::only(source, size))?;
                let exponent = match source {
                    ErrorSource::ScatteringLength => 0.0,
                    _ => (hop_hz(&bands) / hop_hz(&self.believed)).abs().ln(),
                };
                self.probes.push(Probe { source, size, bands, exponent });
            }
        }
        Ok(())
    }

    /// The lab with `errors`, whose sources must have been prepared.
    pub fn at(&self, errors: LabErrors) -> Lab {
        let used: Vec<_> = self.probes.iter().filter(|it| errors[it.source] != 0.0).collect();
        let needed = PROBES.iter().filter(|(source, _)| errors[*source] != 0.0).count();
        assert!(used.len() == needed && !self.believed.is_empty(), "the labs are not prepared");
        if used.is_empty() {
            return Lab { errors, bands: self.believed.clone() };
        }
        let share = |probe: &Probe| errors[probe.source] / probe.size;
        let growth = |s: f64| if s == 0.0 { 1.0 } else { s.exp_m1() / s };
        let exponent = used.iter().map(|probe| share(probe) * probe.exponent).sum::<f64>().min(5.0);
        let weight = |probe: &Probe| match probe.exponent {
            0.0 => share(probe),
            own => share(probe) * growth(exponent) / growth(own),
        };
        let blend = |(branch, band): (usize, &LowestBand)| {
            band.blended(&used.iter().map(|it| (weight(it), &it.bands[branch])).collect::<Vec<_>>())
        };
        Lab { errors, bands: Arc::new(self.believed.iter().enumerate().map(blend).collect()) }
    }

    /// The lab with `errors`, prepared first.
    pub fn with(&mut self, errors: LabErrors) -> Result<Lab> {
        self.prepare(errors).map(|()| self.at(errors))
    }

    /// The fidelity of `light` under `errors`. `correction` is what a better model adds to the
    /// residuals.
    pub fn fidelity(&self, errors: LabErrors, light: &Waveform, correction: &DVector<f64>) -> f64 {
        let residuals = self.at(errors).residuals(self.problem, light) + correction;
        residual::fidelity(&self.problem.goal, &residuals)
    }

    /// A bound on the angle, in radians, by which `errors` can turn the state during `light`.
    pub fn rate(&self, errors: LabErrors, light: &Waveform) -> f64 {
        let (lab, wrong) = (self.at(errors), errors.light(self.problem, light));
        let of_branch = |(band, believed): (&LowestBand, &LowestBand)| {
            let turns = wrong.pieces.iter().zip(&light.pieces).map(|(wrong, right)| {
                spread(
                    &(band.hamiltonian_hz(&wrong.depths_hz) * wrong.duration_s
                        - believed.hamiltonian_hz(&right.depths_hz) * right.duration_s),
                )
            });
            PI * turns.sum::<f64>()
        };
        let rates = lab.bands.iter().zip(self.believed.iter()).map(of_branch);
        match self.problem.goal.combine {
            Combine::Product => rates.sum(),
            Combine::Worst => rates.fold(0.0, f64::max),
        }
    }

    /// The least [`Self::fidelity`] within ± `ranges`, from a grid of at most `max_points`.
    pub fn worst(
        &self,
        ranges: LabErrors,
        light: &Waveform,
        correction: &DVector<f64>,
        max_points: usize,
    ) -> WorstCase<LabErrors> {
        let axes = ranges.axes();
        let fidelity = |x: &[f64]| self.fidelity(LabErrors::combined(&axes, x), light, correction);
        worst_case::search(&self.rates(&axes, light), max_points, fidelity, self.problem.progress)
            .map(|x| LabErrors::combined(&axes, &x))
    }

    /// Errors that stand for ± `ranges` while a sequence as long as `light` is optimised.
    pub fn samples(&self, ranges: LabErrors, light: &Waveform, max_count: usize) -> Vec<LabErrors> {
        let axes = ranges.axes();
        let points = worst_case::samples(&self.rates(&axes, light), max_count);
        points.iter().map(|x| LabErrors::combined(&axes, x)).collect()
    }

    fn rates(&self, axes: &[LabErrors], light: &Waveform) -> Vec<f64> {
        axes.iter().map(|&axis| self.rate(axis, light)).collect()
    }
}

/// Gershgorin's bound on the distance between a symmetric matrix's extreme eigenvalues.
fn spread(matrix: &DMatrix<f64>) -> f64 {
    let discs = matrix.column_iter().enumerate().flat_map(|(i, column)| {
        let radius = column.iter().map(|entry| entry.abs()).sum::<f64>() - column[i].abs();
        [column[i] - radius, column[i] + radius]
    });
    let [low, high] = extremes(discs);
    high - low
}
