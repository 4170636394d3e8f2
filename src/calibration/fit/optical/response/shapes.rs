//! The forms that an edge of light takes, each rising from 0 to 1.

use std::f64::consts::SQRT_2;

use num_complex::Complex64;

use crate::base::numeric::root;
use crate::calibration::fit::optical::samples::grid;

pub(super) struct Shape {
    pub name: &'static str,
    /// The level at a time in the shape's own units, given its form parameter.
    pub level: fn(f64, f64) -> f64,
    /// The starting value of the form parameter, if there is one.
    pub form: Option<f64>,
    /// The χ² by which it has to beat the exponential, which is what the calibration assumes.
    pub handicap: f64,
}

pub(super) const SHAPES: [Shape; 6] = [
    Shape { name: "an exponential edge", level: |time, _| lag(time), form: None, handicap: 0.0 },
    Shape {
        name: "an error-function edge",
        level: |time, _| normal(time),
        form: None,
        handicap: 2.0,
    },
    Shape {
        name: "an exponential edge of the field",
        level: |time, _| lag(time).powi(2),
        form: None,
        handicap: 2.0,
    },
    Shape {
        name: "a linear edge",
        level: |time, _| time.clamp(0.0, 1.0),
        form: None,
        handicap: 4.0,
    },
    Shape { name: "a rounded exponential edge", level: rounded, form: Some(-0.7), handicap: 9.0 },
    Shape { name: "a second-order edge", level: second_order, form: Some(-0.4), handicap: 9.0 },
];

fn lag(time: f64) -> f64 {
    -(-time.max(0.0)).exp_m1()
}

/// Sound crossing a Gaussian beam.
fn normal(time: f64) -> f64 {
    0.5 * libm::erfc(-time / SQRT_2)
}

/// A lag and a Gaussian blur, whose width is e^`form`.
fn rounded(time: f64, form: f64) -> f64 {
    let blur = form.min(2.0).exp();
    if time < -8.0 * blur {
        return 0.0;
    }
    normal(time / blur) - (blur * blur / 2.0 - time).exp() * normal(time / blur - blur)
}

/// A damping ratio of e^`form`: ringing below 1, two lags above.
fn second_order(time: f64, form: f64) -> f64 {
    if time <= 0.0 {
        return 0.0;
    }
    let damping = form.exp();
    let split = Complex64::new(damping * damping - 1.0, 1e-12).sqrt();
    let (slow, fast) = (split - damping, -split - damping);
    1.0 - ((fast * (slow * time).exp() - slow * (fast * time).exp()) / (fast - slow)).re
}

impl Shape {
    /// When it first reaches 10, 50 and 90 %.
    pub fn crossings(&self, form: f64) -> [f64; 3] {
        // The times crowd near zero, where a ringing edge must not be stepped over.
        let times = grid([-4.0, 10.0], 280).map(f64::sinh);
        [0.1, 0.5, 0.9]
            .map(|share| first_crossing(|time| (self.level)(time, form) - share, times.clone()))
    }
}

/// Where `excess` first turns positive along `times`; NaN if it never does.
pub(super) fn first_crossing(
    excess: impl Fn(f64) -> f64,
    times: impl Iterator<Item = f64> + Clone,
) -> f64 {
    let bracket = times.clone().zip(times.skip(1)).find(|&(_, later)| excess(later) >= 0.0);
    bracket
        .and_then(|(earlier, later)| root::between(&excess, earlier, later, 1e-13))
        .unwrap_or(f64::NAN)
}

#[cfg(test)]
mod tests {
    use super::SHAPES;

    #[test]
    fn rise_times_match_their_closed_forms() {
        let rise = |shape: usize, form: f64| {
            let [start, _, end] = SHAPES[shape].crossings(form);
            end - start
        };
        let field = ((1.0 - 0.1f64.sqrt()) / (1.0 - 0.9f64.sqrt())).ln();
        // A critically damped system takes 3.35791 / ω.
        let known = [
            (0, 0.0, 9f64.ln()),
            (1, 0.0, 2.563_103),
            (2, 0.0, field),
            (3, 0.0, 0.8),
            (4, -9.0, 9f64.ln()),
            (5, 0.0, 3.357_909),
        ];
        for (shape, form, time) in known {
            assert!((rise(shape, form) - time).abs() < 1e-5, "{}", SHAPES[shape].name);
        }
    }
}
