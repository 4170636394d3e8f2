//! The chance that a ramp leaves atoms in other wells.
//!
//! A parked state holds a little of its neighbouring number states, which must fade with J. It is
//! evolved in the Bose-Hubbard model of each instant by Strang's splitting: half the diagonal, each
//! hop as a rotation forwards and backwards, and the other half.

use std::f64::consts::{PI, TAU};

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::{RampModel, Stairs, Wells};
use crate::base::numeric::symmetric::Spectrum;
use crate::physics::task::occupations;

/// The largest phase, in radians, that two coupled states gain on each other in a time step.
const PHASE_A_STEP: f64 = 0.1;

impl Wells {
    fn energy_hz(&self, state: &[usize]) -> f64 {
        let well = |(well, &atoms): (usize, &usize)| {
            let atoms = atoms as f64;
            atoms * (self.energies_hz[well] + self.u_hz[well] * (atoms - 1.0) / 2.0)
        };
        state.iter().enumerate().map(well).sum()
    }

    /// Each state that one hop makes of `state`, with the size of H between the two.
    fn neighbours(&self, state: &[usize]) -> Vec<(Vec<usize>, f64)> {
        let ways = (1..state.len()).flat_map(|right| [(right - 1, right), (right, right - 1)]);
        let hop = |(from, to): (usize, usize)| {
            let mut other = state.to_vec();
            (other[from], other[to]) = (state[from] - 1, state[to] + 1);
            let bosons = ((state[from] * other[to]) as f64).sqrt();
            (other, bosons * self.j_hz[from.min(to)] / 2.0)
        };
        ways.filter(|way| state[way.0] > 0).map(hop).collect()
    }

    /// The coupling and the detuning of each hop out of `state`.
    pub fn hops_hz(&self, state: &[usize]) -> Vec<(f64, f64)> {
        let hop = |(other, coupling_hz): (Vec<usize>, f64)| {
            (coupling_hz, self.energy_hz(&other) - self.energy_hz(state))
        };
        self.neighbours(state).into_iter().map(hop).collect()
    }
}

/// The Hamiltonian of one number of atoms.
struct Hamiltonian {
    diagonal_hz: Vec<f64>,
    /// Each two states that a hop joins, and the size of its element.
    hops: Vec<(usize, usize, f64)>,
}

impl Hamiltonian {
    /// `basis` is sorted.
    fn new(wells: &Wells, basis: &[Vec<usize>]) -> Self {
        let mut hops = Vec::new();
        for (index, state) in basis.iter().enumerate() {
            for (other, coupling_hz) in wells.neighbours(state) {
                let later = basis.binary_search(&other).ok().filter(|&other| other > index);
                hops.extend(later.map(|other| (index, other, coupling_hz)));
            }
        }
        Self { diagonal_hz: basis.iter().map(|state| wells.energy_hz(state)).collect(), hops }
    }

    /// The stationary state that is most like the number state at `index`.
    fn stationary(&self, index: usize) -> Vec<Complex64> {
        let mut matrix = DMatrix::from_diagonal(&DVector::from_column_slice(&self.diagonal_hz));
        for &(a, b, coupling_hz) in &self.hops {
            (matrix[(a, b)], matrix[(b, a)]) = (-coupling_hz, -coupling_hz);
        }
        let vectors = Spectrum::of(matrix).vectors;
        vectors.column(vectors.row(index).transpose().iamax()).iter().map(Complex64::from).collect()
    }

    fn evolve(&self, duration_s: f64, state: &mut [Complex64]) {
        let split_hz = |&(a, b, coupling_hz): &(usize, usize, f64)| {
            (self.diagonal_hz[a] - self.diagonal_hz[b]).hypot(2.0 * coupling_hz)
        };
        let fastest_hz = self.hops.iter().map(split_hz).fold(0.0, f64::max);
        let steps = (TAU * fastest_hz * duration_s / PHASE_A_STEP).ceil().max(1.0);
        let half_turn = PI * duration_s / steps;
        let phases: Vec<_> =
            self.diagonal_hz.iter().map(|hz| Complex64::cis(-half_turn * hz)).collect();
        let turns: Vec<_> =
            self.hops.iter().map(|&(a, b, hz)| (a, b, (half_turn * hz).sin_cos())).collect();
        for _ in 0..steps as usize {
            state.iter_mut().zip(&phases).for_each(|(amplitude, phase)| *amplitude *= phase);
            for &(a, b, (sin, cos)) in turns.iter().chain(turns.iter().rev()) {
                let across = Complex64::new(0.0, sin);
                (state[a], state[b]) =
                    (cos * state[a] + across * state[b], cos * state[b] + across * state[a]);
            }
            state.iter_mut().zip(&phases).for_each(|(amplitude, phase)| *amplitude *= phase);
        }
    }
}

impl RampModel {
    /// For atoms that are parked in each of these number `states`.
    pub fn hopping(&self, stairs: &Stairs, states: &[Vec<usize>]) -> Vec<f64> {
        let mut wells = vec![self.wells(&stairs[0].0, None)];
        for (beams, _) in &stairs[1..] {
            let before = &wells[wells.len() - 1];
            if before.largest_j_hz() < Wells::FROZEN_HZ {
                break;
            }
            wells.push(self.wells(beams, Some(before)));
        }
        let mut chances = vec![0.0; states.len()];
        let atoms_of = |index: usize| states[index].iter().sum::<usize>();
        let mut order: Vec<usize> = (0..states.len()).collect();
        order.sort_by_key(|&index| atoms_of(index));
        for alike in order.chunk_by(|&a, &b| atoms_of(a) == atoms_of(b)) {
            let basis = occupations(atoms_of(alike[0]), wells[0].u_hz.len());
            let hamiltonians: Vec<_> =
                wells.iter().map(|it| Hamiltonian::new(it, &basis)).collect();
            for &index in alike {
                let own = basis.partition_point(|state| *state < states[index]);
                let mut state = hamiltonians[0].stationary(own);
                for (hamiltonian, (_, duration_s)) in hamiltonians.iter().zip(stairs) {
                    hamiltonian.evolve(*duration_s, &mut state);
                }
                chances[index] = (1.0 - state[own].norm_sqr()).max(0.0);
            }
        }
        chances
    }
}
