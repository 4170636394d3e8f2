//! The atoms while the tweezers ramp between a parked level and the much deeper loading level.
//!
//! The orbitals shrink severalfold on the way, so no fixed basis of the working trap can follow
//! them. One atom's motion along the row is therefore evolved on a grid, its motion across the row
//! as oscillators, and the atoms' hops between wells in a Bose-Hubbard model that changes in time.
//! Every Hamiltonian is real, so a ramp down does what its reverse does: all ramps here start parked.

mod excitation;
mod hopping;
mod line;
#[cfg(test)]
mod tests;

use nalgebra::{DMatrix, DVector};

use super::{Atom, Calibration, Trap, TrapModel};
use crate::base::error::Result;
use crate::base::numeric::statistics::mean;
use line::{Line, widths_m};

/// The lowest band's grid is made for at most this many working depths. Beyond, atoms do not hop.
const DEEPEST_BAND: f64 = 16.0;

/// The light at one instant.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Beams {
    pub depths_hz: Vec<f64>,
    pub separation_m: f64,
}

/// Constant beams in turn, each with its duration. The first are parked, and the last load atoms.
pub(crate) type Stairs = [(Beams, f64)];

/// The trap at any depth and separation of the ramps.
#[derive(Debug, Clone)]
pub(crate) struct RampModel {
    pub atom: Atom,
    pub trap: Trap,
    /// The untilted gap to the next level along the row, at the working depth.
    pub row_gap_hz: f64,
    /// The grids for the lowest band, and for the whole ramp.
    coarse: Line,
    fine: Line,
    untilted: Beams,
    /// What makes J, U and the wells' energies those of [`TrapModel`] in the working trap.
    j_factor: f64,
    u_factor: f64,
    offsets_hz: DVector<f64>,
}

/// The Bose-Hubbard parameters of some beams.
#[derive(Debug, Clone)]
pub(crate) struct Wells {
    /// One a pair of neighbours.
    pub j_hz: Vec<f64>,
    pub u_hz: Vec<f64>,
    /// Counted from their mean.
    pub energies_hz: DVector<f64>,
    orbitals: DMatrix<f64>,
}

impl Beams {
    /// `trap` with the mean depth and the separation of these beams.
    pub fn trap(&self, trap: &Trap) -> Trap {
        Trap { depth_hz: mean(&self.depths_hz), separation_m: self.separation_m, ..*trap }
    }
}

impl Wells {
    /// With a smaller J, no ramp is long enough for an atom to change wells.
    pub const FROZEN_HZ: f64 = 1e-3;

    pub fn largest_j_hz(&self) -> f64 {
        self.j_hz.iter().copied().fold(0.0, f64::max)
    }
}

impl RampModel {
    /// For ramps between the working trap and `loading`.
    pub fn new(calibration: &Calibration, loading: &Beams) -> Result<Self> {
        let (model, Calibration { atom, trap, .. }) = (TrapModel::new(calibration)?, calibration);
        let (wells, loading_hz) = (calibration.tweezers.len(), mean(&loading.depths_hz));
        let line = |deepest_hz: f64| {
            let depths_hz = [trap.depth_hz.min(loading_hz), trap.depth_hz.max(deepest_hz)];
            Line::new((*atom, *trap), wells, depths_hz, trap.separation_m.max(loading.separation_m))
        };
        let band_hz = DEEPEST_BAND * trap.depth_hz;
        let raw = Self {
            atom: *atom,
            trap: *trap,
            row_gap_hz: model.row_gap_hz(),
            coarse: line(band_hz)?,
            fine: line(loading_hz.max(band_hz))?,
            untilted: Beams {
                depths_hz: model.untilted_hz().to_vec(),
                separation_m: trap.separation_m,
            },
            j_factor: 1.0,
            u_factor: 1.0,
            offsets_hz: DVector::zeros(wells),
        };
        let found = raw.wells(&raw.untilted, None);
        Ok(Self {
            j_factor: model.j_hz() / mean(&found.j_hz),
            u_factor: model.u_hz() / mean(&found.u_hz),
            offsets_hz: found.energies_hz,
            ..raw
        })
    }

    /// The wells that `beams` make. `near` are those of similar beams, which saves work.
    pub fn wells(&self, beams: &Beams, near: Option<&Wells>) -> Wells {
        let mut orbitals =
            near.map_or_else(|| self.coarse.separate_wells(beams), |it| it.orbitals.clone());
        let hamiltonian_hz = self.coarse.band(beams, &mut orbitals);
        let [_, y_m, z_m] = widths_m(&self.atom, &self.trap, mean(&beams.depths_hz));
        let fourth_powers = orbitals.map(|amplitude| amplitude.powi(4)).row_sum();
        let j_hz = |pair: usize| 2.0 * self.j_factor * hamiltonian_hz[(pair - 1, pair)].abs();
        let energies_hz = hamiltonian_hz.diagonal() - &self.offsets_hz;
        Wells {
            j_hz: (1..orbitals.ncols()).map(j_hz).collect(),
            u_hz: fourth_powers.iter().map(|sum| self.u_factor * sum / (y_m * z_m)).collect(),
            energies_hz: energies_hz.add_scalar(-energies_hz.mean()),
            orbitals,
        }
    }

    /// Shares the light of `beams` anew until the wells have these energies, by Newton's method.
    pub fn tilt(&self, beams: &mut Beams, energies_hz: &DVector<f64>, near: &Wells) -> Wells {
        let mut wells = self.wells(beams, Some(near));
        for _ in 0..8 {
            let miss_hz = &wells.energies_hz - energies_hz;
            if miss_hz.amax() < 1e-4 * energies_hz.amax() {
                break;
            }
            let light = wells.orbitals.map(|it| it * it).tr_mul(&self.coarse.profiles(beams));
            let Some(inverse) = light.try_inverse() else { break };
            let (step_hz, alike) = (&inverse * miss_hz, inverse.column_sum());
            let step_hz = &step_hz - &alike * (step_hz.sum() / alike.sum());
            beams.depths_hz.iter_mut().zip(&step_hz).for_each(|(depth, step)| *depth += step);
            wells = self.wells(beams, Some(&wells));
        }
        wells
    }

    /// The rms width along the row of the ground state at this depth.
    pub fn width_m(&self, depth_hz: f64) -> f64 {
        widths_m(&self.atom, &self.trap, depth_hz)[0]
    }

    /// The squared density of atoms in `beams`, over that in the working trap.
    pub fn squared_density(&self, beams: &Beams) -> f64 {
        let volume = |beams: &Beams| -> f64 {
            widths_m(&self.atom, &self.trap, mean(&beams.depths_hz)).iter().product()
        };
        (volume(&self.untilted) / volume(beams)).powi(2)
    }
}
