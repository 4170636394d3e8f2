//! Bosons in a few orbitals, and operators that act on two of them at a time.
//!
//! Such an operator takes a pair out, applies a dense matrix to it and puts it back. That makes
//! the work a few matrix products, several times faster than a sparse matrix of all its elements.
//! Only the states that are even under the trap's mirrors, and within the limit on quanta, are kept.

use std::ops::Range;

use nalgebra::{DMatrix, DMatrixView, DMatrixViewMut, DVector};

use super::size::{ModelSize, work_on_pairs};
use crate::physics::task::occupations;

/// The amplitudes in one matrix product: enough to make it efficient, and few enough for the cache.
const BATCH: usize = 24_000;
/// Products with fewer rows are padded, since nalgebra would not vectorise them.
const LEAST_ROWS: usize = 6;

/// A model's orbitals, and the order of their pairs.
#[derive(Debug, Clone)]
pub(super) struct Modes {
    size: ModelSize,
    symmetries: Vec<usize>,
    /// Every a ≤ b, by symmetry and then by quanta, so that those that fit a state are adjacent.
    pub pairs: Vec<[usize; 2]>,
}

impl Modes {
    pub fn new(size: ModelSize, symmetries: Vec<usize>) -> Self {
        let count = symmetries.len();
        let mut modes = Self { size, symmetries, pairs: Vec::new() };
        let mut pairs: Vec<_> = (0..count).flat_map(|a| (a..count).map(move |b| [a, b])).collect();
        pairs.sort_by_key(|pair| modes.class(pair));
        modes.pairs = pairs;
        modes
    }

    /// The symmetry and the quanta of atoms in these orbitals.
    fn class(&self, orbitals: &[usize]) -> (usize, usize) {
        orbitals.iter().fold((0, 0), |(symmetry, quanta), &orbital| {
            (symmetry ^ self.symmetries[orbital], quanta + self.size.quanta[orbital])
        })
    }

    /// The states of `atoms` with at most `quanta`, in rising order, each as its atoms' orbitals.
    fn states(&self, atoms: usize, quanta: usize) -> Vec<Vec<usize>> {
        let with_another = |state: Vec<usize>| {
            let (first, left) = (state.last().copied().unwrap_or(0), quanta - self.class(&state).1);
            let fitting =
                (first..self.symmetries.len()).filter(move |&it| self.size.quanta[it] <= left);
            fitting.map(move |orbital| [&state[..], &[orbital]].concat())
        };
        (0..atoms)
            .fold(vec![Vec::new()], |states, _| states.into_iter().flat_map(with_another).collect())
    }
}

/// The states of a number of atoms.
#[derive(Debug, Clone)]
pub(super) struct Fock {
    pub atoms: usize,
    /// Each state as its atoms' orbitals, in rising order.
    pub states: Vec<Vec<usize>>,
    /// The states with every atom in the first `wells` orbitals, in the order of `occupations`.
    pub band: Vec<usize>,
    blocks: Vec<Block>,
}

/// The states of the other atoms that take the same pairs. A lone atom stands in for the pair.
#[derive(Debug, Clone)]
struct Block {
    pairs: Range<usize>,
    others: usize,
    /// For each pair and each state of the others: the state that they make, and its Bose factor.
    links: Vec<(usize, f64)>,
}

/// Memory that [`Fock::add_applied`] reuses.
#[derive(Default)]
pub(super) struct Scratch([Vec<f64>; 2]);

impl Fock {
    pub fn new(atoms: usize, modes: &Modes, wells: usize) -> Self {
        let most = modes.size.most_quanta(atoms);
        let mut states = modes.states(atoms, most);
        states.retain(|state| modes.class(state).0 == 0);
        let index = |state: &[usize]| states.partition_point(|known| known[..] < *state);
        let lone: Vec<[usize; 1]> = (0..modes.symmetries.len()).map(|orbital| [orbital]).collect();
        let mut blocks = Vec::new();
        if atoms == 1 {
            // An odd orbital is linked to no state.
            let link = |atom: &[usize; 1]| {
                if modes.class(atom).0 == 0 { (index(atom), 1.0) } else { (0, 0.0) }
            };
            blocks.push(Block {
                pairs: 0..lone.len(),
                others: 1,
                links: lone.iter().map(link).collect(),
            });
        } else {
            let fitting = |others: &[usize]| {
                let (symmetry, quanta) = modes.class(others);
                let before = |class| modes.pairs.partition_point(|pair| modes.class(pair) < class);
                (before((symmetry, 0)), before((symmetry, most - quanta + 1)))
            };
            let mut others: Vec<_> =
                modes.states(atoms - 2, most).into_iter().map(|it| (fitting(&it), it)).collect();
            others.sort();
            let mut state = Vec::new();
            for alike in others.chunk_by(|a, b| a.0 == b.0).filter(|it| it[0].0.0 < it[0].0.1) {
                let (pairs, mut links) = (alike[0].0.0..alike[0].0.1, Vec::new());
                for &[a, b] in &modes.pairs[pairs.clone()] {
                    for (_, others) in alike {
                        state.clone_from(others);
                        let mut square = if a == b { 0.5 } else { 1.0 };
                        for orbital in [a, b] {
                            state.insert(state.partition_point(|&it| it < orbital), orbital);
                            square *= state.iter().filter(|&&it| it == orbital).count() as f64;
                        }
                        links.push((index(&state), square.sqrt()));
                    }
                }
                blocks.push(Block { pairs, others: alike.len(), links });
            }
        }
        let in_band = |counts: Vec<usize>| {
            let atoms = counts.iter().enumerate().flat_map(|(well, &count)| vec![well; count]);
            index(&atoms.collect::<Vec<_>>())
        };
        let band = occupations(atoms, wells).into_iter().map(in_band).collect();
        Self { atoms, states, band, blocks }
    }

    /// The matrix for [`Self::add_applied`] that sums `one_atom` over the atoms.
    pub fn summed(&self, modes: &Modes, one_atom: &DMatrix<f64>) -> DMatrix<f64> {
        if self.atoms == 1 {
            return one_atom.clone();
        }
        let pairs = &modes.pairs;
        let norm = |[a, b]: [usize; 2]| if a == b { std::f64::consts::FRAC_1_SQRT_2 } else { 1.0 };
        DMatrix::from_fn(pairs.len(), pairs.len(), |p, q| {
            let ([a, b], [c, d]) = (pairs[p], pairs[q]);
            let moves = [(a, c, b == d), (a, d, b == c), (b, c, a == d), (b, d, a == c)];
            let sum: f64 = moves.iter().filter(|m| m.2).map(|m| one_atom[(m.0, m.1)]).sum();
            norm(pairs[p]) * norm(pairs[q]) * sum / (self.atoms - 1) as f64
        })
    }

    /// About how many floating-point operations [`Self::add_applied`] takes for one vector.
    pub fn work(&self) -> f64 {
        self.blocks.iter().map(|it| it.others as f64 * work_on_pairs(it.pairs.len() as f64)).sum()
    }

    pub fn diagonal(&self, operator: &DMatrix<f64>) -> DVector<f64> {
        let mut diagonal = DVector::zeros(self.states.len());
        for block in &self.blocks {
            for (pair, links) in block.pairs.clone().zip(block.links.chunks(block.others)) {
                for &(state, factor) in links {
                    diagonal[state] += operator[(pair, pair)] * factor * factor;
                }
            }
        }
        diagonal
    }

    /// Adds to `result` the symmetric `operator`, applied to every pair of atoms in `vectors`.
    /// Both hold an even number of vectors, with all their entries for one state adjacent.
    pub fn add_applied(
        &self,
        operator: &DMatrix<f64>,
        vectors: &[f64],
        result: &mut [f64],
        Scratch([taken, moved]): &mut Scratch,
    ) {
        let width = vectors.len() / self.states.len() / 2;
        let (vectors, result) = (vectors.as_chunks::<2>().0, result.as_chunks_mut::<2>().0);
        for block in &self.blocks {
            let (count, stride) = (block.pairs.len(), operator.nrows());
            // Seen by rows, which symmetry allows, it is copied into the product's buffer faster.
            let entries = &operator.as_slice()[block.pairs.start * (stride + 1)..];
            let operator = DMatrixView::from_slice_with_strides(entries, count, count, stride, 1);
            let at_once = (BATCH / (2 * width * count)).max(4);
            for first in (0..block.others).step_by(at_once) {
                let others = first..block.others.min(first + at_once);
                let rows = (2 * width * others.len()).max(LEAST_ROWS);
                if taken.len() < rows * count {
                    taken.resize(rows * count, 0.0);
                    moved.resize(rows * count, 0.0);
                }
                let links = || block.links.chunks(block.others).map(|links| &links[others.clone()]);
                for (taken, links) in taken.chunks_mut(rows).zip(links()) {
                    gather(taken.as_chunks_mut().0, links, vectors, width);
                }
                let before = DMatrixView::from_slice(taken, rows, count);
                DMatrixViewMut::from_slice(moved, rows, count).gemm(1.0, &before, &operator, 0.0);
                for (moved, links) in moved.chunks(rows).zip(links()) {
                    scatter(moved.as_chunks().0, links, result, width);
                }
            }
        }
    }
}

/// Copies the `width` entries of each linked state to `taken`, times the link's factor.
fn gather(taken: &mut [[f64; 2]], links: &[(usize, f64)], vectors: &[[f64; 2]], width: usize) {
    let scaled = |[a, b]: [f64; 2], factor: f64| [a * factor, b * factor];
    // One complex state is the common case, and is twice as fast without the inner loop.
    if width == 1 {
        return taken
            .iter_mut()
            .zip(links)
            .for_each(|(to, &(from, factor))| *to = scaled(vectors[from], factor));
    }
    for (taken, &(from, factor)) in taken.chunks_mut(width).zip(links) {
        taken
            .iter_mut()
            .zip(&vectors[from * width..])
            .for_each(|(to, &from)| *to = scaled(from, factor));
    }
}

/// The transpose of [`gather`], added to `result`.
fn scatter(moved: &[[f64; 2]], links: &[(usize, f64)], result: &mut [[f64; 2]], width: usize) {
    let add = |to: &mut [f64; 2], [a, b]: [f64; 2], factor: f64| {
        *to = [to[0] + a * factor, to[1] + b * factor]
    };
    if width == 1 {
        return moved
            .iter()
            .zip(links)
            .for_each(|(&from, &(to, factor))| add(&mut result[to], from, factor));
    }
    for (moved, &(to, factor)) in moved.chunks(width).zip(links) {
        result[to * width..].iter_mut().zip(moved).for_each(|(to, &from)| add(to, from, factor));
    }
}
