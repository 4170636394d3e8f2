//! The chance of each picture after a pulse, in the lab that a set of values stands for.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};

use super::evolution::{Depths, Evolution, gaussian_nodes};
use super::model::{BandModel, Offsets, scaled};
use super::readout::Readout;
use super::response::balance_weight;
use super::unknown::Unknown;
use super::unknowns::Unknowns;
use super::{Camera, Tally};
use crate::base::error::Result;
use crate::physics::trap::Calibration;

/// The step of a logarithm or a share in a finite difference.
pub(super) const STEP: f64 = 1e-6;

/// A model, and the trap at which it was solved.
pub(super) struct Solved {
    pub model: BandModel,
    pub offsets: Offsets,
}

/// The lab that one set of values stands for.
pub(super) struct Forecast<'a> {
    pub model: &'a BandModel,
    pub unknowns: &'a Unknowns,
    pub x: &'a [f64],
    pub camera: Camera,
    /// From the trap at which the model was solved.
    pub offsets: Offsets,
    reshaped: Calibration,
    pub readout: Readout,
}

/// One pulse in that lab.
pub(super) struct Shot {
    pub depths: Depths,
    pub pair: usize,
    pub evolution: Evolution,
    /// The Hamiltonian's change with the pair's balance.
    by_balance_hz: DMatrix<f64>,
    /// Of the balance, between the pulse's shots.
    sigma: f64,
    /// How fast the populations can turn with the balance, in radians.
    turning: f64,
    pub coherence: f64,
}

impl Shot {
    /// The sum over `nodes` of the balance, with `change_hz` added to the Hamiltonian.
    fn mean(
        &self,
        nodes: &[(f64, f64)],
        sigma: f64,
        change_hz: Option<&DMatrix<f64>>,
    ) -> DVector<f64> {
        let at = |&(z, weight): &(f64, f64)| {
            let mut sum_hz = &self.by_balance_hz * (z * sigma);
            change_hz.into_iter().for_each(|change_hz| sum_hz += change_hz);
            self.evolution.populations(Some(&sum_hz), self.coherence) * weight
        };
        nodes.iter().map(at).sum()
    }

    pub fn populations(&self, change_hz: Option<&DMatrix<f64>>) -> DVector<f64> {
        self.mean(&gaussian_nodes(self.turning * self.sigma), self.sigma, change_hz)
    }

    /// The derivative by the balance's variance v, which is the mean of (z² − 1) P / 2v.
    pub fn by_variance(&self) -> DVector<f64> {
        let sigma = self.sigma.max(0.03 / self.turning);
        let mut nodes = gaussian_nodes(self.turning * sigma);
        nodes.iter_mut().for_each(|(z, weight)| *weight *= (*z * *z - 1.0) / (2.0 * sigma * sigma));
        self.mean(&nodes, sigma, None)
    }
}

impl<'a> Forecast<'a> {
    pub fn new(
        solved: &'a Solved,
        unknowns: &'a Unknowns,
        x: &'a [f64],
        camera: Camera,
    ) -> Result<Self> {
        let offsets = unknowns.offsets(x);
        Ok(Self {
            model: &solved.model,
            unknowns,
            x,
            camera,
            offsets: std::array::from_fn(|i| offsets[i] - solved.offsets[i]),
            reshaped: unknowns.reshaped(x)?,
            readout: Readout::new(unknowns, x, camera),
        })
    }

    /// The chance of each of the camera's readings.
    pub fn chances(&self, tally: &Tally) -> Result<DVector<f64>> {
        let shot = self.shot(tally)?;
        Ok(self.readout.chances(&tally.pulse, shot.pair, &shot.populations(None)))
    }

    /// The pair that the pulse acts on, and its bias.
    pub fn bias_hz(&self, tally: &Tally) -> Result<(usize, f64)> {
        let (response, depths) = (&self.model.response, self.depths(tally)?);
        let (pair, bias_hz) = response.active_pair(&tally.pulse.start, &depths);
        Ok((pair, bias_hz + response.bias_by_barrier_hz[pair] * self.offsets[0]))
    }

    pub fn hamiltonian_hz(&self, atoms: usize, depths_hz: &[f64]) -> DMatrix<f64> {
        self.corrected(atoms, self.model.hamiltonian_hz(atoms, depths_hz, self.offsets))
    }

    /// The model's Hamiltonian with the fitted allowance for its error.
    pub fn corrected(&self, atoms: usize, hamiltonian_hz: DMatrix<f64>) -> DMatrix<f64> {
        if atoms == 1 {
            return hamiltonian_hz;
        }
        let factor = |unknown| 1.0 + self.value(unknown);
        scaled(hamiltonian_hz, factor(Unknown::Detuning(atoms)), factor(Unknown::Hopping(atoms)))
    }

    pub fn depths(&self, tally: &Tally) -> Result<Depths> {
        let gains = self.unknowns.gains(self.x, tally.middle_shot());
        let at = |drives: &[f64]| -> Result<Vec<f64>> {
            Ok(self.reshaped.depths_hz(drives)?.iter().zip(&gains).map(|(a, b)| a * b).collect())
        };
        Ok(Depths { park_hz: at(&tally.pulse.park)?, pulse_hz: at(&tally.pulse.drives)? })
    }

    fn value(&self, unknown: Unknown) -> f64 {
        self.x[self.unknowns.index(unknown)]
    }

    pub fn shot(&self, tally: &Tally) -> Result<Shot> {
        let Self { model, unknowns, .. } = *self;
        let (pulse, depths) = (&tally.pulse, self.depths(tally)?);
        let (pair, _) = model.response.active_pair(&pulse.start, &depths);
        let at = |depths_hz: &[f64]| self.hamiltonian_hz(pulse.atoms(), depths_hz);
        let evolution = Evolution::new(at, &self.reshaped.tweezers, pulse, &depths);
        let side = |well| balance_weight(pair, well, unknowns.wells());
        // A drift spreads the balance evenly over the pulse's own shots.
        let drift = self.value(Unknown::Drift(pair)) * (tally.shots.end - tally.shots.start) as f64;
        let jitter = self.value(Unknown::Jitter) * unknowns.balance_per_j.powi(2);
        let periods = pulse.time_s().max(1e-9) * unknowns.j_hz;
        Ok(Shot {
            by_balance_hz: self.by_depths_hz(tally, &depths, &evolution, side),
            sigma: (jitter + drift * drift / 12.0).sqrt(),
            turning: TAU * pulse.atoms() as f64 * periods / unknowns.balance_per_j,
            coherence: (-self.value(Unknown::Damping) * periods).exp(),
            depths,
            pair,
            evolution,
        })
    }

    /// The Hamiltonian's derivative along a change of the depths' logarithms.
    pub fn by_depths_hz(
        &self,
        tally: &Tally,
        depths: &Depths,
        evolution: &Evolution,
        direction: impl Fn(usize) -> f64,
    ) -> DMatrix<f64> {
        let moved = |(well, depth): (usize, &f64)| depth * (1.0 + STEP * direction(well));
        let moved: Vec<f64> = depths.pulse_hz.iter().enumerate().map(moved).collect();
        (self.hamiltonian_hz(tally.pulse.atoms(), &moved) - &evolution.hamiltonian_hz) / STEP
    }
}
