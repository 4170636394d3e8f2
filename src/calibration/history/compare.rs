//! What differs between two calibrations, in the terms of the file.

use serde::Serialize;

use crate::base::units::{self, BOHR_RADIUS_M, DALTON_KG};
use crate::physics::lab::{ErrorSource, Uncertainty};
use crate::physics::trap::{Calibration, Curve, Geometry};

#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub(crate) struct Difference {
    pub entry: String,
    pub old: String,
    pub new: String,
}

const ABSENT: &str = "none";

pub(crate) fn differences(old: &Calibration, new: &Calibration) -> Vec<Difference> {
    let (before, after) = (entries(old), entries(new));
    let value = |entries: &[(String, String)], name: &str| {
        let entry = entries.iter().find(|(entry, _)| entry == name);
        entry.map_or(ABSENT.to_owned(), |(_, value)| value.clone())
    };
    let removed = before.iter().filter(|(name, _)| value(&after, name) == ABSENT);
    // Two curves can differ in points that their summaries do not show.
    let curves = old.tweezers.iter().zip(&new.tweezers).enumerate();
    let curves: Vec<String> = curves
        .filter(|(_, (a, b))| a.curve != b.curve)
        .map(|(i, _)| of_tweezer(i, "curve"))
        .collect();
    let names = after.iter().chain(removed).map(|(name, _)| name);
    names
        .map(|name| Difference {
            entry: name.clone(),
            old: value(&before, name),
            new: value(&after, name),
        })
        .filter(|found| found.old != found.new || curves.contains(&found.entry))
        .collect()
}

fn of_tweezer(index: usize, key: &str) -> String {
    format!("tweezer {} {key}", index + 1)
}

fn entries(calibration: &Calibration) -> Vec<(String, String)> {
    let Calibration { atom, trap, tweezers, uncertainty, .. } = calibration;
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
    let mut entries: Vec<_> =
        entries.into_iter().map(|(name, value)| (name.into(), value)).collect();
    for (i, tweezer) in tweezers.iter().enumerate() {
        entries.extend([
            (of_tweezer(i, "full_depth"), shown(tweezer.full_depth_hz, "Hz")),
            (of_tweezer(i, "rise_time"), units::format(tweezer.rise_time_s, "s")),
            (of_tweezer(i, "delay"), units::format(tweezer.delay_s, "s")),
            (of_tweezer(i, "curve"), summary(&tweezer.curve)),
        ]);
    }
    let known = uncertainties(uncertainty).into_iter().filter(|&(_, value)| value > 0.0);
    entries
        .extend(known.map(|(key, value)| (format!("uncertainty {key}"), format!("{value:.2e}"))));
    entries
}

/// Each entry of `[uncertainty]` with its key.
pub(super) fn uncertainties(uncertainty: &Uncertainty) -> [(&'static str, f64); 6] {
    ErrorSource::ALL.map(|source| (source.key(), uncertainty[source]))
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
