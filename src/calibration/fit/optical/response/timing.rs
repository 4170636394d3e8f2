//! The 10–90 % time of one edge: from the shape that fits it, or read off it if none does.
//!
//! Samples are scaled so that the edge goes roughly from 0 to 1, between times −0.5 and 0.5.

use super::shapes::{SHAPES, Shape, first_crossing};
use crate::base::numeric::statistics::{extremes, mean};
use crate::calibration::fit::optical::Estimate;
use crate::calibration::fit::optical::regression::Regression;
use crate::calibration::fit::optical::samples::{Sample, grid, redundancy, rms, squares, weigh};
use crate::calibration::fit::optical::smooth::Smooth;

/// A first-order lag takes this share of its rise time to get half way.
const HALF_WAY: f64 = std::f64::consts::LN_2 / 2.197_224_577_336_219_6;

/// No lower: a scope's coarse steps can make the dark level look free of noise.
const LOWEST_FLOOR: f64 = 0.03;

pub(super) struct Timing {
    pub model: &'static str,
    pub level: Box<dyn Fn(f64) -> f64>,
    pub freedom: usize,
    pub height: f64,
    /// When the edge is at 10 and at 90 %.
    pub ramp: [f64; 2],
    pub rise: Estimate,
    /// The start of the first-order lag that has this rise time and is half way when the edge is.
    pub onset: Estimate,
}

/// The parameters are the first level, the height, the origin, ln(time scale) and any form.
fn level(shape: &Shape, values: &[f64], time: f64) -> f64 {
    values[0] + values[1] * (shape.level)((time - values[2]) * (-values[3]).exp(), form(values))
}

fn form(values: &[f64]) -> f64 {
    values.get(4).copied().unwrap_or(0.0)
}

fn crossings(shape: &Shape, values: &[f64]) -> [f64; 3] {
    shape.crossings(form(values)).map(|time| values[2] + values[3].exp() * time)
}

fn rise([start, _, end]: [f64; 3]) -> f64 {
    end - start
}

fn onset(crossings: [f64; 3]) -> f64 {
    crossings[1] - HALF_WAY * rise(crossings)
}

pub(super) fn measure(samples: &mut [Sample]) -> Option<Timing> {
    let refined = |samples: &[Sample], shape: &Shape, start: &[f64]| {
        Regression::new(|values, time| level(shape, values, time), samples, start)
    };
    let rough = SHAPES.each_ref().map(|shape| {
        let own = shape.crossings(shape.form.unwrap_or(0.0));
        let start = [0.0, 1.0, -0.5 - own[0] / rise(own), -rise(own).ln()];
        (shape, refined(samples, shape, &[&start, shape.form.as_slice()].concat()))
    });
    let (shape, closest) = rough.iter().min_by(|a, b| a.1.squares.total_cmp(&b.1.squares))?;
    let closest = |time| level(shape, &closest.values, time);
    weigh(samples, closest, LOWEST_FLOOR);
    let repeats = redundancy(samples, closest);
    let variance = (squares(samples, closest) / samples.len() as f64 * repeats).max(1e-18);

    let fits = rough.iter().map(|(shape, fit)| (*shape, refined(samples, shape, &fit.values)));
    let fits = fits.map(|(shape, fit)| (fit.squares / variance + shape.handicap, shape, fit));
    let fits: Vec<_> = fits
        .filter(|(_, shape, fit)| fit.estimate(|v| rise(crossings(shape, v))).sigma.is_finite())
        .collect();
    let (least, shape, best) = fits.iter().min_by(|a, b| a.0.total_cmp(&b.0))?;
    // Where the data cannot tell the shapes apart, their disagreement is part of the error.
    let estimate = |quantity: fn([f64; 3]) -> f64| {
        let own = best.estimate(|values| quantity(crossings(shape, values)));
        let (mut total, mut spread) = (0.0, 0.0);
        for (score, shape, fit) in &fits {
            let odds = ((least - score) / 2.0).exp();
            total += odds;
            spread += odds * (quantity(crossings(shape, &fit.values)) - own.value).powi(2);
        }
        Estimate { sigma: (own.sigma.powi(2) * repeats + spread / total).sqrt(), ..own }
    };
    let (shape, values) = (*shape, best.values.clone());
    let [start, _, end] = crossings(shape, &values);
    let formula = Timing {
        model: shape.name,
        freedom: values.len(),
        height: values[1],
        ramp: [start, end],
        rise: estimate(rise),
        onset: estimate(onset),
        level: Box::new(move |time| level(shape, &values, time)),
    };
    Some(read_off(samples, &formula).unwrap_or(formula))
}

/// The crossings of the smoothed edge, if it shows that `formula` has the wrong shape.
fn read_off(samples: &[Sample], formula: &Timing) -> Option<Timing> {
    let ([start, end], width) = (formula.ramp, formula.rise.value);
    let index = |time: f64| samples.partition_point(|sample| sample.x < time);
    let core = samples.get(index(start.min(-0.5) - width)..index(end.max(0.5) + 2.0 * width))?;
    let (resting, settled) =
        (&samples[..index(start) * 3 / 4], &samples[(index(end) + samples.len()) / 2..]);
    if core.len() < 20 || resting.len() < 3 || settled.len() < 3 || rms(core, &formula.level) < 1e-5
    {
        return None;
    }
    let span = extremes(core.iter().map(|sample| sample.x));
    let smooth = Smooth::new(core, span, (core.len() * 2 / 3).min(80))?;
    let plateau = |samples: &[Sample]| {
        let value = mean(&samples.iter().map(|sample| sample.y).collect::<Vec<_>>());
        let repeats = redundancy(samples, |_| value);
        (value, rms(samples, |_| value).powi(2) * repeats / samples.len() as f64, repeats)
    };
    let ((low, low_variance, repeats), (high, high_variance, _)) =
        (plateau(resting), plateau(settled));
    // The spline swallows noise that neighbours share, so the variance that it leaves is too small.
    let hidden = if repeats > 1.5 {
        (squares(resting, |_| low) / resting.len() as f64 / smooth.variance).max(1.0)
    } else {
        1.0
    };
    if !smooth.refutes(squares(core, &formula.level), formula.freedom, repeats * hidden) {
        return None;
    }
    let shares = [0.1, 0.5, 0.9];
    let times = shares.map(|share| {
        first_crossing(|time| smooth.value(time) - low - share * (high - low), grid(span, 2000))
    });
    // `factors` combine the three times; each moves with the spline and with the two levels.
    let estimate = |factors: [f64; 3]| {
        let terms = [0, 1, 2].map(|i| (factors[i] / smooth.slope(times[i]), times[i]));
        let by_high: f64 = terms.iter().zip(shares).map(|(term, share)| term.0 * share).sum();
        let by_low = terms.iter().map(|term| term.0).sum::<f64>() - by_high;
        let variance = smooth.sum(&terms).sigma.powi(2) * repeats * hidden
            + by_low.powi(2) * low_variance
            + by_high.powi(2) * high_variance;
        Estimate { value: (0..3).map(|i| factors[i] * times[i]).sum(), sigma: variance.sqrt() }
    };
    let (rise, onset) = (estimate([-1.0, 0.0, 1.0]), estimate([HALF_WAY, 1.0, -HALF_WAY]));
    rise.value.is_finite().then(|| Timing {
        model: "a smoothing spline",
        freedom: smooth.freedom.round() as usize + 2,
        height: high - low,
        ramp: [times[0], times[2]],
        rise,
        onset,
        level: Box::new(move |time| match time {
            _ if time < span[0] => low,
            _ if time > span[1] => high,
            _ => smooth.value(time),
        }),
    })
}
