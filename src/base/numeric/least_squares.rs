//! Levenberg-Marquardt with box bounds and one linear budget.
//!
//! Written here because the published solvers take no bounds, and factorise the larger side of
//! a Jacobian that has more parameters than residuals.

use nalgebra::{DMatrix, DVector};

use crate::base::progress::Progress;

/// A sum of squares to minimise.
pub(crate) trait Problem {
    fn residuals(&mut self, x: &[f64]) -> DVector<f64>;

    /// One row a residual. Called only at the `x` of the latest `residuals`, so that work may be
    /// carried over.
    fn jacobian(&mut self, x: &[f64]) -> DMatrix<f64>;
}

/// Where the parameters may lie.
#[derive(Debug, Clone)]
pub(crate) struct Region {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
    /// A typical change of each parameter; steps are damped in these units.
    pub scale: Vec<f64>,
    pub budget: Option<Budget>,
}

/// Σ weight × parameter ≤ limit, with no negative weight.
#[derive(Debug, Clone)]
pub(crate) struct Budget {
    pub weights: Vec<f64>,
    pub limit: f64,
}

impl Budget {
    fn excess(&self, x: &[f64]) -> f64 {
        self.weights.iter().zip(x).map(|(w, x)| w * x).sum::<f64>() - self.limit
    }
}

impl Region {
    pub fn unbounded(scale: Vec<f64>) -> Self {
        let count = scale.len();
        let (lower, upper) = (vec![f64::NEG_INFINITY; count], vec![f64::INFINITY; count]);
        Self { lower, upper, scale, budget: None }
    }

    /// Moves `x` to the nearest allowed point.
    pub fn project(&self, x: &mut [f64]) {
        for (i, x) in x.iter_mut().enumerate() {
            *x = x.max(self.lower[i]).min(self.upper[i]);
        }
        let Some(budget) = &self.budget else { return };
        // Each pass removes the excess or pins one more parameter to its lower bound.
        for _ in 0..=x.len() {
            let excess = budget.excess(x);
            let share = |i: usize| budget.weights[i] * self.scale[i].powi(2);
            let movable = (0..x.len()).filter(|&i| x[i] > self.lower[i]);
            let total: f64 = movable.map(|i| share(i) * budget.weights[i]).sum();
            if excess <= 0.0 || total == 0.0 {
                return;
            }
            let shift = (excess + 1e-14 * budget.limit.abs()) / total;
            for (i, x) in x.iter_mut().enumerate() {
                *x = (*x - shift * share(i)).max(self.lower[i]);
            }
        }
    }
}

/// When to stop.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Effort {
    /// Stop once the sum of squares is this small.
    pub goal: f64,
    pub max_iterations: usize,
    /// Give up if the sum has not fallen by the fraction `min_gain` in `patience` iterations.
    pub patience: usize,
    pub min_gain: f64,
}

#[derive(Debug, Clone)]
pub(crate) struct Minimum {
    pub x: Vec<f64>,
    /// The sum of squares at `x`.
    pub cost: f64,
    pub iterations: usize,
}

/// Descends from `start`. Ends early, with the best point so far, when `progress` says so.
pub(crate) fn minimise(
    problem: &mut impl Problem,
    start: &[f64],
    region: &Region,
    effort: Effort,
    progress: &Progress,
) -> Minimum {
    let mut x = start.to_vec();
    region.project(&mut x);
    let mut residuals = problem.residuals(&x);
    let mut costs = vec![residuals.norm_squared()];
    let mut damping = None;
    while costs.len() <= effort.max_iterations && progress.stop().is_none() {
        let cost = costs[costs.len() - 1];
        let earlier = costs.len().checked_sub(effort.patience + 1).map(|i| costs[i]);
        if cost <= effort.goal || earlier.is_some_and(|c| cost > c * (1.0 - effort.min_gain)) {
            break;
        }
        let jacobian = problem.jacobian(&x);
        let model = Linearised::new(&jacobian, &residuals, &x, region);
        let damping = damping.get_or_insert_with(|| model.first_damping(cost));
        let mut growth = 2.0;
        let accepted = (0..12).find_map(|_| {
            if let Some(step) = model.step(&residuals, *damping) {
                let mut trial: Vec<f64> =
                    (0..x.len()).map(|i| x[i] + step[i] * region.scale[i]).collect();
                region.project(&mut trial);
                let moved = DVector::from_fn(x.len(), |i, _| trial[i] - x[i]);
                let expected = cost - (&residuals + &jacobian * moved).norm_squared();
                let reached = problem.residuals(&trial);
                let gain = cost - reached.norm_squared();
                if gain > 0.0 {
                    let quality = if expected > 0.0 { gain / expected } else { 0.0 };
                    *damping *= (1.0 - (2.0 * quality - 1.0).powi(3)).max(0.1);
                    return Some((trial, reached));
                }
            }
            *damping *= growth;
            growth *= 2.0;
            None
        });
        let Some(better) = accepted else { break };
        (x, residuals) = better;
        costs.push(residuals.norm_squared());
    }
    Minimum { x, cost: costs[costs.len() - 1], iterations: costs.len() - 1 }
}

/// The scaled Jacobian, without the directions that an active bound forbids.
struct Linearised {
    jacobian: DMatrix<f64>,
    /// The smaller of JJᵀ and JᵀJ.
    normal: DMatrix<f64>,
}

impl Linearised {
    fn new(jacobian: &DMatrix<f64>, residuals: &DVector<f64>, x: &[f64], region: &Region) -> Self {
        let mut jacobian = jacobian.clone();
        for (mut column, scale) in jacobian.column_iter_mut().zip(&region.scale) {
            column *= *scale;
        }
        let mut descent = -jacobian.tr_mul(residuals);
        let is_free = |i: usize, descent: f64| {
            !(x[i] <= region.lower[i] && descent <= 0.0
                || x[i] >= region.upper[i] && descent >= 0.0)
        };
        let spent = region.budget.as_ref().filter(|b| b.excess(x) > -1e-9 * b.limit.abs());
        let mut outward = spent.and_then(|budget| {
            let normal = DVector::from_fn(x.len(), |i, _| budget.weights[i] * region.scale[i]);
            let inside =
                normal.map_with_location(|i, _, n| if x[i] > region.lower[i] { n } else { 0.0 });
            let pressure = descent.dot(&inside) / inside.norm_squared();
            (pressure > 0.0).then(|| {
                descent.axpy(-pressure, &normal, 1.0);
                normal
            })
        });
        for i in (0..x.len()).filter(|&i| !is_free(i, descent[i])) {
            jacobian.column_mut(i).fill(0.0);
            if let Some(normal) = &mut outward {
                normal[i] = 0.0;
            }
        }
        if let Some(normal) = outward.and_then(|normal| normal.try_normalize(0.0)) {
            let along = &jacobian * &normal;
            jacobian.ger(-1.0, &along, &normal, 1.0);
        }
        let transposed = jacobian.transpose();
        let normal = if jacobian.nrows() < jacobian.ncols() {
            &jacobian * transposed
        } else {
            transposed * &jacobian
        };
        Self { jacobian, normal }
    }

    fn first_damping(&self, cost: f64) -> f64 {
        let curvature = self.normal.diagonal().max();
        (1e-2 * cost.min(curvature)).max(1e-12 * curvature).max(f64::MIN_POSITIVE)
    }

    fn step(&self, residuals: &DVector<f64>, damping: f64) -> Option<DVector<f64>> {
        let mut damped = self.normal.clone();
        for i in 0..damped.nrows() {
            damped[(i, i)] += damping;
        }
        let factor = damped.cholesky()?;
        Some(if self.jacobian.nrows() < self.jacobian.ncols() {
            -self.jacobian.tr_mul(&factor.solve(residuals))
        } else {
            -factor.solve(&self.jacobian.tr_mul(residuals))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Rosenbrock;

    impl Problem for Rosenbrock {
        fn residuals(&mut self, x: &[f64]) -> DVector<f64> {
            DVector::from_vec(vec![10.0 * (x[1] - x[0] * x[0]), 1.0 - x[0]])
        }
        fn jacobian(&mut self, x: &[f64]) -> DMatrix<f64> {
            DMatrix::from_row_slice(2, 2, &[-20.0 * x[0], 10.0, -1.0, 0.0])
        }
    }

    fn solve(region: &Region) -> Vec<f64> {
        let effort = Effort { goal: 1e-24, max_iterations: 300, patience: 20, min_gain: 1e-12 };
        minimise(&mut Rosenbrock, &[-1.2, 1.0], region, effort, &Progress::default()).x
    }

    #[test]
    fn finds_the_free_and_the_bounded_minimum_of_rosenbrock() {
        let mut region = Region::unbounded(vec![1.0; 2]);
        assert!(solve(&region).iter().all(|x| (x - 1.0).abs() < 1e-10));
        region.upper[0] = 0.5;
        let x = solve(&region);
        assert!(x[0] == 0.5 && (x[1] - 0.25).abs() < 1e-8, "{x:?}");
    }

    #[test]
    fn ends_on_the_budget_line_at_its_best_point() {
        let mut region = Region::unbounded(vec![1.0; 2]);
        region.budget = Some(Budget { weights: vec![1.0, 1.0], limit: 1.0 });
        let x = solve(&region);
        // On x + y = 1 the cost 100 (1 − x − x²)² + (1 − x)² is least at x = 0.618796.
        assert!(x[0] + x[1] <= 1.0 && (x[0] - 0.618_796).abs() < 1e-5, "{x:?}");
    }
}
