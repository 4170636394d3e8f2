//! Finds the readings of a sweep that no smooth curve passes near.

use crate::calibration::fit::optical::samples::{Sample, robust_sigma};
use crate::calibration::fit::optical::smooth::Smooth;

const SIGMAS: f64 = 5.0;
/// A reading this near the curve, as a share of its height, is never an outlier.
const HARMLESS: f64 = 0.015;
/// The noise is judged among this many readings on either side, since it grows with the light.
const NEIGHBOURS: usize = 12;

/// One flag for each of the `samples`, which are sorted by drive and of height 1.
pub(super) fn find(samples: &[Sample], span: [f64; 2], segments: usize) -> Option<Vec<bool>> {
    let mut flags = gross(samples, span, (segments / 6).max(2))?;
    let sigmas = SIGMAS * (1.0 + 6.0 / samples.len() as f64);
    // Few readings predict each other poorly.
    let harmless = HARMLESS * (1.0 + (15.0 / samples.len() as f64).powi(2));
    let mut pardoned = vec![false; samples.len()];
    for _ in 0..40 {
        let smooth = Smooth::new(&without(samples, &flags), span, segments)?;
        // Each reading's distance from the curve through the others, and that in units of noise.
        let (distances, scores): (Vec<f64>, Vec<f64>) = (samples.iter().zip(&flags))
            .map(|(sample, &out)| {
                let (residual, leverage) =
                    (sample.y - smooth.value(sample.x), smooth.leverage(sample.x));
                let share = if out { 1.0 + leverage } else { (1.0 - leverage).max(1e-12) };
                (if out { residual } else { residual / share }, residual.abs() / share.sqrt())
            })
            .unzip();
        let sigma_of = |near: std::ops::Range<usize>| {
            robust_sigma(near.filter(|&i| !flags[i]).map(|i| scores[i]))
        };
        let overall = sigma_of(0..samples.len());
        let strays = |i: usize| {
            let near = i.saturating_sub(NEIGHBOURS)..samples.len().min(i + NEIGHBOURS + 1);
            // At an end the others can only extrapolate, but a bright first reading is suspect.
            let at_end = i + 1 == samples.len() || i == 0 && samples[0].y <= samples[1].y;
            distances[i].abs() > harmless * if at_end { 5.0 } else { 1.0 }
                && scores[i] > sigmas * overall.max(sigma_of(near))
        };
        let stray: Vec<bool> = (0..samples.len()).map(strays).collect();
        // An outlier drags the curve from its neighbours, so only the worst of a group goes.
        let is_worst = |i: usize| {
            let mut near = i.saturating_sub(NEIGHBOURS)..samples.len().min(i + NEIGHBOURS + 1);
            near.all(|j| flags[j] || !stray[j] || scores[j] <= scores[i])
        };
        let next: Vec<bool> = (0..samples.len())
            .map(|i| if flags[i] { stray[i] || pardoned[i] } else { stray[i] && is_worst(i) })
            .collect();
        if next == flags {
            break;
        }
        (0..samples.len()).for_each(|i| pardoned[i] |= flags[i] && !next[i]);
        flags = next;
    }
    Some(flags)
}

/// Suspects by a stiff fit of least absolute residuals, which even a run of them cannot bend.
fn gross(samples: &[Sample], span: [f64; 2], segments: usize) -> Option<Vec<bool>> {
    let mut weighted = samples.to_vec();
    let mut residuals: Vec<f64> = samples.iter().map(|sample| sample.y - 0.5).collect();
    for _ in 0..15 {
        for (sample, residual) in weighted.iter_mut().zip(&residuals) {
            sample.weight = 1.0 / residual.abs().max(0.2 * HARMLESS) / residual.abs().max(1.0);
        }
        let stiff = Smooth::new(&weighted, span, segments)?;
        residuals = samples.iter().map(|sample| sample.y - stiff.value(sample.x)).collect();
    }
    let limit = (SIGMAS * robust_sigma(residuals.iter().copied())).max(3.0 * HARMLESS);
    Some(residuals.iter().map(|residual| residual.abs() > limit).collect())
}

pub(super) fn without(samples: &[Sample], flags: &[bool]) -> Vec<Sample> {
    samples.iter().zip(flags).filter(|(_, out)| !**out).map(|(sample, _)| *sample).collect()
}
