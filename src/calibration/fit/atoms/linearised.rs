//! A Bose-Hubbard pair of wells, expanded about one calibration: rough, but microseconds a pulse.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::{Model, Pulse};
use crate::base::error::Result;
use crate::base::numeric::symmetric::Spectrum;
use crate::physics::trap::{Calibration, Trap, TrapModel};

/// The relative step of the expansion's differences.
const STEP: f64 = 1e-3;

/// A pair's Hamiltonian, in Hz.
#[derive(Debug, Clone, Copy)]
pub(super) struct Terms {
    pub bias: f64,
    pub j: f64,
    pub u: f64,
}

pub(super) struct LinearisedHubbard {
    pub trap: TrapModel,
    /// d ln J and d ln U, over d ln waist.
    pub by_waist: [f64; 2],
    /// The same over d ln depth.
    pub by_depth: [f64; 2],
    /// Each pair's bias (rows) by each depth (columns).
    pub bias_by_depth: DMatrix<f64>,
    /// The inverse of that, at a constant sum of the depths.
    pub depth_by_bias: DMatrix<f64>,
    /// Each pair's bias by ln waist; not zero only with three wells or a force.
    pub bias_by_waist_hz: DVector<f64>,
    /// The share of U that is left once higher bands have lowered it.
    dressing: f64,
}

impl LinearisedHubbard {
    pub fn new(calibration: &Calibration) -> Result<Self> {
        let trap = TrapModel::new(calibration)?;
        let (wells, shape, untilted) = (trap.wells(), trap.trap, trap.untilted_hz());
        let varied = |shape: Trap| TrapModel::of(trap.atom, shape, wells);
        let wider = varied(Trap { waist_m: shape.waist_m * STEP.exp(), ..shape })?;
        let deeper = varied(Trap { depth_hz: shape.depth_hz * STEP.exp(), ..shape })?;
        let exponents = |other: &TrapModel| {
            [other.j_hz() / trap.j_hz(), other.u_hz() / trap.u_hz()].map(|ratio| ratio.ln() / STEP)
        };
        let biases = |model: &TrapModel, depths: &[f64]| {
            DVector::from_vec(model.tilts(depths)) * model.u_hz()
        };
        let by_one_depth = |well: usize| {
            let mut depths = untilted.to_vec();
            depths[well] *= 1.0 + STEP;
            biases(&trap, &depths) / (STEP * untilted[well])
        };
        Ok(Self {
            by_waist: exponents(&wider),
            by_depth: exponents(&deeper),
            bias_by_depth: DMatrix::from_columns(&(0..wells).map(by_one_depth).collect::<Vec<_>>()),
            depth_by_bias: trap.depths_per_tilt_hz() / trap.u_hz(),
            bias_by_waist_hz: biases(&wider, untilted) / STEP,
            // Second order in U, for a harmonic well.
            dressing: 1.0 / (1.0 + 0.6 * (trap.u_hz() / trap.row_gap_hz()).max(-0.5)),
            trap,
        })
    }

    /// A pair's bias by the logarithm of its left depth over its right one.
    pub fn hz_per_balance(&self, pair: usize) -> f64 {
        let by = |well: usize| self.bias_by_depth[(pair, well)] * self.trap.untilted_hz()[well];
        (by(pair) - by(pair + 1)) / 2.0
    }

    /// The change of each pair's balance that adds these biases.
    pub fn balances(&self, biases_hz: &DVector<f64>) -> Vec<f64> {
        let untilted = DVector::from_column_slice(self.trap.untilted_hz());
        let shares = (&self.depth_by_bias * biases_hz).component_div(&untilted);
        shares.as_slice().windows(2).map(|pair| pair[0] - pair[1]).collect()
    }

    /// Where the resonances of two atoms lie.
    pub fn dressed_u_hz(&self) -> f64 {
        self.dressing * self.trap.u_hz()
    }

    /// The pair in which a pulse moves its atoms, with its terms; none if no pair holds them all.
    pub fn terms(
        &self,
        calibration: &Calibration,
        pulse: &Pulse,
    ) -> Result<Option<(usize, Terms)>> {
        let untilted = self.trap.untilted_hz();
        let mut changes = DVector::zeros(untilted.len());
        for (well, tweezer) in calibration.tweezers.iter().enumerate() {
            changes[well] = tweezer.depth_hz(pulse.drives[well])? - untilted[well];
        }
        let waist = (calibration.trap.waist_m / self.trap.trap.waist_m).ln();
        let contact = calibration.atom.scattering_length_m / self.trap.atom.scattering_length_m;
        let biases = &self.bias_by_depth * &changes + &self.bias_by_waist_hz * waist;
        let holds_all = |&pair: &usize| pulse.start[pair] + pulse.start[pair + 1] == pulse.atoms();
        let pairs = (0..biases.len()).filter(holds_all);
        Ok(pairs.min_by(|&a, &b| biases[a].abs().total_cmp(&biases[b].abs())).map(|pair| {
            let depth = (changes[pair] + changes[pair + 1]) / (untilted[pair] + untilted[pair + 1]);
            let [j, u] =
                [0, 1].map(|i| (self.by_waist[i] * waist + self.by_depth[i] * depth).exp());
            let (j, u) = (j * self.trap.j_hz(), u * contact * self.dressed_u_hz());
            (pair, Terms { bias: biases[pair], j, u })
        }))
    }

    fn final_populations(&self, calibration: &Calibration, pulse: &Pulse) -> Result<Vec<f64>> {
        let outcomes = pulse.outcomes();
        let Some((pair, terms)) = self.terms(calibration, pulse)? else {
            return Ok(outcomes.iter().map(|state| f64::from(*state == pulse.start)).collect());
        };
        let atoms = pulse.atoms();
        let Spectrum { values, vectors } = Spectrum::of(terms.hamiltonian(atoms));
        let population = |state: &Vec<usize>| {
            let through = |level: usize| {
                let weight = vectors[(state[pair], level)] * vectors[(pulse.start[pair], level)];
                Complex64::from_polar(weight, -TAU * values[level] * pulse.time_s())
            };
            let is_in_pair = state[pair] + state[pair + 1] == atoms;
            if is_in_pair { (0..=atoms).map(through).sum::<Complex64>().norm_sqr() } else { 0.0 }
        };
        Ok(outcomes.iter().map(population).collect())
    }
}

impl Terms {
    fn hamiltonian(self, atoms: usize) -> DMatrix<f64> {
        let pairs = |n: usize| (n * n.saturating_sub(1) / 2) as f64;
        DMatrix::from_fn(atoms + 1, atoms + 1, |n, m| match n.abs_diff(m) {
            0 => self.u * (pairs(n) + pairs(atoms - n)) - self.bias * n as f64,
            1 => -0.5 * self.j * ((n.max(m) * (atoms - n.min(m))) as f64).sqrt(),
            _ => 0.0,
        })
    }
}

impl Model for LinearisedHubbard {
    fn populations(&self, calibration: &Calibration, pulses: &[&Pulse]) -> Result<Vec<Vec<f64>>> {
        pulses.iter().map(|pulse| self.final_populations(calibration, pulse)).collect()
    }
}
