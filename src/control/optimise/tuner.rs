//! Takes one pulse to its nearest optimum.
//!
//! The worst case is minimised by Lawson's method: after each least-squares descent, every lab's
//! weight is multiplied by the root of its infidelity, until the worst labs fare alike.

use super::descent::Descent;
use super::layout::Layout;
use super::objective::{LabModels, Objective};
use super::parameters::PulseParameters;
use crate::base::error::Result;
use crate::base::numeric::least_squares::{self, Effort};
use crate::base::progress::Progress;
use crate::control::lab_errors::{Lab, LabErrors};
use crate::control::problem::TrapProblem;
use crate::control::wanted_fidelity;
use crate::physics::task::Sequence;
use crate::physics::trap::Waveform;

/// With no `fidelity` given the search aims this low, which leaves the rest to the physics.
const AIM: f64 = 1e-7;
/// In two wells and in three, where each iteration is dear.
const AIM_FOR_MANY_ATOMS: [f64; 2] = [1e-5, 1e-4];
/// In a noisy lab, the pulse for a perfect one is only a start. These are its aim and its `enough`.
const BEFORE_NOISE: [f64; 2] = [3e-5, 1e-3];
/// Coarse ramps are wrong by about this much, so a descent with them goes no lower.
const COARSE_AIM: f64 = 1e-4;
/// The work of one descent, in the units of [`Tuner::work`]: some tens of seconds.
const WORK_A_DESCENT: f64 = 6e5;
/// The weight of a doubted lab, over the allowed infidelity: a stricter goal leaves less to spare.
const HEDGE: f64 = 150.0;
const REWEIGHTINGS: usize = 5;

/// A pulse at its optimum.
#[derive(Debug, Clone)]
pub(super) struct Tuned {
    pub parameters: PulseParameters,
    /// The infidelity that the objective counts.
    pub infidelity: f64,
    /// The limit on the sum of the steps' times, in 1/J.
    pub max_duration: f64,
    /// What it took to get here, in the units of [`Tuner::work`].
    pub work: f64,
    /// The labs and weights that led here.
    pub labs: Vec<(Lab, f64)>,
    /// The weighted sum over those labs.
    pub cost: f64,
    /// A descent from here ends at this sum, if its own goal is lower.
    pub sufficient: f64,
}

impl Tuned {
    fn start(parameters: &PulseParameters, max_duration: f64, labs: Vec<(Lab, f64)>) -> Self {
        let parameters = parameters.clone();
        Self {
            parameters,
            infidelity: 1.0,
            max_duration,
            work: 0.0,
            labs,
            cost: 1.0,
            sufficient: 0.0,
        }
    }
}

pub(super) struct Tuner<'a> {
    pub problem: &'a TrapProblem<'a>,
    pub layout: Layout,
    pub models: LabModels<'a>,
    pub objective: Objective,
    /// An infidelity that ends the search, and one that is not worth a longer sequence.
    pub aim: f64,
    pub enough: f64,
    pub progress: Progress,
}

impl<'a> Tuner<'a> {
    /// For a noisy lab, the objective is at first the delivered fidelity.
    pub fn new(
        problem: &'a TrapProblem<'a>,
        layout: Layout,
        sequence: &Sequence,
        is_noisy: bool,
        progress: Progress,
    ) -> Result<Self> {
        let ranges = LabErrors::ranges(&sequence.robust, problem)?;
        let mut models = LabModels::new(problem, &layout, ranges, is_noisy)?;
        let allowed = 1.0 - wanted_fidelity(sequence);
        let usual = if problem.has_many_atoms() {
            AIM_FOR_MANY_ATOMS[problem.frame.pairs() - 1]
        } else {
            AIM
        };
        let (objective, [mut aim, mut enough]) = match sequence.optimize.fidelity {
            _ if is_noisy => (Objective::Delivered, BEFORE_NOISE),
            _ if ranges.count() > 0 => (Objective::Worst, [allowed / 4.0, allowed / 2.0]),
            Some(_) => (Objective::Delivered, [allowed / 20.0, allowed / 2.0]),
            None => (Objective::Delivered, [usual, allowed / 2.0]),
        };
        if !is_noisy && ranges.count() == 0 {
            models.hedge(HEDGE * allowed.min(1e-3))?;
        }
        if !models.hedges.is_empty() {
            // The hedges count only in part, so their sum must be the smaller.
            (aim, enough) = (allowed / 20.0, allowed / 5.0);
        }
        Ok(Self { problem, layout, models, objective, aim, enough, progress })
    }

    pub fn serves_several_labs(&self) -> bool {
        !matches!(self.objective, Objective::Delivered) || !self.models.hedges.is_empty()
    }

    pub fn is_robust(&self) -> bool {
        matches!(self.objective, Objective::Worst)
    }

    /// False while the expected fidelity is maximised, where no figure is good enough.
    pub fn has_goal(&self) -> bool {
        !matches!(self.objective, Objective::Expected(_))
    }

    pub fn light(&self, parameters: &PulseParameters) -> Waveform {
        parameters.outline(self.problem, &self.layout).light(self.problem.lag_s())
    }

    /// The infidelity of `parameters` as they stand, in the believed lab.
    pub fn believed_infidelity(&self, parameters: &PulseParameters) -> f64 {
        self.models.infidelity(&self.models.believed, &self.light(parameters))
    }

    /// The infidelity of `parameters` as they stand, as the objective counts it.
    pub fn judge(&self, parameters: &PulseParameters) -> f64 {
        self.models.judge(self.objective, parameters, &self.layout)
    }

    /// Descends with coarse ramps, and then with the real ones if that may reach the goal and
    /// beat `to_beat`.
    pub fn explore(&self, start: &PulseParameters, max_duration: f64, to_beat: f64) -> Tuned {
        let coarse = self.tune(&start.with_coarseness(true), max_duration);
        // A worst case is some times the mean that a descent sees.
        let slack = if self.is_robust() { 1.2 } else { 2.0 };
        let is_promising = coarse.cost <= (slack * self.enough).max(2.0 * COARSE_AIM)
            && coarse.cost < to_beat + 2.0 * COARSE_AIM;
        if is_promising { self.refine(&coarse) } else { coarse }
    }

    /// Goes on with the real ramps.
    pub fn refine(&self, coarse: &Tuned) -> Tuned {
        let parameters = coarse.parameters.with_coarseness(false);
        self.resume(&Tuned { parameters, ..coarse.clone() })
    }

    pub fn tune(&self, parameters: &PulseParameters, max_duration: f64) -> Tuned {
        // A descent lengthens a pulse but little, whatever its limit.
        let stretch = (max_duration / parameters.duration()).min(1.2);
        let labs =
            self.models.served(self.objective, &self.light(&parameters.scaled(1.0, stretch)));
        self.resume(&Tuned::start(parameters, max_duration, labs))
    }

    /// Like [`Self::tune`], after a descent in labs whose errors are only `share` as large. Strong
    /// noise hides the pulses that forgive it behind plateaus, which weak noise does not have.
    pub fn tune_gradually(
        &self,
        parameters: &PulseParameters,
        max_duration: f64,
        share: f64,
    ) -> Tuned {
        let labs = self.models.served(self.objective, &self.light(&parameters.scaled(1.0, share)));
        let weakened =
            |(lab, weight): (Lab, f64)| (self.models.weakened(&lab, share), weight / share.powi(2));
        let labs = labs.into_iter().map(weakened).collect();
        let first = self.descend(&Tuned::start(parameters, max_duration, labs));
        let tuned = self.tune(&first.parameters, max_duration);
        Tuned { work: first.work + tuned.work, ..tuned }
    }

    /// Goes on from an earlier result, as after a new correction.
    pub fn resume(&self, start: &Tuned) -> Tuned {
        let found = self.descend(start);
        match self.objective {
            Objective::Delivered => found,
            Objective::Worst => self.reweighted(found),
            Objective::Expected(_) => Tuned { infidelity: self.judge(&found.parameters), ..found },
        }
    }

    fn reweighted(&self, mut latest: Tuned) -> Tuned {
        let (is_coarse, mean) = (latest.parameters.is_coarse, latest.cost);
        let mut best = Tuned { infidelity: f64::INFINITY, ..latest.clone() };
        for round in 0..=REWEIGHTINGS {
            let light = self.light(&latest.parameters);
            let (worst_lab, worst) = self.models.worst(&light, is_coarse);
            latest.work += self.work(&latest.parameters, 30);
            if worst < best.infidelity {
                best = Tuned { infidelity: worst, ..latest.clone() };
            }
            let is_over = round == REWEIGHTINGS || is_coarse || self.progress.stop().is_some();
            if is_over || best.infidelity <= self.aim || mean > 2.0 * self.enough {
                break;
            }
            if latest.labs.iter().all(|(lab, _)| lab.errors != worst_lab.errors) {
                latest.labs.push((worst_lab, 0.5 / latest.labs.len() as f64));
            }
            for (lab, weight) in &mut latest.labs {
                *weight *= (self.models.infidelity(lab, &light) + 1e-12).sqrt();
            }
            let total: f64 = latest.labs.iter().map(|(_, weight)| weight).sum();
            latest.labs.iter_mut().for_each(|(_, weight)| *weight /= total);
            latest = self.descend(&latest);
        }
        Tuned { work: latest.work, ..best }
    }

    fn descend(&self, start: &Tuned) -> Tuned {
        let Tuned { parameters, labs, max_duration, .. } = start;
        let (problem, layout, correction) = (self.problem, &self.layout, &self.models.correction);
        // An exact solution draws the cost down fast; one for a noisy lab is a slow compromise.
        let (goal, patience, min_gain, penalty) = match (self.objective, parameters.is_coarse) {
            (Objective::Expected(penalty), true) => (self.aim, 6, 0.02, Some(penalty)),
            (Objective::Expected(penalty), false) => (self.aim, 5, 0.004, Some(penalty)),
            (Objective::Worst, _) => (self.aim / 2.0, 12, 0.06, None),
            (Objective::Delivered, true) => (COARSE_AIM, 12, 0.06, None),
            (Objective::Delivered, false) => (self.aim, 12, 0.06, None),
        };
        let each = self.work(parameters, labs.len());
        let max_iterations = ((WORK_A_DESCENT / each) as usize).clamp(30, 300);
        let found = least_squares::minimise(
            &mut Descent { problem, layout, parameters, labs, correction, penalty, latest: vec![] },
            &parameters.numbers,
            &parameters.region(problem, layout, *max_duration),
            Effort { goal: goal.max(start.sufficient), max_iterations, patience, min_gain },
            &self.progress,
        );
        Tuned {
            parameters: parameters.with(&found.x),
            infidelity: found.cost,
            work: start.work + (found.iterations + 1) as f64 * each,
            cost: found.cost,
            ..start.clone()
        }
    }

    /// The cost of one iteration in so many `labs`. The unit is one step, with its ramp, of a
    /// tiny model: some 30 µs. It comes from sizes alone, so that a search repeats exactly.
    pub fn work(&self, parameters: &PulseParameters, labs: usize) -> f64 {
        let cubes = self.problem.goal.branches.iter().map(|it| (it.target.nrows() as f64).powi(3));
        let steps = parameters.outline(self.problem, &self.layout).stairs().len() as f64 / 7.0;
        cubes.map(|cube| 1.0 + cube / 250.0).sum::<f64>() * labs as f64 * steps
    }
}
