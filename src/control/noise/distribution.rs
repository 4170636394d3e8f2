//! Gaussian errors that last a whole shot, and means over them.
//!
//! The covariance is split into independent directions. Along the one that matters most, a mean is
//! taken by the trapezoid rule: for a fidelity of frequencies up to 2L a standard deviation, a
//! spacing h leaves an error of exp(−(2π/h − 2L)²/2), so the spacing follows the bound L. The other
//! directions ride along on Kronecker's lattice. The nodes are then given the exact mean and
//! covariance, which makes the rule exact for errors that cost quadratically.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

use crate::base::numeric::symmetric::Spectrum;
use crate::control::lab_errors::{LabErrors, Labs};
use crate::control::worst_case::lattice;
use crate::physics::lab::{ErrorSource, Noise, Uncertainty};
use crate::physics::trap::{Calibration, Waveform};

const SOURCES: [ErrorSource; 8] = ErrorSource::IN_A_LAB;
/// A direction that turns the state by less than this, in radians, costs under 10⁻⁸.
const NEGLIGIBLE_RATE: f64 = 1e-4;
/// Below this rate the cost is close to a low power of the error.
const SMALL_RATE: f64 = 0.3;
/// With fewer nodes than this, unequal weights along a second direction would do more harm than good.
const MANY_NODES: usize = 64;
/// A robust sequence fails only far out, so many nodes are spread this much wider, and weighted.
const WIDENING: f64 = 1.4;

/// Errors with a mean of zero and a Gaussian distribution.
#[derive(Debug, Clone)]
pub(in crate::control) struct ErrorDistribution {
    /// Between the entries of [`ErrorSource::IN_A_LAB`].
    covariance: DMatrix<f64>,
}

impl ErrorDistribution {
    /// The calibration's uncertainty together with its noise from shot to shot.
    pub fn of(calibration: &Calibration) -> Self {
        let [fixed, varying] = [Self::uncertainty(calibration), Self::shot_to_shot(calibration)];
        Self { covariance: fixed.covariance + varying.covariance }
    }

    pub fn uncertainty(calibration: &Calibration) -> Self {
        Self::new(&calibration.uncertainty, calibration.tweezers.len())
    }

    pub fn shot_to_shot(calibration: &Calibration) -> Self {
        let spread = |noise: &Noise| noise.spread(calibration.trap.separation_m);
        let spread = calibration.noise.as_ref().map(spread).unwrap_or_default();
        Self::new(&spread, calibration.tweezers.len())
    }

    pub fn new(spread: &Uncertainty, wells: usize) -> Self {
        let entry = |a: usize, b: usize| {
            let exist = SOURCES[a].exists_with(wells) && SOURCES[b].exists_with(wells);
            if exist { spread.covariance(SOURCES[a], SOURCES[b]) } else { 0.0 }
        };
        Self { covariance: DMatrix::from_fn(SOURCES.len(), SOURCES.len(), entry) }
    }

    /// The same with the errors of some sources alone.
    pub fn of_sources(&self, is_kept: impl Fn(ErrorSource) -> bool) -> Self {
        let kept = |a: usize| f64::from(is_kept(SOURCES[a]));
        Self { covariance: self.covariance.map_with_location(|a, b, it| it * kept(a) * kept(b)) }
    }

    pub fn is_point(&self) -> bool {
        self.reach().count() == 0
    }

    /// Three standard deviations of each source.
    pub fn reach(&self) -> LabErrors {
        LabErrors::from_fn(|source| 3.0 * self.sigma(source))
    }

    pub fn sigma(&self, source: ErrorSource) -> f64 {
        self.covariance[(source as usize, source as usize)].sqrt()
    }

    /// A few errors with weights that add up to 1, for optimising a sequence as long as `light`.
    pub fn nodes(&self, labs: &Labs, light: &Waveform, max_count: usize) -> Vec<(LabErrors, f64)> {
        let (directions, rates) = self.directions(labs, light);
        let along_first = rates.first().map_or(1.0, |rate| 6.5 * (2.0 * rate + 3.5) / TAU);
        let wanted =
            rates.iter().skip(1).fold(along_first, |count, rate| count * (1.0 + rate / 2.0));
        let count = (wanted.ceil() as usize).min(max_count).max(3 * rates.len());
        let nodes = standard_nodes(&rates, count).into_iter();
        nodes.map(|(x, weight)| (LabErrors::combined(&directions, &x), weight)).collect()
    }

    /// The mean of `figure`, which must vary with the errors no faster than the fidelity of
    /// `light` can. It takes up to `max_count` points, and none that [`Self::nodes`] gives.
    pub fn mean(
        &self,
        labs: &Labs,
        light: &Waveform,
        max_count: usize,
        figure: impl Fn(LabErrors) -> f64 + Sync,
    ) -> f64 {
        let (directions, rates) = self.directions(labs, light);
        let nodes = standard_nodes(&rates, fine_count(&rates, max_count));
        let term = |(x, weight): &(Vec<f64>, f64)| {
            // Of an interrupted mean nothing is used.
            let is_wanted = !labs.problem.progress.is_interrupted();
            if is_wanted { weight * figure(LabErrors::combined(&directions, x)) } else { 0.0 }
        };
        // Summed in order, so that the number of threads cannot matter.
        nodes.par_iter().with_min_len(4).map(term).collect::<Vec<_>>().iter().sum()
    }

    /// Independent errors of one standard deviation each, with their rates, the fastest first.
    fn directions(&self, labs: &Labs, light: &Waveform) -> (Vec<LabErrors>, Vec<f64>) {
        // In units of each source's rate, the principal axes gather the effect in few directions.
        let scales = SOURCES.map(|source| match self.sigma(source) {
            0.0 => 1.0,
            sigma => labs.rate(LabErrors::only(source, sigma), light).max(1e-9) / sigma,
        });
        let scaled = self.covariance.map_with_location(|a, b, it| it * scales[a] * scales[b]);
        let Spectrum { values, vectors } = Spectrum::of(scaled);
        let direction = |k: usize| {
            let errors = LabErrors::from_fn(|source| {
                let entry = vectors[(source as usize, k)] / scales[source as usize];
                if self.sigma(source) > 0.0 { entry * values[k].sqrt() } else { 0.0 }
            });
            (errors, labs.rate(errors, light))
        };
        let significant = (0..values.len()).filter(|&k| values[k] > NEGLIGIBLE_RATE.powi(2));
        let mut directions: Vec<_> = significant.map(direction).collect();
        directions.sort_by(|a, b| b.1.total_cmp(&a.1));
        directions.into_iter().unzip()
    }
}

/// How many nodes a mean takes that is to be reported.
fn fine_count(rates: &[f64], max_count: usize) -> usize {
    let along_first = |rate: f64| 9.0 * (2.0 * rate + 5.0) / TAU;
    let wanted = match rates {
        [] => 1.0,
        [rate] if *rate < SMALL_RATE => 3.0,
        [rate] => along_first(*rate),
        [first, ..] if *first < SMALL_RATE => 8.0 * rates.len() as f64,
        [first, others @ ..] => {
            let count = others.iter().fold(along_first(*first), |n, rate| n * (1.5 + 3.0 * rate));
            count.max(MANY_NODES as f64)
        }
    };
    (wanted.ceil() as usize).min(max_count).max(3 * rates.len())
}

/// Points with weights for independent standard normal variables with these falling `rates`.
fn standard_nodes(rates: &[f64], count: usize) -> Vec<(Vec<f64>, f64)> {
    match (rates, count) {
        ([], _) => return vec![(Vec::new(), 1.0)],
        // The Gauss-Hermite rule.
        ([_], ..=3) => {
            let root = 3f64.sqrt();
            return vec![(vec![-root], 1.0 / 6.0), (vec![0.0], 2.0 / 3.0), (vec![root], 1.0 / 6.0)];
        }
        _ => {}
    }
    let density = |x: f64| (-x * x / 2.0).exp();
    let spacing = 2.0 * (2.6 + count as f64 / 20.0).min(4.5) / count as f64;
    // An even spacing that is too wide could fall in step with the fidelity's period.
    let jitter = f64::from(TAU / spacing < 2.0 * rates[0] + 2.5);
    let mut points = DMatrix::zeros(count, rates.len());
    let mut weights = DVector::zeros(count);
    for i in 0..count {
        let place = i as f64 - (count - 1) as f64 / 2.0;
        points[(i, 0)] = spacing * (place + jitter * (lattice(i * i, 7) - 0.5));
        weights[i] = density(points[(i, 0)]);
        for (axis, rate) in rates.iter().enumerate().skip(1) {
            let (x, slope) = near_normal_quantile(lattice(i, axis - 1).clamp(1e-9, 1.0 - 1e-9));
            points[(i, axis)] = x;
            if count >= MANY_NODES && *rate > SMALL_RATE {
                points[(i, axis)] *= WIDENING;
                weights[i] *= density(WIDENING * x) * slope;
            }
        }
    }
    weights /= weights.sum();
    standardise(&mut points, &weights);
    points.row_iter().map(|x| x.iter().copied().collect()).zip(weights.iter().copied()).collect()
}

/// The quantile of Tukey's lambda distribution at λ = 0.14, which is nearly normal, and its slope.
fn near_normal_quantile(share: f64) -> (f64, f64) {
    let (below, above) = (share.powf(0.14), (1.0 - share).powf(0.14));
    (4.91 * (below - above), 4.91 * 0.14 * (below / share + above / (1.0 - share)))
}

/// Gram-Schmidt: gives the columns a weighted mean of zero and the identity for their covariance.
fn standardise(points: &mut DMatrix<f64>, weights: &DVector<f64>) {
    let mut basis = vec![DVector::repeat(weights.len(), 1.0)];
    for mut column in points.column_iter_mut() {
        for earlier in &basis {
            let along = column.component_mul(weights).dot(earlier);
            column.axpy(-along, earlier, 1.0);
        }
        column /= column.component_mul(weights).dot(&column).sqrt();
        basis.push(column.clone_owned());
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    fn mean(rates: &[f64], max_count: usize, figure: impl Fn(&[f64]) -> f64) -> f64 {
        let nodes = standard_nodes(rates, fine_count(rates, max_count));
        nodes.iter().map(|(x, weight)| weight * figure(x)).sum()
    }

    #[test]
    fn the_mean_of_a_fringe_of_any_period_follows_the_closed_form() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for case in 0..300 {
            let mut rates: Vec<f64> =
                (0..=case % 7).map(|_| 10f64.powf(random.random_range(-2.5..1.5))).collect();
            rates.sort_by(|a, b| b.total_cmp(a));
            let fringes =
                |x: &[f64]| x.iter().zip(&rates).map(|(x, r)| (r * x).cos().powi(2)).product();
            let exact: f64 = rates.iter().map(|r| (1.0 + (-2.0 * r * r).exp()) / 2.0).product();
            let error = (mean(&rates, 1000, fringes) - exact).abs();
            assert!(error < 0.1 * (1.0 - exact), "{rates:?}: {error} of {exact}");
        }
    }

    #[test]
    fn the_tails_of_a_second_direction_are_counted() {
        let found = mean(&[4.0, 2.0], 1000, |x| x[0].powi(6) + x[1].powi(6));
        assert!((found / 30.0 - 1.0).abs() < 0.03, "{found}");
    }
}
