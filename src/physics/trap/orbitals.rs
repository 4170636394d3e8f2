//! The untilted trap's eigenstates, with every matrix that a model of several atoms needs.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::green::ShortTimes;
use super::grid::Parity::{self, Even, Odd};
use super::one_atom::{OneAtom, Separated, between};
use super::{Geometry, TrapModel};
use crate::base::numeric::symmetric::Spectrum;

/// In space, each sector's parities across the row and along the beams, and its orbitals a well.
/// They reach to about four quanta across the beams.
const SECTORS: [([Parity; 2], usize); 4] =
    [([Even, Even], 36), ([Even, Odd], 24), ([Odd, Even], 14), ([Odd, Odd], 9)];

/// Eigenstates: on a line all that the grid holds, in space the lower ones.
#[derive(Debug, Clone)]
pub(crate) struct Orbitals {
    /// The orbitals of each symmetry, in rising order; the first sector starts with the lowest
    /// band. A product of two orbitals has the symmetry of the XOR of their sectors' indices.
    pub sectors: Vec<Range<usize>>,
    /// From the lowest band's mean.
    pub energies_hz: DVector<f64>,
    /// Takes the lowest band to one orbital a well.
    pub localise: DMatrix<f64>,
    /// Each beam's relative intensity between the orbitals.
    pub light: Vec<DMatrix<f64>>,
    /// One column an orbital: its values times the fourth root of `sample_volume`. The product
    /// of four columns sums to its integral, provided that it is even.
    pub samples: DMatrix<f64>,
    /// What one sample stands for, in m on a line and in m³ in space.
    pub sample_volume: f64,
    pub(super) short_times: ShortTimes,
}

impl Orbitals {
    pub fn wells(&self) -> usize {
        self.localise.nrows()
    }

    /// The least energy that takes two atoms out of the band. A collision keeps the symmetry, so it
    /// lifts both into odd orbitals or neither.
    pub fn lowest_pair_excitation_hz(&self) -> f64 {
        let odd = self.sectors[1..].iter().map(|sector| 2.0 * self.energies_hz[sector.start]);
        odd.fold(self.energies_hz[self.wells()], f64::min)
    }

    /// The amplitude of each normalised pair state (columns) with both atoms at one point (rows).
    pub fn together(samples: &DMatrix<f64>, pairs: &[[usize; 2]]) -> DMatrix<f64> {
        let points = samples.nrows();
        let column = |orbital: usize| &samples.as_slice()[orbital * points..][..points];
        let mut entries = Vec::with_capacity(points * pairs.len());
        for &[a, b] in pairs {
            let norm = if a == b { 1.0 } else { std::f64::consts::SQRT_2 };
            entries.extend(column(a).iter().zip(column(b)).map(|(a, b)| norm * a * b));
        }
        DMatrix::from_vec(points, pairs.len(), entries)
    }
}

impl TrapModel {
    pub fn orbitals(&self) -> Orbitals {
        let wells = self.wells();
        let is_line = matches!(self.trap.geometry, Geometry::Line { .. });
        let separated = self.grid.separated(self.untilted_hz());
        let trial = match is_line {
            true => DMatrix::identity(separated.levels_hz.len(), separated.levels_hz.len()),
            false => self.even_trial_states(&separated),
        };
        let mut found = vec![Sector::within(&trial, &separated, &self.grid)];
        for (parities, count) in SECTORS.into_iter().skip(1).filter(|_| !is_line) {
            let grid = self.grid_with(parities);
            let separated = grid.separated(self.untilted_hz());
            let mut trial = lowest_states(&separated, wells, count * wells);
            // The lowest axial level lies low enough for its small errors to matter.
            if parities == [Even, Odd] {
                trial.columns_mut(0, wells).copy_from(&separated.band(wells).vectors);
            }
            found.push(Sector::within(&trial, &separated, &grid));
        }

        let count = found.iter().map(|sector| sector.energies_hz.len()).sum();
        let spacing_m = self.grid.row.spacing_m;
        let mut orbitals = Orbitals {
            sectors: Vec::new(),
            energies_hz: DVector::zeros(count),
            localise: found[0].states.columns(0, wells).tr_mul(&self.band.orbitals),
            light: vec![DMatrix::zeros(count, count); wells],
            samples: DMatrix::zeros(found[0].samples.nrows(), count),
            sample_volume: spacing_m
                * if is_line { 1.0 } else { self.grid.across.sample_area_m2() },
            short_times: ShortTimes::of(self),
        };
        let zero_hz = found[0].energies_hz.rows(0, wells).mean();
        for sector in found {
            let first = orbitals.sectors.last().map_or(0, |range| range.end);
            let size = sector.energies_hz.len();
            orbitals.sectors.push(first..first + size);
            orbitals
                .energies_hz
                .rows_mut(first, size)
                .copy_from(&sector.energies_hz.add_scalar(-zero_hz));
            orbitals
                .samples
                .columns_mut(first, size)
                .copy_from(&(sector.samples / spacing_m.powf(0.25)));
            for (all, own) in orbitals.light.iter_mut().zip(&sector.light) {
                all.view_mut((first, first), (size, size)).copy_from(own);
            }
        }
        orbitals
    }

    /// The band, the lowest separable states, and what tilts and collisions mix into the band from
    /// all the states above those.
    fn even_trial_states(&self, separated: &Separated) -> DMatrix<f64> {
        let (wells, grid, band) = (self.wells(), &self.grid, &self.band.orbitals);
        let count = SECTORS[0].1 * wells;
        let mut trial =
            lowest_states(separated, wells, count).resize_horizontally(count + 2 * wells, 0.0);
        let is_kept = trial.column_sum();
        trial.columns_mut(0, wells).copy_from(&separated.off_grid(band));
        let collided = grid.samples_on_grid(&grid.quartic_samples(band).map(|a| a * a * a));
        let lit = band.map_with_location(|point, well, a| a * grid.profiles[well][point]);
        for (first, pushed) in [(count, collided), (count + wells, lit)] {
            let pushed = separated.off_grid(&pushed);
            for (well, pushed) in pushed.column_iter().enumerate() {
                let response = pushed.map_with_location(|state, _, push| match is_kept[state] {
                    0.0 => push / (separated.levels_hz[state] - separated.levels_hz[0]),
                    _ => 0.0,
                });
                trial.set_column(first + well, &response.normalize());
            }
        }
        trial
    }
}

/// Unit columns for `count` separable states: the first `leading`, and then the lowest others.
fn lowest_states(separated: &Separated, leading: usize, count: usize) -> DMatrix<f64> {
    let levels_hz = &separated.levels_hz;
    let mut order: Vec<usize> = (0..levels_hz.len()).collect();
    order[leading..].sort_by(|&a, &b| levels_hz[a].total_cmp(&levels_hz[b]));
    DMatrix::from_fn(levels_hz.len(), count, |state, column| f64::from(state == order[column]))
}

/// The orbitals of one symmetry.
struct Sector {
    energies_hz: DVector<f64>,
    states: DMatrix<f64>,
    light: Vec<DMatrix<f64>>,
    samples: DMatrix<f64>,
}

impl Sector {
    /// The best eigenstates within the span of `trial`, by the method of Rayleigh and Ritz.
    fn within(trial: &DMatrix<f64>, separated: &Separated, grid: &OneAtom) -> Self {
        let transposed = trial.transpose();
        let orthonormalise = Spectrum::of(&transposed * trial).inverse_root();
        let hamiltonian = &orthonormalise * (transposed * separated.apply(trial)) * &orthonormalise;
        let levels = Spectrum::of(hamiltonian);
        let states = separated.on_grid(&(trial * (orthonormalise * levels.vectors)));
        Self {
            energies_hz: levels.values,
            light: grid.profiles.iter().map(|beam| between(&states, beam.as_slice())).collect(),
            samples: grid.quartic_samples(&states),
            states,
        }
    }
}
