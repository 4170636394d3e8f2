//! The spline through a sweep, with as many segments as its drives allow.

use crate::base::error::{Error, Result};
use crate::base::numeric::statistics::extremes;
use crate::calibration::fit::optical::samples::Sample;
use crate::calibration::fit::optical::smooth::Smooth;

pub(super) const MIN_DRIVES: usize = 6;
const MAX_SEGMENTS: usize = 60;
/// A power meter that changes its range is very quiet in the dark.
pub(super) const LOWEST_FLOOR: f64 = 0.003;

pub(super) fn unusable() -> Error {
    Error::input("no smooth curve follows these readings").with_help("check --x and --y")
}

pub(super) fn smoothed(samples: &[Sample]) -> Result<Smooth> {
    Smooth::new(samples, span(samples), segments(samples)).ok_or_else(unusable)
}

pub(super) fn span(samples: &[Sample]) -> [f64; 2] {
    extremes(samples.iter().map(|sample| sample.x))
}

pub(super) fn distinct_drives(samples: &[Sample]) -> usize {
    samples.chunk_by(|a, b| a.x == b.x).count()
}

pub(super) fn segments(samples: &[Sample]) -> usize {
    distinct_drives(samples).clamp(MIN_DRIVES, MAX_SEGMENTS)
}
