//! A trap's orbitals and its interaction, from which a many-atom model of any size is cut.

use std::sync::{Arc, OnceLock};

use nalgebra::DMatrix;

use super::ModelSize;
use super::fock::Modes;
use super::hamiltonian::Matrices;
use super::interaction::{Interaction, InteractionError, Scattering};
use super::selection::{Chosen, Selection};
use crate::physics::trap::{Geometry, Orbitals, TrapModel};

/// The orbitals a well of the reference model. The interaction is exact for their products, and
/// every model is given this one's energy of three atoms in a well.
const REFERENCE_ORBITALS: usize = 7;

/// What every many-atom model of one trap starts from.
#[derive(Debug, Clone)]
pub(crate) struct OrbitalBasis {
    orbitals: Arc<Orbitals>,
    selection: Selection,
    scattering: Scattering,
    reference: (ModelSize, Chosen),
    /// From the reference model, once a model of three or more atoms needs them.
    three_atoms: OnceLock<(Option<Vec<ThreeAtoms>>, InteractionError)>,
    geometry: Geometry,
    untilted_hz: Vec<f64>,
    three_body_shift_hz: f64,
}

/// Three atoms in one well of the untilted trap.
#[derive(Debug, Clone, Copy)]
struct ThreeAtoms {
    energy_hz: f64,
    /// The probability that all are in the lowest orbital, where the three-body term acts.
    weight: f64,
}

/// The operators of one or two atoms in a model's orbitals, which start with one for each well.
#[derive(Debug, Clone)]
pub(super) struct Operators {
    pub modes: Modes,
    pub one_atom_hz: DMatrix<f64>,
    /// Each beam's relative intensity, less its mean over the band, which only turns the phase.
    pub light: Vec<DMatrix<f64>>,
    pub interaction: Interaction,
    pub untilted_hz: Vec<f64>,
    /// The least energy that lifts atoms out of the band.
    pub gap_hz: f64,
}

impl OrbitalBasis {
    pub fn new(model: &TrapModel) -> Self {
        let (orbitals, wells, geometry) = (model.orbitals(), model.wells(), model.trap.geometry);
        let selection = Selection::new(model, &orbitals);
        let count = (REFERENCE_ORBITALS * wells).min(orbitals.energies_hz.len());
        let size = ModelSize::new(geometry, wells, count).without_eigenstates();
        let chosen = selection.for_collisions(&orbitals, &size);
        Self {
            scattering: Scattering::new(model, &orbitals, &chosen),
            reference: (size, chosen),
            three_atoms: OnceLock::new(),
            selection,
            orbitals: Arc::new(orbitals),
            geometry,
            untilted_hz: model.untilted_hz().to_vec(),
            three_body_shift_hz: model.atom.three_body_shift_hz,
        }
    }

    pub fn wells(&self) -> usize {
        self.untilted_hz.len()
    }

    /// The same for atoms with another measured three-body shift, and a scattering length that
    /// differs by a `factor` near 1.
    pub fn with_interaction(&self, factor: f64, three_body_shift_hz: f64) -> Self {
        let mut basis = Self { three_body_shift_hz, ..self.clone() };
        if factor != 1.0 {
            basis.scattering.strength *= factor;
            basis.three_atoms = OnceLock::new();
        }
        basis
    }

    /// For a model of `atoms` in `count` orbitals.
    pub(super) fn operators(&self, atoms: usize, count: usize) -> Operators {
        let size =
            ModelSize::new(self.geometry, self.wells(), count.min(self.orbitals.energies_hz.len()));
        let mut operators =
            self.operators_in(self.selection.for_sequences(&self.orbitals, &size), size);
        if atoms < 3 {
            return operators;
        }
        let (reference, error) = self.three_atoms.get_or_init(|| {
            let (size, chosen) = self.reference.clone();
            let operators = self.operators_in(chosen, size);
            (three_atoms(&operators), operators.interaction.error)
        });
        let own = three_atoms(&operators);
        let Interaction { triples_hz, error: own_error, .. } = &mut operators.interaction;
        own_error.triple_hz = error.triple_hz;
        if let (Some(reference), Some(own)) = (reference, own) {
            for ((triple_hz, reference), own) in triples_hz.iter_mut().zip(reference).zip(own) {
                *triple_hz +=
                    (reference.energy_hz + self.three_body_shift_hz - own.energy_hz) / own.weight;
            }
        } else {
            triples_hz.iter_mut().for_each(|triple_hz| *triple_hz += self.three_body_shift_hz);
            own_error.is_unbounded = true;
        }
        operators
    }

    fn operators_in(&self, chosen: Chosen, size: ModelSize) -> Operators {
        let (wells, orbitals) = (self.wells(), &self.orbitals);
        let modes = Modes::new(size, chosen.symmetries.clone());
        let interaction = self.scattering.interaction(orbitals, &chosen, &modes.pairs);
        let mut mixtures = chosen.mixtures;
        mixtures.view_mut((0, 0), (wells, wells)).copy_from(&orbitals.localise);
        let between = |matrix: &DMatrix<f64>| mixtures.transpose() * matrix * &mixtures;
        let light = |beam: &DMatrix<f64>| {
            let mut light = between(beam);
            light.set_diagonal(
                &light.diagonal().add_scalar(-light.diagonal().rows(0, wells).mean()),
            );
            light
        };
        Operators {
            modes,
            one_atom_hz: between(&DMatrix::from_diagonal(&orbitals.energies_hz)),
            light: orbitals.light.iter().map(light).collect(),
            interaction,
            untilted_hz: self.untilted_hz.clone(),
            gap_hz: orbitals.lowest_pair_excitation_hz(),
        }
    }
}

/// One entry a well, or `None` if those states mix too strongly with the higher bands to be found.
fn three_atoms(operators: &Operators) -> Option<Vec<ThreeAtoms>> {
    let matrices = Matrices::new(operators.clone(), 3);
    let (band, fock) = (matrices.at(&operators.untilted_hz, None).band(1e-5, 40), &matrices.fock);
    let in_well = |well: usize| {
        let column = fock.band.iter().position(|&state| fock.states[state] == [well; 3])?;
        let weight = band.vectors[(fock.band[column], column)].powi(2);
        (band.errors[column] < 1e-3 && weight > 0.5)
            .then_some(ThreeAtoms { energy_hz: band.matrix[(column, column)], weight })
    };
    (0..operators.untilted_hz.len()).map(in_well).collect()
}
