//! The fidelity in labs near the believed one.

use nalgebra::DVector;

use crate::base::error::Result;
use crate::control::lab_errors::{Lab, LabErrors, Labs};
use crate::control::noise::ErrorDistribution;
use crate::control::problem::TrapProblem;
use crate::control::residual;
use crate::control::worst_case::WorstCase;
use crate::physics::atoms::Amplitudes;
use crate::physics::trap::{Piece, Waveform};

/// Light of more pieces than this is averaged over its quickest changes.
const MOST_PIECES: usize = 500;

/// A limit on the evolutions that one figure may take.
#[derive(Debug, Clone, Copy)]
pub(super) struct Effort {
    /// In about microseconds.
    work: f64,
    /// The fewest and the most evolutions, whatever they cost.
    counts: [usize; 2],
}

impl Effort {
    const WORST_CASE: Self = Self { work: 3e6, counts: [30, 50_000] };
    pub const EXPECTED: Self = Self { work: 5e5, counts: [256, 4000] };
    pub const BUDGET_LINE: Self = Self { work: 1e5, counts: [32, 500] };
    pub const WHAT_IF: Self = Self { work: 2e4, counts: [6, 64] };
    pub const PLOT: Self = Self { work: 5e5, counts: [11, 41] };
}

/// A quick model gives the change, and the large one the starting point.
pub(super) struct SensitivityModel<'a> {
    pub problem: &'a TrapProblem<'a>,
    /// The light as the quick model plays it.
    pub light: Waveform,
    pub believed: Lab,
    pub labs: Labs<'a>,
    correction: DVector<f64>,
    /// The share of each branch that does not leak to higher bands.
    pub kept: Vec<f64>,
}

impl<'a> SensitivityModel<'a> {
    /// For labs with errors from the sources of `errors`. `reached` is the large model's result.
    pub fn new(
        problem: &'a TrapProblem<'a>,
        light: &Waveform,
        reached: &[Amplitudes],
        span: Vec<[f64; 2]>,
        errors: LabErrors,
    ) -> Result<Self> {
        let wells = problem.model.wells();
        let orbitals = (problem.orbitals - wells).max(2 * wells).min(problem.orbitals);
        let mut labs = Labs::new(problem, orbitals, span);
        labs.prepare(errors)?;
        let (believed, light) = (labs.at(LabErrors::default()), smoothed(light));
        let correction =
            residual::residuals(&problem.goal, reached) - believed.residuals(problem, &light);
        let kept = reached.iter().map(|it| residual::kept(it).clamp(0.0, 1.0)).collect();
        Ok(Self { problem, light, believed, labs, correction, kept })
    }

    pub fn residuals(&self, errors: LabErrors) -> DVector<f64> {
        self.labs.at(errors).residuals(self.problem, &self.light) + &self.correction
    }

    pub fn fidelity(&self, errors: LabErrors) -> f64 {
        self.weighted_fidelity(&self.residuals(errors), &self.kept)
    }

    /// With each branch's fidelity multiplied by its entry of `factors`.
    pub fn weighted_fidelity(&self, residuals: &DVector<f64>, factors: &[f64]) -> f64 {
        let fidelities = residual::fidelities(&self.problem.goal, residuals);
        self.problem
            .goal
            .fidelity(fidelities.zip(factors).map(|(it, factor)| (it * factor).max(0.0)))
    }

    /// The fidelity of other light that is much like this.
    pub fn fidelity_of(&self, light: &Waveform) -> f64 {
        let residuals = self.believed.residuals(self.problem, &smoothed(light)) + &self.correction;
        self.weighted_fidelity(&residuals, &self.kept)
    }

    pub fn worst(&self, ranges: LabErrors) -> WorstCase<LabErrors> {
        let points = self.affordable(Effort::WORST_CASE);
        let worst = self.labs.worst(ranges, &self.light, &self.correction, points);
        WorstCase { fidelity: self.fidelity(worst.at), ..worst }
    }

    /// The mean of a `figure` of the residuals.
    pub fn mean(
        &self,
        errors: &ErrorDistribution,
        effort: Effort,
        figure: impl Fn(&DVector<f64>) -> f64 + Sync,
    ) -> f64 {
        let count = self.affordable(effort);
        errors.mean(&self.labs, &self.light, count, |it| figure(&self.residuals(it)))
    }

    /// How many evolutions `effort` allows. Their cost is estimated from sizes, so that it repeats exactly.
    pub fn affordable(&self, effort: Effort) -> usize {
        let sizes = self.problem.goal.branches.iter().map(|it| it.target.nrows() as f64);
        let a_piece: f64 = sizes.map(|size| 2.0 + size.powi(3) / 150.0).sum();
        let count = effort.work / (a_piece * (self.light.pieces.len() + 2) as f64);
        (count as usize).clamp(effort.counts[0], effort.counts[1])
    }
}

/// `light` with runs of pieces replaced by their mean, until few enough are left.
///
/// This is Douglas and Peucker's simplification of the integrals of the depths. Those are phases,
/// which stay right to within the tolerance at every instant.
fn smoothed(light: &Waveform) -> Waveform {
    if light.pieces.len() <= MOST_PIECES {
        return light.clone();
    }
    let simplified = |turns: f64| {
        let (mut pieces, mut runs) = (Vec::new(), vec![&light.pieces[..]]);
        while let Some(run) = runs.pop() {
            let mean = mean_of(run);
            match furthest(run, &mean) {
                (at, distance) if distance > turns => runs.extend([&run[at..], &run[..at]]),
                _ => pieces.push(mean),
            }
        }
        pieces
    };
    let mut pieces = Vec::new();
    for turns in [1e-4, 3e-4, 1e-3, 3e-3] {
        pieces = simplified(turns);
        if pieces.len() <= MOST_PIECES {
            break;
        }
    }
    Waveform { pieces, ..light.clone() }
}

fn mean_of(run: &[Piece]) -> Piece {
    let duration_s: f64 = run.iter().map(|piece| piece.duration_s).sum();
    let mean = |beam: usize| {
        let dose: f64 = run.iter().map(|piece| piece.depths_hz[beam] * piece.duration_s).sum();
        if duration_s > 0.0 { dose / duration_s } else { run[0].depths_hz[beam] }
    };
    Piece { depths_hz: (0..run[0].depths_hz.len()).map(mean).collect(), duration_s }
}

/// Before which piece the integral of a depth is furthest from that of `mean`, and how far.
fn furthest(run: &[Piece], mean: &Piece) -> (usize, f64) {
    let (mut ahead, mut furthest) = (vec![0.0; mean.depths_hz.len()], (0, 0.0));
    for (next, piece) in (1..run.len()).zip(run) {
        for (beam, ahead) in ahead.iter_mut().enumerate() {
            *ahead += (piece.depths_hz[beam] - mean.depths_hz[beam]) * piece.duration_s;
            if ahead.abs() > furthest.1 {
                furthest = (next, ahead.abs());
            }
        }
    }
    furthest
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn smoothing_removes_a_dither_and_keeps_a_step() {
        let piece = |i: u16| {
            let depth_hz = 1e5 + 100.0 * f64::from(i % 2) + if i < 1000 { 0.0 } else { 2e3 };
            Piece { depths_hz: vec![depth_hz], duration_s: 4e-6 }
        };
        let (first_hz, last_hz, pieces) = (vec![1e5], vec![1e5], (0..4000).map(piece).collect());
        let light = smoothed(&Waveform { first_hz, start_s: 0.0, pieces, last_hz, tail_s: 0.0 });
        let [before, after] = &light.pieces[..] else { panic!("{} pieces", light.pieces.len()) };
        assert!((before.duration_s - 4e-3).abs() < 1e-9);
        assert!((after.depths_hz[0] - before.depths_hz[0] - 2e3).abs() < 1e-3);
    }
}
