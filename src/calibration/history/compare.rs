//! What differs between two calibrations, in the terms of the file.

use serde::Serialize;

use super::entries::{correlations, intensity_noise};
use crate::base::numeric::statistics::extremes;
use crate::base::units::{self, BOHR_RADIUS_M, DALTON_KG};
use crate::physics::lab::{ErrorSource, IntensityNoise, Loss, Noise, Uncertainty};
use crate::physics::trap::{Calibration, Curve, Geometry};

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub(crate) struct Difference {
    pub entry: String,
    pub old: String,
    pub new: String,
}

const ABSENT: &str = "none";

/// One entry of a calibration.
struct Entry {
    name: String,
    shown: String,
    /// What `shown` leaves out of a long value, such as a curve's points.
    detail: String,
}

impl Entry {
    fn new(name: impl Into<String>, shown: String) -> Self {
        Self { name: name.into(), shown, detail: String::new() }
    }
}

pub(crate) fn differences(old: &Calibration, new: &Calibration) -> Vec<Difference> {
    let (before, after) = (entries(old), entries(new));
    let find = |entries: &[Entry], name: &str| {
        let entry = entries.iter().find(|entry| entry.name == name);
        entry.map_or((ABSENT.into(), String::new()), |it| (it.shown.clone(), it.detail.clone()))
    };
    let removed = before.iter().filter(|entry| find(&after, &entry.name).0 == ABSENT);
    let difference = |Entry { name, .. }: &Entry| {
        let (old, new) = (find(&before, name), find(&after, name));
        (old != new).then(|| Difference { entry: name.clone(), old: old.0, new: new.0 })
    };
    after.iter().chain(removed).filter_map(difference).collect()
}

fn entries(calibration: &Calibration) -> Vec<Entry> {
    let Calibration { atom, trap, tweezers, deflector, .. } = calibration;
    let shown = |value, unit| units::format_digits(value, unit, 8);
    let mut entries = vec![
        ("mass", shown(atom.mass_kg / DALTON_KG, "u")),
        ("scattering_length", shown(atom.scattering_length_m / BOHR_RADIUS_M, "a0")),
        ("depth", shown(trap.depth_hz, "Hz")),
        ("separation", shown(trap.separation_m, "m")),
        ("waist", shown(trap.waist_m, "m")),
        ("force", shown(trap.force_hz_per_m / 1e9, "kHz/µm")),
        ("adjust", trap.adjust.name().into()),
    ];
    match trap.geometry {
        Geometry::Line { transverse_hz: [y, z] } => {
            entries.extend([
                ("model", "1d".into()),
                ("transverse", format!("{}, {}", shown(y, "Hz"), shown(z, "Hz"))),
            ]);
        }
        Geometry::Beams { wavelength_m, rayleigh_range_m } => {
            entries.extend([("model", "3d".into()), ("wavelength", shown(wavelength_m, "m"))]);
            entries.extend(rayleigh_range_m.map(|range| ("rayleigh_range", shown(range, "m"))));
        }
    }
    let optional = [
        ("three_body_shift", Some(atom.three_body_shift_hz).filter(|&hz| hz != 0.0), "Hz"),
        ("position", deflector.position_m_per_hz.map(|m_per_hz| m_per_hz * 1e15), "nm/MHz"),
    ];
    entries.extend(
        optional.into_iter().filter_map(|(key, value, unit)| Some((key, shown(value?, unit)))),
    );
    entries.push(("cross_compression", shown(deflector.cross_compression, "")));
    entries.push(("simulated", calibration.is_simulated.to_string()));
    let mut entries: Vec<_> =
        entries.into_iter().map(|(key, value)| Entry::new(key, value)).collect();
    for (i, tweezer) in tweezers.iter().enumerate() {
        let entry = |key: &str, value| Entry::new(format!("tweezer {} {key}", i + 1), value);
        entries.extend([
            entry("full_depth", shown(tweezer.full_depth_hz, "Hz")),
            entry("rise_time", units::format(tweezer.rise_time_s, "s")),
            entry("delay", units::format(tweezer.delay_s, "s")),
            Entry {
                detail: format!("{:?}", tweezer.curve),
                ..entry("curve", summary(&tweezer.curve))
            },
        ]);
    }
    entries.extend(uncertainties(&calibration.uncertainty));
    entries.extend(calibration.noise.iter().flat_map(noises));
    for (key, value, unit) in calibration.loss.iter().flat_map(losses) {
        entries.extend(value.map(|value| Entry::new(format!("loss {key}"), shown(value, unit))));
    }
    entries
}

fn uncertainties(uncertainty: &Uncertainty) -> Vec<Entry> {
    let known = ErrorSource::ALL.into_iter().filter(|&source| uncertainty[source] > 0.0);
    let entry = |key: &str, value| Entry::new(format!("uncertainty {key}"), value);
    let sigmas = known.map(|source| entry(source.key(), format!("{:.2e}", uncertainty[source])));
    let pairs = correlations(uncertainty);
    let strongest = pairs.iter().max_by(|a, b| a.2.abs().total_cmp(&b.2.abs()));
    let correlation = strongest.map(|(a, b, value)| Entry {
        detail: format!("{pairs:?}"),
        ..entry("correlation", format!("up to {value:.3} ({a}, {b})"))
    });
    sigmas.chain(correlation).collect()
}

fn noises(noise: &Noise) -> Vec<Entry> {
    let entry = |key: &str, value| Entry::new(format!("noise {key}"), value);
    let shown = |value, unit| units::format_digits(value, unit, 3);
    let sizes = [
        ("balance", noise.balance, ""),
        ("depth", noise.depth, ""),
        ("separation", noise.separation_m, "m"),
        ("balance_drift", noise.balance_drift, ""),
    ];
    let known = sizes.into_iter().filter(|&(_, size, _)| size != 0.0);
    let intensity = noise.intensity.as_ref().map(|intensity| {
        let detail = intensity_noise(intensity);
        let summary = match intensity {
            IntensityNoise::White(_) => detail.trim_matches('"').into(),
            IntensityNoise::Spectrum(points) => {
                let [low, high] = extremes(points.iter().map(|point| point.0));
                format!("{} points, {} to {}", points.len(), shown(low, "Hz"), shown(high, "Hz"))
            }
        };
        Entry { detail, ..entry("intensity", summary) }
    });
    known.map(|(key, size, unit)| entry(key, shown(size, unit))).chain(intensity).collect()
}

/// Each key of `[loss]`, with its value and its unit.
fn losses(loss: &Loss) -> [(&'static str, Option<f64>, &'static str); 4] {
    [
        ("scattering_rate", loss.scattering_rate_per_s, "/s"),
        ("three_body", loss.three_body_m6_per_s.map(|m6| m6 * 1e12), "cm^6/s"),
        ("lifetime", loss.lifetime_s, "s"),
        ("ground_state", loss.ground_state, ""),
    ]
}

fn summary(curve: &Curve) -> String {
    let number = |value| units::format_digits(value, "", 5);
    let [low, high] = curve.drive_range().map(number);
    let form = match (curve.saturation(), curve.drive(0.5)) {
        (Some(saturation), _) => format!("sin², peak at {}", number(saturation)),
        (None, Some(half)) => format!("{} points, half at {}", curve.points().len(), number(half)),
        (None, None) => format!("{} points", curve.points().len()),
    };
    format!("{form}, drives {low} to {high}")
}
