//! The many-atom model that `run` optimises with, expanded about one solved trap.
//!
//! Solving a trap costs as much as thousands of pulses. So the lowest band's Hamiltonian is solved
//! at a trap and at one neighbour for each fitted property p, and H = H₀ + Σ (Hₚ − H₀) Δp / stepₚ
//! in between. The hopping terms grow exponentially with the barrier length, as J does. A fit
//! solves the trap again whenever it has moved, so its last values owe nothing to the expansion.

use nalgebra::DMatrix;
use rayon::prelude::*;

use super::response::{Barrier, Response, STEP};
use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::base::units::BOHR_RADIUS_M;
use crate::physics::atoms::{LowestBand, ManyAtom, OrbitalBasis, TiltCoordinates};
use crate::physics::trap::{Atom, Calibration, TrapModel};

const ORBITALS_PER_WELL: usize = 5;
/// The least and the most of the gap that a band's biases span on either side.
const SPAN: [f64; 2] = [0.3, 0.6];

/// The distance from the solved trap: in the logarithm of the barrier length, in scattering
/// length (m) and in three-body shift (Hz). Entry n shows only with more than n atoms.
pub(crate) type Offsets = [f64; 3];

pub(crate) struct BandModel {
    pub response: Response,
    solved: Bands,
    /// A step away along each offset that is expanded in.
    neighbours: Vec<Bands>,
    steps: Offsets,
}

impl BandModel {
    /// For up to `most_atoms`, and expanded in the first `offsets` of the [`Offsets`], at least one.
    pub fn new(
        calibration: &Calibration,
        barrier: Barrier,
        most_atoms: usize,
        offsets: usize,
        progress: &Progress,
    ) -> Result<Self> {
        let Calibration { atom, trap, .. } = *calibration;
        let length_m = atom.scattering_length_m;
        let steps =
            [STEP, (0.01 * length_m.abs()).max(0.1 * BOHR_RADIUS_M).copysign(length_m), 1.0];
        let traps = [
            (atom, trap, 1),
            (atom, barrier.scaled(trap, STEP.exp()), 1),
            (Atom { scattering_length_m: length_m + steps[1], ..atom }, trap, 2),
            (Atom { three_body_shift_hz: atom.three_body_shift_hz + steps[2], ..atom }, trap, 3),
        ];
        let solve = |&(atom, trap, least_atoms): &(Atom, _, usize)| {
            let model = TrapModel::of(atom, trap, calibration.tweezers.len())?;
            Ok((Bands::new(&model, least_atoms, most_atoms, progress)?, model))
        };
        let solved = traps[..=offsets].par_iter().map(solve).collect::<Vec<Result<_>>>();
        let (mut bands, mut models): (Vec<_>, Vec<_>) =
            solved.into_iter().collect::<Result<_>>()?;
        let response = Response::new(models.remove(0), &models[0])?;
        Ok(Self { response, solved: bands.remove(0), neighbours: bands, steps })
    }

    /// Between the number states of `atoms`.
    pub fn hamiltonian_hz(
        &self,
        atoms: usize,
        depths_hz: &[f64],
        offsets: Offsets,
    ) -> DMatrix<f64> {
        let Response { trap, by_barrier, by_depth, .. } = &self.response;
        let solved = self.solved.hamiltonian_hz(atoms, depths_hz);
        let mut sum = solved.clone();
        for (index, neighbour) in self.neighbours.iter().enumerate().take(atoms) {
            let steps = offsets[index] / self.steps[index];
            if steps != 0.0 {
                let growth = by_barrier.j * STEP;
                let hopping =
                    if index == 0 { (growth * steps).exp_m1() / growth.exp_m1() } else { steps };
                let change = neighbour.hamiltonian_hz(atoms, depths_hz) - &solved;
                sum += scaled(change, steps, hopping);
            }
        }
        // The band is linear in the common depth, where J follows a power law.
        let deeper = depths_hz.iter().sum::<f64>() / trap.untilted_hz().iter().sum::<f64>() - 1.0;
        let deeper = deeper.clamp(-0.5 / by_depth.j.abs().max(1.0), 0.5 / by_depth.j.abs());
        scaled(sum, 1.0, (1.0 + deeper).powf(by_depth.j) / (1.0 + by_depth.j * deeper))
    }
}

/// `matrix` with one factor on its diagonal, and another on the rest.
pub(super) fn scaled(mut matrix: DMatrix<f64>, diagonal: f64, elsewhere: f64) -> DMatrix<f64> {
    let stride = matrix.nrows() + 1;
    for (index, entry) in matrix.as_mut_slice().iter_mut().enumerate() {
        *entry *= if index % stride == 0 { diagonal } else { elsewhere };
    }
    matrix
}

/// One trap's lowest band for each number of atoms.
struct Bands {
    coordinates: TiltCoordinates,
    least_atoms: usize,
    /// Each with the largest tilt that it spans.
    bands: Vec<(LowestBand, f64)>,
}

impl Bands {
    fn new(
        model: &TrapModel,
        least_atoms: usize,
        most_atoms: usize,
        progress: &Progress,
    ) -> Result<Self> {
        let (coordinates, basis) = (TiltCoordinates::new(model), OrbitalBasis::new(model));
        let band = |atoms: usize| {
            let resonant_hz = 1.3 * (atoms - 1) as f64 * model.u_hz().abs() + 4.0 * model.j_hz();
            let [least_hz, most_hz] = SPAN.map(|share| share * model.row_gap_hz());
            let reach = resonant_hz.clamp(least_hz, most_hz) / model.tilt_unit_hz().abs();
            let full = ManyAtom::new(&basis, atoms, ORBITALS_PER_WELL * model.wells())?;
            let span = vec![[-reach, reach]; coordinates.pairs()];
            Ok((LowestBand::new(&full, &coordinates, &span, progress)?, reach))
        };
        let bands = (least_atoms..=most_atoms).map(band).collect::<Result<_>>()?;
        Ok(Self { coordinates, least_atoms, bands })
    }

    /// Beyond its span, where no resonance lies, a band goes on in a straight line.
    fn hamiltonian_hz(&self, atoms: usize, depths_hz: &[f64]) -> DMatrix<f64> {
        let (band, reach) = &self.bands[atoms - self.least_atoms];
        let tilts = self.coordinates.coordinates(depths_hz);
        let tilts = &tilts.as_slice()[..self.coordinates.pairs()];
        if tilts.iter().all(|tilt| tilt.abs() <= *reach) {
            return band.hamiltonian_hz(depths_hz);
        }
        let mut beyond_hz = vec![0.0; depths_hz.len()];
        for (pair, tilt) in tilts.iter().enumerate() {
            let excess = tilt - tilt.clamp(-reach, *reach);
            let direction_hz = self.coordinates.direction_hz(pair);
            beyond_hz.iter_mut().zip(direction_hz).for_each(|(sum, hz)| *sum += excess * hz);
        }
        let edge_hz: Vec<f64> = depths_hz.iter().zip(&beyond_hz).map(|(a, b)| a - b).collect();
        band.hamiltonian_hz(&edge_hz) + band.slope_hz(&edge_hz, &beyond_hz)
    }
}
