//! Where the models stop being reliable: when U or the bias nears the gap, in any direction.

use crate::base::numeric::statistics::extremes;
use crate::base::units::format_digits;
use crate::control::problem::TrapProblem;
use crate::physics::trap::{Geometry, Waveform};

/// The greatest U, over the lowest gap.
const MAX_U: f64 = 0.4;
/// The greatest energy that one atom has from all the others in its well, and the greatest bias,
/// over the least energy that it can be excited by.
const MAX_CROWDING: f64 = 0.7;
const MAX_BIAS: f64 = 0.9;

/// Each way in which `light` takes the problem's atoms past the range of their model.
pub(super) fn exceeded(problem: &TrapProblem, light: &Waveform) -> Vec<String> {
    let (model, atoms) = (&problem.model, problem.goal.most_atoms());
    let [row_hz, across_hz, axial_hz] = model.excitation_frequencies_hz();
    let (other_hz, other, factor) = match model.trap.geometry {
        Geometry::Line { .. } => {
            (across_hz.min(axial_hz), "across the row, which \"1d\" leaves out", 1.0)
        }
        // The model holds the lowest of these levels, and symmetry lets only two quanta be made.
        Geometry::Beams { .. } if axial_hz <= across_hz => (axial_hz, "along the beams", 2.0),
        Geometry::Beams { .. } => (across_hz, "across the row", 2.0),
    };
    let check = |what: String, energy_hz: f64, most: f64, factor: f64| {
        let (gap_hz, direction, limit_hz) = match row_hz < factor * other_hz {
            true => (row_hz, "along the row", most * row_hz),
            false => (other_hz, other, most * factor * other_hz),
        };
        (energy_hz > limit_hz).then(|| {
            let [energy, gap] = [energy_hz, gap_hz].map(|hz| format_digits(hz, "Hz", 3));
            let (share, limit) = (100.0 * energy_hz / gap_hz, 100.0 * limit_hz / gap_hz);
            format!(
                "{what} ({energy}) is {share:.0} % of the gap ({gap}) {direction}, and the model is \
                 reliable up to {limit:.0} %; a deeper trap or a smaller U would help"
            )
        })
    };

    let u_hz = model.u_hz().abs();
    let crowding = || {
        let what = format!("an atom's interaction with {} others", atoms - 1);
        check(what, (atoms - 1) as f64 * u_hz, MAX_CROWDING, factor)
    };
    let interaction =
        (atoms > 1).then(|| check("U".into(), u_hz, MAX_U, 1.0).or_else(crowding)).flatten();
    let energy_range_hz = |depths_hz: &[f64]| {
        let tilts = problem.frame.coordinates(depths_hz);
        let [low, high] = extremes((0..model.wells()).map(|well| tilts.rows(0, well).sum()));
        (high - low) * model.tilt_unit_hz().abs()
    };
    let bias_hz = light.levels_hz().map(energy_range_hz).fold(0.0, f64::max);
    interaction.into_iter().chain(check("the bias".into(), bias_hz, MAX_BIAS, factor)).collect()
}
