//! The interaction between the kept orbitals that makes up for all those left out.
//!
//! Two atoms meet through the T matrix 1/(1/g + G′), where g is the contact strength and G′ is the
//! trap's pair Green function less the part that the kept pair states supply themselves. Two
//! atoms then have their true energy in a model of any size.
//!
//! A pair spends the share Z = −∂T/∂E of its time in states that are left out. There both atoms
//! are fast and close together, and each feels twice a third atom's density n. Three atoms in a
//! well thus gain 3 Z (4 g ⟨n⟩ − 2 U), which an on-site term supplies.

use nalgebra::{DMatrix, DVector};

use super::selection::Chosen;
use crate::base::numeric::symmetric::Spectrum;
use crate::physics::trap::{Geometry, Orbitals, TrapModel};

/// G′ is a matrix between this many functions a well, and a number outside their span.
const FUNCTIONS_A_WELL: usize = 20;
/// In choosing those functions, the weight of an orbital above the band.
const UPPER_WEIGHT: f64 = 0.3;
/// The ⟨n⟩ that such a pair feels, over that at the point of its collision. It gives a harmonic
/// well its known third-order energy (Johnson and others, New J. Phys. 14, 053037).
const DENSITY_FELT: f64 = 0.9;
/// The least 1 + g G′. At zero the T matrix has a pole, which is the weakly bound molecule.
const LEAST_SCREENING: f64 = 0.3;

/// How two atoms scatter in a trap, whatever orbitals are kept.
#[derive(Debug, Clone)]
pub(super) struct Scattering {
    /// The contact strength g.
    pub strength: f64,
    /// Orthonormal rows, on the points of the samples.
    functions: DMatrix<f64>,
    /// About the energy of two atoms in a well, and one a little lower.
    energies_hz: [f64; 2],
    /// Between the functions, at those energies.
    green: [DMatrix<f64>; 2],
    wells: Vec<PairInWell>,
    /// The error of a pair's energy that comes from the Green function.
    green_error_hz: f64,
}

/// Two atoms in one well.
#[derive(Debug, Clone)]
struct PairInWell {
    /// Their amplitude to meet without the interaction, in the functions.
    free: DVector<f64>,
    /// The mean density where they meet, over the mean density.
    crowding: f64,
}

/// The interaction in one choice of orbitals.
#[derive(Debug, Clone)]
pub(super) struct Interaction {
    /// Between pair states.
    pub pairs_hz: DMatrix<f64>,
    /// The further energy of three atoms in each well.
    pub triples_hz: Vec<f64>,
    pub error: InteractionError,
}

/// How far the energies of atoms in one well may be off, beyond what a larger model would show.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct InteractionError {
    pub pair_hz: f64,
    pub triple_hz: f64,
    /// The interaction is so strong that these bounds do not hold.
    pub is_unbounded: bool,
}

impl Scattering {
    /// `chosen` are the orbitals of a large model, whose products the functions span.
    pub fn new(model: &TrapModel, orbitals: &Orbitals, chosen: &Chosen) -> Self {
        let wells = model.wells();
        let mut samples = &orbitals.samples * &chosen.mixtures;
        samples.columns_range_mut(wells..).scale_mut(UPPER_WEIGHT);
        let products = Orbitals::together(&samples, &even_pairs(chosen));
        let overlaps = Spectrum::of(-(products.transpose() * &products));
        let independent =
            overlaps.values.iter().take_while(|&&value| value < 1e-9 * overlaps.values[0]);
        let mut functions = products
            * overlaps.vectors.columns(0, independent.count().min(FUNCTIONS_A_WELL * wells));
        functions.column_iter_mut().for_each(|mut function| _ = function.normalize_mut());

        let lowest_hz = orbitals.lowest_pair_excitation_hz();
        let energy_hz = model.u_hz().clamp(-2.0 * lowest_hz, 0.5 * lowest_hz);
        let energies_hz = [energy_hz, energy_hz - 0.01 * lowest_hz];
        let green = orbitals.pair_green(&functions, energies_hz);
        let (strength, functions) =
            (model.trap.contact_strength(&model.atom), functions.transpose());
        let in_well = |localise: nalgebra::DVectorView<f64>| {
            let square = (orbitals.samples.columns(0, wells) * localise).map(|value| value * value);
            let sixth = square.map(|value| value.powi(3)).sum() / orbitals.sample_volume.sqrt();
            PairInWell {
                free: &functions * &square,
                crowding: sixth / square.norm_squared().powi(2),
            }
        };
        let wells: Vec<_> = orbitals.localise.column_iter().map(in_well).collect();
        let green_error_hz = match model.trap.geometry {
            Geometry::Line { .. } => 0.0,
            Geometry::Beams { .. } => {
                0.015 * model.u_hz().powi(2) / model.excitation_frequencies_hz()[1]
            }
        };
        Self { strength, functions, energies_hz, green, wells, green_error_hz }
    }

    /// `pairs` are states of the `chosen` orbitals, with the band taken as one orbital a well.
    pub fn interaction(
        &self,
        orbitals: &Orbitals,
        chosen: &Chosen,
        pairs: &[[usize; 2]],
    ) -> Interaction {
        let wells = self.wells.len();
        let mut samples = &orbitals.samples * &chosen.mixtures;
        let excited: Vec<_> =
            even_pairs(chosen).into_iter().filter(|pair| pair[1] >= wells).collect();
        let overlaps = &self.functions * Orbitals::together(&samples, &excited);
        let left_out = [0, 1].map(|at| {
            let weighted = overlaps.map_with_location(|_, pair, overlap| {
                let [a, b] = excited[pair];
                overlap / (chosen.energies_hz[a] + chosen.energies_hz[b] - self.energies_hz[at])
            });
            &self.green[at] - weighted * overlaps.transpose()
        });
        let (effective, is_near_pole) = t_matrix(self.strength, &left_out[0]);
        let of_well = |well: &PairInWell| {
            well.free.dot(&(&left_out[0] * &well.free)) / well.free.norm_squared()
        };
        let screening =
            1.0 + self.strength * self.wells.iter().map(of_well).sum::<f64>() / wells as f64;
        let elsewhere = self.strength / screening.max(LEAST_SCREENING);

        let localised = samples.columns(0, wells) * &orbitals.localise;
        samples.columns_mut(0, wells).copy_from(&localised);
        let together = Orbitals::together(&samples, pairs);
        let within = &self.functions * &together;
        let contact = together.transpose() * together * elsewhere;
        let correction = within.transpose() * (effective * &within - &within * elsewhere);
        let symmetry =
            |pair: usize| chosen.symmetries[pairs[pair][0]] ^ chosen.symmetries[pairs[pair][1]];
        let pairs_hz =
            DMatrix::from_fn(pairs.len(), pairs.len(), |p, q| match [symmetry(p), symmetry(q)] {
                [0, 0] => contact[(p, q)] + correction[(p, q)],
                [own, other] if own == other => contact[(p, q)],
                _ => 0.0,
            });

        let slope = (&left_out[0] - &left_out[1]) / (self.energies_hz[0] - self.energies_hz[1]);
        let whole = t_matrix(self.strength, &self.green[0]).0;
        let z_times_u_hz = |well: &PairInWell| {
            let scattered = &whole * &well.free;
            scattered.dot(&(&slope * &scattered)) * scattered.dot(&well.free)
        };
        let triple_hz = |well: &PairInWell| {
            3.0 * (4.0 * DENSITY_FELT * well.crowding - 2.0) * z_times_u_hz(well)
        };
        // The T matrix is taken at one energy, and the three-body term to third order only.
        let error = InteractionError {
            pair_hz: self.green_error_hz + 0.2 * z_times_u_hz(&self.wells[0]).abs(),
            triple_hz: triple_hz(&self.wells[0]).abs() * (0.07 + 0.6 * (screening - 1.0).abs()),
            is_unbounded: is_near_pole,
        };
        Interaction { pairs_hz, triples_hz: self.wells.iter().map(triple_hz).collect(), error }
    }
}

/// 1/(1/g + G), and whether it had to be held back from a pole.
fn t_matrix(strength: f64, green: &DMatrix<f64>) -> (DMatrix<f64>, bool) {
    let green = Spectrum::of(green.symmetric_part());
    let is_near_pole = green.values.iter().any(|value| 1.0 + strength * value < LEAST_SCREENING);
    (green.function(|value| strength / (1.0 + strength * value).max(LEAST_SCREENING)), is_near_pole)
}

/// The pairs of orbitals whose product has the symmetry of the band.
fn even_pairs(chosen: &Chosen) -> Vec<[usize; 2]> {
    let count = chosen.symmetries.len();
    let pairs = (0..count).flat_map(|a| (a..count).map(move |b| [a, b]));
    pairs.filter(|&[a, b]| chosen.symmetries[a] == chosen.symmetries[b]).collect()
}
