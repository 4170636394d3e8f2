//! The many-atom model, and its evolution under a waveform.

use std::f64::consts::TAU;
use std::sync::Arc;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::basis::OrbitalBasis;
use super::fock::Scratch;
use super::hamiltonian::Matrices;
use super::parked::{Amplitudes, Parked, real_times};
use super::{InteractionError, LowestBand};
use crate::base::error::{Error, Result};
use crate::base::numeric::chebyshev;
use crate::base::progress::Progress;
use crate::physics::trap::Waveform;

/// Parked states are sought to within this error.
const TOLERANCE: f64 = 1e-4;
/// With a greater error in those that hold the atoms, there is no result.
const FAILED: f64 = 0.1;

/// N bosons in K orbitals, with the whole interaction. Clones share their matrices.
#[derive(Debug, Clone)]
pub(crate) struct ManyAtom(pub(super) Arc<Matrices>);

impl ManyAtom {
    pub fn new(basis: &OrbitalBasis, atoms: usize, orbitals: usize) -> Result<Self> {
        let matrices = Matrices::new(basis.operators(atoms, orbitals), atoms);
        matrices.is_finite().then(|| Self(Arc::new(matrices))).ok_or_else(too_strong)
    }

    pub fn states(&self) -> usize {
        self.0.fock.states.len()
    }

    pub fn interaction_error(&self) -> InteractionError {
        self.0.operators.interaction.error
    }

    /// From the first level's parked states to the last one's. What is missing from the norm has
    /// leaked to higher bands.
    pub fn evolve(
        &self,
        light: &Waveform,
        initial: &Amplitudes,
        progress: &Progress,
    ) -> Result<Amplitudes> {
        self.evolve_corrected(None, light, initial, progress)
    }

    /// Like [`Self::evolve`], with `correction` added within the lowest band. If that is a larger
    /// model's band less this one's, the result has the larger model's energies.
    pub fn evolve_corrected(
        &self,
        correction: Option<&LowestBand>,
        light: &Waveform,
        initial: &Amplitudes,
        progress: &Progress,
    ) -> Result<Amplitudes> {
        let parked = |depths_hz: &[f64]| {
            let band = self.0.at(depths_hz, correction).band(TOLERANCE, 30);
            let parked = Parked::of(band.matrix);
            (band.vectors * &parked.states, parked, band.errors)
        };
        let (first, last) = (parked(&light.first_hz), parked(&light.last_hz));
        // Many atoms in the upper well have no stationary state, which matters only if they are there.
        let check = |errors: &DVector<f64>, amplitudes: &Amplitudes| {
            let weighted = amplitudes.map_with_location(|state, _, z| z * errors[state].min(1.0));
            let is_found = weighted.norm() <= FAILED * initial.norm();
            is_found.then_some(()).ok_or_else(too_strong)
        };
        check(&first.2, initial)?;
        // The Hamiltonian is real, so real and imaginary parts travel as separate vectors.
        let start = real_times(&first.0, initial).transpose();
        let mut parts = DMatrix::from_iterator(
            2 * start.nrows(),
            start.ncols(),
            start.iter().flat_map(|z| [z.re, z.im]),
        );
        let mut scratch = Scratch::default();
        for piece in &light.pieces {
            let hamiltonian = self.0.at(&piece.depths_hz, correction);
            let [low, high] = self.0.bounds_hz(&piece.depths_hz);
            let room_hz = hamiltonian.correction_hz.as_ref().map_or(0.0, DMatrix::norm);
            let apply = |vectors: &[f64], result: &mut [f64]| {
                hamiltonian.apply(vectors, result, &mut scratch)
            };
            let (bounds, time) = ([low - room_hz, high + room_hz], TAU * piece.duration_s);
            chebyshev::propagate(parts.as_mut_slice(), apply, bounds, time, progress)?;
        }
        let is_unitary = (parts.norm() / start.norm() - 1.0).abs() < 1e-4;
        if !is_unitary {
            return Err(Error::input("the evolution of the atoms has lost its norm")
                .with_help("check that the depths and times are those of a tweezer sequence"));
        }
        let parts = parts * last.0;
        let mut reached = Amplitudes::from_fn(parts.ncols(), initial.ncols(), |state, column| {
            Complex64::new(parts[(2 * column, state)], parts[(2 * column + 1, state)])
        });
        check(&last.2, &reached)?;
        last.1.rewind(&mut reached, light.tail_s);
        Ok(reached)
    }

    /// About how many floating-point operations [`Self::evolve`] takes for `columns` initial states.
    pub fn work(&self, light: &Waveform, columns: usize) -> f64 {
        let [low, high] = self.0.bounds_hz(&light.first_hz);
        let turn = TAU * (high - low) / 2.0;
        let products = |duration_s: f64| turn * duration_s + 5.0 * (turn * duration_s).cbrt() + 3.0;
        let products: f64 = light.pieces.iter().map(|piece| products(piece.duration_s)).sum();
        let fock = &self.0.fock;
        products
            * (2.0 * columns as f64 * fock.work()
                + 15.0 * self.0.operators.interaction.pairs_hz.len() as f64
                + 2e4)
    }
}

pub(super) fn too_strong() -> Error {
    Error::input(
        "the interaction or the tilt is too strong beside the gap for the model of the atoms",
    )
    .with_help("use fewer atoms or a smaller tilt, lower `scattering_length`, or raise `depth`")
}
