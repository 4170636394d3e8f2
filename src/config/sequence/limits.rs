//! The most that a sequence file may ask for.

use std::ops::RangeInclusive;

pub(crate) const MAX_ATOMS: usize = 100;
/// A unitary on N atoms takes some N² steps, so its limit is lower.
pub(super) const MAX_UNITARY_ATOMS: usize = 30;
pub(crate) const U_OVER_J: RangeInclusive<f64> = 1e-3..=1e6;
pub(super) const MAX_STEPS: usize = 10_000;
pub(super) const MAX_TILT: f64 = 1e4;
/// In Hz, or in J.
pub(super) const MAX_BIAS: f64 = 1e9;
/// In 1/J.
pub(super) const MAX_DURATION: f64 = 1e5;
pub(super) const MAX_DURATION_S: f64 = 100.0;
