//! One atom along the row of tweezers, on a grid that is fine enough for any depth of a ramp.
//!
//! H = −K ∂² + V(x) by central differences is tridiagonal. Its lowest states come from inverse
//! iteration, ψ ← (H − σ)⁻¹ψ, and time steps from the Crank-Nicolson rule,
//! (1 + iπτH) ψ′ = (1 − iπτH) ψ, which leaves a stationary state stationary at any step τ.

use std::f64::consts::PI;

use nalgebra::{ComplexField, DMatrix, DVector};
use num_complex::Complex64;

use super::Beams;
use crate::base::error::{Error, Result};
use crate::base::numeric::symmetric::Spectrum;
use crate::physics::trap::{Atom, Geometry, Trap};

/// Grid points in the rms width of the narrowest ground state.
const POINTS_A_WIDTH: f64 = 3.0;
/// The room beyond the outer beams, in rms widths of the widest ground state.
const MARGIN: f64 = 8.0;
const MAX_POINTS: f64 = 10_000.0;
/// Time steps in a period of the trap.
const STEPS_A_PERIOD: f64 = 40.0;
/// The residual of a stationary state, over the trap frequency.
const TOLERANCE: f64 = 1e-4;

#[derive(Debug, Clone)]
pub(super) struct Line {
    atom: Atom,
    trap: Trap,
    x_m: DVector<f64>,
    /// The kinetic energy's element between neighbouring points, without its sign.
    kinetic_hz: f64,
}

impl Line {
    /// For beams between these two depths, and no further apart than `separation_m`.
    pub fn new(
        (atom, trap): (Atom, Trap),
        wells: usize,
        [shallowest_hz, deepest_hz]: [f64; 2],
        separation_m: f64,
    ) -> Result<Self> {
        let spacing_m = widths_m(&atom, &trap, deepest_hz)[0] / POINTS_A_WIDTH;
        let reach_m = Trap { separation_m, ..trap }.centre_m(wells - 1, wells)
            + MARGIN * widths_m(&atom, &trap, shallowest_hz)[0];
        let half = (reach_m / spacing_m).ceil();
        if !(1.0..=MAX_POINTS / 2.0).contains(&half) {
            return Err(Error::input(format!(
                "the ramps need {:.0} grid points along the row, and the limit is {MAX_POINTS}",
                2.0 * half
            ))
            .with_help("check the units of `depth` and `separation` in [loading]"));
        }
        let x_m = DVector::from_fn(2 * half as usize + 1, |i, _| (i as f64 - half) * spacing_m);
        Ok(Self { atom, trap, x_m, kinetic_hz: atom.kinetic_hz_m2() / spacing_m.powi(2) })
    }

    /// Each beam's relative intensity as a column, averaged over the ground state across the row.
    pub fn profiles(&self, beams: &Beams) -> DMatrix<f64> {
        let (trap, wells) = (beams.trap(&self.trap), beams.depths_hz.len());
        let [_, y_m, z_m] = widths_m(&self.atom, &trap, trap.depth_hz);
        let (spread, across) = match trap.geometry {
            Geometry::Line { .. } => (1.0, 1.0),
            Geometry::Beams { .. } => (
                1.0 + (z_m / trap.rayleigh_range_m()).powi(2),
                (2.0 * y_m / trap.waist_m).hypot(1.0),
            ),
        };
        DMatrix::from_fn(self.x_m.len(), wells, |point, beam| {
            let offset = (self.x_m[point] - trap.centre_m(beam, wells)) / trap.waist_m;
            (-2.0 * offset * offset / spread).exp() / (spread * across)
        })
    }

    pub fn potential_hz(&self, beams: &Beams) -> DVector<f64> {
        -(self.profiles(beams) * DVector::from_column_slice(&beams.depths_hz))
            - &self.x_m * self.trap.force_hz_per_m
    }

    /// The ground state of each well by itself, as a column.
    pub fn separate_wells(&self, beams: &Beams) -> DMatrix<f64> {
        let (trap, wells) = (beams.trap(&self.trap), beams.depths_hz.len());
        let (potential_hz, width_m) =
            (self.potential_hz(beams), widths_m(&self.atom, &trap, trap.depth_hz)[0]);
        let ground_state = |well: usize| {
            let nearest = |x_m: f64| {
                let place = (x_m - trap.centre_m(0, wells)) / trap.separation_m;
                (place.round() as usize).min(wells - 1)
            };
            let own_hz =
                potential_hz.zip_map(&self.x_m, |hz, x| if nearest(x) == well { hz } else { 0.0 });
            let bottom_m = self.x_m[own_hz.imin()];
            let gaussian = self.x_m.map(|x| (-((x - bottom_m) / (2.0 * width_m)).powi(2)).exp());
            let mut state = DMatrix::from_columns(&[gaussian]);
            self.relax(&own_hz, &mut state, self.frequency_hz(beams));
            state.column(0).into_owned()
        };
        DMatrix::from_columns(&(0..wells).map(ground_state).collect::<Vec<_>>())
    }

    /// Turns a guess into the lowest band's orbitals, left to right, and gives H between them.
    pub fn band(&self, beams: &Beams, orbitals: &mut DMatrix<f64>) -> DMatrix<f64> {
        let hamiltonian_hz =
            self.relax(&self.potential_hz(beams), orbitals, self.frequency_hz(beams));
        let weighted = orbitals.map_with_location(|point, _, it| it * self.x_m[point]);
        let rotation = Spectrum::of(orbitals.tr_mul(&weighted)).vectors;
        *orbitals *= &rotation;
        rotation.tr_mul(&hamiltonian_hz) * rotation
    }

    /// Turns `states` into an orthonormal basis of the lowest levels, and gives H in it.
    fn relax(
        &self,
        potential_hz: &DVector<f64>,
        states: &mut DMatrix<f64>,
        frequency_hz: f64,
    ) -> DMatrix<f64> {
        let (points, mut rounds_left) = (self.x_m.len(), 200);
        loop {
            *states *= Spectrum::of(states.tr_mul(states)).inverse_root();
            let applied = DMatrix::from_fn(points, states.ncols(), |point, state| {
                self.apply(potential_hz, &states.as_slice()[state * points..][..points], point)
            });
            let hamiltonian_hz = states.tr_mul(&applied);
            let residual_hz = (applied - &*states * &hamiltonian_hz).norm();
            if residual_hz < TOLERANCE * frequency_hz || rounds_left == 0 {
                return hamiltonian_hz;
            }
            rounds_left -= 1;
            let shift_hz = Spectrum::of(hamiltonian_hz).values[0] - 0.05 * frequency_hz;
            let solver = self.solver(potential_hz, shift_hz);
            states.as_mut_slice().chunks_mut(points).for_each(|state| solver.solve(state));
        }
    }

    /// Evolves each of `states`, which are near the lowest band, under constant beams.
    pub fn evolve(&self, beams: &Beams, duration_s: f64, states: &mut [Vec<Complex64>]) {
        let potential_hz = self.potential_hz(beams);
        let steps = (duration_s * self.frequency_hz(beams) * STEPS_A_PERIOD).ceil();
        let rate = Complex64::new(0.0, steps / (PI * duration_s));
        for state in states {
            // The rule is exact at zero energy, so energies count from the state's own.
            let term = |point: usize| state[point].conj() * self.apply(&potential_hz, state, point);
            let energy_hz: f64 = (0..state.len()).map(|point| term(point).re).sum();
            let solver = self.solver(&potential_hz, energy_hz + rate);
            let mut solved = state.clone();
            for _ in 0..steps as usize {
                solver.solve(&mut solved);
                for (state, solved) in state.iter_mut().zip(&mut solved) {
                    *state = -2.0 * rate * *solved - *state;
                    *solved = *state;
                }
            }
        }
    }

    fn frequency_hz(&self, beams: &Beams) -> f64 {
        beams.trap(&self.trap).frequencies_hz(&self.atom)[0]
    }

    /// Hψ at one point.
    fn apply<T: Number>(&self, potential_hz: &DVector<f64>, state: &[T], point: usize) -> T {
        let at = |point: usize| state.get(point).copied().unwrap_or_else(T::zero);
        at(point).scale(potential_hz[point] + 2.0 * self.kinetic_hz)
            - (at(point.wrapping_sub(1)) + at(point + 1)).scale(self.kinetic_hz)
    }

    /// H − `shift_hz`, factored by Gaussian elimination.
    fn solver<T: Number>(&self, potential_hz: &DVector<f64>, shift_hz: T) -> Solver<T> {
        let mut inverse = T::zero();
        let next = |&hz: &f64| {
            let diagonal = T::from_real(hz + 2.0 * self.kinetic_hz) - shift_hz;
            inverse = (diagonal - inverse.scale(self.kinetic_hz.powi(2))).recip();
            inverse
        };
        Solver { inverses: potential_hz.iter().map(next).collect(), kinetic_hz: self.kinetic_hz }
    }
}

/// A real or a complex number.
trait Number: ComplexField<RealField = f64> + Copy {}
impl<T: ComplexField<RealField = f64> + Copy> Number for T {}

struct Solver<T> {
    /// Of the pivots.
    inverses: Vec<T>,
    kinetic_hz: f64,
}

impl<T: Number> Solver<T> {
    fn solve(&self, state: &mut [T]) {
        let mut neighbour = T::zero();
        for (value, &inverse) in state.iter_mut().zip(&self.inverses) {
            neighbour = (*value + neighbour.scale(self.kinetic_hz)) * inverse;
            *value = neighbour;
        }
        neighbour = T::zero();
        for (value, &inverse) in state.iter_mut().zip(&self.inverses).rev() {
            neighbour = *value + neighbour * inverse.scale(self.kinetic_hz);
            *value = neighbour;
        }
    }
}

/// The rms widths of the harmonic ground state in one beam of this depth.
pub(super) fn widths_m(atom: &Atom, trap: &Trap, depth_hz: f64) -> [f64; 3] {
    Trap { depth_hz, ..*trap }.frequencies_hz(atom).map(|hz| (atom.kinetic_hz_m2() / hz).sqrt())
}
