//! The many-atom model: N bosons in K orbitals, with the whole contact interaction.

use std::f64::consts::TAU;

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::basis::{Basis, OrbitalBasis};
use super::fock::Fock;
use super::parked::{Amplitudes, Parked, real_times};
use crate::base::error::Result;
use crate::base::numeric::chebyshev;
use crate::base::numeric::subspace::{self, Accuracy, Subspace};
use crate::base::progress::Progress;
use crate::physics::trap::{Piece, Waveform};

/// Higher-band states within this share of the gap are too near to be treated as an admixture.
const SOFTENING: f64 = 0.12;

#[derive(Debug, Clone)]
pub(crate) struct ManyAtom {
    pub(super) basis: Basis,
    pub(super) fock: Fock,
    /// The untilted Hamiltonian and each beam's intensity, as `Fock::apply` takes them.
    untilted_hz: DMatrix<f64>,
    light: Vec<DMatrix<f64>>,
    /// The interaction energy of all atoms lies between these.
    interaction_bounds_hz: [f64; 2],
}

impl ManyAtom {
    pub fn new(ranking: &OrbitalBasis, atoms: usize, orbitals: usize) -> Result<Self> {
        let basis = ranking.basis(orbitals)?;
        let fock = Fock::new(atoms, basis.one_atom_hz.nrows(), ranking.wells());
        let mut untilted_hz = fock.summed(&basis.one_atom_hz);
        let mut interaction_bounds_hz = [0.0; 2];
        if atoms > 1 {
            untilted_hz += &basis.interaction_hz;
            let levels =
                basis.interaction_hz.symmetric_eigenvalues() * (atoms * (atoms - 1) / 2) as f64;
            interaction_bounds_hz = [levels.min(), levels.max()];
        }
        let light = basis.light.iter().map(|light| fock.summed(light)).collect();
        Ok(Self { basis, fock, untilted_hz, light, interaction_bounds_hz })
    }

    /// The lowest band's number states with their admixture of higher bands, and the Hamiltonian
    /// between them.
    pub(super) fn band(&self, depths_hz: &[f64]) -> Subspace {
        let operator = self.at(&self.untilted_hz, &self.light, depths_hz);
        let softening = SOFTENING * self.basis.gap_hz;
        let accuracy = Accuracy { tolerance: 1e-4, max_iterations: 30, softening };
        let apply = |states: &DMatrix<f64>| self.fock.apply(&operator, states);
        subspace::grown_from(&self.fock.band, &self.fock.diagonal(&operator), apply, accuracy)
    }

    /// The energy that one Hz more of every depth adds, between `states`.
    pub(super) fn common_depth(&self, states: &DMatrix<f64>) -> DMatrix<f64> {
        let light: DMatrix<f64> = self.light.iter().sum();
        -states.tr_mul(&self.fock.apply(&light, states))
    }

    /// From the first level's parked states to the last one's. What is missing from the norm has
    /// leaked to higher bands.
    pub fn evolve(
        &self,
        light: &Waveform,
        initial: &Amplitudes,
        progress: &Progress,
    ) -> Result<Amplitudes> {
        let [first, last] = [&light.first_hz, &light.last_hz].map(|depths_hz| {
            let band = self.band(depths_hz);
            let parked = Parked::of(band.matrix);
            (band.vectors * &parked.states, parked)
        });
        // The Hamiltonian is real, so real and imaginary parts travel as separate columns.
        let start = real_times(&first.0, initial);
        let mut parts = DMatrix::from_fn(start.nrows(), 2 * start.ncols(), |i, j| {
            if j % 2 == 0 { start[(i, j / 2)].re } else { start[(i, j / 2)].im }
        });
        for piece in &light.pieces {
            self.advance(piece, &mut parts, progress)?;
        }
        let parts = last.0.tr_mul(&parts);
        let mut reached = Amplitudes::from_fn(parts.nrows(), initial.ncols(), |i, j| {
            Complex64::new(parts[(i, 2 * j)], parts[(i, 2 * j + 1)])
        });
        last.1.rewind(&mut reached, light.tail_s);
        Ok(reached)
    }

    /// About how many floating-point operations [`Self::evolve`] takes for one initial state.
    pub fn work(&self, light: &Waveform) -> f64 {
        let [low, high] = self.bounds_hz(&self.basis.untilted_hz);
        let products =
            TAU * (high - low) / 2.0 * light.duration_s() + 12.0 * light.pieces.len() as f64;
        let others =
            super::dimension(self.fock.atoms.saturating_sub(2), self.basis.one_atom_hz.nrows());
        products * (4.0 * self.untilted_hz.len() as f64 * (others + 2.0) + 2e4)
    }

    fn advance(&self, piece: &Piece, parts: &mut DMatrix<f64>, progress: &Progress) -> Result<()> {
        let operator = self.at(&self.untilted_hz, &self.light, &piece.depths_hz);
        let bounds = self.bounds_hz(&piece.depths_hz);
        let apply = |states: &DMatrix<f64>| self.fock.apply(&operator, states);
        chebyshev::propagate(parts, apply, bounds, TAU * piece.duration_s, progress)
    }

    fn bounds_hz(&self, depths_hz: &[f64]) -> [f64; 2] {
        let one_atom = self.at(&self.basis.one_atom_hz, &self.basis.light, depths_hz);
        let levels = one_atom.symmetric_eigenvalues() * self.fock.atoms as f64;
        let [least, most] = self.interaction_bounds_hz;
        [levels.min() + least, levels.max() + most]
    }

    /// The Hamiltonian is linear in the depths.
    fn at(
        &self,
        untilted_hz: &DMatrix<f64>,
        light: &[DMatrix<f64>],
        depths_hz: &[f64],
    ) -> DMatrix<f64> {
        let mut sum = untilted_hz.clone();
        for ((light, depth), untilted) in light.iter().zip(depths_hz).zip(&self.basis.untilted_hz) {
            sum.zip_apply(light, |sum, light| *sum -= (depth - untilted) * light);
        }
        sum
    }
}
