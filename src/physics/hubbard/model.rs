//! The Bose-Hubbard model, in units of J.

use std::collections::BTreeMap;

use nalgebra::DMatrix;
use num_complex::Complex64;

use crate::base::numeric::tridiagonal;
use crate::physics::task::{Branch, Goal, Step, occupations, tilt_unit};

/// The Hamiltonian's parameters, in units of the J that the sequence was made for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Hubbard {
    pub tunnelling: f64,
    pub interaction: f64,
    /// The bias that a tilt of 1 makes.
    pub bias: f64,
    pub tilt_offset: f64,
    /// How long a step of time 1 lasts.
    pub clock: f64,
}

impl Hubbard {
    /// The model with no errors.
    pub fn exact(u_over_j: f64) -> Self {
        Self {
            tunnelling: 1.0,
            interaction: u_over_j,
            bias: tilt_unit(u_over_j),
            tilt_offset: 0.0,
            clock: 1.0,
        }
    }

    /// The same with tilts in units of U, however small it is.
    pub fn in_units_of_u(u_over_j: f64) -> Self {
        Self { bias: u_over_j, ..Self::exact(u_over_j) }
    }

    /// The interaction energy of `atoms` in one well.
    pub fn energy_of_well(&self, atoms: usize) -> f64 {
        self.interaction * (atoms * atoms.saturating_sub(1) / 2) as f64
    }

    /// The energy of |n, N−n⟩ without tunnelling.
    pub fn energy(&self, atoms: usize, n: usize, tilt: f64) -> f64 {
        self.energy_of_well(n)
            + self.energy_of_well(atoms - n)
            + (tilt + self.tilt_offset) * self.energy_per_tilt(atoms, n)
    }

    pub fn energy_per_tilt(&self, atoms: usize, n: usize) -> f64 {
        self.bias * (atoms as f64 / 2.0 - n as f64)
    }

    pub fn propagator(&self, atoms: usize, step: &Step) -> Propagator {
        let diagonal = (0..=atoms).map(|n| self.energy(atoms, n, step.tilt)).collect();
        let beside = (0..atoms).map(|n| -self.tunnelling * rabi_frequency(atoms, n) / 2.0);
        let (energies, vectors) = tridiagonal::eigen(diagonal, beside.collect());
        let time = step.time * self.clock;
        let phases = energies.iter().map(|energy| Complex64::cis(-energy * time)).collect();
        Propagator { energies, vectors, phases, time }
    }

    /// Steps that are not numbers give zero.
    pub fn fidelity(&self, goal: &Goal, steps: &[Step]) -> f64 {
        let of_branch = |branch: &Branch| {
            let fidelity = branch.fidelity(&self.evolve(branch, goal.wells, steps));
            if fidelity.is_nan() { 0.0 } else { fidelity.min(1.0) }
        };
        goal.fidelity(goal.branches.iter().map(of_branch))
    }

    /// What becomes of the branch's initial states. A well outside a step's pair is cut off:
    /// its atoms stay, and gain only the phase of their interaction.
    pub fn evolve(&self, branch: &Branch, wells: usize, steps: &[Step]) -> DMatrix<Complex64> {
        let mut states = branch.initial.clone();
        if wells == 2 {
            for step in steps {
                self.propagator(branch.atoms, step).apply(states.as_mut_slice());
            }
            return states;
        }
        let basis = occupations(branch.atoms, wells);
        let blocks: Vec<_> = (1..wells).map(|pair| blocks(&basis, pair)).collect();
        for step in steps {
            for rows in &blocks[step.pair.clamp(1, wells - 1) - 1] {
                let mut part = states.select_rows(rows);
                if part.iter().all(|&amplitude| amplitude == Complex64::ZERO) {
                    continue;
                }
                let inside = rows.len() - 1;
                let propagator = self.propagator(inside, step);
                propagator.apply(part.as_mut_slice());
                let outside = self.energy_of_well(branch.atoms - inside);
                part *= Complex64::cis(-outside * propagator.time);
                for (from, &to) in rows.iter().enumerate() {
                    states.set_row(to, &part.row(from));
                }
            }
        }
        states
    }
}

/// The rows of `basis` that steps on `pair` mix, each group by rising count in the left well.
fn blocks(basis: &[Vec<usize>], pair: usize) -> Vec<Vec<usize>> {
    let mut by_atoms = BTreeMap::<usize, Vec<usize>>::new();
    for (row, counts) in basis.iter().enumerate() {
        by_atoms.entry(counts[pair - 1] + counts[pair]).or_default().push(row);
    }
    by_atoms.into_values().collect()
}

/// The tilt at which n and n + 1 atoms on the left have one energy.
pub(crate) fn resonance(atoms: usize, n: usize) -> f64 {
    (2 * n + 1) as f64 - atoms as f64
}

/// How fast the states n and n + 1 exchange on resonance: a full swap takes π over this.
pub(crate) fn rabi_frequency(atoms: usize, n: usize) -> f64 {
    (((n + 1) * (atoms - n)) as f64).sqrt()
}

/// exp(−iHt) of one step in two wells, held as H's eigenvectors and their phases.
pub(crate) struct Propagator {
    pub energies: Vec<f64>,
    pub vectors: DMatrix<f64>,
    pub phases: Vec<Complex64>,
    pub time: f64,
}

impl Propagator {
    /// Evolves states that lie end to end, and returns what they were in the eigenbasis.
    pub fn apply(&self, states: &mut [Complex64]) -> Vec<Complex64> {
        let size = self.energies.len();
        let vectors = || self.vectors.as_slice().chunks_exact(size);
        let mut weights = Vec::with_capacity(states.len());
        for state in states.chunks_exact_mut(size) {
            let along = |vector: &[f64]| -> Complex64 {
                state.iter().zip(vector).map(|(amplitude, v)| amplitude * v).sum()
            };
            weights.extend(vectors().map(along));
            state.fill(Complex64::ZERO);
            let own = &weights[weights.len() - size..];
            for ((vector, weight), phase) in vectors().zip(own).zip(&self.phases) {
                let weight = weight * phase;
                state.iter_mut().zip(vector).for_each(|(amplitude, v)| *amplitude += weight * v);
            }
        }
        weights
    }
}
