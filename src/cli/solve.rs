//! `calc-hw solve`.

use serde_json::json;

use super::context::Context;
use super::optics::OpticsArgs;
use super::summary;
use crate::base::error::{Error, Result};
use crate::base::units::{format, format_digits};
use crate::config::calibration;
use crate::config::hardware;
use crate::control::compile::{self, Channel};
use crate::jobs::earlier_fits::outdated_fit_warning;
use crate::jobs::record::fact;
use crate::jobs::solve::{SolvedTrap, solve};
use crate::physics::trap::Geometry;

const EXAMPLES: &str = "\
Examples:
  calc-hw solve
  calc-hw solve --u-over-j 10 --tilt -2
  calc-hw solve --calibration calibration/rb87-852nm.toml --separation \"900 nm\"";

/// Find J, U and the drives of the calibrated trap, or the trap for a wanted U/J
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// Set the calibration's `adjust` quantity so that the untilted trap has this U/J
    #[arg(long, value_name = "X", allow_hyphen_values = true)]
    u_over_j: Option<f64>,
    /// The tilt ε of wells 1 and 2; the bias is ε U, and a positive bias lowers the left one
    #[arg(long, value_name = "E", default_value_t = 0.0, allow_hyphen_values = true)]
    tilt: f64,
    #[command(flatten)]
    optics: OpticsArgs,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    if !args.tilt.is_finite() {
        return Err(Error::input(format!("--tilt is {}", args.tilt))
            .with_help("give a finite number, such as 2"));
    }
    let common = &context.common;
    let (hardware, hardware_source) = hardware::load(common.hardware.as_deref())?;
    let (mut calibration, source) = calibration::load(common.calibration.as_deref())?;
    // The default hardware may be for another number of tweezers, and then has no say.
    if common.hardware.is_some() || calibration.tweezers.len() == hardware.tweezers.len() {
        calibration = calibration::parse_for(&source, &hardware, &hardware_source)?;
    }
    if let Some(warning) = outdated_fit_warning(&calibration, &source) {
        context.progress.warn(&warning);
    }
    calibration.trap = args.optics.parse()?.applied_to(calibration.trap);
    let solution = solve(&calibration, args.u_over_j, args.tilt);
    let SolvedTrap { trap, u_over_j, hubbard, drives, frequencies_hz, convergence } =
        solution.map_err(|error| error.within(&source.origin))?;
    calibration.trap = trap;
    let channels = Channel::all(&calibration, &hardware.limits()).ok();
    if let Some(channels) = &channels {
        compile::words(channels, &hubbard.depths_hz)
            .map_err(|error| error.within(&hardware_source.origin))?;
    }

    let is_3d = matches!(trap.geometry, Geometry::Beams { .. });
    let json = json!({
        "calibration": source.origin.to_string(),
        "hardware": channels.is_some().then(|| hardware_source.origin.to_string()),
        "model": if is_3d { "3d" } else { "1d" },
        "tilt": args.tilt,
        "u_over_j": u_over_j,
        "j_hz": hubbard.j_hz[0],
        "u_hz": hubbard.u_hz,
        "bias_hz": hubbard.bias_hz[0],
        "gap_hz": hubbard.gap_hz,
        "pair_j_hz": hubbard.j_hz,
        "waist_m": trap.waist_m,
        "separation_m": trap.separation_m,
        "depth_hz": trap.depth_hz,
        "rayleigh_range_m": is_3d.then(|| trap.rayleigh_range_m()),
        "trap_frequencies_hz": frequencies_hz,
        "depths_hz": hubbard.depths_hz,
        "drives": drives,
        "convergence": convergence,
    });
    let list = |values: &[f64], unit: &str| {
        values.iter().map(|&value| format(value, unit)).collect::<Vec<_>>().join(", ")
    };
    let solved =
        args.u_over_j.map_or(String::new(), |_| format!(" ({} solved)", trap.adjust.name()));
    let mut facts = vec![fact("Calibration", source.origin.to_string())];
    facts.extend(channels.map(|_| fact("Hardware", hardware_source.origin.to_string())));
    facts.extend([
        fact("Waist", format(trap.waist_m, "m")),
        fact("Separation", format(trap.separation_m, "m")),
        fact("Working depth", format(trap.depth_hz, "Hz")),
        fact("Trap frequencies", list(&frequencies_hz, "Hz") + " (x, y, z; one beam, harmonic)"),
        fact("U/J, untilted", format(u_over_j, "") + &solved),
        fact(
            "Tilt",
            format!(
                "{} (bias {})",
                args.tilt,
                format((hubbard.bias_hz[0] * 1e3).round() / 1e3, "Hz")
            ),
        ),
        fact("J", list(&hubbard.j_hz, "Hz")),
        fact("U", list(&hubbard.u_hz, "Hz")),
        fact("Gap", format(hubbard.gap_hz, "Hz")),
        fact("Depths", list(&hubbard.depths_hz, "Hz")),
        fact("Drives", list(&drives, "")),
        fact("Grid error", format_digits(convergence, "", 1) + " (relative, in J and U)"),
    ]);
    context.show(json, &summary::facts(&facts));
    Ok(())
}
