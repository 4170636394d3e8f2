//! The stationary states of a parked trap, named after the number states that they resemble.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use crate::base::numeric::symmetric::Spectrum;

/// Amplitudes of the lowest band's states (rows), for one or more initial states (columns).
pub(crate) type Amplitudes = DMatrix<Complex64>;

#[derive(Debug, Clone)]
pub(crate) struct Parked {
    /// Column n is the state most like number state n, and overlaps it positively.
    pub states: DMatrix<f64>,
    pub energies_hz: DVector<f64>,
}

impl Parked {
    pub fn of(band_hamiltonian_hz: DMatrix<f64>) -> Self {
        let Spectrum { values, vectors } = Spectrum::of(band_hamiltonian_hz);
        let mut parked = Self { states: vectors.clone(), energies_hz: values.clone() };
        let mut likeness = vectors.abs();
        for _ in 0..values.len() {
            let flat = DVector::from_column_slice(likeness.as_slice()).imax();
            let (name, level) = (flat % values.len(), flat / values.len());
            parked
                .states
                .set_column(name, &(vectors.column(level) * vectors[(name, level)].signum()));
            parked.energies_hz[name] = values[level];
            likeness.row_mut(name).fill(-1.0);
            likeness.column_mut(level).fill(-1.0);
        }
        parked
    }

    /// Takes back the phases that these states gather in `time_s`.
    pub fn rewind(&self, amplitudes: &mut Amplitudes, time_s: f64) {
        for (mut row, energy_hz) in amplitudes.row_iter_mut().zip(&self.energies_hz) {
            row *= Complex64::cis(TAU * energy_hz * time_s);
        }
    }
}

/// A real matrix times a complex one, without the work that complex factors would cost.
pub(super) fn real_times(real: &DMatrix<f64>, complex: &Amplitudes) -> Amplitudes {
    let mut product = Amplitudes::zeros(real.nrows(), complex.ncols());
    let columns = product.as_mut_slice().chunks_mut(real.nrows());
    for (sums, factors) in columns.zip(complex.as_slice().chunks(real.ncols())) {
        for (column, factor) in real.as_slice().chunks(real.nrows()).zip(factors) {
            sums.iter_mut().zip(column).for_each(|(sum, entry)| *sum += factor * entry);
        }
    }
    product
}
