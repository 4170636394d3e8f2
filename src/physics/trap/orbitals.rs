//! The untilted trap's eigenstates, with every matrix that a model of several atoms needs.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};

use super::one_atom::between;
use super::{Geometry, TrapModel};
use crate::base::numeric::symmetric::Spectrum;

/// Enough for four quanta along any axis of a tweezer.
const ORBITALS_A_WELL_IN_SPACE: usize = 40;

/// Eigenstates in rising order: on a line all that the grid holds, in space the lower ones that
/// are even across the row and along the beams.
#[derive(Debug, Clone)]
pub(crate) struct Orbitals {
    /// From the lowest band's mean.
    pub energies_hz: DVector<f64>,
    /// Takes the lowest band to one orbital a well.
    pub localise: DMatrix<f64>,
    /// Each beam's relative intensity between the orbitals.
    pub light: Vec<DMatrix<f64>>,
    /// One column an orbital. The products of four columns, summed and multiplied by
    /// `contact_hz`, are the elements of the contact interaction.
    pub samples: DMatrix<f64>,
    pub contact_hz: f64,
    /// Of the points along the row.
    pub spacing_m: f64,
}

impl TrapModel {
    pub fn orbitals(&self) -> Orbitals {
        let wells = self.wells();
        let separated = self.grid.separated(self.untilted_hz());
        let size = separated.levels_hz.len();
        let count = match self.trap.geometry {
            Geometry::Line { .. } => size,
            Geometry::Beams { .. } => size.min(ORBITALS_A_WELL_IN_SPACE * wells),
        };
        let mut order: Vec<usize> = (wells..size).collect();
        order.sort_by(|&a, &b| separated.levels_hz[a].total_cmp(&separated.levels_hz[b]));
        let mut trial = DMatrix::zeros(size, count);
        trial.columns_mut(0, wells).copy_from(&separated.band(wells).vectors);
        (wells..count).zip(order).for_each(|(column, row)| trial[(row, column)] = 1.0);

        let transposed = trial.transpose();
        let orthonormalise = Spectrum::of(&transposed * &trial).inverse_root();
        let hamiltonian =
            &orthonormalise * (transposed * separated.apply(&trial)) * &orthonormalise;
        let levels = Spectrum::of(hamiltonian);
        let states = separated.on_grid(&(trial * (orthonormalise * levels.vectors)));
        Orbitals {
            energies_hz: levels.values.add_scalar(-levels.values.rows(0, wells).mean()),
            localise: states.columns(0, wells).tr_mul(&self.band.orbitals),
            light: self
                .grid
                .profiles
                .iter()
                .map(|beam| between(&states, beam.as_slice()))
                .collect(),
            samples: self.grid.quartic_samples(&states),
            contact_hz: self.grid.contact_hz(),
            spacing_m: self.grid.row.spacing_m,
        }
    }

    /// The frequencies of the oscillator whose ground state is as wide as the first well's.
    pub fn width_frequencies_hz(&self) -> [f64; 3] {
        let x_m = self.grid.row.x_m.add_scalar(-self.band.centres_m[0]);
        let mut variances = [0.0; 3];
        for (k, amplitude) in self.band.orbitals.column(0).iter().enumerate() {
            let [y_m, z_m] = self.grid.across.points_m[k / x_m.len()];
            for (variance, offset) in variances.iter_mut().zip([x_m[k % x_m.len()], y_m, z_m]) {
                *variance += (amplitude * offset).powi(2);
            }
        }
        variances.map(|variance| self.atom.kinetic_hz_m2() / variance)
    }

    /// Each well's ∫|φ|⁶ d³r, which sets three-body loss. The one-dimensional model takes the
    /// transverse oscillators' ground states.
    pub fn sixth_power_integrals_per_m6(&self) -> Vec<f64> {
        let across = match self.trap.geometry {
            Geometry::Line { transverse_hz } => transverse_hz
                .map(|hz| 1.0 / (3f64.sqrt() * PI * self.atom.oscillator_length_m(hz).powi(2)))
                .iter()
                .product(),
            // A sample is the orbital times the fourth root of the area that it stands for.
            Geometry::Beams { .. } => 1.0 / self.grid.across.sample_area_m2().sqrt(),
        };
        let sums = self.grid.quartic_samples(&self.band.orbitals).map(|a| a.powi(6)).row_sum();
        sums.iter().map(|sum| sum * across / self.grid.row.spacing_m.powi(2)).collect()
    }

    /// About the lowest excitation of an atom in an untilted well: along the row, across it, and
    /// along the beams.
    pub fn excitation_frequencies_hz(&self) -> [f64; 3] {
        let [y_hz, z_hz] = match self.trap.geometry {
            Geometry::Line { transverse_hz } => transverse_hz,
            Geometry::Beams { .. } => {
                let [_, y_hz, z_hz] = self.width_frequencies_hz();
                [y_hz, z_hz]
            }
        };
        [self.row_gap_hz(), y_hz, z_hz]
    }

    /// Each well's energy, and its orbital at `x_m` on the line through the foci, with a peak of 1.
    pub fn well_orbitals(&self, x_m: &[f64]) -> Vec<(f64, Vec<f64>)> {
        let row = &self.grid.row;
        let sinc = |u: f64| if u == 0.0 { 1.0 } else { u.sin() / u };
        let interpolate = DMatrix::from_fn(x_m.len(), row.x_m.len(), |i, j| {
            sinc(PI * (x_m[i] - row.x_m[j]) / row.spacing_m)
        });
        let well = |well: usize| {
            // The cross-section's first point is the one nearest the axis.
            let values = &interpolate * self.band.orbitals.view((0, well), (row.x_m.len(), 1));
            let peak = values.iter().copied().max_by(|a, b| a.abs().total_cmp(&b.abs()));
            let scaled = values.iter().map(|value| value / peak.unwrap_or(1.0));
            (self.band.hamiltonian_hz[(well, well)], scaled.collect())
        };
        (0..self.wells()).map(well).collect()
    }
}
