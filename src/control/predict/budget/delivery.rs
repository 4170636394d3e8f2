//! The lines of the budget that add up to the delivered infidelity.

use super::{line, percent};
use crate::base::numeric::statistics::extremes;
use crate::base::units::format;
use crate::control::predict::sensitivity::SensitivityModel;
use crate::control::predict::{Cost, Words};
use crate::control::problem::TrapProblem;
use crate::physics::trap::Waveform;

/// From this share of the gap on, the bias itself mixes the bands, however slow the ramps.
const NEAR_THE_GAP: f64 = 0.5;
/// An AOM is slow once its rise time is this share of a period at U or J.
const SLOW_AOM: f64 = 0.15;

/// How the light fares in a perfect lab.
pub(in crate::control::predict) struct Delivery<'a> {
    /// Without the loading ramps.
    pub fidelity: f64,
    pub has_leakage: bool,
    pub words: &'a Words,
}

pub(super) fn lines(sensitivity: &SensitivityModel, delivery: &Delivery) -> Vec<Cost> {
    let Delivery { fidelity, words, .. } = *delivery;
    let problem = sensitivity.problem;
    let kept = problem.goal.fidelity(sensitivity.kept.iter().copied());
    let leaked = (fidelity * (1.0 / kept.max(f64::MIN_POSITIVE) - 1.0)).clamp(0.0, 1.0 - fidelity);
    let mut left = 1.0 - fidelity - leaked;
    // Coarse words also kick atoms into higher bands, which no ramp would mend.
    let kicked = words.rounding.map_or(0.0, |rounding| (rounding - left).clamp(0.0, leaked));
    let mut take = |cost: f64| {
        let taken = cost.min(left).max(0.0);
        left -= taken;
        taken
    };
    let mut lines = Vec::new();
    let [_, rise_time_s] = extremes(problem.calibration.tweezers.iter().map(|it| it.rise_time_s));
    let rise_time = format(rise_time_s, "s");
    if let Some(rounding) = words.rounding {
        let advice = "if the words are too coarse, dim the beams, so that the drives use more of \
                      their range, or use an instrument with more bits";
        lines.push(line("rounding", "words and ticks", take(rounding) + kicked, advice));
    }
    // An optimised sequence allows for the rise time, and would be the worse without it.
    let gain = words.instant_light.as_ref().map(|light| sensitivity.fidelity_of(light) - fidelity);
    if let Some(gain) = gain.filter(|gain| *gain > 0.1 * (1.0 - fidelity) && *gain > 1e-5) {
        let advice = "use faster AOMs; only optimised steps can allow for some lag";
        lines.push(line("rise_time", &rise_time, take(gain), advice));
    }
    let near_the_gap = gap_advice(problem, &sensitivity.light);
    if delivery.has_leakage {
        let advice = near_the_gap.as_deref().unwrap_or("lengthen `ramp` in [light]");
        lines.push(line("leakage", "to higher bands", leaked - kicked, advice));
    }
    if let Some(loading) = words.loading {
        let advice = if loading.tunnelling > loading.excitation {
            "atoms tunnel during the ramps: raise `park` in [light]"
        } else {
            "lower `depth` in [loading], or use an instrument with more rows or a shorter tick"
        };
        lines.push(line("loading", "ramps down and up", fidelity * (1.0 - loading.kept), advice));
    }
    let fastest_hz = problem.model.u_hz().abs().max(problem.model.j_hz());
    let advice = if rise_time_s * fastest_hz > SLOW_AOM {
        format!("a rise time of {rise_time} is too slow for these steps: use faster AOMs")
    } else if words.rounding.is_some() {
        near_the_gap
            .filter(|_| left > leaked)
            .unwrap_or_else(|| "optimise it, with more steps or time".into())
    } else {
        "optimise it again".into()
    };
    let size = if words.rounding.is_some() { "before rounding" } else { "with its rounding" };
    lines.insert(0, line("sequence", size, left, &advice));
    lines
}

/// What to do if the bias of `light` comes near the gap. It must pass the last resonance, which U
/// sets, and stop the tunnelling, which J sets.
fn gap_advice(problem: &TrapProblem, light: &Waveform) -> Option<String> {
    let (model, tilts) = (&problem.model, problem.frame.span(light, 0.0).into_iter().flatten());
    let bias_hz = extremes(tilts.map(f64::abs))[1] * model.tilt_unit_hz().abs();
    let remedy = if model.u_hz().abs() * (problem.goal.most_atoms() + 1) as f64 > bias_hz / 2.0 {
        "lower U with a smaller scattering length, or use fewer atoms"
    } else {
        "lower J with a larger U/J, or lower `park` in [light]"
    };
    let share = bias_hz / model.row_gap_hz();
    (share > NEAR_THE_GAP).then(|| {
        format!("the bias reaches {} of the gap to the next band: {remedy}", percent(share))
    })
}
