//! Chooses the few orbitals in which several atoms are held.
//!
//! After the lowest band come the eigenstates into which atoms can really be lifted, so that
//! leakage has its true resonances. Then come natural orbitals: the eigenvectors of the density
//! matrix that tilts and collisions add to the band in first order, from all further levels.

use nalgebra::{DMatrix, DVector};

use super::ModelSize;
use crate::base::numeric::symmetric::Spectrum;
use crate::physics::trap::{Orbitals, TrapModel};

/// The bias and U that the orbitals are chosen for, over the gap. They are fixed, so that the
/// choice does not change with the scattering length.
const TYPICAL_BIAS: f64 = 0.3;
const TYPICAL_U: f64 = 0.05;
/// The atoms that share a well with the one that is excited.
const TYPICAL_OTHERS: f64 = 3.0;
/// Exciting both atoms of a pair counts less, since the effective interaction stands in for it.
const DOUBLES_WEIGHT: f64 = 0.3;

/// What decides the choice, for a model of any size.
#[derive(Debug, Clone)]
pub(super) struct Selection {
    /// What tilts and what collisions add to the density matrix, between all orbitals.
    tilted: DMatrix<f64>,
    collided: DMatrix<f64>,
    /// The eigenstates above the band, the likeliest to be excited first.
    eigenstates: Vec<usize>,
}

/// Orbitals between which the untilted trap's energy is diagonal, with the band first.
#[derive(Debug, Clone)]
pub(super) struct Chosen {
    /// One column an orbital, in the trap's eigenstates.
    pub mixtures: DMatrix<f64>,
    pub energies_hz: Vec<f64>,
    /// The index of each one's sector.
    pub symmetries: Vec<usize>,
}

impl Selection {
    pub fn new(model: &TrapModel, orbitals: &Orbitals) -> Self {
        let (wells, energies_hz) = (model.wells(), &orbitals.energies_hz);
        let count = energies_hz.len();
        let above_hz = |a: usize, b: usize| {
            if a.min(b) < wells { f64::INFINITY } else { energies_hz[a] + energies_hz[b] }
        };
        let single = |push_hz: DVector<f64>| {
            let amplitudes = push_hz.map_with_location(|a, _, push| 2.0 * push / above_hz(a, a));
            &amplitudes * amplitudes.transpose()
        };
        let depth_per_bias = model.depths_per_tilt_hz().amax() / model.tilt_unit_hz().abs();
        let depth_hz = TYPICAL_BIAS * model.row_gap_hz() * depth_per_bias;
        let (mut tilted, mut collided) =
            (DMatrix::zeros(count, count), DMatrix::zeros(count, count));
        for localise in orbitals.localise.column_iter() {
            for light in &orbitals.light {
                tilted += single(light.columns(0, wells) * localise * depth_hz);
            }
            let square = (orbitals.samples.columns(0, wells) * localise).map(|value| value * value);
            let square = &square * (TYPICAL_U * model.row_gap_hz() / square.norm_squared());
            let mut collision_hz = DMatrix::zeros(count, count);
            for sector in &orbitals.sectors {
                let samples = orbitals.samples.columns_range(sector.clone());
                let mut weighted = samples.into_owned();
                weighted
                    .column_iter_mut()
                    .for_each(|mut column| column.component_mul_assign(&square));
                collision_hz
                    .view_range_mut(sector.clone(), sector.clone())
                    .copy_from(&(samples.transpose() * weighted));
            }
            collided += single(collision_hz.columns(0, wells) * localise * TYPICAL_OTHERS);
            let double = collision_hz.map_with_location(|a, b, element| element / above_hz(a, b));
            collided += &double * &double * DOUBLES_WEIGHT;
        }

        let mut eigenstates: Vec<usize> = (wells..count).collect();
        // On a line the order of the energies is that of the danger.
        if orbitals.sectors.len() > 1 {
            let by_ramps = |a: usize| tilted[(a, a)] / energies_hz[a];
            eigenstates.sort_by(|&a, &b| by_ramps(b).total_cmp(&by_ramps(a)));
            let danger = |a: usize| (tilted[(a, a)] + collided[(a, a)]) / energies_hz[a].powi(2);
            eigenstates[wells..].sort_by(|&a, &b| danger(b).total_cmp(&danger(a)));
        }
        Self { tilted, collided, eigenstates }
    }

    /// The orbitals for atoms in a trap that is tilted in time.
    pub fn for_sequences(&self, orbitals: &Orbitals, size: &ModelSize) -> Chosen {
        self.choose(orbitals, size, &(&self.tilted + &self.collided))
    }

    /// The orbitals for atoms at rest in the untilted trap.
    pub fn for_collisions(&self, orbitals: &Orbitals, size: &ModelSize) -> Chosen {
        self.choose(orbitals, size, &self.collided)
    }

    fn choose(&self, orbitals: &Orbitals, size: &ModelSize, density: &DMatrix<f64>) -> Chosen {
        let (wells, count) = (orbitals.wells(), orbitals.energies_hz.len());
        let exact: Vec<usize> =
            (0..wells).chain(self.eigenstates[..size.eigenstates].iter().copied()).collect();
        let naturals: Vec<_> = (orbitals.sectors.iter())
            .map(|sector| {
                let levels: Vec<usize> =
                    sector.clone().filter(|level| !exact.contains(level)).collect();
                (Spectrum::of(-density.select_rows(&levels).select_columns(&levels)), levels)
            })
            .collect();
        let mut weights: Vec<(f64, usize)> = (naturals.iter().enumerate())
            .flat_map(|(sector, (natural, _))| {
                natural.values.iter().map(move |value| (-value, sector))
            })
            .collect();
        weights.sort_by(|a, b| b.0.total_cmp(&a.0));
        weights.truncate(size.quanta.len() - exact.len());

        let eigenstate = |&level: &usize| {
            let sector = orbitals.sectors.iter().take_while(|sector| sector.end <= level).count();
            (
                orbitals.energies_hz[level],
                sector,
                DVector::from_fn(count, |row, _| f64::from(row == level)),
            )
        };
        let mut chosen: Vec<_> = exact.iter().map(eigenstate).collect();
        for (sector, (natural, levels)) in naturals.iter().enumerate() {
            let kept =
                natural.vectors.columns(0, weights.iter().filter(|it| it.1 == sector).count());
            if kept.is_empty() {
                continue;
            }
            let energies_hz = DMatrix::from_diagonal(&orbitals.energies_hz.select_rows(levels));
            let diagonal = Spectrum::of(kept.transpose() * energies_hz * kept);
            for (&energy_hz, own) in
                diagonal.values.iter().zip((kept * &diagonal.vectors).column_iter())
            {
                let mut mixture = DVector::zeros(count);
                levels.iter().zip(&own).for_each(|(&level, &share)| mixture[level] = share);
                chosen.push((energy_hz, sector, mixture));
            }
        }
        chosen[exact.len()..].sort_by(|a, b| a.0.total_cmp(&b.0));
        Chosen {
            mixtures: DMatrix::from_fn(count, chosen.len(), |level, orbital| {
                chosen[orbital].2[level]
            }),
            energies_hz: chosen.iter().map(|orbital| orbital.0).collect(),
            symmetries: chosen.iter().map(|orbital| orbital.1).collect(),
        }
    }
}
