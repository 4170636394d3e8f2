//! The error budget: what each imperfection costs, and what to do about it.

mod delivery;

pub(super) use delivery::Delivery;

use super::expected::Expectation;
use super::prediction::Cost;
use super::sensitivity::{Effort, SensitivityModel};
use crate::base::units::format_digits;
use crate::control::noise::{Decoherence, ErrorDistribution, Process};
use crate::control::problem::TrapProblem;
use crate::physics::lab::{ErrorSource, IntensityNoise, Uncertainty};

/// The sources that `[uncertainty]` can state, each with its remedy.
const CALIBRATED: [(ErrorSource, &str); 6] = [
    (ErrorSource::Balance, "run `calc-hw calibrate`, or add `tilt` to [robust]"),
    (ErrorSource::Waist, "run `calc-hw calibrate`, or add `tunnelling` to [robust]"),
    (ErrorSource::ScatteringLength, "run `calc-hw calibrate`, or add `interaction` to [robust]"),
    (ErrorSource::Depth, "steady the laser power, and run `calc-hw refit trap-frequency`"),
    (ErrorSource::Slope, "run `calc-hw refit curve`, and then `calc-hw calibrate`"),
    (ErrorSource::Separation, "run `calc-hw calibrate`, or add `tunnelling` to [robust]"),
];

/// Likewise for `[noise]`.
const NOISY: [(ErrorSource, &str); 3] = [
    (ErrorSource::Balance, "steady the beams against each other, or try u_over_j = \"best\""),
    (ErrorSource::Depth, "steady the laser power from shot to shot"),
    (ErrorSource::Separation, "steady the pointing of the beams against each other"),
];

/// The error whose cost the budget shows where the calibration states none.
pub(super) fn what_if(source: ErrorSource) -> Option<f64> {
    use ErrorSource::{Balance, Depth, ScatteringLength, Slope, Waist};
    match source {
        Balance => Some(1e-4),
        Waist | ScatteringLength | Depth | Slope => Some(1e-3),
        _ => None,
    }
}

/// The dearest line that is no what-if. The lab's errors, noise and loss count only `with_lab`.
pub(crate) fn main_cause(budget: &[Cost], with_lab: bool) -> Option<&Cost> {
    let counted = budget.iter().filter(|it| it.stated && (with_lab || !it.is_of_lab()));
    counted.max_by(|a, b| a.infidelity.total_cmp(&b.infidelity))
}

/// The lines of the delivered infidelity, and then those of the lab.
pub(super) fn lines(
    sensitivity: &SensitivityModel,
    delivery: &Delivery,
    expectation: &Expectation,
) -> Vec<Cost> {
    let mut lines = delivery::lines(sensitivity, delivery);
    let mean_cost = |errors: &ErrorDistribution, effort| {
        let fidelity = |it: &_| sensitivity.weighted_fidelity(it, &sensitivity.kept);
        delivery.fidelity - sensitivity.mean(errors, effort, fidelity)
    };
    lines.extend(uncertainty_lines(sensitivity.problem, mean_cost));

    let calibration = sensitivity.problem.calibration;
    let noise = ErrorDistribution::shot_to_shot(calibration);
    for (source, advice) in NOISY.into_iter().filter(|(source, _)| noise.sigma(*source) > 0.0) {
        let size = match source {
            ErrorSource::Separation => {
                format_digits(noise.sigma(source) * calibration.trap.separation_m, "m", 2)
            }
            _ => percent(noise.sigma(source)),
        };
        let cost = mean_cost(&noise.of_sources(|it| it.key() == source.key()), Effort::BUDGET_LINE);
        let (name, size) = (format!("{}_noise", source.key()), format!("{size} from shot to shot"));
        lines.push(line(&name, &size, cost, advice));
    }
    for survival in &expectation.survivals {
        let kept = sensitivity.problem.goal.fidelity(survival.of_branches.iter().copied());
        let is_stated = calibration.loss.is_some_and(|it| it.scattering_rate_per_s.is_some());
        let (name, size, advice) = describe(survival.process, &expectation.decoherence, is_stated);
        lines.push(line(name, &size, delivery.fidelity * (1.0 - kept), advice));
    }
    lines
}

fn line(source: &str, size: &str, infidelity: f64, advice: &str) -> Cost {
    let (source, size, advice) = (source.into(), size.into(), advice.into());
    Cost { source, size, infidelity: infidelity.max(0.0), stated: true, advice }
}

fn percent(share: f64) -> String {
    format!("{} %", format_digits(100.0 * share, "", 2))
}

/// Errors that are correlated share their joint cost, in proportion to what each costs alone.
fn uncertainty_lines(
    problem: &TrapProblem,
    mean_cost: impl Fn(&ErrorDistribution, Effort) -> f64,
) -> Vec<Cost> {
    let (stated, wells) = (problem.calibration.uncertainty, problem.model.wells());
    let is_correlated = |source: ErrorSource| {
        ErrorSource::ALL.into_iter().any(|it| it != source && stated.covariance(it, source) != 0.0)
    };
    let alone = |(source, advice): (ErrorSource, &str)| {
        let sigma = if stated[source] > 0.0 { stated[source] } else { what_if(source)? };
        let errors = ErrorDistribution::new(&Uncertainty::default().with(source, sigma), wells);
        let effort = if stated[source] > 0.0 { Effort::BUDGET_LINE } else { Effort::WHAT_IF };
        let note = if is_correlated(source) { ", correlated" } else { "" };
        let line = line(
            source.key(),
            &format!("± {}{note}", percent(sigma)),
            mean_cost(&errors, effort),
            advice,
        );
        Some((is_correlated(source), Cost { stated: stated[source] > 0.0, ..line }))
    };
    let mut lines: Vec<_> = CALIBRATED.into_iter().filter_map(alone).collect();
    let sum: f64 = lines.iter().filter(|it| it.0).map(|it| it.1.infidelity).sum();
    if sum > 0.0 {
        let is_in_group = |source: ErrorSource| {
            is_correlated(if source == ErrorSource::SecondBalance {
                ErrorSource::Balance
            } else {
                source
            })
        };
        let joint = mean_cost(
            &ErrorDistribution::new(&stated, wells).of_sources(is_in_group),
            Effort::BUDGET_LINE,
        );
        lines.iter_mut().filter(|it| it.0).for_each(|it| it.1.infidelity *= joint.max(0.0) / sum);
    }
    lines.into_iter().map(|it| it.1).collect()
}

/// The name, the size and the advice of a process's line.
fn describe(
    process: Process,
    Decoherence { loss, intensity, .. }: &Decoherence,
    is_scattering_stated: bool,
) -> (&'static str, String, &'static str) {
    let digits = |value: Option<f64>| format_digits(value.unwrap_or_default(), "", 3);
    let noise = match intensity {
        Some(IntensityNoise::White(density)) => format!("{:.0} dB/Hz", 10.0 * density.log10()),
        _ => "its spectrum".to_owned(),
    };
    match process {
        Process::IntensityNoise => (
            "intensity_noise",
            noise,
            "steady each beam at frequencies up to a few U, or try u_over_j = \"best\"",
        ),
        Process::Heating => (
            "heating",
            format!("by intensity noise, {noise}"),
            "steady each beam at the trap frequencies and twice them",
        ),
        Process::Scattering => (
            "scattering",
            format!(
                "{} photons/s an atom{}",
                digits(loss.scattering_rate_per_s),
                if is_scattering_stated { "" } else { ", from the species and the wavelength" }
            ),
            "shorten the sequence with a larger J, or detune the light further",
        ),
        Process::ThreeBody => (
            "three_body",
            format!("{} cm^6/s", digits(loss.three_body_m6_per_s.map(|it| it * 1e12))),
            "shorten the sequence with a larger J, or loosen the trap",
        ),
        Process::Lifetime => (
            "lifetime",
            format_digits(loss.lifetime_s.unwrap_or_default(), "s", 3),
            "improve the vacuum, or shorten the sequence with a larger J",
        ),
        Process::HotAtoms => (
            "hot_atoms",
            format!("{} start in the ground state", digits(loss.ground_state)),
            "cool the atoms further; no sequence can help",
        ),
    }
}
