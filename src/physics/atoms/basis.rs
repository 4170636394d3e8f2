//! The few orbitals in which several atoms are held.

use nalgebra::{DMatrix, DVector};

use super::fock::on_pairs;
use super::two_atoms::{paired_level_hz, together, true_level_hz};
use crate::base::error::{Error, Result};
use crate::base::numeric::root;
use crate::base::numeric::symmetric::Spectrum;
use crate::physics::trap::{Geometry, Orbitals, TrapModel};

/// The orbitals are ranked for a well that holds this many atoms, at this tilt.
const TYPICAL_ATOMS: f64 = 4.0;
const TYPICAL_TILT: f64 = 4.0;
/// Exciting both atoms of a pair counts little, since the scaled interaction stands in for it.
const DOUBLES_WEIGHT: f64 = 0.03;

/// A trap's orbitals in the order of their use to the atoms.
///
/// On a line these are the levels by energy. In space the low levels are mostly axial and of
/// little use, so the band is followed by the levels that tilts excite most, and then by natural
/// orbitals: the mixtures of all further levels that tilts and collisions add to the band.
#[derive(Debug, Clone)]
pub(crate) struct OrbitalBasis {
    orbitals: Orbitals,
    /// One column a ranked orbital.
    mixtures: DMatrix<f64>,
    true_level_hz: f64,
    untilted_hz: Vec<f64>,
    gap_hz: f64,
}

/// The first orbitals of a ranking, with one for each well first.
#[derive(Debug, Clone)]
pub(super) struct Basis {
    pub one_atom_hz: DMatrix<f64>,
    /// Each beam's relative intensity, less its mean over the band, which only turns the phase.
    pub light: Vec<DMatrix<f64>>,
    /// Between pair states, scaled so that two atoms in one well have their true energy.
    pub interaction_hz: DMatrix<f64>,
    pub untilted_hz: Vec<f64>,
    pub gap_hz: f64,
}

impl OrbitalBasis {
    pub fn new(model: &TrapModel) -> Self {
        let (orbitals, wells) = (model.orbitals(), model.wells());
        let count = orbitals.energies_hz.len();
        let mut mixtures = match model.trap.geometry {
            Geometry::Line { .. } => DMatrix::identity(count, count),
            Geometry::Beams { .. } => natural_orbitals(&admixed_density(model, &orbitals), wells),
        };
        mixtures.view_mut((0, 0), (wells, wells)).copy_from(&orbitals.localise);
        Self {
            true_level_hz: true_level_hz(model, &orbitals),
            orbitals,
            mixtures,
            untilted_hz: model.untilted_hz().to_vec(),
            gap_hz: model.row_gap_hz(),
        }
    }

    pub fn wells(&self) -> usize {
        self.untilted_hz.len()
    }

    pub(super) fn basis(&self, count: usize) -> Result<Basis> {
        let wells = self.wells();
        let mut chosen = self.mixtures.columns(0, count.min(self.mixtures.ncols())).into_owned();
        let between =
            |chosen: &DMatrix<f64>, matrix: &DMatrix<f64>| chosen.transpose() * matrix * chosen;
        let energies_hz = DMatrix::from_diagonal(&self.orbitals.energies_hz);
        // A diagonal one-atom energy above the band makes the iterative solvers converge.
        if chosen.ncols() > wells {
            let upper = chosen.columns_range(wells..).into_owned();
            let rotation = Spectrum::of(between(&upper, &energies_hz)).vectors;
            chosen.columns_range_mut(wells..).copy_from(&(upper * rotation));
        }

        let one_atom_hz = between(&chosen, &energies_hz);
        let light = |beam: &DMatrix<f64>| {
            let mut light = between(&chosen, beam);
            light.set_diagonal(
                &light.diagonal().add_scalar(-light.diagonal().rows(0, wells).mean()),
            );
            light
        };
        let together = together(&(&self.orbitals.samples * &chosen));
        let bare_hz = together.transpose() * &together * self.orbitals.contact_hz;
        let free_hz = on_pairs(&one_atom_hz);
        let miss = |scale: f64| {
            let level_hz =
                paired_level_hz(&free_hz + &bare_hz * scale, wells, self.orbitals.contact_hz);
            let miss = (level_hz - self.true_level_hz) / self.gap_hz;
            if miss.abs() < 1e-10 { 0.0 } else { miss }
        };
        let is_free = bare_hz.amax() < 1e-6 * self.gap_hz;
        let scale = if is_free { Some(1.0) } else { root::between(miss, 0.5, 1.5, 1e-9) };
        let scale = scale.ok_or_else(|| {
            Error::input("the interaction is too strong beside the gap for the model of the atoms")
                .with_help(
                    "lower `scattering_length` or the transverse frequencies, or raise `depth`",
                )
        })?;
        Ok(Basis {
            light: self.orbitals.light.iter().map(light).collect(),
            one_atom_hz,
            interaction_hz: bare_hz * scale,
            untilted_hz: self.untilted_hz.clone(),
            gap_hz: self.gap_hz,
        })
    }
}

/// Fills every column but the lowest band's.
fn natural_orbitals(density: &DMatrix<f64>, wells: usize) -> DMatrix<f64> {
    let mut order: Vec<usize> = (wells..density.nrows()).collect();
    order.sort_by(|&a, &b| density[(b, b)].total_cmp(&density[(a, a)]));
    let (kept, mixed) = order.split_at(wells);
    let mut mixtures = DMatrix::zeros(density.nrows(), density.nrows());
    for (column, &level) in (wells..).zip(kept) {
        mixtures[(level, column)] = 1.0;
    }
    let natural = Spectrum::of(-density.select_rows(mixed).select_columns(mixed)).vectors;
    for (row, &level) in natural.row_iter().zip(mixed) {
        mixtures.view_mut((level, 2 * wells), (1, mixed.len())).copy_from(&row);
    }
    mixtures
}

/// The one-atom density matrix that first-order perturbation adds above the band.
fn admixed_density(model: &TrapModel, orbitals: &Orbitals) -> DMatrix<f64> {
    let (wells, count) = (model.wells(), orbitals.energies_hz.len());
    let above = |a: usize, b: usize| {
        if a.min(b) < wells {
            f64::INFINITY
        } else {
            orbitals.energies_hz[a] + orbitals.energies_hz[b]
        }
    };
    let depth_hz = TYPICAL_TILT * model.depths_per_tilt_hz().amax();
    let transposed = orbitals.samples.transpose();
    let mut density = DMatrix::zeros(count, count);
    for localise in orbitals.localise.column_iter() {
        let square = (orbitals.samples.columns(0, wells) * localise).map(|value| value * value);
        let weighted = orbitals.samples.map_with_location(|point, _, value| value * square[point]);
        let collision_hz = &transposed * weighted * orbitals.contact_hz;
        let pushes =
            orbitals.light.iter().map(|light| light.columns(0, wells) * localise * depth_hz);
        let crowding = collision_hz.columns(0, wells) * localise * (TYPICAL_ATOMS - 1.0);
        for push_hz in pushes.chain([crowding]) {
            let single = DVector::from_fn(count, |a, _| 2.0 * push_hz[a] / above(a, a));
            density.ger(1.0, &single, &single, 1.0);
        }
        let double = collision_hz.map_with_location(|a, b, element| element / above(a, b));
        density += &double * &double * DOUBLES_WEIGHT;
    }
    density
}
