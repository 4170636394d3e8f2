//! Any state or unitary, built from beam splitters between neighbouring number states.
//!
//! A splitter is a step on a resonance, after a wait off resonance that sets its phase.

use std::f64::consts::{PI, TAU};

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::shape::duration;
use crate::physics::hubbard::{Hubbard, rabi_frequency, resonance};
use crate::physics::task::Step;

/// Amplitudes and angles below this are not worth a step.
const NEGLIGIBLE: f64 = 1e-7;

/// Gathers `initial` into one number state and spreads that into `target`, by the quickest way.
pub(super) fn state(initial: &[Complex64], target: &[Complex64], u_over_j: f64) -> Vec<Step> {
    let gathered = |state: &[Complex64], meeting| {
        let mut circuit = Circuit::on(DMatrix::from_column_slice(state.len(), 1, state), u_over_j);
        (0..meeting).for_each(|n| circuit.empty(0, n, n + 1));
        (meeting + 1..state.len()).rev().for_each(|n| circuit.empty(0, n, n - 1));
        circuit.steps
    };
    // H is real, so the steps that gather a state's conjugate make that state when reversed.
    let conjugate: Vec<_> = target.iter().map(Complex64::conj).collect();
    let through = |meeting| {
        let mut steps = gathered(initial, meeting);
        steps.extend(gathered(&conjugate, meeting).into_iter().rev());
        steps
    };
    let routes = (0..initial.len()).map(through);
    let quickest = routes.min_by(|a, b| duration(a).total_cmp(&duration(b)));
    let stay = || vec![wait(initial.len() - 1, u_over_j, 0.0, 0.0)];
    quickest.filter(|steps| !steps.is_empty()).unwrap_or_else(stay)
}

/// Reck's decomposition: splitters reduce the inverse to a diagonal, and phase shifts undo that.
pub(super) fn unitary(matrix: &DMatrix<Complex64>, u_over_j: f64) -> Vec<Step> {
    Circuit::on(matrix.adjoint(), u_over_j).finish_unitary()
}

/// The same after a needless round trip of splitters. A sparse matrix has so short a sequence of its
/// own that a search finds nothing in it with which to cancel the leaks.
pub(super) fn unitary_by_detour(matrix: &DMatrix<Complex64>, u_over_j: f64) -> Vec<Step> {
    let mut circuit = Circuit::on(matrix.adjoint(), u_over_j);
    for n in (0..circuit.atoms).chain((0..circuit.atoms - 1).rev()) {
        circuit.split(n, PI / 4.0);
    }
    circuit.finish_unitary()
}

/// Steps so far, and what they make of some states when only resonant levels mix.
struct Circuit {
    atoms: usize,
    model: Hubbard,
    states: DMatrix<Complex64>,
    steps: Vec<Step>,
}

impl Circuit {
    fn on(states: DMatrix<Complex64>, u_over_j: f64) -> Self {
        Self {
            atoms: states.nrows() - 1,
            model: Hubbard::in_units_of_u(u_over_j),
            states,
            steps: vec![],
        }
    }

    /// Moves all that `column` has in the number state `from` into its neighbour `to`.
    fn empty(&mut self, column: usize, from: usize, to: usize) {
        let (leaving, staying) = (self.states[(from, column)], self.states[(to, column)]);
        if leaving.norm() < NEGLIGIBLE {
            return;
        }
        // The splitter adds i sin θ × staying to cos θ × leaving, and the two must cancel.
        let excess = wrapped((leaving * Complex64::I * staying.conj()).arg());
        if staying.norm() > NEGLIGIBLE && excess.abs() > NEGLIGIBLE {
            let wait_at = |tilt| {
                let levels = self.levels(tilt, None);
                let rate = levels[from] - levels[to];
                Step { tilt, time: (excess * rate.signum()).rem_euclid(TAU) / rate.abs(), pair: 1 }
            };
            let beyond = (self.atoms + 1) as f64;
            let (left, right) = (wait_at(-beyond), wait_at(beyond));
            self.push(if left.time < right.time { left } else { right }, None);
        }
        self.split(from.min(to), leaving.norm().atan2(staying.norm()));
    }

    /// Mixes n and n + 1; an angle of π/2 swaps them.
    fn split(&mut self, n: usize, angle: f64) {
        let time = 2.0 * angle / rabi_frequency(self.atoms, n);
        self.push(Step { tilt: resonance(self.atoms, n), time, pair: 1 }, Some(n));
    }

    /// Turns the states into the identity.
    fn finish_unitary(mut self) -> Vec<Step> {
        for column in (1..=self.atoms).rev() {
            (0..column).for_each(|n| self.empty(column, n, n + 1));
        }
        self.level_phases();
        self.steps
    }

    /// Gives all diagonal entries one phase.
    ///
    /// A wait makes only phases that are quadratic in n. The rest comes from whole detuned Rabi
    /// cycles, each of which turns two neighbours by opposite angles and moves no atom.
    fn level_phases(&mut self) {
        let (atoms, u_over_j) = (self.atoms, self.model.interaction);
        let effects = DMatrix::from_fn(atoms + 1, atoms + 1, |n, cause| match cause {
            0..=2 => (n as f64).powi(cause as i32),
            _ => f64::from(n == cause - 2) - f64::from(n == cause - 1),
        });
        let wanted = DVector::from_fn(atoms + 1, |n, _| -self.states[(n, n)].arg());
        let amounts = effects.lu().solve(&wanted).expect("the causes are independent");
        let mut linear = amounts[1];
        let mut quadratic = amounts.get(2).copied().unwrap_or(0.0);
        for (n, angle) in (1..).zip(amounts.iter().skip(3).map(|&angle| wrapped(angle))) {
            let cosine = 1.0 - angle.abs() / PI;
            let frequency = rabi_frequency(atoms, n) / (1.0 - cosine * cosine).sqrt();
            let detuning = (frequency * cosine).copysign(angle) / u_over_j;
            // Past this the next resonance is the nearer one, and the angle is small anyway.
            if detuning.abs() < 1.0 {
                let (tilt, time) = (resonance(atoms, n) - detuning, TAU / frequency);
                linear -= u_over_j * time * (atoms as f64 + tilt);
                quadratic += u_over_j * time;
                self.steps.push(Step { tilt, time, pair: 1 });
            }
        }
        self.steps.push(wait(atoms, u_over_j, linear, quadratic));
    }

    /// The number states' energies, with the second-order shifts from all couplings except that
    /// between `resonant` and the state above it.
    fn levels(&self, tilt: f64, resonant: Option<usize>) -> Vec<f64> {
        let bare = |n| self.model.energy(self.atoms, n, tilt);
        let mut levels: Vec<f64> = (0..=self.atoms).map(bare).collect();
        for n in (0..self.atoms).filter(|&n| Some(n) != resonant) {
            let gap = bare(n + 1) - bare(n);
            let shift = (gap.hypot(rabi_frequency(self.atoms, n)).copysign(gap) - gap) / 2.0;
            levels[n] -= shift;
            levels[n + 1] += shift;
        }
        levels
    }

    fn push(&mut self, step: Step, resonant: Option<usize>) {
        let mut levels = self.levels(step.tilt, resonant);
        if let Some(n) = resonant {
            let mean = levels[n].midpoint(levels[n + 1]);
            levels[n..n + 2].fill(mean);
            let (sin, cos) = (rabi_frequency(self.atoms, n) * step.time / 2.0).sin_cos();
            for mut state in self.states.column_iter_mut() {
                let (low, high, swap) = (state[n], state[n + 1], Complex64::I * sin);
                (state[n], state[n + 1]) = (cos * low + swap * high, cos * high + swap * low);
            }
        }
        for (mut row, level) in self.states.row_iter_mut().zip(levels) {
            row *= Complex64::cis(-level * step.time);
        }
        self.steps.push(step);
    }
}

/// A wait beyond every resonance that gives state n the phase `linear` × n + `quadratic` × n².
fn wait(atoms: usize, u_over_j: f64, linear: f64, quadratic: f64) -> Step {
    // The phases are Ut ((N + ε) n − n²), and π (n² − n) is no phase at all. Ut is kept from π
    // to 2π, so that a tilt within 2 of the wanted one gives any linear phase.
    let turn = PI + (-quadratic).rem_euclid(PI);
    let linear = linear + quadratic + turn;
    let least = (2 * atoms + 1) as f64;
    let slope = least + (linear - turn * least).rem_euclid(TAU) / turn;
    Step { tilt: slope - atoms as f64, time: turn / u_over_j, pair: 1 }
}

fn wrapped(angle: f64) -> f64 {
    (angle + PI).rem_euclid(TAU) - PI
}
