//! Warns of overlapping beams whose RF frequencies are too close.
//!
//! Two beams a distance d apart beat at the difference of their frequencies. Midway between them
//! the beat has the amplitude 2 U exp(−d²/2w²), for the depth U and the waist w.

use super::{Hardware, Output};
use crate::base::units::format_digits;
use crate::physics::trap::Calibration;

/// A beat that is weaker than this share of the depth is taken to be harmless.
const WEAK_BEAT: f64 = 1e-4;
/// A harmless beat is this many times the parametric resonance, and this many times U/h.
const ABOVE_RESONANCE: f64 = 10.0;
const ABOVE_DEPTH: f64 = 5.0;

impl Hardware {
    /// What is doubtful about driving this trap with these AOMs.
    pub fn warnings(&self, calibration: &Calibration) -> Vec<String> {
        let trap = &calibration.trap;
        let fastest_hz = trap.frequencies_hz(&calibration.atom).into_iter().fold(0.0, f64::max);
        let least_hz = (ABOVE_RESONANCE * 2.0 * fastest_hz).max(ABOVE_DEPTH * trap.depth_hz);
        let frequency_hz = |tweezer: usize| match self.tweezers[tweezer].output {
            Output::Rf { frequency_hz } => Some(frequency_hz),
            _ => None,
        };
        let warning = |(left, right): (usize, usize)| {
            let beat_hz = (frequency_hz(left)? - frequency_hz(right)?).abs();
            let waists = (right - left) as f64 * trap.separation_m / trap.waist_m;
            let strength = 2.0 * (-waists * waists / 2.0).exp();
            let apart = match beat_hz {
                0.0 => "have the same RF frequency".into(),
                _ => format!("are only {} apart in RF frequency", format_digits(beat_hz, "Hz", 3)),
            };
            (beat_hz < least_hz && strength > WEAK_BEAT).then(|| {
                format!(
                    "tweezers {} and {} overlap and {apart}, so their beams interfere, which the \
                     prediction leaves out: set each `frequency` at least {} from the other, \
                     unless the beams have crossed polarisations or come from opposite orders",
                    left + 1,
                    right + 1,
                    format_digits(least_hz, "Hz", 2),
                )
            })
        };
        let pairs =
            (0..self.tweezers.len()).flat_map(|right| (0..right).map(move |it| (it, right)));
        pairs.filter_map(warning).collect()
    }
}
