//! The least fidelity in a box of errors, by a search that no periodic dip can slip through.
//!
//! Along an axis x from −1 to 1, every amplitude is a sum of exp(iλx) with |λ| ≤ L, where the
//! rate L is half the spread of ∂H/∂x's eigenvalues, integrated over the sequence. The fidelity is
//! then close to a polynomial of degree 2L, which 2L + 3 Chebyshev points x = cos θ determine. The
//! search takes that grid, and descends from its lowest points by parabolic steps in θ.

use std::f64::consts::PI;

use rayon::prelude::*;

use crate::base::progress::Progress;

const MOST_DESCENTS: usize = 8;
/// A descent passes over the axes this often, with half the stride each time.
const PASSES: usize = 5;

/// The lowest fidelity that a search has seen, and where.
#[derive(Debug, Clone, Copy)]
pub(super) struct WorstCase<P> {
    pub fidelity: f64,
    pub at: P,
    /// False if the work limit or an interruption left room for a lower fidelity between the points.
    pub is_complete: bool,
}

impl<P> WorstCase<P> {
    pub fn map<Q>(self, convert: impl FnOnce(P) -> Q) -> WorstCase<Q> {
        WorstCase { fidelity: self.fidelity, at: convert(self.at), is_complete: self.is_complete }
    }
}

/// The least of `fidelity` over the box whose axes have these `rates`, in radians.
///
/// A grid of more than `max_points` gives way to that many [`samples`]. The descents add up to a
/// third as many evaluations, and at least 15 an axis. NaN counts as a fidelity of zero.
pub(super) fn search(
    rates: &[f64],
    max_points: usize,
    fidelity: impl Fn(&[f64]) -> f64 + Sync,
    progress: &Progress,
) -> WorstCase<Vec<f64>> {
    let at = |angles: Vec<f64>| (fidelity(&cosines(&angles)).max(0.0), angles);
    let mut intervals: Vec<f64> = rates.iter().map(|&rate| intervals(rate)).collect();
    let size: f64 = intervals.iter().map(|count| count + 1.0).product();
    let fits = size <= max_points as f64;
    let points = if fits {
        grid(&intervals)
    } else {
        let thinning = (max_points as f64 / size).powf(1.0 / rates.len() as f64);
        intervals.iter_mut().for_each(|count| *count = (*count * thinning).max(1.0));
        scattered(rates.len(), max_points)
    };
    let goes_on = || progress.stop().is_none();
    let first = at(points[0].clone());
    let others = points.into_par_iter().skip(1).with_min_len(16).filter(|_| goes_on()).map(at);
    let mut seen: Vec<_> = others.collect();
    seen.push(first);
    seen.sort_by(|a, b| a.0.total_cmp(&b.0));

    let cells: Vec<f64> = intervals.iter().map(|count| PI / count).collect();
    let descents = (max_points / (9 * PASSES * rates.len().max(1))).clamp(1, MOST_DESCENTS);
    let mut lowest = seen[0].clone();
    for start in separate_dips(&seen, &cells, descents).into_iter().take_while(|_| goes_on()) {
        let bottom = descend(start.clone(), &cells, at, goes_on);
        if bottom.0 < lowest.0 {
            lowest = bottom;
        }
    }
    // No point that was left out can lie much below a fidelity of nearly nothing.
    let is_complete = fits && goes_on() || lowest.0 < 1e-4;
    WorstCase { fidelity: lowest.0, at: cosines(&lowest.1), is_complete }
}

/// Points that stand for the box while a sequence is optimised: corners, the centre, and more
/// inner points the larger the `rates`. They have no period that a sequence could share.
pub(super) fn samples(rates: &[f64], max_points: usize) -> Vec<Vec<f64>> {
    let corners = corners(rates.len(), max_points / 2);
    let wanted = 1 + (0.7 * rates.iter().sum::<f64>()) as usize;
    let inside = wanted.min(max_points.saturating_sub(corners.len()).max(1));
    let inner =
        |index| (0..rates.len()).map(|axis| 2.0 * lattice(index, axis) - 1.0).collect::<Vec<_>>();
    corners.iter().map(|angles| cosines(angles)).chain((0..inside).map(inner)).collect()
}

/// One coordinate, between 0 and 1, of Kronecker's sequence, which fills a cube evenly with
/// multiples of irrational numbers. Its first point is the centre.
pub(super) fn lattice(index: usize, axis: usize) -> f64 {
    const SQUARES: [f64; 8] = [1.25, 2.0, 3.0, 7.0, 11.0, 13.0, 19.0, 23.0];
    (0.5 + index as f64 * (SQUARES[axis].sqrt() + if axis == 0 { 0.5 } else { 0.0 })).fract()
}

/// The intervals in θ that an axis needs. Under a slight error the amplitudes are linear, so that
/// the worst case lies at an end.
fn intervals(rate: f64) -> f64 {
    if rate < 0.1 { 1.0 } else { (2.0 * rate + 1.0 + rate.min(1.0)).ceil().min(1e12) }
}

fn cosines(angles: &[f64]) -> Vec<f64> {
    angles.iter().map(|angle| angle.cos()).collect()
}

fn grid(intervals: &[f64]) -> Vec<Vec<f64>> {
    intervals.iter().fold(vec![Vec::new()], |points, &count| {
        let along = |point: Vec<f64>| {
            (0..=count as usize).map(move |i| [&point[..], &[PI * i as f64 / count]].concat())
        };
        points.into_iter().flat_map(along).collect()
    })
}

/// All corners, or else a share of them that is spread by the lattice.
fn corners(axes: usize, most: usize) -> Vec<Vec<f64>> {
    if 1 << axes <= most.max(2) {
        return grid(&vec![1.0; axes]);
    }
    let corner = |index| (0..axes).map(|axis| PI * lattice(index, axis).round()).collect();
    (1..=most.max(2)).map(corner).collect()
}

fn scattered(axes: usize, count: usize) -> Vec<Vec<f64>> {
    let mut points = corners(axes, count / 2);
    let inner = |index| (0..axes).map(|axis| PI * lattice(index, axis)).collect();
    points.extend((0..count.saturating_sub(points.len())).map(inner));
    points
}

/// A fidelity and its angles.
type Point = (f64, Vec<f64>);

/// The first of the rising points `seen` that are not neighbours of each other. The grid shows at
/// least about half of any dip, so that much shallower points are no candidates.
fn separate_dips<'a>(seen: &'a [Point], cells: &[f64], most: usize) -> Vec<&'a Point> {
    let mut dips: Vec<&Point> = Vec::new();
    for point in seen.iter().take_while(|point| 1.0 - point.0 >= 0.4 * (1.0 - seen[0].0)) {
        let is_near = |dip: &&Point| {
            (0..cells.len())
                .all(|axis| (dip.1[axis] - point.1[axis]).abs() < (1.5 * cells[axis]).min(0.6 * PI))
        };
        if dips.len() < most && !dips.iter().any(is_near) {
            dips.push(point);
        }
    }
    dips
}

fn descend(
    mut lowest: Point,
    cells: &[f64],
    at: impl Fn(Vec<f64>) -> Point,
    goes_on: impl Fn() -> bool,
) -> Point {
    for pass in 1..=PASSES {
        for (axis, cell) in cells.iter().enumerate().take_while(|_| goes_on()) {
            let stride = cell / f64::from(1 << pass);
            let moved = |by: f64| {
                let mut angles = lowest.1.clone();
                angles[axis] += by;
                at(angles)
            };
            // The fidelity is even in θ about either end of the axis.
            let is_at_end = lowest.1[axis].sin().abs() < 1e-12;
            let mut tried = vec![moved(stride)];
            if !is_at_end {
                tried.push(moved(-stride));
                let (ahead, behind) = (tried[0].0, tried[1].0);
                let curvature = ahead + behind - 2.0 * lowest.0;
                if curvature > 0.0 {
                    tried.push(moved(
                        stride * (0.5 * (behind - ahead) / curvature).clamp(-2.0, 2.0),
                    ));
                }
            }
            lowest = tried.into_iter().fold(lowest, |a, b| if b.0 < a.0 { b } else { a });
        }
    }
    lowest
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;

    #[test]
    fn finds_the_bottom_of_ripples_of_any_period() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..200 {
            let rates = [random.random_range(0.0..30.0), random.random_range(0.0..3.0)];
            let phases = [(); 2].map(|()| random.random_range(0.0..PI));
            let dip = |axis: usize, x: f64| (rates[axis] * x + phases[axis]).sin().powi(2);
            let fidelity = |x: &[f64]| 1.0 - 0.01 * dip(0, x[0]) - 0.003 * dip(1, x[1]);
            let deepest = |axis| {
                (0..=20_000).map(|i| dip(axis, f64::from(i) / 1e4 - 1.0)).fold(0.0, f64::max)
            };
            let found = search(&rates, 2000, fidelity, &Progress::default());
            let least = 1.0 - 0.01 * deepest(0) - 0.003 * deepest(1);
            assert!(found.is_complete && (found.fidelity - least).abs() < 1e-5, "{rates:?}");
            assert_eq!(fidelity(&found.at), found.fidelity);
        }
    }

    #[test]
    fn says_when_the_work_limit_is_hit_and_takes_nan_for_failure() {
        let progress = Progress::default();
        let ripple = |x: &[f64]| 1.0 - 0.1 * (500.0 * x[0]).sin().powi(2);
        let found = search(&[500.0], 50, ripple, &progress);
        assert!(!found.is_complete && found.fidelity < 0.91);
        let broken = |x: &[f64]| if x[0] > 0.9 { f64::NAN } else { 1.0 };
        assert_eq!(search(&[1.0], 50, broken, &progress).fidelity, 0.0);
    }
}
