//! Readings as the fits take them, and the statistics of their noise.

use crate::base::numeric::statistics::{extremes, mean, quantile};
use crate::calibration::fit::Point;

#[derive(Debug, Clone, Copy)]
pub(super) struct Sample {
    pub x: f64,
    pub y: f64,
    /// One over the variance, up to a common factor.
    pub weight: f64,
}

/// At most `limit` samples, each the mean of neighbouring readings.
pub(super) fn binned(x: &[f64], y: &[f64], limit: usize) -> Vec<Sample> {
    let size = x.len().div_ceil(limit).max(1);
    let bins = x.chunks_exact(size).zip(y.chunks_exact(size));
    bins.map(|(x, y)| Sample { x: mean(x), y: mean(y), weight: 1.0 }).collect()
}

/// [`binned`], for readings in any order.
pub(super) fn sorted_and_binned(mut readings: Vec<(f64, f64)>, limit: usize) -> Vec<Sample> {
    readings.sort_unstable_by(|a, b| a.0.total_cmp(&b.0).then(a.1.total_cmp(&b.1)));
    // One bin at a time, so that a scope's millions of readings are not copied again.
    let bins = readings.chunks_exact(readings.len().div_ceil(limit).max(1));
    let sample = |bin: &[(f64, f64)]| {
        let (x, y): (Vec<f64>, Vec<f64>) = bin.iter().copied().unzip();
        binned(&x, &y, 1)
    };
    bins.flat_map(sample).collect()
}

/// The standard deviation of normal residuals, whatever a minority of them does.
pub(super) fn robust_sigma(residuals: impl IntoIterator<Item = f64>) -> f64 {
    1.4826 * quantile(residuals.into_iter().map(f64::abs), 0.5)
}

/// `steps` + 1 evenly spaced values, both ends included.
pub(super) fn grid([low, high]: [f64; 2], steps: usize) -> impl Iterator<Item = f64> + Clone {
    (0..=steps)
        .map(move |i| if i == steps { high } else { low + (high - low) * i as f64 / steps as f64 })
}

/// The weighted sum of squared residuals.
pub(super) fn squares(samples: &[Sample], model: impl Fn(f64) -> f64) -> f64 {
    samples.iter().map(|s| s.weight * (s.y - model(s.x)).powi(2)).sum()
}

/// The unweighted root mean square of the residuals.
pub(super) fn rms(samples: &[Sample], model: impl Fn(f64) -> f64) -> f64 {
    (samples.iter().map(|s| (s.y - model(s.x)).powi(2)).sum::<f64>() / samples.len() as f64).sqrt()
}

pub(super) fn points(samples: &[Sample], model: impl Fn(f64) -> f64) -> Vec<Point> {
    samples.iter().map(|s| Point::new(s.x, s.y, Some(model(s.x)))).collect()
}

/// [`weigh_by`] the residuals of a `model` that has few parameters.
pub(super) fn weigh(samples: &mut [Sample], model: impl Fn(f64) -> f64, lowest: f64) {
    let misfit = |samples: &[Sample]| samples.len() as f64 * squares(samples, &model).ln();
    weigh_by(misfit, samples, &model, lowest);
}

/// Weights for noise that is a detector's constant floor plus a share of the light.
///
/// The two are equal at some share of the height, which is at least `lowest`.
/// `misfit` is −2 ln(likelihood) of weighted samples, without the weights' own determinant.
/// Constant noise is kept unless the data speak against it.
pub(super) fn weigh_by(
    misfit: impl Fn(&[Sample]) -> f64,
    samples: &mut [Sample],
    model: impl Fn(f64) -> f64,
    lowest: f64,
) {
    let fitted: Vec<f64> = samples.iter().map(|s| model(s.x)).collect();
    let [dark, bright] = extremes(fitted.iter().copied());
    let set = |samples: &mut [Sample], floor: f64| {
        for (sample, level) in samples.iter_mut().zip(&fitted) {
            let light =
                if floor.is_finite() { (level - dark) / (bright - dark) / floor } else { 0.0 };
            sample.weight = (1.0 + light * light).recip();
        }
    };
    let mut unlikelihood = |floor: f64| {
        set(samples, floor);
        misfit(samples) - samples.iter().map(|s| s.weight.ln()).sum::<f64>()
    };
    let constant = (unlikelihood(f64::INFINITY), f64::INFINITY);
    // A low floor rests on a few dark readings, which may lie close by chance.
    let handicap = |floor: f64| 4.0 + 3.0 * (0.06 / floor).ln().max(0.0);
    let floors = (0..).map(|halvings| 0.5f64.powi(halvings)).take_while(|&floor| floor >= lowest);
    let trials = floors.map(|floor| (unlikelihood(floor) + handicap(floor), floor));
    let (_, floor) = trials.fold(constant, |a, b| if b.0 < a.0 { b } else { a });
    set(samples, floor);
}

/// How many neighbouring samples are worth one independent one.
///
/// A scope that samples faster than its bandwidth repeats its noise, and each variance is then
/// too small by this factor.
pub(super) fn redundancy(samples: &[Sample], model: impl Fn(f64) -> f64) -> f64 {
    let residuals: Vec<f64> =
        samples.iter().map(|s| (s.y - model(s.x)) * s.weight.sqrt()).collect();
    let product =
        |lag: usize| residuals.iter().zip(&residuals[lag..]).map(|(a, b)| a * b).sum::<f64>();
    let (count, power) = (residuals.len(), product(0));
    let correlations = (1..count / 8).map(|lag| product(lag) / power);
    1.0 + 2.0 * correlations.take_while(|&rho| rho > 2.0 / (count as f64).sqrt()).sum::<f64>()
}
