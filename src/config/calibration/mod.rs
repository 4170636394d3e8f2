//! The calibration file.

mod lab;
mod species;

use std::ops::RangeInclusive;
use std::path::Path;

use crate::base::document::{Document, Entry, Table};
use crate::base::error::{Error, Result};
use crate::base::source::Source;
use crate::base::units::DALTON_KG;
use crate::base::units::Dimension::{Dispersion, Energy, Force, Frequency, Length, Mass, Time};
use crate::instruments::Hardware;
use crate::physics::trap::{Adjust, Atom, Calibration, Curve, Deflector, Geometry, Trap, Tweezer};

pub(crate) const DEFAULT_PATH: &str = "calibration/default.toml";

pub(crate) const DEPTH_HZ: RangeInclusive<f64> = 100.0..=1e9;
pub(crate) const OPTICAL_LENGTH_M: RangeInclusive<f64> = 20e-9..=50e-6;
const MAX_CURVE_POINTS: usize = 20_000;

/// The `given` file, else the default one, else the built-in copy.
pub(crate) fn load(given: Option<&Path>) -> Result<(Calibration, Source)> {
    let source = Source::find(given, DEFAULT_PATH)?;
    Ok((parse(&source)?, source))
}

/// Like [`load`], for the tweezers of `hardware`.
pub(crate) fn load_for(
    given: Option<&Path>,
    hardware: &Hardware,
    hardware_source: &Source,
) -> Result<(Calibration, Source)> {
    let source = Source::find(given, DEFAULT_PATH)?;
    Ok((parse_for(&source, hardware, hardware_source)?, source))
}

/// Like [`parse`], for the tweezers of `hardware`.
pub(crate) fn parse_for(
    source: &Source,
    hardware: &Hardware,
    hardware_source: &Source,
) -> Result<Calibration> {
    let mut calibration = parse(source)?;
    let (calibrated, driven) = (calibration.tweezers.len(), hardware.tweezers.len());
    if calibrated != driven {
        let (hardware, file) = (&hardware_source.origin, &source.origin);
        return Err(Error::input(format!(
            "{hardware} has {driven} tweezers, but {file} has {calibrated}"
        ))
        .with_help("choose files for the same set-up with --hardware and --calibration"));
    }
    calibration.deflector.tones_hz = hardware.tones_hz();
    Ok(calibration)
}

pub(crate) fn parse(source: &Source) -> Result<Calibration> {
    let document = Document::parse(source)?;
    let root = document.root(&[
        "atom",
        "trap",
        "tweezer",
        "deflector",
        "uncertainty",
        "noise",
        "loss",
        "simulated",
    ])?;
    let (atom, trap) = (atom(&root)?, trap(&root)?);
    let tables = root.tables("tweezer", &["full_depth", "rise_time", "delay", "curve"])?;
    if !(2..=3).contains(&tables.len()) {
        return Err(root
            .error(format!("{} [[tweezer]] tables, but a trap has two or three", tables.len()))
            .with_help("give one [[tweezer]] table for each tweezer, from left to right"));
    }
    let tweezers = tables.iter().map(tweezer).collect::<Result<_>>()?;
    Ok(Calibration {
        atom,
        trap,
        tweezers,
        deflector: root.optional("deflector", deflector)?.unwrap_or_default(),
        uncertainty: root.optional("uncertainty", lab::uncertainty)?.unwrap_or_default(),
        noise: root.optional("noise", lab::noise)?,
        loss: root.optional("loss", lab::loss)?,
        is_simulated: root.optional("simulated", |entry| entry.boolean())?.unwrap_or(false),
    })
}

fn atom(root: &Table<'_>) -> Result<Atom> {
    let table =
        root.table("atom", &["species", "mass", "scattering_length", "three_body_shift"])?;
    let mass_kg = match table.get("mass") {
        Some(mass) => {
            table.forbid(&["species"], "give either `species` or `mass`, not both")?;
            mass.quantity(Mass, DALTON_KG..=1000.0 * DALTON_KG)?
        }
        None => species::mass_kg(&table.require("species", "\"Rb87\"")?)?,
    };
    let entry = table.require("scattering_length", "\"100 a0\"")?;
    let scattering_length_m = entry.quantity(Length, -1e-6..=1e-6)?;
    let shift = table.optional("three_body_shift", |it| it.quantity(Frequency, -1e6..=1e6))?;
    Ok(Atom { mass_kg, scattering_length_m, three_body_shift_hz: shift.unwrap_or(0.0) })
}

fn trap(root: &Table<'_>) -> Result<Trap> {
    let common = ["model", "depth", "separation", "waist", "force", "adjust"];
    let known = [&common[..], &["transverse", "wavelength", "rayleigh_range"]].concat();
    let table = root.table("trap", &known)?;
    let length = |key, example| table.require(key, example)?.quantity(Length, OPTICAL_LENGTH_M);
    let knobs =
        [("waist", Adjust::Waist), ("depth", Adjust::Depth), ("separation", Adjust::Separation)];
    Ok(Trap {
        geometry: geometry(&table)?,
        depth_hz: table.require("depth", "\"70 kHz\"")?.quantity(Energy, DEPTH_HZ)?,
        separation_m: length("separation", "\"500 nm\"")?,
        waist_m: length("waist", "\"358 nm\"")?,
        force_hz_per_m: table
            .optional("force", |entry| entry.quantity(Force, -1e13..=1e13))?
            .unwrap_or(0.0),
        adjust: table.optional("adjust", |entry| entry.choice(&knobs))?.unwrap_or_default(),
    })
}

fn geometry(trap: &Table<'_>) -> Result<Geometry> {
    let is_3d = trap.require("model", "\"1d\"")?.choice(&[("1d", false), ("3d", true)])?;
    if is_3d {
        trap.forbid(&["transverse"], "in model \"3d\" the beams set the transverse frequencies")?;
        let wavelength = trap.require("wavelength", "\"852 nm\"")?;
        return Ok(Geometry::Beams {
            wavelength_m: wavelength.quantity(Length, 100e-9..=20e-6)?,
            rayleigh_range_m: trap
                .optional("rayleigh_range", |entry| entry.quantity(Length, 20e-9..=1e-2))?,
        });
    }
    trap.forbid(&["wavelength", "rayleigh_range"], "only model \"3d\" takes this key")?;
    let pair = trap.require("transverse", "[\"20 kHz\", \"20 kHz\"]")?.list_of(2..=2)?;
    let frequency = |entry: &Entry<'_>| entry.quantity(Frequency, 1.0..=1e7);
    Ok(Geometry::Line { transverse_hz: [frequency(&pair[0])?, frequency(&pair[1])?] })
}

fn tweezer(table: &Table<'_>) -> Result<Tweezer> {
    let time = |key| table.optional(key, |entry| entry.quantity(Time, 0.0..=0.1));
    Ok(Tweezer {
        full_depth_hz: table.require("full_depth", "\"112 kHz\"")?.quantity(Energy, DEPTH_HZ)?,
        rise_time_s: time("rise_time")?.unwrap_or(0.0),
        delay_s: time("delay")?.unwrap_or(0.0),
        curve: curve(&table.require("curve", "{ saturation = 0.5 }")?)?,
    })
}

fn curve(entry: &Entry<'_>) -> Result<Curve> {
    let table = entry.table(&["drive", "intensity", "saturation", "range"])?;
    let numbers = |entry: &Entry<'_>, lengths, most| -> Result<Vec<f64>> {
        entry.list_of(lengths)?.iter().map(|item| item.number(0.0..=most)).collect()
    };
    if let Some(saturation) = table.get("saturation") {
        table.forbid(&["drive", "intensity"], "a curve is either a table or a `saturation`")?;
        let range = table.optional("range", |entry| numbers(entry, 2..=2, 1.0))?;
        return Curve::sin_squared(saturation.number(1e-3..=100.0)?, range.map(|r| [r[0], r[1]]))
            .map_err(|error| saturation.locate(error));
    }
    table.forbid(&["range"], "only a curve with a `saturation` takes this key")?;
    let drive_entry = table.require("drive", "[0.0, 0.25, 0.5]")?;
    let intensity_entry = table.require("intensity", "[0.0, 0.5, 1.0]")?;
    let drive = numbers(&drive_entry, 2..=MAX_CURVE_POINTS, 1.0)?;
    let intensity = numbers(&intensity_entry, 2..=MAX_CURVE_POINTS, 1e6)?;
    // Points that all but coincide would give the spline an infinite slope.
    if let Some(pair) = drive.windows(2).find(|pair| pair[0] < pair[1] && pair[1] < pair[0] + 1e-12)
    {
        let fault = format!("the drives {:?} and {:?} are too close together", pair[0], pair[1]);
        return Err(drive_entry.error(fault).with_help("keep one of the two points"));
    }
    let at_fault = if drive.is_sorted_by(|a, b| a < b) { intensity_entry } else { drive_entry };
    Curve::through(&drive, &intensity).map_err(|error| at_fault.locate(error))
}

fn deflector(entry: &Entry<'_>) -> Result<Deflector> {
    let table = entry.table(&["position", "cross_compression"])?;
    let default = Deflector::default();
    Ok(Deflector {
        position_m_per_hz: table
            .optional("position", |it| it.quantity(Dispersion, 1e-16..=1e-9))?,
        cross_compression: table
            .optional("cross_compression", |it| it.number(0.0..=4.0))?
            .unwrap_or(default.cross_compression),
        ..default
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::lab::ErrorSource;

    const DEFAULT: &str = include_str!("../../../calibration/default.toml");

    fn changed(from: &str, to: &str) -> Result<Calibration> {
        assert!(DEFAULT.contains(from), "{from}");
        parse(&Source::of_text(&DEFAULT.replacen(from, to, 1)))
    }

    #[test]
    fn the_default_file_is_the_reference_trap() {
        let (read, reference) = (changed("", "").unwrap(), Calibration::reference());
        assert_eq!((read.atom, read.trap), (reference.atom, reference.trap));
        for tweezer in &read.tweezers {
            assert_eq!((tweezer.full_depth_hz, tweezer.rise_time_s), (112e3, 0.5e-6));
            for (drive, intensity) in tweezer.curve.points() {
                let exact = reference.tweezers[0].curve.intensity(drive).unwrap();
                assert!((intensity - exact).abs() < 1e-9);
            }
        }
    }

    #[test]
    fn a_stored_file_of_format_1_opens() {
        let text = include_str!("../../../tests/fixtures/calibration-format-1.toml");
        let Calibration { trap, tweezers, uncertainty, .. } =
            parse(&Source::of_text(text)).unwrap();
        let beams = Geometry::Beams { wavelength_m: 780e-9, rayleigh_range_m: Some(4.5e-6) };
        assert_eq!((trap.geometry, trap.force_hz_per_m), (beams, 1.7e8));
        assert_eq!((tweezers[0].delay_s, tweezers[0].curve.drive_range()), (1.2e-6, [0.05, 0.45]));
        assert_eq!((trap.adjust, uncertainty[ErrorSource::Slope]), (Adjust::Separation, 0.003));
    }

    #[test]
    fn species_are_known_in_every_usual_spelling() {
        for name in ["rb87", "87Rb", "Rb-87", "RB 87", "⁸⁷Rb", "Rubidium-87"] {
            let atom = changed("\"Rb87\"", &format!("\"{name}\"")).unwrap().atom;
            assert_eq!(atom, Calibration::reference().atom, "{name}");
        }
        for name in ["Rb85", "Cs133", "Na23", "Li7", "K39", "K41", "Sr88", "Yb174"] {
            let number: f64 = name.trim_matches(char::is_alphabetic).parse().unwrap();
            let mass = changed("\"Rb87\"", &format!("\"{name}\"")).unwrap().atom.mass_kg;
            assert!((mass / DALTON_KG - number).abs() < 0.1, "{name}");
        }
    }

    #[test]
    fn faults_are_named_at_their_line_with_a_fix() {
        for (from, to, message, help) in [
            ("waist = ", "wiast = ", "unknown key `trap.wiast`", "did you mean `waist`"),
            ("\"358.036 nm\"", "358", "`trap.waist`: 358 needs a unit", "\"358 nm\""),
            ("\"358.036 nm\"", "358 nm", "`waist`: not valid TOML", "waist = \"358 nm\""),
            ("\"358.036 nm\"", "\"358 m\"", "too large", "20 nm to 50 µm"),
            ("\"70 kHz\"", "nan", "`trap.depth`: NaN is not a finite number", "energy"),
            ("\"0.5 us\"", "\"-1 us\"", "`tweezer[1].rise_time`: -1 us is negative", "from 0 s"),
            ("\"Rb87\"", "\"Rb\"", "unknown species", "Rb87, Rb85"),
            ("format = 1", "format = 2\nnew = 1", "format 2", "newer calc-hw"),
            ("drive = [", "drive = [0, 2e-321,", "too close together", "keep one"),
            ("intensity = [", "intensity = [0.5,", "52 of `intensity`", "one intensity"),
        ] {
            let error = changed(from, to).unwrap_err();
            let line = DEFAULT[..DEFAULT.find(from).unwrap()].matches('\n').count() + 1;
            assert!(error.to_string().starts_with(&format!("test.toml, line {line}: ")), "{error}");
            assert!(error.to_string().contains(message), "{error}");
            assert!(error.help().unwrap().contains(help), "{:?}", error.help());
        }
    }
}
