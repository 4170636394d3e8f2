//! The Green function of two free atoms in the trap, between the points where they meet.
//!
//! It is an integral of the square of one atom's heat kernel over imaginary time,
//!
//! G(r, r′; E) = ∫ exp(Eτ) K(r, r′; τ)² dτ,
//!
//! less the pair states of the lowest band. In space it diverges at τ = 0, and Fermi's
//! pseudopotential removes the part that free space has. Long times are a sum over the low
//! orbitals. At short times K is taken as u(r) × Gaussian(r − r′) × u(r′), where Sinkhorn's
//! scaling finds the u with which K keeps the true ground state. That is exact in a harmonic well,
//! and to first order in τ in any other.

use std::f64::consts::PI;

use nalgebra::DMatrix;

use super::grid::wavenumber_squared;
use super::one_atom::map_planes;
use super::{Geometry, Orbitals, TrapModel};
use crate::base::numeric::symmetric::Spectrum;

/// Where short times end, over the inverse of the highest trap frequency.
const SPLIT: f64 = 1.6;
/// Pair states that have decayed by more than exp(−this) at that time are left out.
const DECAYED: f64 = 9.0;
/// Gauss-Legendre nodes and weights on 0 to 1.
const NODES: [(f64, f64); 4] = [
    (0.069_431_844_202_973_7, 0.173_927_422_568_726_9),
    (0.330_009_478_207_571_9, 0.326_072_577_431_273_1),
    (0.669_990_521_792_428_1, 0.326_072_577_431_273_1),
    (0.930_568_155_797_026_3, 0.173_927_422_568_726_9),
];
const SCALINGS: usize = 10;

/// What the orbitals lack of the Green function.
#[derive(Debug, Clone)]
pub(super) enum ShortTimes {
    /// On a line, only the momenta beyond the grid's, which add this constant in 1/(Hz·m).
    Line(f64),
    Space(Box<HeatKernel>),
}

#[derive(Debug, Clone)]
pub(super) struct HeatKernel {
    /// Where short times end, in 1/Hz.
    split: f64,
    kinetic_hz_m2: f64,
    /// Of the oscillator that is as wide as a well.
    frequencies_hz: [f64; 3],
    /// The squared wavenumber along each axis of the samples, for even functions.
    wavenumbers: [Spectrum; 3],
}

impl ShortTimes {
    pub fn of(model: &TrapModel) -> Self {
        let (row, across, kinetic_hz_m2) =
            (&model.grid.row, &model.grid.across, model.atom.kinetic_hz_m2());
        if let Geometry::Line { .. } = model.trap.geometry {
            return Self::Line(row.spacing_m / (2.0 * PI * PI * kinetic_hz_m2));
        }
        let half_axis = |axis: usize| {
            let element = |i: usize, j: usize| {
                wavenumber_squared(i.abs_diff(j)) + wavenumber_squared(i + j + 1)
            };
            let count = across.sample_counts[axis];
            DMatrix::from_fn(count, count, element) / across.sample_spacings_m[axis].powi(2)
        };
        Self::Space(Box::new(HeatKernel {
            split: SPLIT / model.trap.frequencies_hz(&model.atom).into_iter().fold(0.0, f64::max),
            kinetic_hz_m2,
            frequencies_hz: model.width_frequencies_hz(),
            wavenumbers: [&row.kinetic_hz / kinetic_hz_m2, half_axis(0), half_axis(1)]
                .map(Spectrum::of),
        }))
    }
}

impl Orbitals {
    /// G at two energies, between `functions`: even, orthonormal columns on the samples' points.
    /// The energies lie below every pair state outside the band.
    pub fn pair_green(&self, functions: &DMatrix<f64>, energies_hz: [f64; 2]) -> [DMatrix<f64>; 2] {
        let (count, transposed) = (functions.ncols(), functions.transpose());
        let (split, mut green) = match &self.short_times {
            ShortTimes::Line(rest) => {
                (0.0, energies_hz.map(|_| DMatrix::identity(count, count) * *rest))
            }
            ShortTimes::Space(kernel) => {
                (kernel.split, kernel.integral(self, functions, energies_hz))
            }
        };
        let level_hz = |[a, b]: [usize; 2]| self.energies_hz[a] + self.energies_hz[b];
        let pairs = self
            .sectors
            .iter()
            .flat_map(|sector| sector.clone().flat_map(|a| (a..sector.end).map(move |b| [a, b])));
        let pairs: Vec<_> = pairs.filter(|&pair| level_hz(pair) * split < DECAYED).collect();
        for pairs in pairs.chunks(96) {
            let overlaps = &transposed * Self::together(&self.samples, pairs);
            for (green, energy_hz) in green.iter_mut().zip(energies_hz) {
                let mut weighted = overlaps.transpose();
                for (mut row, &pair) in weighted.row_iter_mut().zip(pairs) {
                    let above_hz = level_hz(pair) - energy_hz;
                    // The band's pairs are taken out of the short times as well.
                    row *= match pair[1] < self.wells() {
                        true if above_hz == 0.0 => -split,
                        true => (-above_hz * split).exp_m1() / above_hz,
                        false => (-above_hz * split).exp() / above_hz,
                    };
                }
                green.gemm(1.0, &overlaps, &weighted, 1.0);
            }
        }
        green
    }
}

impl HeatKernel {
    /// The integral over short times, less that of free space over all times.
    fn integral(
        &self,
        orbitals: &Orbitals,
        functions: &DMatrix<f64>,
        energies_hz: [f64; 2],
    ) -> [DMatrix<f64>; 2] {
        let peak = |times: [f64; 3]| {
            times
                .map(|time| (8.0 * PI * self.kinetic_hz_m2 * time).powf(-0.5))
                .iter()
                .product::<f64>()
        };
        let ground = orbitals.samples.columns(0, 1).abs();
        // The floor keeps the rounding noise of the far tails out of the scaling.
        let ground = ground.add_scalar(1e-5 * ground.max());
        let mut green = energies_hz.map(|_| DMatrix::zeros(functions.ncols(), functions.ncols()));
        let mut free = 2.0 * self.split * peak([self.split; 3]);
        // With τ = root², the integrand is smooth at zero.
        for (root, weight) in NODES {
            let (time, weight) = (self.split * root * root, 2.0 * self.split * root * weight);
            let times = self.frequencies_hz.map(|hz| (hz * time).sinh() / hz);
            let (diffuse, mut scaled) = (self.diffusion(times), ground.clone());
            for _ in 0..SCALINGS {
                let spread = diffuse(&scaled);
                scaled.zip_zip_apply(&spread, &ground, |scaled, spread, ground| {
                    *scaled = ground * (*scaled / spread.max(0.01 * *scaled)).sqrt();
                });
            }
            let ends = scaled.component_div(&ground).map(|u| u * u);
            let weighted = functions.map_with_location(|point, _, value| value * ends[point]);
            // The square of a Gaussian has half its variance.
            let squared =
                weighted.transpose() * self.diffusion(times.map(|time| time / 2.0))(&weighted);
            for (green, energy_hz) in green.iter_mut().zip(energies_hz) {
                let growth = ((energy_hz - 2.0 * orbitals.energies_hz[0]) * time).exp();
                *green += &squared * (weight * growth * peak(times));
            }
            free += weight * peak([time; 3]);
        }
        for green in &mut green {
            green.set_diagonal(&green.diagonal().add_scalar(-free));
        }
        green
    }

    /// Convolves each column with a free atom's heat kernel, which has its own time on each axis.
    fn diffusion(&self, times: [f64; 3]) -> impl Fn(&DMatrix<f64>) -> DMatrix<f64> {
        let [x, y, z] = [0, 1, 2].map(|axis| {
            self.wavenumbers[axis]
                .function(|square| (-self.kinetic_hz_m2 * square * times[axis]).exp())
        });
        let across = y.kronecker(&z);
        move |functions| map_planes(functions, x.nrows(), |plane| &x * plane * &across)
    }
}
