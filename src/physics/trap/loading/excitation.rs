//! The chance that a ramp lifts an atom out of its ground state.
//!
//! Across the row each direction is an oscillator of changing frequency ω. With the solution of
//! q″ = −ω²q that starts as exp(−iωt), it stays in its ground state with the chance
//! 2√(ω₀ω) / |ωq + iq′|.

use std::f64::consts::TAU;

use num_complex::Complex64;

use super::line::widths_m;
use super::{Beams, RampModel, Stairs};
use crate::physics::trap::Geometry;

impl RampModel {
    /// For an atom that is parked in each of `wells`.
    pub fn excitation(&self, stairs: &Stairs, wells: &[usize]) -> Vec<f64> {
        let (parked, loading) = (&stairs[0].0, &stairs[stairs.len() - 1].0);
        let mut orbitals = self.fine.separate_wells(parked);
        self.fine.band(parked, &mut orbitals);
        let orbital = |&well: &usize| orbitals.column(well).iter().map(Complex64::from).collect();
        let mut states: Vec<Vec<Complex64>> = wells.iter().map(orbital).collect();
        for (beams, duration_s) in stairs.iter().filter(|stair| stair.1 > 0.0) {
            self.fine.evolve(beams, *duration_s, &mut states);
        }
        let ground_states = self.fine.separate_wells(loading);
        let excited = |(state, &well): (&Vec<Complex64>, &usize)| {
            let overlaps = ground_states.column_iter().map(|ground| {
                ground.iter().zip(state).map(|(a, b)| a * b).sum::<Complex64>().norm_sqr()
            });
            (1.0 - overlaps.sum::<f64>() * self.unexcited_across(stairs, well)).clamp(0.0, 1.0)
        };
        states.iter().zip(wells).map(excited).collect()
    }

    fn unexcited_across(&self, stairs: &Stairs, well: usize) -> f64 {
        if let Geometry::Line { .. } = self.trap.geometry {
            return 1.0;
        }
        let frequencies_hz: Vec<_> = stairs.iter().map(|it| self.across_hz(&it.0, well)).collect();
        let direction = |axis: usize| {
            unexcited(frequencies_hz.iter().zip(stairs).map(|(hz, it)| (TAU * hz[axis], it.1)))
        };
        direction(0) * direction(1)
    }

    /// Half the energy of a well's second level across the row and along the beam, with the first
    /// order of the beams' anharmonicity.
    fn across_hz(&self, beams: &Beams, well: usize) -> [f64; 2] {
        let (trap, own_hz) = (beams.trap(&self.trap), beams.depths_hz[well]);
        let [x_m, _, z_m] = widths_m(&self.atom, &trap, own_hz);
        let (radial, axial) =
            ((x_m / trap.waist_m).powi(2), (z_m / trap.rayleigh_range_m()).powi(2));
        let mut curvatures = [-11.0 * radial - 2.0 * axial, -8.0 * radial - 9.0 * axial];
        for (beam, depth_hz) in beams.depths_hz.iter().enumerate() {
            let apart =
                2.0 * (beam.abs_diff(well) as f64 * trap.separation_m / trap.waist_m).powi(2);
            let light = depth_hz / own_hz * (-apart).exp();
            curvatures = [curvatures[0] + light, curvatures[1] + light * (1.0 - apart)];
        }
        let [_, y_hz, z_hz] = trap.frequencies_hz(&self.atom);
        // The expansion fails in a trap that holds only a few levels.
        let factor = |axis: usize| (curvatures[axis].max(0.25) * own_hz / trap.depth_hz).sqrt();
        [y_hz * factor(0), z_hz * factor(1)]
    }
}

/// The chance that an oscillator stays in its ground state through these (ω, duration) pairs.
pub(super) fn unexcited(stairs: impl Iterator<Item = (f64, f64)>) -> f64 {
    let mut stairs = stairs.peekable();
    let first = stairs.peek().map_or(1.0, |stair| stair.0);
    let (mut place, mut speed, mut last) = (Complex64::ONE, Complex64::new(0.0, -first), first);
    for (omega, duration_s) in stairs {
        let (sin, cos) = (omega * duration_s).sin_cos();
        (place, speed) = (place * cos + speed * sin / omega, speed * cos - place * omega * sin);
        last = omega;
    }
    2.0 * (first * last).sqrt() / (last * place + Complex64::I * speed).norm()
}
