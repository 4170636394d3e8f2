//! The rows of `light.csv` in memory, with the drives and the words that make them.

use serde::{Deserialize, Serialize};

use crate::base::error::Result;
use crate::control::compile::Program;
use crate::physics::trap::Calibration;

/// One row for each instant at which the light is told to change, and one for the end.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct LightTable {
    pub times_s: Vec<f64>,
    /// Before each AOM's delay and rise time.
    pub depths_hz: Vec<Vec<f64>>,
    pub drives: Vec<Vec<f64>>,
    pub words: Vec<Vec<u32>>,
}

impl LightTable {
    pub fn of(program: &Program, calibration: &Calibration) -> Result<Self> {
        let mut table = Self::default();
        for instant in program.instants() {
            let scales = program.tracks.iter().map(|track| f64::from(track.full_scale));
            let words = instant.drives.iter().zip(scales).map(|(drive, scale)| drive * scale);
            table.words.push(words.map(|word| word.round() as u32).collect());
            table.times_s.push(program.tick().microseconds(instant.tick) / 1e6);
            table.depths_hz.push(calibration.depths_hz(&instant.drives)?);
            table.drives.push(instant.drives);
        }
        Ok(table)
    }

    /// Each row's time, then its depths.
    pub fn lines(&self) -> Vec<Vec<f64>> {
        let line = |(&time_s, depths_hz): (&f64, &Vec<f64>)| [&[time_s], &depths_hz[..]].concat();
        self.times_s.iter().zip(&self.depths_hz).map(line).collect()
    }
}
