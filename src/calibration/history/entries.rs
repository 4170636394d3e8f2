//! How each change is spelled in a calibration file.

use super::patch::Patch;
use super::patch::Step::{self, Index, Key};
use crate::base::units::{self, BOHR_RADIUS_M};
use crate::calibration::fit::Change;
use crate::physics::lab::{ErrorSource, IntensityNoise, Uncertainty};
use crate::physics::trap::Curve;

/// Starts each line that says where an entry's value came from.
pub(crate) const MARK: &str = "# calc-hw set ";
/// A part in 10⁴ of a depth costs fidelity, so rounding stays far below that.
const DIGITS: usize = 10;
/// Noise is never known better than this.
const NOISE_DIGITS: usize = 4;

/// Makes one change, and returns the name of the entry.
pub(super) fn write(patch: &mut Patch, change: &Change) -> Option<String> {
    let exact = |value, unit| quantity(value, unit, DIGITS);
    let rough = |value| format!("{value:.*e}", NOISE_DIGITS - 1);
    let mut set = |table, key: &str, value: String| {
        add_table(patch, table);
        patch.set(&[Key(table)], key, &value)?;
        Some(if table == "noise" { format!("noise {key}") } else { key.into() })
    };
    let of_tweezer = |patch: &mut Patch, tweezer: usize, key: &str, value: String| {
        patch.set(&[Key("tweezer"), Index(tweezer)], key, &value)?;
        Some(format!("tweezer {} {key}", tweezer + 1))
    };
    match *change {
        Change::Waist { metres } => set("trap", "waist", exact(metres, "m")),
        Change::Separation { metres } => set("trap", "separation", exact(metres, "m")),
        Change::ScatteringLength { metres } => {
            set("atom", "scattering_length", exact(metres / BOHR_RADIUS_M, "a0"))
        }
        Change::ThreeBodyShift { hz } => set("atom", "three_body_shift", exact(hz, "Hz")),
        Change::DeflectorPosition { metres_per_hz } => {
            set("deflector", "position", exact(metres_per_hz * 1e15, "nm/MHz"))
        }
        Change::CrossCompression { factor } => {
            set("deflector", "cross_compression", number(factor))
        }
        Change::BalanceNoise { rms } => set("noise", "balance", rough(rms)),
        Change::DepthNoise { rms } => set("noise", "depth", rough(rms)),
        Change::IntensityNoise(ref noise) => set("noise", "intensity", intensity_noise(noise)),
        Change::FullDepth { tweezer, hz } => {
            of_tweezer(patch, tweezer, "full_depth", exact(hz, "Hz"))
        }
        Change::RiseTime { tweezer, seconds } => {
            of_tweezer(patch, tweezer, "rise_time", exact(seconds, "s"))
        }
        Change::Delay { tweezer, seconds } => {
            of_tweezer(patch, tweezer, "delay", exact(seconds, "s"))
        }
        Change::Curve { tweezer, ref curve } => {
            set_curve(patch, &[Key("tweezer"), Index(tweezer), Key("curve")], curve)?;
            Some(format!("tweezer {} curve", tweezer + 1))
        }
        Change::Uncertainty(ref new) => set_uncertainty(patch, new).map(|()| "uncertainty".into()),
        Change::Simulated(is_simulated) => {
            patch.remove(&[], "simulated")?;
            if is_simulated {
                let line = "simulated = true # fitted to simulated atoms: not for a real trap\n";
                patch.text.insert_str(0, line);
            }
            Some("simulated".into())
        }
    }
}

/// Adds a missing table's heading, above the lines that say where values came from.
fn add_table(patch: &mut Patch, name: &str) {
    if !patch.has(&[], name) {
        let comment = if name == "uncertainty" { " # relative standard errors" } else { "" };
        let notes = patch.text.find(&format!("\n{MARK}")).unwrap_or(patch.text.len());
        patch.text.insert_str(notes, &format!("\n[{name}]{comment}\n"));
    }
}

fn set_uncertainty(patch: &mut Patch, uncertainty: &Uncertainty) -> Option<()> {
    let table = &[Key("uncertainty")];
    add_table(patch, "uncertainty");
    patch.remove(table, "correlation")?;
    let pairs = correlations(uncertainty);
    // Strongly correlated errors cancel in their sum, which takes more digits.
    let decimals = if pairs.is_empty() { 2 } else { 4 };
    for source in ErrorSource::ALL {
        if uncertainty[source] > 0.0 || patch.has(table, source.key()) {
            patch.set(
                table,
                source.key(),
                &format!("{:.decimals$e}", uncertainty[source].min(1.0)),
            )?;
        }
    }
    // Each row goes in just below the standard errors, so the last comes first.
    pairs.chunk_by(|a, b| a.0 == b.0).rev().try_for_each(|row| {
        let cells: Vec<String> =
            row.iter().map(|(_, b, value)| format!("{b} = {value:?}")).collect();
        patch.set(
            table,
            &format!("correlation.{}", row[0].0),
            &format!("{{ {} }}", cells.join(", ")),
        )
    })
}

/// The correlations that a file holds: each pair's keys, and its value to six decimals.
pub(super) fn correlations(uncertainty: &Uncertainty) -> Vec<(&'static str, &'static str, f64)> {
    Uncertainty::pairs()
        .filter(|&(a, b)| uncertainty[a] > 0.0 && uncertainty[b] > 0.0)
        .map(|(a, b)| (a.key(), b.key(), (uncertainty.correlation(a, b) * 1e6).round() / 1e6))
        .filter(|&(.., value)| value.abs() > 0.0)
        .collect()
}

/// The TOML text of `[noise]`'s `intensity`.
pub(super) fn intensity_noise(noise: &IntensityNoise) -> String {
    let density = |per_hz: f64| format!("\"{:.2} dB/Hz\"", (10.0 * per_hz.log10()).max(-300.0));
    match noise {
        IntensityNoise::White(per_hz) => density(*per_hz),
        IntensityNoise::Spectrum(points) => {
            let row = |&(hz, per_hz): &(f64, f64)| {
                format!("    [{}, {}],\n", quantity(hz, "Hz", 7), density(per_hz))
            };
            format!("[\n{}]", points.iter().map(row).collect::<String>())
        }
    }
}

/// A quoted quantity in plain ASCII, which suits a file of any encoding.
fn quantity(value: f64, unit: &str, digits: usize) -> String {
    format!("\"{}\"", units::format_digits(value, unit, digits).replace('µ', "u"))
}

/// Both forms of curve have two keys, so one form takes the other's place.
fn set_curve(patch: &mut Patch, table: &[Step], curve: &Curve) -> Option<()> {
    let (drives, intensities): (Vec<f64>, Vec<f64>) = curve.points().into_iter().unzip();
    let entries = match curve.saturation() {
        Some(saturation) => [
            ("intensity", "range", list(&curve.drive_range())),
            ("drive", "saturation", number(saturation)),
        ],
        None => {
            [("range", "intensity", list(&intensities)), ("saturation", "drive", list(&drives))]
        }
    };
    for (other, key, _) in &entries {
        patch.rename(table, other, key);
    }
    entries.iter().try_for_each(|(_, key, value)| patch.set(table, key, value))
}

fn number(value: f64) -> String {
    let text = units::format_digits(value, "", DIGITS);
    if text.contains(['.', 'e']) { text } else { text + ".0" }
}

fn list(values: &[f64]) -> String {
    let row =
        |values: &[f64]| values.iter().map(|&value| number(value)).collect::<Vec<_>>().join(", ");
    if values.len() <= 2 {
        return format!("[{}]", row(values));
    }
    let rows: String = values.chunks(8).map(|values| format!("    {},\n", row(values))).collect();
    format!("[\n{rows}]")
}
