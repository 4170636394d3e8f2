//! The Hamiltonian of N bosons in K orbitals of the untilted trap.
//!
//! H = Σ h(depths) + Σ V + Σ W n(n − 1)(n − 2)/6, summed over the atoms, their pairs and the wells.
//! It is linear in the depths.

use std::sync::OnceLock;

use nalgebra::{DMatrix, DVector};

use super::LowestBand;
use super::basis::Operators;
use super::fock::{Fock, Scratch};
use crate::base::numeric::subspace::{self, Accuracy, Subspace};
use crate::base::numeric::symmetric::eigenvalue_bounds;

/// Higher-band states within this share of the gap are too near to be treated as an admixture.
const SOFTENING: f64 = 0.12;

/// The parts of the Hamiltonian of one number of atoms.
#[derive(Debug)]
pub(super) struct Matrices {
    pub operators: Operators,
    pub fock: Fock,
    /// The untilted Hamiltonian and each beam's intensity, as `Fock::add_applied` takes them.
    untilted_hz: DMatrix<f64>,
    light: Vec<DMatrix<f64>>,
    /// Each state's three-body energy.
    triples_hz: DVector<f64>,
    /// The untilted energies lie between these.
    bounds_hz: OnceLock<[f64; 2]>,
}

/// The Hamiltonian at one set of depths.
pub(super) struct Hamiltonian<'a> {
    matrices: &'a Matrices,
    pairs_hz: DMatrix<f64>,
    /// Added between the lowest band's states.
    pub correction_hz: Option<DMatrix<f64>>,
}

impl Matrices {
    pub fn new(operators: Operators, atoms: usize) -> Self {
        let Operators { modes, interaction, .. } = &operators;
        let fock = Fock::new(atoms, modes, operators.untilted_hz.len());
        let mut untilted_hz = fock.summed(modes, &operators.one_atom_hz);
        if atoms > 1 {
            untilted_hz += &interaction.pairs_hz;
        }
        let triples_hz = DVector::from_fn(fock.states.len(), |state, _| {
            let in_well = |(well, triple_hz): (usize, &f64)| {
                let n =
                    fock.states[state].iter().filter(|&&orbital| orbital == well).count() as f64;
                triple_hz * n * (n - 1.0) * (n - 2.0) / 6.0
            };
            interaction.triples_hz.iter().enumerate().map(in_well).sum::<f64>()
        });
        let light = operators.light.iter().map(|light| fock.summed(modes, light)).collect();
        Self { operators, fock, untilted_hz, light, triples_hz, bounds_hz: OnceLock::new() }
    }

    pub fn is_finite(&self) -> bool {
        (self.untilted_hz.sum() + self.triples_hz.sum()).is_finite()
    }

    /// The energy that one Hz more of every depth adds, between `states`.
    pub fn common_depth(&self, states: &DMatrix<f64>) -> DMatrix<f64> {
        let (light, mut scratch): (DMatrix<f64>, _) = (self.light.iter().sum(), Scratch::default());
        let lit = on_columns(states, |vectors, result| {
            self.fock.add_applied(&light, vectors, result, &mut scratch)
        });
        -states.transpose() * lit
    }

    pub fn at(&self, depths_hz: &[f64], correction: Option<&LowestBand>) -> Hamiltonian<'_> {
        Hamiltonian {
            matrices: self,
            pairs_hz: self.tilted(self.untilted_hz.clone(), &self.light, depths_hz),
            correction_hz: correction.map(|band| band.hamiltonian_hz(depths_hz)),
        }
    }

    /// Bounds on the energies: the untilted ones, plus those of the change of the light.
    pub fn bounds_hz(&self, depths_hz: &[f64]) -> [f64; 2] {
        let [low, high] = *self.bounds_hz.get_or_init(|| {
            let (untilted, mut scratch) =
                (self.at(&self.operators.untilted_hz, None), Scratch::default());
            eigenvalue_bounds(self.fock.states.len(), |vector| {
                let column = DMatrix::from_column_slice(vector.len(), 1, vector.as_slice());
                on_columns(&column, |vectors, result| untilted.apply(vectors, result, &mut scratch))
                    .column_sum()
            })
        });
        let none = &self.operators.one_atom_hz * 0.0;
        let change = self.tilted(none, &self.operators.light, depths_hz);
        let levels = change.symmetric_eigenvalues() * self.fock.atoms as f64;
        [low + levels.min(), high + levels.max()]
    }

    /// `matrix` plus what the change from the untilted depths adds through `light`.
    fn tilted(
        &self,
        mut matrix: DMatrix<f64>,
        light: &[DMatrix<f64>],
        depths_hz: &[f64],
    ) -> DMatrix<f64> {
        for ((light, depth), untilted) in
            light.iter().zip(depths_hz).zip(&self.operators.untilted_hz)
        {
            let entries = matrix.as_mut_slice().iter_mut().zip(light.as_slice());
            entries.for_each(|(entry, light)| *entry -= (depth - untilted) * light);
        }
        matrix
    }
}

impl Hamiltonian<'_> {
    /// Sets `result` to H times `vectors`, both laid out as `Fock::add_applied` takes them.
    pub fn apply(&self, vectors: &[f64], result: &mut [f64], scratch: &mut Scratch) {
        let Matrices { fock, triples_hz, .. } = self.matrices;
        let width = vectors.len() / triples_hz.len();
        for ((result, vectors), triple_hz) in
            result.chunks_mut(width).zip(vectors.chunks(width)).zip(triples_hz.as_slice())
        {
            result.iter_mut().zip(vectors).for_each(|(result, entry)| *result = triple_hz * entry);
        }
        fock.add_applied(&self.pairs_hz, vectors, result, scratch);
        let columns =
            self.correction_hz.iter().flat_map(|it| it.as_slice().chunks(fock.band.len()));
        for (column_hz, &to) in columns.zip(&fock.band) {
            for (vector, result) in result[to * width..][..width].iter_mut().enumerate() {
                let terms = column_hz
                    .iter()
                    .zip(&fock.band)
                    .map(|(hz, from)| hz * vectors[from * width + vector]);
                *result += terms.sum::<f64>();
            }
        }
    }

    /// The lowest band's number states with their admixture of higher bands, and the Hamiltonian
    /// between them.
    pub fn band(&self, tolerance: f64, max_iterations: usize) -> Subspace {
        let Matrices { fock, triples_hz, operators, .. } = self.matrices;
        let accuracy =
            Accuracy { tolerance, max_iterations, softening: SOFTENING * operators.gap_hz };
        let mut scratch = Scratch::default();
        let apply = |states: &DMatrix<f64>| {
            on_columns(states, |vectors, result| self.apply(vectors, result, &mut scratch))
        };
        subspace::grown_from(
            &fock.band,
            &(fock.diagonal(&self.pairs_hz) + triples_hz),
            apply,
            accuracy,
        )
    }
}

/// Applies to each column of `states` an operator that takes the layout of `Fock::add_applied`.
fn on_columns(states: &DMatrix<f64>, mut apply: impl FnMut(&[f64], &mut [f64])) -> DMatrix<f64> {
    let (size, count) = states.shape();
    let width = count.next_multiple_of(2);
    let (mut vectors, mut result) = (vec![0.0; width * size], vec![0.0; width * size]);
    for (state, entries) in vectors.chunks_mut(width).enumerate() {
        entries
            .iter_mut()
            .zip(states.as_slice()[state..].iter().step_by(size))
            .for_each(|(to, from)| *to = *from);
    }
    apply(&vectors, &mut result);
    for (state, entries) in result.chunks(width).enumerate() {
        vectors[state..].iter_mut().step_by(size).zip(entries).for_each(|(to, from)| *to = *from);
    }
    vectors.truncate(count * size);
    DMatrix::from_vec(size, count, vectors)
}
