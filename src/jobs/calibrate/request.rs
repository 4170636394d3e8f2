//! What a lab is asked to play and count, and the check of its answer.

use serde::Serialize;

use crate::calibration::fit::atoms::{Count, Pulse};
use crate::control::compile::Program;

const FORMAT: usize = 1;
const MOST_ATOMS_FOUND: usize = 1000;

/// One pulse that a calibration needs measured. An imaging program reads it as JSON.
///
/// The light jumps from `park` to `drives`, and back after `time_s`. Lists have one entry a
/// tweezer, from left to right, and a drive is a fraction of the instrument's full scale.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Request {
    /// The version of these fields: 1.
    pub format: usize,
    /// The atoms to load into each tweezer.
    pub initial: Vec<usize>,
    /// How many times to play the pulse.
    pub shots: u64,
    /// The pulse's length.
    pub time_s: f64,
    /// The drives before and after the pulse.
    pub park: Vec<f64>,
    /// The drives during the pulse.
    pub drives: Vec<f64>,
    /// Where the tweezers are tones of one deflector, their frequencies during the pulse.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub tone_frequencies_hz: Vec<f64>,
    /// With `[loading]` in the hardware file, the pulse between the ramps that `run` plays too.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub whole_shot: Option<WholeShot>,
}

/// A shot from the loading level and back, as rows that each hold until the next.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct WholeShot {
    /// When each row starts. The last one holds on.
    pub times_s: Vec<f64>,
    /// Each row's drives.
    pub drives: Vec<Vec<f64>>,
    /// Each row's distance between neighbouring tweezers.
    pub separations_m: Vec<f64>,
}

impl Request {
    /// `program` plays the `pulse`, at this separation of the tweezers.
    pub(super) fn new(pulse: &Pulse, program: &Program, separation_m: f64, shots: u64) -> Self {
        let whole_shot = program.has_loading().then(|| {
            let (rows, tick_s) = (program.instants(), program.tick().seconds());
            WholeShot {
                times_s: rows.iter().map(|row| row.tick as f64 * tick_s).collect(),
                separations_m: rows.iter().map(|row| row.spread * separation_m).collect(),
                drives: rows.into_iter().map(|row| row.drives).collect(),
            }
        });
        let tones = program.tones.iter().flat_map(|tones| tones.frequencies_hz.clone());
        Self {
            format: FORMAT,
            initial: pulse.start.clone(),
            shots,
            time_s: pulse.time_s(),
            park: pulse.park.clone(),
            drives: pulse.drives.clone(),
            tone_frequencies_hz: tones.collect(),
            whole_shot,
        }
    }

    /// Says what is wrong with `counts` as the answer to this request.
    pub(super) fn check(&self, counts: &[Count]) -> Result<(), String> {
        let (tweezers, shots) = (self.initial.len(), self.shots);
        let is_outcome = |found: &[usize]| {
            found.len() == tweezers && found.iter().all(|&atoms| atoms <= MOST_ATOMS_FOUND)
        };
        if let Some((found, _)) = counts.iter().find(|(found, _)| !is_outcome(found)) {
            return Err(format!("{:.40} is not {tweezers} numbers of atoms", format!("{found:?}")));
        }
        match counts.iter().fold(0, |total: u64, count| total.saturating_add(count.1)) {
            total if (1..=shots).contains(&total) => Ok(()),
            total => Err(format!("they add up to {total} shots, but {shots} were played")),
        }
    }
}
