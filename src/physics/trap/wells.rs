//! The size and shape of each well's lowest orbital.

use std::f64::consts::PI;

use nalgebra::DMatrix;

use super::{Atom, Geometry, TrapModel};

impl TrapModel {
    /// The frequencies of the oscillator whose ground state is as wide as the first well's.
    pub(super) fn width_frequencies_hz(&self) -> [f64; 3] {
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

    /// For the one-dimensional model: atoms with about the energies that they would have if they
    /// could move across the row. `None` in space, and once a three-body shift has been measured.
    pub fn atom_with_transverse_motion(&self) -> Option<Atom> {
        let (atom, Geometry::Line { transverse_hz: [y_hz, z_hz] }) =
            (self.atom, self.trap.geometry)
        else {
            return None;
        };
        let across_hz = (y_hz * z_hz).sqrt();
        // Olshanii's confinement-induced factor, Phys. Rev. Lett. 81, 938, short of its pole. Its
        // constant is −ζ(1/2, 1 − E/2f)/√2, here to first order in the pair's energy along the row.
        let ratio = atom.scattering_length_m / atom.oscillator_length_m(across_hz);
        let energy = (self.row_gap_hz() / 2.0 + self.u_hz()) / (2.0 * across_hz);
        let factor = 1.0 / (1.0 - (1.0326 - 0.9236 * energy.min(0.5)) * ratio).max(0.5);
        // In second order a third atom adds −3 ln(4/3) g² ∫φ⁶ dx / f, here for a Gaussian φ. Motion
        // along the row raises f, and the third order is taken to be that of a round well.
        let second_order_hz = -2.0 * 3f64.sqrt() * (4f64 / 3.0).ln() * self.u_hz().powi(2)
            / (across_hz + self.row_gap_hz() / 2.0);
        let three_body_shift_hz = second_order_hz / (1.0 + 3.26 * ratio).max(0.5);
        let scattering_length_m = factor * atom.scattering_length_m;
        (atom.three_body_shift_hz == 0.0).then_some(Atom {
            scattering_length_m,
            three_body_shift_hz,
            ..atom
        })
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
