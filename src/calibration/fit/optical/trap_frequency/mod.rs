//! A tweezer's depth, or the waist, from the frequencies of an atom in that tweezer alone.

mod oscillation;
mod repeats;
mod resonance;
mod signal;
#[cfg(test)]
mod tests;

use std::ops::Range;

pub(crate) use oscillation::oscillation;
pub(crate) use resonance::{Scan, resonance};
pub(crate) use signal::Found;

use super::Estimate;
use super::uncertainty::{self, Errors};
use crate::base::error::{Error, Result};
use crate::base::units::format_digits;
use crate::calibration::fit::{Change, Fit};
use crate::physics::trap::{Calibration, Geometry};

/// The ratios of a measured frequency to the expected one that are believed.
const PLAUSIBLE: Range<f64> = 0.4..2.5;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Axis {
    /// Across the beam; in the 1d model, along the row of tweezers.
    Radial,
    Axial,
}

/// What to work out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Unknown {
    Depth,
    Waist,
    Both,
}

pub(crate) struct Reading {
    pub axis: Axis,
    pub frequency_hz: Estimate,
    /// `None` for that of the whole measurement.
    pub drive: Option<f64>,
}

#[derive(Default)]
pub(crate) struct Measurement {
    pub readings: Vec<Reading>,
    /// The fits that some of the readings came from.
    pub signals: Vec<Found>,
    pub points: usize,
    /// The drive of readings that state none; `None` for that of the working depth.
    pub drive: Option<f64>,
    /// The measured frequency over the trap's: 1 for sloshing, 2 for breathing or parametric
    /// heating, and `None` if the user has not said.
    pub harmonic: Option<f64>,
    /// By default the depth, and the waist too if both axes were measured.
    pub unknown: Option<Unknown>,
}

impl Measurement {
    /// Adds the frequency of an oscillation or a scan.
    pub fn add(&mut self, found: Found, axis: Axis) {
        self.readings.push(Reading { axis, frequency_hz: found.frequency_hz, drive: None });
        self.signals.push(found);
    }

    /// What is known of a scan of this `axis`. Fails unless the user has said what was modulated.
    pub fn scan(&self, axis: Axis, is_detuning: bool, calibration: &Calibration) -> Result<Scan> {
        let harmonic = self.harmonic.ok_or_else(|| {
            Error::input("this is a scan of frequency, but of what?").with_help(
                "add --signal parametric if the depth was modulated, or --signal sloshing if the \
                 position was, or if these are sidebands",
            )
        })?;
        let expected_hz = harmonic * expected(axis, calibration)?.0;
        Ok(Scan { may_have_sidebands: harmonic == 1.0, is_detuning, expected_hz })
    }
}

/// The harmonic frequency of one beam at the working depth, and the power of the waist in it.
fn expected(axis: Axis, calibration: &Calibration) -> Result<(f64, f64)> {
    let [radial, _, axial] = calibration.trap.frequencies_hz(&calibration.atom);
    match (axis, calibration.trap.geometry) {
        (Axis::Radial, _) => Ok((radial, -1.0)),
        (Axis::Axial, Geometry::Beams { rayleigh_range_m: None, .. }) => Ok((axial, -2.0)),
        (Axis::Axial, Geometry::Beams { .. }) => Ok((axial, 0.0)),
        (Axis::Axial, Geometry::Line { .. }) => {
            Err(Error::input("model \"1d\" has no axial frequency")
                .with_help("give the radial one; frequencies across the row go in `transverse`"))
        }
    }
}

/// One axis: ln(measured / expected) = ½ ln(depth's factor) + `power` × ln(waist's factor).
struct Equation {
    log_ratio: Estimate,
    power: f64,
}

pub(crate) fn fit(
    measurement: &Measurement,
    tweezer: Option<usize>,
    calibration: &Calibration,
) -> Result<Fit> {
    let mut fit = Fit {
        model: "the harmonic frequency of one Gaussian beam".into(),
        points: measurement.points,
        ..Fit::default()
    };
    for found in &measurement.signals {
        fit.traces.push(found.trace.clone());
        fit.objections.extend(found.objections.iter().cloned());
        fit.warnings.extend(found.warnings.iter().cloned());
        fit.notes.extend(found.notes.iter().cloned());
        fit.goodness.include(found.goodness);
    }
    let mut equations = Vec::new();
    for axis in [Axis::Radial, Axis::Axial] {
        equations.extend(equation(measurement, axis, tweezer, calibration, &mut fit)?);
    }
    let unknown = measurement.unknown.unwrap_or(if equations.len() == 2 {
        Unknown::Both
    } else {
        Unknown::Depth
    });
    let (depth, waist) = solve(&equations, unknown)?;
    let times = |old: f64, log: Estimate| {
        Estimate { value: 1.0, sigma: log.sigma }.scaled(old * log.value.exp())
    };
    if let Some(log) = depth {
        let tweezer = tweezer.ok_or_else(needs_tweezer)?;
        let full_depth = times(calibration.tweezers[tweezer].full_depth_hz, log);
        fit.parameters.push(times(calibration.trap.depth_hz, log).named("depth", "Hz"));
        fit.parameters.push(full_depth.named("full_depth", "Hz"));
        fit.changes.push(Change::FullDepth { tweezer, hz: full_depth.value });
        fit.notes.push(
            "`depth` is what the working drive really gave; `full_depth` is scaled to match".into(),
        );
        let deepest_hz =
            full_depth.value * calibration.tweezers[tweezer].curve.intensity_range()[1];
        if deepest_hz < calibration.trap.depth_hz {
            fit.warnings.push(format!(
"this tweezer then reaches only {}, short of the working depth; lower `depth`, or add power",
format_digits(deepest_hz, "Hz", 4)
));
        }
    }
    if let Some(log) = waist {
        let waist = times(calibration.trap.waist_m, log);
        fit.parameters.push(waist.named("waist", "m"));
        fit.changes.push(Change::Waist { metres: waist.value });
    }
    let sigma = |log: Option<Estimate>| log.map_or(0.0, |log| log.sigma);
    let errors = Errors { depth: sigma(depth), slope: sigma(depth), waist: sigma(waist) };
    uncertainty::revise(&mut fit, calibration, errors);
    match unknown {
        Unknown::Depth => {
            fit.notes.push("the waist is taken as known; --find waist does the reverse".into())
        }
        Unknown::Waist => fit.notes.push("the depth is taken as known".into()),
        Unknown::Both => {}
    }
    Ok(fit)
}

fn needs_tweezer() -> Error {
    Error::input("which tweezer was measured?").with_help("add --tweezer N, from 1 at the left")
}

fn equation(
    measurement: &Measurement,
    axis: Axis,
    tweezer: Option<usize>,
    calibration: &Calibration,
    fit: &mut Fit,
) -> Result<Option<Equation>> {
    let harmonic = measurement.harmonic.unwrap_or(1.0);
    let at_working_depth = |reading: &Reading| {
        let Some(drive) = reading.drive.or(measurement.drive) else {
            return Ok(reading.frequency_hz.scaled(1.0 / harmonic));
        };
        let beam = &calibration.tweezers[tweezer.ok_or_else(needs_tweezer)?];
        let intensity =
            beam.curve.intensity(drive).filter(|&intensity| intensity > 0.0).ok_or_else(|| {
                Error::input(format!("the tweezer's curve gives no light at drive {drive}"))
                    .with_help("measure within the curve, or refit the curve first")
            })?;
        let share = intensity * beam.full_depth_hz / calibration.trap.depth_hz;
        Ok(reading.frequency_hz.scaled(1.0 / harmonic / share.sqrt()))
    };
    let readings = measurement.readings.iter().filter(|reading| reading.axis == axis);
    let frequencies: Vec<Estimate> = readings.map(at_working_depth).collect::<Result<_>>()?;
    if frequencies.is_empty() {
        return Ok(None);
    }
    if let Some(bad) = frequencies.iter().find(|one| !(one.value.is_normal() && one.value > 0.0)) {
        return Err(Error::input(format!("a trap frequency cannot be {} Hz", bad.value))
            .with_help("check the column"));
    }
    let (expected_hz, power) = expected(axis, calibration)?;
    let frequency = Estimate::combined(&frequencies);
    let (name, ratio) = (format!("{axis:?}").to_lowercase(), frequency.value / expected_hz);
    fit.parameters.push(
        frequency
            .named(if axis == Axis::Radial { "trap_frequency" } else { "axial_frequency" }, "Hz"),
    );
    let shown = |hz| format_digits(hz, "Hz", 5);
    fit.notes.push(format!(
        "the {name} trap frequency is taken as {}, and stated at the working depth, where the calibration expected {}",
        if harmonic == 1.0 { "the measured one (sloshing)" } else { "half the measured one" },
        shown(expected_hz)
    ));
    if !PLAUSIBLE.contains(&ratio) {
        fit.objections.push(format!(
            "{} is far from the expected {}",
            shown(frequency.value),
            shown(expected_hz)
        ));
    } else if ratio > 1.7 && measurement.harmonic.is_none() {
        fit.objections.push(format!(
            "{} is about twice the expected {}; say what was measured with --signal sloshing, breathing or parametric",
            shown(frequency.value),
            shown(expected_hz)
        ));
    }
    if frequencies.len() > 1 {
        repeats::judge(&frequencies, frequency, &name, fit);
    }
    Ok(Some(Equation {
        log_ratio: Estimate { value: ratio.ln(), sigma: frequency.relative_sigma() },
        power,
    }))
}

/// The logarithms of the factors by which the depth and the waist change.
fn solve(equations: &[Equation], unknown: Unknown) -> Result<(Option<Estimate>, Option<Estimate>)> {
    let mean_of = |each: Vec<Estimate>| (!each.is_empty()).then(|| Estimate::combined(&each));
    match (unknown, equations) {
        (Unknown::Depth, _) => {
            Ok((mean_of(equations.iter().map(|e| e.log_ratio.scaled(2.0)).collect()), None))
        }
        (Unknown::Waist, _) => {
            let telling = equations.iter().filter(|e| e.power != 0.0);
            let waist = mean_of(telling.map(|e| e.log_ratio.scaled(1.0 / e.power)).collect())
                .ok_or_else(|| {
                    Error::input(
                        "with a `rayleigh_range`, the axial frequency says nothing of the waist",
                    )
                    .with_help("give the radial frequency")
                })?;
            Ok((None, Some(waist)))
        }
        (Unknown::Both, [radial, axial]) => {
            let gap = radial.power - axial.power;
            let mix = |of_radial: f64, of_axial: f64| {
                let (a, b) = (
                    radial.log_ratio.scaled(of_radial / gap),
                    axial.log_ratio.scaled(of_axial / gap),
                );
                Some(Estimate { value: a.value + b.value, sigma: a.sigma.hypot(b.sigma) })
            };
            Ok((mix(-2.0 * axial.power, 2.0 * radial.power), mix(1.0, -1.0)))
        }
        (Unknown::Both, _) => Err(Error::input(
            "one axis fixes only the depth over a power of the waist",
        )
        .with_help("give a radial and an axial frequency, or use --find depth or --find waist")),
    }
}
