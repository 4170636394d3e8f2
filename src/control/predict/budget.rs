//! The error budget: what each imperfection costs, and what to do about it.

use super::prediction::Cost;
use super::sensitivity::SensitivityModel;
use crate::base::error::Result;
use crate::base::units::format_digits;
use crate::control::lab_errors::{LabErrors, Source};

/// Each source, its name, the error tried where the calibration states none, and the remedy.
const CALIBRATED: [(Source, &str, f64, &str); 5] = [
    (Source::Balance, "balance", 1e-4, "run `calc-hw calibrate`, or add `tilt` to [robust]"),
    (Source::Waist, "waist", 1e-3, "run `calc-hw calibrate`, or add `tunnelling` to [robust]"),
    (
        Source::ScatteringLength,
        "scattering_length",
        1e-3,
        "run `calc-hw calibrate`, or add `interaction` to [robust]",
    ),
    (
        Source::Depth,
        "depth",
        1e-3,
        "steady the laser power, and run `calc-hw refit trap-frequency`",
    ),
    (Source::Slope, "slope", 1e-3, "run `calc-hw refit curve`, and then `calc-hw calibrate`"),
];

/// The lines before the calibration's add up to the delivered infidelity.
pub(super) fn lines(
    sensitivity: &mut SensitivityModel,
    delivered: f64,
    leakage: Option<f64>,
    rounding: Option<f64>,
) -> Result<Vec<Cost>> {
    let line = |source: &str, size: &str, infidelity: f64, advice: &str| Cost {
        source: source.into(),
        size: size.into(),
        infidelity: infidelity.max(0.0),
        stated: true,
        advice: advice.into(),
    };
    let leaked = delivered * (1.0 / sensitivity.kept.max(f64::MIN_POSITIVE) - 1.0);
    let in_band = 1.0 - delivered - leaked;
    let mut lines = vec![match rounding {
        Some(rounding) => line(
            "sequence",
            "before rounding",
            in_band - rounding,
            "optimise it, with more steps or time",
        ),
        None => line("sequence", "with its rounding", in_band, "optimise it again"),
    }];
    if let Some(rounding) = rounding {
        lines.push(line(
            "rounding",
            "words and ticks",
            rounding.min(in_band),
            "use more of the drive's range, or finer words",
        ));
    }
    if leakage.is_some() {
        lines.push(line(
            "leakage",
            "to higher bands",
            leaked,
            "lengthen `ramp` in [light], or deepen the trap",
        ));
    }

    let stated = LabErrors::from(sensitivity.problem.calibration.uncertainty);
    for (source, name, example, advice) in CALIBRATED {
        let size = if stated[source] > 0.0 { stated[source] } else { example };
        // An error that ends the double well, or the model's reach, costs everything.
        let mut cost = |size: f64| {
            delivered - sensitivity.fidelity(LabErrors::only(source, size)).unwrap_or(0.0)
        };
        let infidelity = (cost(size) + cost(-size)) / 2.0;
        sensitivity.problem.progress.check()?;
        let size = format!("± {} %", format_digits(100.0 * size, "", 2));
        lines.push(Cost { stated: stated[source] > 0.0, ..line(name, &size, infidelity, advice) });
    }
    Ok(lines)
}
