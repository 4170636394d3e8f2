//! A smoothing spline that takes its stiffness from the data (Eilers and Marx's P-spline).
//!
//! The `splines` crate only interpolates.

use nalgebra::{DMatrix, DVector};

use super::Estimate;
use super::samples::{Sample, squares};

/// The penalty is on third differences, so a parabola costs nothing.
const PENALTY: [f64; 4] = [-1.0, 3.0, -3.0, 1.0];
const FREE: f64 = 3.0;

/// Cubic B-splines on even knots.
#[derive(Clone, Copy)]
struct Basis {
    start: f64,
    width: f64,
    segments: usize,
}

impl Basis {
    /// The first of the four splines that reach `x`, and their values.
    fn at(self, x: f64) -> (usize, [f64; 4]) {
        let position = (x - self.start) / self.width;
        let first = (position as usize).min(self.segments - 1);
        let (u, v) = (position - first as f64, 1.0 - position + first as f64);
        let inner = |u: f64| 4.0 - 6.0 * u * u + 3.0 * u.powi(3);
        (first, [v.powi(3), inner(u), inner(v), u.powi(3)].map(|value| value / 6.0))
    }

    fn value(self, coefficients: &DVector<f64>, x: f64) -> f64 {
        let (first, values) = self.at(x);
        (0..4).map(|i| values[i] * coefficients[first + i]).sum()
    }
}

pub(super) struct Smooth {
    basis: Basis,
    coefficients: DVector<f64>,
    /// The coefficients' covariance, for readings of weight 1 and variance 1.
    inverse: DMatrix<f64>,
    /// The effective number of parameters.
    pub freedom: f64,
    pub squares: f64,
    /// Of a reading of weight 1.
    pub variance: f64,
    /// −2 ln(marginal likelihood), up to a constant.
    pub misfit: f64,
}

fn add_outer(matrix: &mut DMatrix<f64>, first: usize, values: [f64; 4], weight: f64) {
    for (i, j) in (0..16).map(|k| (k / 4, k % 4)) {
        matrix[(first + i, first + j)] += weight * values[i] * values[j];
    }
}

impl Smooth {
    /// The spline over `span` whose stiffness has the greatest marginal likelihood. `None` if the
    /// samples do not fix even a parabola.
    pub fn new(samples: &[Sample], span: [f64; 2], segments: usize) -> Option<Self> {
        let basis =
            Basis { start: span[0], width: (span[1] - span[0]) / segments as f64, segments };
        let size = segments + 3;
        let (mut normal, mut penalty) = (DMatrix::zeros(size, size), DMatrix::zeros(size, size));
        let mut target = DVector::zeros(size);
        for sample in samples {
            let (first, values) = basis.at(sample.x);
            add_outer(&mut normal, first, values, sample.weight);
            (0..4).for_each(|i| target[first + i] += sample.weight * values[i] * sample.y);
        }
        (0..segments).for_each(|first| add_outer(&mut penalty, first, PENALTY, 1.0));
        let typical = normal.trace() / size as f64;
        let trial = |half_decades: i32| {
            let stiffness = typical * 10f64.powf(f64::from(half_decades) / 2.0);
            let factor = (&normal + &penalty * stiffness).cholesky()?;
            let coefficients = factor.solve(&target);
            let squares = squares(samples, |x| basis.value(&coefficients, x));
            let bend = |c: &[f64]| c.iter().zip(PENALTY).map(|(c, p)| c * p).sum::<f64>().powi(2);
            let bending: f64 = coefficients.as_slice().windows(4).map(bend).sum();
            let score = (samples.len() as f64 - FREE)
                * (squares + stiffness * bending).max(1e-300).ln()
                + factor.ln_determinant()
                - segments as f64 * stiffness.ln();
            score.is_finite().then_some((score, factor, coefficients, squares))
        };
        let (misfit, factor, coefficients, squares) =
            (-10..=12).filter_map(trial).min_by(|a, b| a.0.total_cmp(&b.0))?;
        let inverse = factor.inverse();
        let freedom = inverse.dot(&normal);
        let variance = squares / (samples.len() as f64 - freedom).max(1e-9);
        Some(Self { basis, coefficients, inverse, freedom, squares, variance, misfit })
    }

    pub fn value(&self, x: f64) -> f64 {
        self.basis.value(&self.coefficients, x)
    }

    pub fn slope(&self, x: f64) -> f64 {
        let step = 1e-4 * self.basis.width;
        (self.value(x + step) - self.value(x - step)) / (2.0 * step)
    }

    /// The spline's variance at `x`, over that of a reading of weight 1.
    pub fn leverage(&self, x: f64) -> f64 {
        let (first, values) = self.basis.at(x);
        let pairs = (0..16).map(|k| (k / 4, k % 4));
        pairs.map(|(i, j)| values[i] * values[j] * self.inverse[(first + i, first + j)]).sum()
    }

    /// Σ factor × value(x) over the (factor, x) in `terms`.
    pub fn sum(&self, terms: &[(f64, f64)]) -> Estimate {
        let mut gradient = DVector::zeros(self.coefficients.len());
        for &(factor, x) in terms {
            let (first, values) = self.basis.at(x);
            (0..4).for_each(|i| gradient[first + i] += factor * values[i]);
        }
        let variance = self.variance * gradient.dot(&(&self.inverse * &gradient));
        Estimate { value: gradient.dot(&self.coefficients), sigma: variance.sqrt() }
    }

    /// Whether a formula with `parameters` that leaves `squares` on the same samples is worse than
    /// this spline by more than noise explains.
    pub fn refutes(&self, squares: f64, parameters: usize, redundancy: f64) -> bool {
        let extra = (self.freedom - parameters as f64).max(1.0);
        // A variance from few residuals may be too small by chance.
        let doubt = 1.0 + 10.0 / (self.squares / self.variance).max(1.0);
        let allowed = (extra + 4.0 * (2.0 * extra).sqrt()) * doubt * redundancy * self.variance;
        squares - self.squares > allowed || squares.is_nan()
    }
}
