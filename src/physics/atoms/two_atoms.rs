//! The true energy of two atoms in one well, to which a truncated basis is matched.

use std::f64::consts::PI;

use nalgebra::{DMatrix, DVector};

use super::fock::{on_pairs, pair_norm, pairs};
use crate::physics::trap::{Geometry, Orbitals, TrapModel};

/// The amplitude of each pair state (columns) with both atoms at one sample (rows).
pub(super) fn together(samples: &DMatrix<f64>) -> DMatrix<f64> {
    let pairs = pairs(samples.ncols());
    DMatrix::from_fn(samples.nrows(), pairs.len(), |point, pair| {
        let [a, b] = pairs[pair];
        2.0 * pair_norm([a, b]) * samples[(point, a)] * samples[(point, b)]
    })
}

/// Of the levels with both atoms in one well, the one nearest to those with the atoms apart.
pub(super) fn paired_level_hz(hamiltonian_hz: DMatrix<f64>, wells: usize, contact_hz: f64) -> f64 {
    let mut levels: Vec<f64> = hamiltonian_hz.symmetric_eigenvalues().data.into();
    levels.sort_by(f64::total_cmp);
    levels[if contact_hz < 0.0 { wells - 1 } else { wells * (wells - 1) / 2 }]
}

/// That level with every higher band taken into account, from twice the band's mean energy.
pub(super) fn true_level_hz(model: &TrapModel, orbitals: &Orbitals) -> f64 {
    let wells = model.wells();
    let free_hz = on_pairs(&DMatrix::from_diagonal(&orbitals.energies_hz.rows(0, wells)));
    let band = together(&orbitals.samples.columns(0, wells).into_owned());
    let level = |scattered: DMatrix<f64>| {
        paired_level_hz(&free_hz + band.tr_mul(&scattered), wells, orbitals.contact_hz)
    };
    if let Geometry::Beams { .. } = model.trap.geometry {
        let shift = model.u_hz() * oscillator_propagator_per_hz(model.width_frequencies_hz());
        return level(&band * (orbitals.contact_hz / (1.0 + shift)));
    }
    // The grid lacks the momenta above π/dx, whose effect is known in closed form.
    let beyond_grid = orbitals.spacing_m.powi(2) / (2.0 * PI * PI * model.atom.kinetic_hz_m2());
    let contact_hz = orbitals.contact_hz / (1.0 + orbitals.contact_hz * beyond_grid);
    // The level hardly depends on the energy at which the other bands are summed.
    (0..4).fold(0.0, |energy_hz, _| {
        let mut screening = propagator_per_hz(orbitals, wells, energy_hz) * contact_hz;
        screening.set_diagonal(&screening.diagonal().add_scalar(1.0));
        let direct = &band * contact_hz;
        level(screening.lu().solve(&direct).unwrap_or(direct))
    })
}

/// 1/(H − E) of two free atoms outside the lowest band, between the points where they meet.
fn propagator_per_hz(orbitals: &Orbitals, wells: usize, energy_hz: f64) -> DMatrix<f64> {
    let (samples, energies) = (&orbitals.samples, &orbitals.energies_hz);
    let transposed = samples.transpose();
    let mut sum = DMatrix::zeros(samples.nrows(), samples.nrows());
    for (a, first) in samples.column_iter().enumerate() {
        let weights = DVector::from_fn(energies.len(), |b, _| {
            if a.max(b) < wells { 0.0 } else { 1.0 / (energies[a] + energies[b] - energy_hz) }
        });
        let second = samples.map_with_location(|_, b, value| value * weights[b]) * &transposed;
        sum += second.component_mul(&(first * first.transpose()));
    }
    sum
}

/// The same sum for a harmonic well in space, where it diverges and Fermi's pseudopotential
/// removes the free part. The interaction is then U/(1 + U × this).
fn oscillator_propagator_per_hz(frequencies_hz: [f64; 3]) -> f64 {
    const POINTS: usize = 2000;
    let end = (20.0 / frequencies_hz.into_iter().fold(f64::MAX, f64::min)).sqrt();
    let free =
        |time: f64| frequencies_hz.iter().map(|f| (2.0 * f * time).powf(-0.5)).product::<f64>();
    let trapped = |time: f64| {
        frequencies_hz.iter().map(|f| (-(-2.0 * f * time).exp_m1()).powf(-0.5)).product::<f64>()
    };
    // With time = root², the integrand is smooth at zero.
    let width = end / POINTS as f64;
    let roots = (0..POINTS).map(|i| (i as f64 + 0.5) * width);
    let near: f64 = roots.map(|r| 2.0 * r * width * (trapped(r * r) - 1.0 - free(r * r))).sum();
    near - 2.0 * end * end * free(end * end)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_round_well_has_the_second_order_shift_of_busch_and_others() {
        // E = U + (1 − ln 2) U²/ħω + …
        let wanted = -(1.0 - 2f64.ln()) / 1e4;
        assert!((oscillator_propagator_per_hz([1e4; 3]) / wanted - 1.0).abs() < 1e-4);
    }
}
