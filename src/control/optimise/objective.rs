//! What a search minimises: the infidelity, its worst case, or its mean over a noisy lab's shots.

use nalgebra::DVector;

use super::descent::Penalty;
use super::layout::Layout;
use super::parameters::PulseParameters;
use crate::base::error::Result;
use crate::control::lab_errors::{Lab, LabErrors, Labs};
use crate::control::noise::{Decoherence, ErrorDistribution};
use crate::control::problem::TrapProblem;
use crate::control::residual;
use crate::physics::trap::Waveform;

/// The most labs that one descent serves.
const MOST_LABS: usize = 49;
/// How many labs judge a pulse: with coarse ramps, and with the real ones.
const JUDGING_LABS: [usize; 2] = [64, 200];
/// In a noisy lab, `[robust]` ranges count this much beside the calibration's own errors.
const WEIGHT_OF_RANGES: f64 = 0.25;
/// In J. A smaller doubt of the three-body energy costs under 10⁻⁴.
const NOTABLE_DOUBT: f64 = 0.01;

/// What a search minimises.
#[derive(Debug, Clone, Copy)]
pub(super) enum Objective {
    /// The infidelity in the believed lab.
    Delivered,
    /// The worst one over the `[robust]` ranges.
    Worst,
    /// The mean one over shots, with their losses. The hot atoms' constant share is left out.
    Expected(Penalty),
}

/// The believed lab and those about it, in the lowest-band model.
pub(super) struct LabModels<'a> {
    problem: &'a TrapProblem<'a>,
    labs: Labs<'a>,
    pub believed: Lab,
    /// What a better model adds to the residuals of every lab.
    pub correction: DVector<f64>,
    pub ranges: LabErrors,
    /// The tilts that the models hold for.
    pub span: Vec<[f64; 2]>,
    /// Labs on either side of what the model itself is unsure of, with their weights.
    pub hedges: Vec<(Lab, f64)>,
    /// Only where the expected fidelity is to be maximised.
    noise: Option<(ErrorDistribution, Decoherence)>,
}

impl<'a> LabModels<'a> {
    pub fn new(
        problem: &'a TrapProblem<'a>,
        layout: &Layout,
        ranges: LabErrors,
        is_noisy: bool,
    ) -> Result<Self> {
        let distribution = is_noisy.then(|| ErrorDistribution::of(problem.calibration));
        let reach = distribution.as_ref().map(ErrorDistribution::reach).unwrap_or_default();
        let margins = [ranges, reach].map(|errors| errors.tilt_margin(problem, &layout.span));
        let margin = 0.2 + margins[0].max(margins[1]);
        let span: Vec<_> =
            layout.span.iter().map(|[low, high]| [low - margin, high + margin]).collect();
        let mut labs = Labs::new(problem, problem.orbitals, span.clone());
        let believed = labs.with(LabErrors::default())?;
        labs.prepare(ranges)?;
        labs.prepare(reach)?;
        let decoherence = is_noisy.then(|| Decoherence::new(problem)).transpose()?;
        let size = problem.goal.branches.iter().map(|branch| 2 * branch.target.len()).sum();
        let (correction, noise) = (DVector::zeros(size), distribution.zip(decoherence));
        Ok(Self { problem, labs, believed, correction, ranges, span, hedges: Vec::new(), noise })
    }

    /// Gives this `weight` to a lab on either side of the energy of three atoms in a well, where
    /// strong interactions make that energy doubtful.
    pub fn hedge(&mut self, weight: f64) -> Result<()> {
        let (problem, doubt_hz) = (self.problem, self.problem.three_body_doubt_hz()?);
        for side in
            [-1.0, 1.0].into_iter().filter(|_| doubt_hz > NOTABLE_DOUBT * problem.model.j_hz())
        {
            let mut calibration = problem.calibration.clone();
            calibration.atom.three_body_shift_hz += side * doubt_hz;
            let bands = problem.folded(&calibration, problem.orbitals, &self.span)?.into();
            self.hedges.push((Lab { errors: LabErrors::default(), bands }, weight));
        }
        Ok(())
    }

    pub fn infidelity(&self, lab: &Lab, light: &Waveform) -> f64 {
        let residuals = lab.residuals(self.problem, light) + &self.correction;
        1.0 - residual::fidelity(&self.problem.goal, &residuals)
    }

    /// The labs that a descent serves, with their weights. They lie closely enough that no pulse
    /// as long as `light` can fail between them unseen.
    pub fn served(&self, objective: Objective, light: &Waveform) -> Vec<(Lab, f64)> {
        let across_ranges = |total: f64| {
            let samples = self.labs.samples(self.ranges, light, MOST_LABS);
            let weight = total / samples.len() as f64;
            samples.into_iter().map(move |errors| (errors, weight))
        };
        let weighted = match (objective, &self.noise) {
            (Objective::Worst, _) => across_ranges(1.0).collect(),
            (Objective::Expected(_), Some((distribution, _))) => {
                let mut nodes = distribution.nodes(&self.labs, light, MOST_LABS);
                if self.ranges.count() > 0 {
                    nodes.extend(across_ranges(WEIGHT_OF_RANGES));
                }
                nodes
            }
            _ => return [&[(self.believed.clone(), 1.0)], &self.hedges[..]].concat(),
        };
        weighted.into_iter().map(|(errors, weight)| (self.labs.at(errors), weight)).collect()
    }

    /// The lab with this `share` of the errors of `lab`.
    pub fn weakened(&self, lab: &Lab, share: f64) -> Lab {
        self.labs.at(LabErrors::combined(&[lab.errors], &[share]))
    }

    /// The figure by which pulses are compared.
    pub fn judge(&self, objective: Objective, pulse: &PulseParameters, layout: &Layout) -> f64 {
        let light = pulse.outline(self.problem, layout).light(self.problem.lag_s());
        match objective {
            Objective::Delivered => {
                let labs = self.served(objective, &light);
                labs.iter().map(|(lab, weight)| weight * self.infidelity(lab, &light)).sum()
            }
            Objective::Worst => self.worst(&light, pulse.is_coarse).1,
            Objective::Expected(penalty) => {
                let has_ranges = self.ranges.count() > 0;
                let worst = if has_ranges { self.worst(&light, pulse.is_coarse).1 } else { 0.0 };
                // Where nothing is lost, the penalty still keeps a pulse from growing for nothing.
                let of_time = penalty.per_time * pulse.duration();
                let kept = self.survival(&light).min((-of_time / 2.0).exp());
                let leaked = penalty.loss(pulse, layout) - of_time;
                1.0 - self.mean(&light, pulse.is_coarse) * kept + leaked + WEIGHT_OF_RANGES * worst
            }
        }
    }

    /// The lab that fares worst within the ranges, and its infidelity.
    pub fn worst(&self, light: &Waveform, is_coarse: bool) -> (Lab, f64) {
        let evaluations = JUDGING_LABS[usize::from(!is_coarse)];
        let worst = self.labs.worst(self.ranges, light, &self.correction, evaluations);
        (self.labs.at(worst.at), 1.0 - worst.fidelity)
    }

    /// The fidelity's mean over the calibration's errors and noise.
    pub fn mean(&self, light: &Waveform, is_coarse: bool) -> f64 {
        let fidelity = |errors| self.labs.fidelity(errors, light, &self.correction);
        let Some((distribution, _)) = &self.noise else { return fidelity(LabErrors::default()) };
        distribution.mean(&self.labs, light, JUDGING_LABS[usize::from(!is_coarse)], fidelity)
    }

    /// The chance that nothing spoils a shot while `light` plays.
    pub fn survival(&self, light: &Waveform) -> f64 {
        self.noise.as_ref().map_or(1.0, |(_, decoherence)| {
            decoherence.survival(self.problem, &self.believed.bands, light)
                / self.initial_survival().max(f64::MIN_POSITIVE)
        })
    }

    /// The chance that every atom starts in the ground state.
    pub fn initial_survival(&self) -> f64 {
        self.noise.as_ref().map_or(1.0, |(_, it)| it.initial_survival(self.problem))
    }

    /// The infidelity that a time of 1/J costs on average while `light` plays.
    pub fn loss_rate(&self, light: &Waveform) -> f64 {
        let duration = light.duration_s() / self.problem.time_unit_s();
        (-self.survival(light).max(1e-9).ln() / duration).max(0.0)
    }
}
