//! The calibration's `[noise]`, from photodiode traces and power logs.
//!
//! Changes slower than [`SLOW_HZ`] differ from shot to shot, and become `depth` and `balance`.
//! Faster ones become the spectrum `intensity`. No change is counted in both.

mod charts;
mod log;
mod spectrum;
#[cfg(test)]
mod tests;

pub(crate) use log::PowerLog;

use super::Estimate;
use crate::base::error::Result;
use crate::base::numeric::statistics::extremes;
use crate::base::units::format_digits;
use crate::calibration::fit::{Change, Fit, Parameter};
use crate::physics::lab::{IntensityNoise, Noise};
use crate::physics::trap::{Calibration, Geometry};
use log::Analysis;
use spectrum::Band;

/// Nearly all sequences are over before anything slower than this has changed.
const SLOW_HZ: f64 = 10.0;
/// A spectrum is stored only if it reaches about 1 kHz, where the atoms tunnel. Predictions keep
/// its last value beyond its end, which for a slow log would be far too high.
const LEAST_REACH_HZ: f64 = 900.0;
/// A shorter log misses most of the drift, so it only gives a lower limit.
const LONG_LOG_S: f64 = 10.0;

pub(crate) fn fit(logs: &[PowerLog], calibration: &Calibration) -> Result<Fit> {
    let trap_hz = trap_frequencies_hz(calibration);
    let analyse = |log: &PowerLog| log.analyse(trap_hz[0]).map_err(|error| error.within(&log.name));
    let analyses: Vec<Analysis> = logs.iter().map(analyse).collect::<Result<_>>()?;
    let mut fit = Fit {
        model: "the light's slow changes and its spectrum".into(),
        points: logs.iter().map(|log| log.times_s.len()).sum(),
        warnings: analyses.iter().flat_map(|it| it.warnings.clone()).collect(),
        objections: analyses.iter().flat_map(|it| it.objections.clone()).collect(),
        ..Fit::default()
    };
    let old = calibration.noise.clone().unwrap_or_default();
    slow(&analyses, &old, &mut fit);
    let spectra = spectra(&analyses);
    fast(&spectra, &trap_hz, &old, &mut fit);
    if analyses.iter().all(|it| it.depth.is_none()) && fit.changes.is_empty() {
        fit.objections.push("the data show neither slow changes nor the frequencies that the atoms feel; record for longer".into());
    }
    if logs.iter().any(|log| log.beams.len() > 1) && !spectra.is_empty() {
        let hz = format_digits(trap_hz[0], "Hz", 3);
        fit.notes.push(format!(
            "below {hz} the spectrum leaves out what the beams share, which tilts nothing"
        ));
    }
    fit.notes
        .push("the detector's own noise is included, so check it with the beam blocked".into());
    if calibration.noise.is_none() && calibration.loss.is_none() && !fit.changes.is_empty() {
        fit.notes.push("with `[noise]`, searches maximise the expected fidelity".into());
    }
    fit.charts.extend((!spectra.is_empty()).then(|| charts::spectrum(&spectra, &trap_hz)));
    fit.charts.extend(logs.iter().zip(analyses).map(|(log, it)| charts::course(&log.name, it)));
    Ok(fit)
}

/// The frequencies of the motion that the beams themselves confine, rising.
fn trap_frequencies_hz(calibration: &Calibration) -> Vec<f64> {
    let [radial, _, axial] = calibration.trap.frequencies_hz(&calibration.atom);
    match calibration.trap.geometry {
        Geometry::Line { .. } => vec![radial],
        Geometry::Beams { .. } => vec![axial.min(radial), radial.max(axial)],
    }
}

/// Takes `depth` and `balance`, each from the longest log that shows it.
fn slow(analyses: &[Analysis], old: &Noise, fit: &mut Fit) {
    let mut take = |key: &str,
                    old: f64,
                    of: fn(&Analysis) -> Option<Estimate>,
                    change: fn(f64) -> Change| {
        let shown = analyses.iter().filter_map(|it| Some((it.duration_s, of(it)?)));
        let Some((duration_s, rms)) = shown.max_by(|a, b| a.0.total_cmp(&b.0)) else {
            return false;
        };
        let duration = format_digits(duration_s, "s", 3);
        fit.parameters.push(rms.named(&format!("{key}_noise"), "1"));
        if duration_s < LONG_LOG_S && rms.value < 0.999 * old {
            fit.notes.push(format!(
                "`{key}` stays, since {duration} is too short to show that it is smaller"
            ));
        } else {
            fit.changes.push(change(rms.value));
            if duration_s < LONG_LOG_S {
                fit.warnings.push(format!("{duration} shows little of the drift, so `{key}` is a lower limit; log for as long as a run takes"));
            }
            fit.notes.push(format!(
                "`{key}` is the rms over {duration} of changes slower than {SLOW_HZ} Hz"
            ));
        }
        true
    };
    let has_depth = take("depth", old.depth, |it| it.depth, |rms| Change::DepthNoise { rms });
    let has_balance =
        take("balance", old.balance, |it| it.balance, |rms| Change::BalanceNoise { rms });
    if !has_depth {
        fit.notes.push(
            "`depth` and `balance` stay: they need a DC-coupled log of a second or more".into(),
        );
    } else if !has_balance {
        fit.notes.push(
            "one beam cannot show `balance`, which usually costs most; log two, or run `calc-hw calibrate`".into(),
        );
    }
}

/// The logs' spectra, the slowest first, with repeats of one setting averaged.
fn spectra(analyses: &[Analysis]) -> Vec<Vec<Band>> {
    let mut all: Vec<Vec<Band>> =
        analyses.iter().map(|it| it.bands.clone()).filter(|it| !it.is_empty()).collect();
    all.sort_by(|a, b| reach_hz(a)[1].total_cmp(&reach_hz(b)[1]));
    let is_repeat = |a: &Vec<Band>, b: &Vec<Band>| {
        a.len() == b.len()
            && a.iter().zip(b).all(|(a, b)| (a.centre_hz() / b.centre_hz() - 1.0).abs() < 1e-3)
    };
    all.chunk_by(is_repeat).map(|repeats| log::averaged(repeats.to_vec())).collect()
}

fn reach_hz(bands: &[Band]) -> [f64; 2] {
    extremes(bands.iter().flat_map(|band| band.edges_hz))
}

/// Puts the spectra in `intensity`, if they bear on the atoms, and says what they cover.
fn fast(spectra: &[Vec<Band>], trap_hz: &[f64], old: &Noise, fit: &mut Fit) {
    if spectra.is_empty() {
        return fit
            .notes
            .push("the readings are too few for a spectrum, so `intensity` stays".into());
    }
    let hz = |hz| format_digits(hz, "Hz", 3);
    let [low, high] = reach_hz(&spectra.concat());
    let heating_hz = 2.0 * trap_hz[trap_hz.len() - 1];
    fit.parameters.push(Parameter::new("lowest_frequency", low, 0.0, "Hz"));
    fit.parameters.push(Parameter::new("highest_frequency", high, 0.0, "Hz"));
    let ranges: Vec<String> =
        spectra.iter().map(|bands| reach_hz(bands).map(hz).join(" to ")).collect();
    let covered = format!("the data cover {}", ranges.join(" and "));
    if high < LEAST_REACH_HZ || low > heating_hz {
        return fit.warnings.push(format!(
            "{covered}, and say nothing of the noise from {} to {} that tilts and heats the atoms, so \
             `intensity` stays; that needs a trace of 0.1 s or more, with {} samples a second",
            hz(10.0 * SLOW_HZ),
            hz(heating_hz),
            format_digits(4.0 * heating_hz, "", 1)
        ));
    }
    fit.notes.push(covered);
    let known = if let Some(IntensityNoise::Spectrum(points)) = &old.intensity {
        points.clone()
    } else {
        Vec::new()
    };
    let points = spectra.iter().fold(known, |points, bands| {
        let is_kept = |band: &&Band| (SLOW_HZ..1e9).contains(&band.centre_hz());
        spectrum::spliced(
            &points,
            spectrum::points(&bands.iter().filter(is_kept).copied().collect::<Vec<_>>()),
        )
    });
    let [first, last] = extremes(points.iter().map(|point| point.0));
    if last < heating_hz && high < heating_hz {
        fit.warnings.push(format!(
            "the spectrum ends at {}, short of twice the trap frequency, {}; predictions keep its last value, so add a faster trace",
            hz(last), hz(heating_hz)
        ));
    }
    if first > 20.0 * SLOW_HZ {
        fit.warnings.push(format!(
            "the spectrum starts at {}; predictions keep its first value below that, where noise is usually stronger, so add a longer trace",
            hz(first)
        ));
    }
    let is_at_heating = |band: &&Band| (band.edges_hz[0]..band.edges_hz[1]).contains(&heating_hz);
    fit.parameters.extend(spectra.iter().rev().flatten().find(is_at_heating).map(|band| {
        let sigma = charts::decibels(1.0 + band.relative_sigma);
        Parameter::new("intensity_noise", charts::decibels(band.density), sigma, "dB/Hz")
    }));
    fit.changes.push(Change::IntensityNoise(match points[..] {
        [(_, density)] => IntensityNoise::White(density),
        _ => IntensityNoise::Spectrum(points),
    }));
}
