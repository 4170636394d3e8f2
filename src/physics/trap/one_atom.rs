//! One atom's levels and orbitals in the tweezers, at any depths.

use nalgebra::{DMatrix, DVector};

use super::grid::{CrossSection, Parity, Row, Size};
use super::{Atom, Trap};
use crate::base::error::Result;
use crate::base::numeric::subspace::{self, Accuracy};
use crate::base::numeric::symmetric::Spectrum;

/// The trap on a grid. A wave function is a column that runs fastest along the row of tweezers.
#[derive(Debug, Clone)]
pub(super) struct OneAtom {
    pub row: Row,
    pub across: CrossSection,
    /// Each beam's relative intensity, with one column a point of the cross-section.
    pub profiles: Vec<DMatrix<f64>>,
    force_hz_per_m: f64,
    contact_strength: f64,
}

/// The lowest band, with one orbital a well from left to right.
#[derive(Debug, Clone)]
pub(super) struct Band {
    pub orbitals: DMatrix<f64>,
    pub hamiltonian_hz: DMatrix<f64>,
    pub centres_m: DVector<f64>,
    /// The lowest level above the band that is excited along the row.
    pub next_level_hz: f64,
    /// How far the orbitals are from spanning eigenstates.
    pub residual_hz: f64,
}

/// The Hamiltonian in the eigenstates of its separable part, where it is nearly diagonal.
pub(super) struct Separated {
    along: Spectrum,
    across: Spectrum,
    /// Both transposed, which lets every product take nalgebra's fast path.
    transposed: [DMatrix<f64>; 2],
    rest_hz: DMatrix<f64>,
    pub levels_hz: DVector<f64>,
}

impl OneAtom {
    /// For functions that are even across the row and along the beams.
    pub fn new(atom: &Atom, trap: &Trap, beams: usize, size: Size) -> Result<Self> {
        let across = CrossSection::new(atom, trap, size, [Parity::Even; 2]);
        Ok(Self::on(Row::new(atom, trap, beams, size)?, across, atom, trap, beams))
    }

    pub fn on(row: Row, across: CrossSection, atom: &Atom, trap: &Trap, beams: usize) -> Self {
        let profile = |beam: usize| {
            DMatrix::from_fn(row.x_m.len(), across.points_m.len(), |i, j| {
                let [y_m, z_m] = across.points_m[j];
                trap.profile([row.x_m[i] - trap.centre_m(beam, beams), y_m, z_m])
            })
        };
        let profiles = (0..beams).map(profile).collect();
        let (force_hz_per_m, contact_strength) = (trap.force_hz_per_m, trap.contact_strength(atom));
        Self { row, across, profiles, force_hz_per_m, contact_strength }
    }

    pub fn separated(&self, depths_hz: &[f64]) -> Separated {
        let (points, cross_points) = self.profiles[0].shape();
        let mut potential =
            DMatrix::from_fn(points, cross_points, |i, _| -self.force_hz_per_m * self.row.x_m[i]);
        for (profile, &depth) in self.profiles.iter().zip(depths_hz) {
            potential -= profile * depth;
        }
        let along_hz = &potential * self.across.lowest.map(|a| a * a);
        let along = Spectrum::of(&self.row.kinetic_hz + DMatrix::from_diagonal(&along_hz));
        let wells = depths_hz.len();
        let density = along.vectors.columns(0, wells).map(|a| a * a).column_mean();
        let across_hz = potential.tr_mul(&density).add_scalar(-along_hz.dot(&density));
        let across = Spectrum::of(&self.across.kinetic_hz + DMatrix::from_diagonal(&across_hz));
        Separated {
            rest_hz: potential.map_with_location(|i, j, v| v - along_hz[i] - across_hz[j]),
            levels_hz: DVector::from_fn(potential.len(), |k, _| {
                along.values[k % points] + across.values[k / points]
            }),
            transposed: [along.vectors.transpose(), across.vectors.transpose()],
            along,
            across,
        }
    }

    /// The band is followed from the separable states that live in the wells, so an axial
    /// excitation between its levels is never taken for one of them.
    pub fn band(&self, depths_hz: &[f64]) -> Band {
        let wells = depths_hz.len();
        let separated = self.separated(depths_hz);
        let found = separated.band(wells);
        let states = separated.on_grid(&found.vectors);
        let x_m = DVector::from_fn(states.nrows(), |k, _| self.row.x_m[k % self.row.x_m.len()]);
        let position = Spectrum::of(between(&states, x_m.as_slice()));
        let mut rotation = position.vectors;
        // The sign of each orbital is that of its overlap with a nodeless function.
        let nodeless = self.across.lowest.kronecker(&DVector::repeat(self.row.x_m.len(), 1.0));
        let signs = rotation.tr_mul(&states.tr_mul(&nodeless));
        for (mut column, sign) in rotation.column_iter_mut().zip(&signs) {
            column *= sign.signum();
        }
        let shift_hz =
            (found.matrix.trace() - separated.levels_hz.rows(0, wells).sum()) / wells as f64;
        Band {
            orbitals: states * &rotation,
            hamiltonian_hz: rotation.tr_mul(&found.matrix) * rotation,
            centres_m: position.values,
            next_level_hz: separated.levels_hz[wells] + shift_hz,
            residual_hz: found.residual.norm(),
        }
    }

    /// Values of the orbitals whose products of four sum to the contact interaction, in units
    /// of its strength over the row's spacing.
    pub fn quartic_samples(&self, orbitals: &DMatrix<f64>) -> DMatrix<f64> {
        let to_quartic = self.across.to_quartic.transpose();
        map_planes(orbitals, self.row.x_m.len(), |plane| plane * &to_quartic)
    }

    /// The transpose of [`Self::quartic_samples`]. It takes a product of three orbitals' samples
    /// back to the grid.
    pub fn samples_on_grid(&self, samples: &DMatrix<f64>) -> DMatrix<f64> {
        map_planes(samples, self.row.x_m.len(), |plane| plane * &self.across.to_quartic)
    }

    fn contact_hz(&self) -> f64 {
        self.contact_strength / self.row.spacing_m
    }

    pub fn interactions_hz(&self, band: &Band) -> Vec<f64> {
        let fourth_powers = self.quartic_samples(&band.orbitals).map(|a| a.powi(4));
        fourth_powers.row_sum().iter().map(|sum| sum * self.contact_hz()).collect()
    }

    /// The density of each orbital along the row, summed over the cross-section.
    pub fn densities(&self, orbitals: &DMatrix<f64>) -> DMatrix<f64> {
        map_planes(orbitals, self.row.x_m.len(), |plane| {
            plane.map(|a| a * a) * DMatrix::repeat(plane.ncols(), 1, 1.0)
        })
    }
}

impl Separated {
    pub fn band(&self, wells: usize) -> subspace::Subspace {
        let seeds: Vec<usize> = (0..wells).collect();
        let softening = 1e-3 * (self.levels_hz[wells] - self.levels_hz[0]);
        let accuracy = Accuracy { tolerance: 3e-7, max_iterations: 60, softening };
        subspace::grown_from(&seeds, &self.levels_hz, |states| self.apply(states), accuracy)
    }

    pub fn apply(&self, states: &DMatrix<f64>) -> DMatrix<f64> {
        let mut applied = map_planes(states, self.rest_hz.nrows(), |plane| {
            let on_grid = &self.along.vectors * plane * &self.transposed[1];
            &self.transposed[0] * on_grid.component_mul(&self.rest_hz) * &self.across.vectors
        });
        for (mut applied, state) in applied.column_iter_mut().zip(states.column_iter()) {
            applied += state.component_mul(&self.levels_hz);
        }
        applied
    }

    /// The inverse of [`Self::on_grid`].
    pub fn off_grid(&self, states: &DMatrix<f64>) -> DMatrix<f64> {
        map_planes(states, self.rest_hz.nrows(), |plane| {
            &self.transposed[0] * plane * &self.across.vectors
        })
    }

    pub fn on_grid(&self, states: &DMatrix<f64>) -> DMatrix<f64> {
        map_planes(states, self.rest_hz.nrows(), |plane| {
            &self.along.vectors * plane * &self.transposed[1]
        })
    }
}

/// The matrix of a function on the grid between `states`.
pub(super) fn between(states: &DMatrix<f64>, function: &[f64]) -> DMatrix<f64> {
    states.transpose() * states.map_with_location(|k, _, a| a * function[k])
}

/// Transforms each column, seen as a matrix with `points` rows.
pub(super) fn map_planes(
    states: &DMatrix<f64>,
    points: usize,
    transform: impl Fn(&DMatrix<f64>) -> DMatrix<f64>,
) -> DMatrix<f64> {
    let mut entries = Vec::new();
    for state in states.as_slice().chunks(states.nrows()) {
        let plane = DMatrix::from_column_slice(points, state.len() / points, state);
        entries.extend_from_slice(transform(&plane).as_slice());
    }
    DMatrix::from_vec(entries.len() / states.ncols(), states.ncols(), entries)
}
