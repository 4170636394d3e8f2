//! States and matrices of complex amplitudes.

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::limits::{MAX_ATOMS, MAX_UNITARY_ATOMS};
use crate::base::document::Entry;
use crate::base::error::Result;

/// How far an entry may lie from the nearest unitary matrix: enough for 0.71 to mean 1/√2.
const ROUNDING: f64 = 4e-3;

fn amplitude(entry: &Entry<'_>) -> Result<Complex64> {
    let part = |entry: &Entry<'_>| entry.number(-1e100..=1e100);
    if !entry.is_list() {
        return Ok(part(entry)?.into());
    }
    let parts = entry.list_of(2..=2).map_err(|e| e.with_help("an amplitude is [re, im]"))?;
    Ok(Complex64::new(part(&parts[0])?, part(&parts[1])?))
}

/// A normalised state.
pub(super) fn state(entry: &Entry<'_>) -> Result<Vec<Complex64>> {
    let items = entry.list_of(2..=MAX_ATOMS + 1)?;
    let state = items.iter().map(amplitude).collect::<Result<Vec<_>>>()?;
    let norm = state.iter().map(Complex64::norm_sqr).sum::<f64>().sqrt();
    if norm < 1e-100 {
        return Err(entry
            .error("the state is zero, so it cannot be normalised")
            .with_help("give at least one amplitude that is not zero"));
    }
    Ok(state.iter().map(|amplitude| amplitude / norm).collect())
}

/// The unitary matrix nearest to the written one, which must be unitary but for rounding.
pub(super) fn unitary(entry: &Entry<'_>) -> Result<DMatrix<Complex64>> {
    let rows = entry.list_of(2..=MAX_UNITARY_ATOMS + 1)?;
    let size = rows.len();
    let mut amplitudes = Vec::new();
    for row in &rows {
        let items = row.list_of(size..=size).map_err(|e| e.with_help("the matrix is square"))?;
        amplitudes.extend(items.iter().map(amplitude).collect::<Result<Vec<_>>>()?);
    }
    let written = DMatrix::from_row_slice(size, size, &amplitudes);
    let identity = DMatrix::<Complex64>::identity(size, size);
    // Newton and Schulz's iteration for the polar factor doubles its digits each time.
    let mut nearest = written.clone();
    for _ in 0..6 {
        nearest = &nearest * (identity.scale(3.0) - nearest.ad_mul(&nearest)).scale(0.5);
    }
    let within = |gap: DMatrix<Complex64>, most: f64| gap.iter().all(|z| z.norm() <= most);
    if within(&nearest - &written, ROUNDING) && within(nearest.ad_mul(&nearest) - &identity, 1e-12)
    {
        return Ok(nearest);
    }
    let products = &written * written.adjoint();
    let (i, j) = (&products - identity).map(Complex64::norm).iamax_full();
    let size = products[(i, j)].norm();
    let fault = if i == j {
        format!("row {} has length {:.4}, not 1", i + 1, size.sqrt())
    } else {
        format!("rows {} and {} overlap by {size:.4}, not 0", i.min(j) + 1, i.max(j) + 1)
    };
    Err(entry
        .error(format!("the matrix is not unitary: {fault}"))
        .with_help("check the signs and the common factor, and give three digits or more"))
}
