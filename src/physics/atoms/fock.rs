//! Bosons in a few orbitals, and operators that act on two of them at a time.
//!
//! Such an operator takes a pair out, applies a dense matrix to it and puts it back. That makes
//! the work one matrix product, several times faster than a sparse matrix of all its elements.

use std::collections::HashMap;

use nalgebra::{DMatrix, DVector};

use crate::physics::task::occupations;

/// The number of ways to put `atoms` into `orbitals`, as a float so that it cannot overflow.
pub(crate) fn dimension(atoms: usize, orbitals: usize) -> f64 {
    (1..orbitals).map(|k| (atoms + k) as f64 / k as f64).product::<f64>().round()
}

/// Every pair of orbitals a ≤ b, in the order that pair matrices use.
pub(super) fn pairs(orbitals: usize) -> Vec<[usize; 2]> {
    (0..orbitals).flat_map(|a| (a..orbitals).map(move |b| [a, b])).collect()
}

/// The normalised pair state over the sum of its two orderings.
pub(super) fn pair_norm([a, b]: [usize; 2]) -> f64 {
    if a == b { 0.5 } else { std::f64::consts::FRAC_1_SQRT_2 }
}

/// The sum of a one-atom operator over both atoms of a pair.
pub(super) fn on_pairs(one_atom: &DMatrix<f64>) -> DMatrix<f64> {
    let pairs = pairs(one_atom.nrows());
    DMatrix::from_fn(pairs.len(), pairs.len(), |p, q| {
        let ([a, b], [c, d]) = (pairs[p], pairs[q]);
        let moves = [(a, c, b == d), (a, d, b == c), (b, c, a == d), (b, d, a == c)];
        let sum: f64 = moves.iter().filter(|m| m.2).map(|m| one_atom[(m.0, m.1)]).sum();
        2.0 * pair_norm(pairs[p]) * pair_norm(pairs[q]) * sum
    })
}

#[derive(Debug, Clone)]
pub(super) struct Fock {
    pub atoms: usize,
    pub size: usize,
    /// For each state of the other atoms and each pair: the state that they make, and its
    /// Bose factor. A lone atom stands in for the pair.
    links: Vec<(u32, f64)>,
    /// The states with every atom in the first `wells` orbitals, in the order of `occupations`.
    pub band: Vec<usize>,
}

impl Fock {
    pub fn new(atoms: usize, orbitals: usize, wells: usize) -> Self {
        let index: HashMap<Vec<usize>, usize> =
            occupations(atoms, orbitals).into_iter().zip(0..).collect();
        let groups: Vec<Vec<usize>> = match atoms {
            1 => (0..orbitals).map(|a| vec![a]).collect(),
            _ => pairs(orbitals).into_iter().map(Vec::from).collect(),
        };
        let mut links = Vec::new();
        for mut state in occupations(atoms.saturating_sub(2), orbitals) {
            for group in &groups {
                let mut square = if matches!(group[..], [a, b] if a == b) { 0.5 } else { 1.0 };
                for &orbital in group {
                    state[orbital] += 1;
                    square *= state[orbital] as f64;
                }
                links.push((index[&state] as u32, square.sqrt()));
                group.iter().for_each(|&orbital| state[orbital] -= 1);
            }
        }
        let in_band = |mut state: Vec<usize>| {
            state.resize(orbitals, 0);
            index[&state]
        };
        let band = occupations(atoms, wells).into_iter().map(in_band).collect();
        Self { atoms, size: index.len(), links, band }
    }

    /// The matrix for [`Self::apply`] that sums `one_atom` over the atoms.
    pub fn summed(&self, one_atom: &DMatrix<f64>) -> DMatrix<f64> {
        match self.atoms {
            1 => one_atom.clone(),
            atoms => on_pairs(one_atom) / (atoms - 1) as f64,
        }
    }

    pub fn diagonal(&self, operator: &DMatrix<f64>) -> DVector<f64> {
        let mut diagonal = DVector::zeros(self.size);
        for links in self.links.chunks(operator.nrows()) {
            for (pair, &(state, factor)) in links.iter().enumerate() {
                diagonal[state as usize] += operator[(pair, pair)] * factor * factor;
            }
        }
        diagonal
    }

    /// Applies `operator` to every pair of atoms in each column of `states`.
    pub fn apply(&self, operator: &DMatrix<f64>, states: &DMatrix<f64>) -> DMatrix<f64> {
        // Enough columns at once to make the product efficient, but few enough to stay in cache.
        let batch = self.size * (30_000 / self.links.len()).max(1);
        let mut result = DMatrix::zeros(self.size, states.ncols());
        for (states, result) in
            states.as_slice().chunks(batch).zip(result.as_mut_slice().chunks_mut(batch))
        {
            let mut taken = Vec::with_capacity(self.links.len() * states.len() / self.size);
            for state in states.chunks(self.size) {
                taken
                    .extend(self.links.iter().map(|&(from, factor)| factor * state[from as usize]));
            }
            let moved = operator
                * DMatrix::from_vec(operator.ncols(), taken.len() / operator.ncols(), taken);
            for (result, moved) in
                result.chunks_mut(self.size).zip(moved.as_slice().chunks(self.links.len()))
            {
                for (&(to, factor), amplitude) in self.links.iter().zip(moved) {
                    result[to as usize] += factor * amplitude;
                }
            }
        }
        result
    }
}
