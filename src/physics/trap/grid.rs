//! The points on which one atom's wave function is held (a discrete variable representation).

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};

use super::{Atom, Geometry, Trap};
use crate::base::error::{Error, Result};
use crate::base::numeric::symmetric::Spectrum;

/// Dense diagonalisation of more points than this would take seconds.
const MAX_POINTS: usize = 400;

/// How large a grid is, relative to what the trap suggests.
#[derive(Debug, Clone, Copy)]
pub(super) struct Size {
    /// Multiplies the number of points along every axis.
    pub density: f64,
    /// Multiplies the room beyond the outer beams.
    pub margin: f64,
}

impl Size {
    pub const USUAL: Self = Self { density: 1.0, margin: 1.0 };
}

/// A function's symmetry under a mirror through the row of foci.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Parity {
    Even = 0,
    Odd = 1,
}

/// Equally spaced points along the row of tweezers, with sinc functions on them.
#[derive(Debug, Clone)]
pub(super) struct Row {
    pub x_m: DVector<f64>,
    pub spacing_m: f64,
    pub kinetic_hz: DMatrix<f64>,
}

impl Row {
    pub fn new(atom: &Atom, trap: &Trap, beams: usize, size: Size) -> Result<Self> {
        let width_m = atom.oscillator_length_m(trap.frequencies_hz(atom)[0]);
        let spacing_m = (0.48 * width_m).min(0.2 * trap.waist_m) / size.density;
        let margin_m = (1.5 * trap.waist_m).min(7.5 * width_m) * size.margin;
        let half = ((trap.centre_m(beams - 1, beams) + margin_m) / spacing_m).ceil();
        if !(1.0..=MAX_POINTS as f64 / 2.0).contains(&half) {
            return Err(Error::input(format!(
                "this trap needs {:.0} grid points along the row, and the limit is {MAX_POINTS}",
                2.0 * half + 1.0
            ))
            .with_help("check the units of `depth`, `waist`, `separation` and the mass"));
        }
        let count = 2 * half as usize + 1;
        let unit = atom.kinetic_hz_m2() / spacing_m.powi(2);
        let kinetic_hz =
            DMatrix::from_fn(count, count, |i, j| unit * wavenumber_squared(i.abs_diff(j)));
        let x_m = DVector::from_fn(count, |i, _| (i as f64 - half) * spacing_m);
        Ok(Self { x_m, spacing_m, kinetic_hz })
    }
}

/// The element of k² between sinc functions that are `apart` points apart, at a spacing of 1.
pub(super) fn wavenumber_squared(apart: usize) -> f64 {
    match apart {
        0 => PI * PI / 3.0,
        _ => (if apart.is_multiple_of(2) { 2.0 } else { -2.0 }) / (apart * apart) as f64,
    }
}

/// The plane across the row. Mirror symmetry leaves one quadrant of it; the one-dimensional
/// model has a single point.
#[derive(Debug, Clone)]
pub(super) struct CrossSection {
    pub points_m: Vec<[f64; 2]>,
    pub kinetic_hz: DMatrix<f64>,
    /// The oscillator's lowest state.
    pub lowest: DVector<f64>,
    /// Takes a function to finer points, weighted so that its fourth powers sum to their integral.
    pub to_quartic: DMatrix<f64>,
    /// Of the finer points, across the row and along the beams.
    pub sample_spacings_m: [f64; 2],
    pub sample_counts: [usize; 2],
}

impl CrossSection {
    /// `parities` are those across the row and along the beams.
    pub fn new(atom: &Atom, trap: &Trap, size: Size, parities: [Parity; 2]) -> Self {
        if let Geometry::Line { .. } = trap.geometry {
            let (kinetic_hz, to_quartic) = (DMatrix::zeros(1, 1), DMatrix::identity(1, 1));
            let lowest = DVector::repeat(1, 1.0);
            return Self {
                points_m: vec![[0.0; 2]],
                kinetic_hz,
                lowest,
                to_quartic,
                sample_spacings_m: [0.0; 2],
                sample_counts: [1; 2],
            };
        }
        let [_, across_hz, along_hz] = trap.frequencies_hz(atom);
        let count = |usual: f64| (usual * size.density).round() as usize;
        let y = HalfAxis::new(atom, across_hz, count(5.0), parities[0]);
        let z = HalfAxis::new(atom, along_hz, count(7.0), parities[1]);
        let identity = |axis: &HalfAxis| DMatrix::identity(axis.at_m.len(), axis.at_m.len());
        Self {
            points_m: y.at_m.iter().flat_map(|&y| z.at_m.iter().map(move |&z| [y, z])).collect(),
            kinetic_hz: y.kinetic_hz.kronecker(&identity(&z))
                + identity(&y).kronecker(&z.kinetic_hz),
            lowest: y.lowest.kronecker(&z.lowest),
            to_quartic: y.to_quartic.kronecker(&z.to_quartic),
            sample_spacings_m: [y.sample_spacing_m, z.sample_spacing_m],
            sample_counts: [y.to_quartic.nrows(), z.to_quartic.nrows()],
        }
    }

    /// The area that one of the finer points stands for, in all four quadrants.
    pub fn sample_area_m2(&self) -> f64 {
        4.0 * self.sample_spacings_m[0] * self.sample_spacings_m[1]
    }
}

/// The positive Gauss-Hermite points, which span the oscillator states of one parity.
struct HalfAxis {
    at_m: DVector<f64>,
    kinetic_hz: DMatrix<f64>,
    lowest: DVector<f64>,
    to_quartic: DMatrix<f64>,
    sample_spacing_m: f64,
}

impl HalfAxis {
    fn new(atom: &Atom, frequency_hz: f64, count: usize, parity: Parity) -> Self {
        const FINE_SPACING: f64 = 0.5;
        let level = |i: usize| 2 * i + parity as usize;
        // The squares of position and momentum differ only in the sign off the diagonal.
        let square = |sign: f64| {
            DMatrix::from_fn(count, count, |i, j| {
                let n = level(i.min(j)) as f64;
                match i.abs_diff(j) {
                    0 => n + 0.5,
                    1 => sign * ((n + 1.0) * (n + 2.0)).sqrt() / 2.0,
                    _ => 0.0,
                }
            })
        };
        let position = Spectrum::of(square(1.0));
        let length_m = atom.oscillator_length_m(frequency_hz);
        // As far as the outermost Gauss-Hermite point, and the same for both parities.
        let fine_points = (2.0 * (count as f64 - 2.0).sqrt() / FINE_SPACING).ceil() as usize;
        let weight = (2.0 * FINE_SPACING / length_m).powf(0.25);
        let fine = DMatrix::from_fn(fine_points, count, |point, i| {
            weight * hermite_function(level(i), (point as f64 + 0.5) * FINE_SPACING)
        });
        Self {
            at_m: position.values.map(|square| square.sqrt() * length_m),
            kinetic_hz: position.vectors.tr_mul(&square(-1.0))
                * &position.vectors
                * (frequency_hz / 2.0),
            lowest: position.vectors.row(0).transpose(),
            to_quartic: fine * position.vectors,
            sample_spacing_m: FINE_SPACING * length_m,
        }
    }
}

fn hermite_function(level: usize, x: f64) -> f64 {
    let lowest = PI.powf(-0.25) * (-x * x / 2.0).exp();
    let raise = |(below, this): (f64, f64), n: usize| {
        let n = n as f64;
        (this, (2f64.sqrt() * x * this - n.sqrt() * below) / (n + 1.0).sqrt())
    };
    (0..level).fold((0.0, lowest), raise).1
}
