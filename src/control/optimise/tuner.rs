//! Takes one parameters to its nearest optimum: of the fidelity, or of its worst case.

use nalgebra::DVector;

use super::descent::Descent;
use super::parameters::{Layout, PulseParameters};
use crate::base::error::Result;
use crate::base::numeric::least_squares::{self, Effort};
use crate::base::progress::Progress;
use crate::control::lab_errors::{Lab, LabErrors, Labs, Source};
use crate::control::problem::TrapProblem;
use crate::control::{residual, wanted_fidelity};
use crate::physics::task::Sequence;
use crate::physics::trap::{Geometry, Waveform};

/// With no `fidelity` given the search aims this low, which leaves the rest to the physics.
const AIM: f64 = 1e-7;
const AIM_FOR_MANY_ATOMS: f64 = 1e-4;
/// The work of one descent, in the units of [`Tuner::work`]: about a minute.
const WORK_A_DESCENT: f64 = 6e5;
/// In three dimensions the higher bands' effect on U rests on a harmonic well, and may be off by
/// this share. So the search gives some weight to traps on either side.
const INTERACTION_DOUBT: f64 = 0.015;
const DOUBT_WEIGHT: f64 = 0.05;
const REWEIGHTINGS: usize = 5;

/// A parameters with the figure by which drafts are compared.
#[derive(Debug, Clone)]
pub(super) struct Tuned {
    pub parameters: PulseParameters,
    /// The infidelity; with `[robust]`, the worst one.
    pub miss: f64,
    /// In 1/J.
    pub max_duration: f64,
    /// The labs and weights that led here.
    labs: Vec<(Lab, f64)>,
}

pub(super) struct Tuner<'a> {
    pub problem: &'a TrapProblem<'a>,
    pub layout: Layout,
    pub believed: Lab,
    /// What a better model adds to the lowest-band model's residuals.
    pub correction: DVector<f64>,
    /// A miss that ends the search, and one that is not worth a longer sequence.
    pub aim: f64,
    pub enough: f64,
    pub progress: Progress,
    first_labs: Vec<(Lab, f64)>,
    /// Where the worst case is looked for; empty without `[robust]`.
    survey: Vec<Lab>,
    max_tilt: f64,
}

impl<'a> Tuner<'a> {
    pub fn new(
        problem: &'a TrapProblem<'a>,
        layout: Layout,
        sequence: &Sequence,
        progress: Progress,
    ) -> Result<Self> {
        let ranges = LabErrors::ranges(&sequence.robust, problem)?;
        let margin = 0.2 + ranges.tilt_margin(problem, &layout.span);
        let span = layout.span.iter().map(|[low, high]| [low - margin, high + margin]).collect();
        let mut labs = Labs::new(problem, problem.orbitals, span);
        let believed = labs.with(LabErrors::default())?;
        let allowed = 1.0 - wanted_fidelity(sequence);
        let usual = if problem.has_many_atoms() { AIM_FOR_MANY_ATOMS } else { AIM };
        let mut aim = if sequence.optimize.fidelity.is_some() { allowed / 20.0 } else { usual };
        let (mut first_labs, mut survey) = (vec![(believed.clone(), 1.0)], Vec::new());
        if ranges.count() > 0 {
            survey = labs.each(ranges.survey())?;
            // A few corners to begin with; the worst ones join them later.
            let corners = labs.each(ranges.grid(2))?;
            let parity = |index: usize| corners.len() <= 4 || index.count_ones().is_multiple_of(2);
            let chosen = (0..corners.len()).filter(|&index| parity(index)).take(8);
            first_labs.extend(chosen.map(|index| (corners[index].clone(), 1.0)));
            let share = 1.0 / first_labs.len() as f64;
            first_labs.iter_mut().for_each(|(_, weight)| *weight = share);
            aim = allowed / 4.0;
        } else if let Geometry::Beams { .. } = problem.model.trap.geometry {
            let doubted =
                labs.each(LabErrors::only(Source::ScatteringLength, INTERACTION_DOUBT).grid(2))?;
            first_labs.extend(doubted.into_iter().map(|lab| (lab, DOUBT_WEIGHT)));
            aim = aim.max(DOUBT_WEIGHT * allowed / 2.0);
        }
        let size = problem.goal.branches.iter().map(|branch| 2 * branch.target.len()).sum();
        Ok(Self {
            problem,
            layout,
            believed,
            correction: DVector::zeros(size),
            aim,
            enough: (allowed / 2.0).max(aim),
            progress,
            first_labs,
            survey,
            max_tilt: sequence.optimize.max_tilt.unwrap_or(f64::INFINITY),
        })
    }

    pub fn serves_several_labs(&self) -> bool {
        self.first_labs.len() > 1
    }

    /// Whether to stop at `miss`, when the starts before had come to `before`. Several labs
    /// cannot all be served exactly, so there a good miss that no longer falls will do.
    pub fn is_content(&self, miss: f64, before: f64) -> bool {
        miss <= self.aim
            || self.serves_several_labs() && (0.7 * before..=self.enough).contains(&miss)
    }

    pub fn light(&self, parameters: &PulseParameters) -> Waveform {
        parameters.outline(self.problem, &self.layout).light(self.problem.lag_s())
    }

    /// The infidelity of `parameters` as it stands, in the believed lab.
    pub fn glance(&self, parameters: &PulseParameters) -> f64 {
        self.infidelity(&self.believed, &self.light(parameters))
    }

    /// Also gives the work done, in the units of [`Self::work`].
    pub fn tune(&self, parameters: &PulseParameters, max_duration: f64) -> (Tuned, f64) {
        self.resume(&Tuned {
            parameters: parameters.clone(),
            miss: 1.0,
            max_duration,
            labs: self.first_labs.clone(),
        })
    }

    /// Goes on from an earlier result, as after a new correction.
    pub fn resume(&self, start: &Tuned) -> (Tuned, f64) {
        let (mut best, mut work) = self.descend(start);
        if self.survey.is_empty() {
            return (best, work);
        }
        // Lawson's method: more weight on the labs that fare worst, until all fare alike.
        let (mut latest, mean) = (best.clone(), best.miss);
        best.miss = f64::INFINITY;
        for round in 0..=REWEIGHTINGS {
            let light = self.light(&latest.parameters);
            let (worst_lab, worst) = self.worst(&light);
            work += self.work(&latest.parameters, self.survey.len()) / 2.0;
            if worst < best.miss {
                best = Tuned { miss: worst, ..latest.clone() };
            }
            if round == REWEIGHTINGS || best.miss <= self.aim || mean > 2.0 * self.enough {
                break;
            }
            if latest.labs.iter().all(|(lab, _)| lab.errors != worst_lab.errors) {
                latest.labs.push((worst_lab.clone(), 0.5 / latest.labs.len() as f64));
            }
            latest
                .labs
                .iter_mut()
                .for_each(|(lab, weight)| *weight *= (self.infidelity(lab, &light) + 1e-12).sqrt());
            let total: f64 = latest.labs.iter().map(|(_, weight)| weight).sum();
            latest.labs.iter_mut().for_each(|(_, weight)| *weight /= total);
            let (next, more) = self.descend(&latest);
            (latest, work) = (next, work + more);
        }
        (best, work)
    }

    fn descend(&self, start: &Tuned) -> (Tuned, f64) {
        let Tuned { parameters, labs, max_duration, .. } = start;
        let (problem, layout, correction) = (self.problem, &self.layout, &self.correction);
        let mut descent =
            Descent { problem, layout, parameters, labs, correction, latest: Vec::new() };
        let region = parameters.region(problem, layout, self.max_tilt, *max_duration);
        let goal = if self.survey.is_empty() { self.aim } else { self.aim / 2.0 };
        let each = self.work(parameters, labs.len());
        let max_iterations = ((WORK_A_DESCENT / each) as usize).clamp(30, 300);
        let effort = Effort { goal, max_iterations, patience: 12, min_gain: 0.06 };
        let found = least_squares::minimise(
            &mut descent,
            &parameters.numbers,
            &region,
            effort,
            &self.progress,
        );
        let work = (found.iterations + 1) as f64 * each;
        (Tuned { parameters: parameters.with(&found.x), miss: found.cost, ..start.clone() }, work)
    }

    /// Of evolving `parameters` in so many `labs`, in evolutions of one step of a tiny model.
    fn work(&self, parameters: &PulseParameters, labs: usize) -> f64 {
        let cubes = self.problem.goal.branches.iter().map(|it| (it.target.nrows() as f64).powi(3));
        cubes.map(|cube| 1.0 + cube / 250.0).sum::<f64>() * (labs * parameters.pairs.len()) as f64
    }

    fn worst(&self, light: &Waveform) -> (&Lab, f64) {
        let all = self.survey.iter().map(|lab| (lab, self.infidelity(lab, light)));
        all.fold((&self.believed, 0.0), |worst, next| if next.1 > worst.1 { next } else { worst })
    }

    fn infidelity(&self, lab: &Lab, light: &Waveform) -> f64 {
        1.0 - residual::fidelity(
            &self.problem.goal,
            &(lab.residuals(self.problem, light) + &self.correction),
        )
    }
}
