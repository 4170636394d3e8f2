//! A lab's calibration and hardware, read from files or built in code.

use std::fmt::Display;
use std::path::{Path, PathBuf};

use toml::Value;

use super::toml_text::{self, quantity, table};
use crate::base::error::Error;
use crate::base::source::{Origin, Source};
use crate::config::{calibration, hardware};

const CALIBRATION_TEXT: &str = "calibration text";
const HARDWARE_TEXT: &str = "hardware text";

/// What is known of the atoms, the trap and the AOMs: the content of a calibration file.
///
/// One that was read from a file is refitted in that file, with its history. Any other is
/// refitted in memory.
///
/// ```
/// use calc_hw::Calibration;
///
/// let calibration = Calibration::of_beams("Rb87", 5.29e-9, 852e-9, [96e3, 876e-9, 707e-9], 2)?
///     .with("tweezer.2.rise_time", "0.5 us")?
///     .with("noise.balance", 1e-4)?;
/// assert!(calibration.text().contains("[noise]") && calibration.path().is_none());
///
/// let error = calibration.with("trap.waist", 707).unwrap_err();
/// assert!(error.to_string().contains("needs a unit"));
/// # Ok::<(), calc_hw::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Calibration {
    pub(super) source: Source,
    pub(super) is_in_memory: bool,
}

impl Calibration {
    /// The lab's `calibration/default.toml`, in this directory or above it, or else the built-in
    /// example.
    pub fn find() -> Result<Self, Error> {
        Self::checked(anchored(Source::find(None, calibration::DEFAULT_PATH)?), false)
    }

    /// Reads a calibration file.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::checked(anchored(Source::read(path.as_ref())?), false)
    }

    /// Takes the text of a calibration file.
    pub fn from_text(text: &str) -> Result<Self, Error> {
        Self::checked(toml_text::source(CALIBRATION_TEXT, text)?, true)
    }

    /// Two or three Gaussian beams, with U/J set by their separation.
    ///
    /// Each AOM is instant, follows sin², and gives twice the working depth at a drive of 0.5.
    /// [`with`](Self::with) changes that.
    pub fn of_beams(
        species: &str,
        scattering_length_m: f64,
        wavelength_m: f64,
        [depth_hz, separation_m, waist_m]: [f64; 3],
        tweezers: usize,
    ) -> Result<Self, Error> {
        let atom = [
            ("species", species.into()),
            ("scattering_length", quantity(scattering_length_m, "m")),
        ];
        let trap = table([
            ("model", "3d".into()),
            ("wavelength", quantity(wavelength_m, "m")),
            ("depth", quantity(depth_hz, "Hz")),
            ("separation", quantity(separation_m, "m")),
            ("waist", quantity(waist_m, "m")),
            ("adjust", "separation".into()),
        ]);
        let curve = table([("saturation", 0.5.into())]);
        let tweezer =
            table([("full_depth", quantity(2.0 * depth_hz, "Hz")), ("curve", curve.into())]);
        // One past the most that a trap has is enough for the parser to refuse.
        let tweezers = vec![tweezer; tweezers.min(4)];
        let root =
            [("atom", table(atom).into()), ("trap", trap.into()), ("tweezer", tweezers.into())];
        Self::from_text(&table(root).to_string())
    }

    /// A copy in memory with one key of the file set, such as `trap.waist` or
    /// `tweezer.2.full_depth`. The value is a number, a quantity such as `"700 nm"`, or TOML.
    pub fn with(&self, key: &str, value: impl Display) -> Result<Self, Error> {
        Self::from_text(&toml_text::with(&self.source, key, value)?)
    }

    /// The text of the file.
    pub fn text(&self) -> &str {
        &self.source.text
    }

    /// The file that it was read from, if any.
    pub fn path(&self) -> Option<&Path> {
        file_of(&self.source).filter(|_| !self.is_in_memory)
    }

    fn checked(source: Source, is_in_memory: bool) -> Result<Self, Error> {
        calibration::parse(&source).map(|_| Self { source, is_in_memory })
    }
}

/// The instruments, and the channel of each tweezer: the content of a hardware file.
///
/// ```
/// use calc_hw::Hardware;
///
/// let hardware = Hardware::of_instrument(
///     "moglabs-xrf",
///     &[],
///     &[&[("channel", "1"), ("frequency", "80 MHz")], &[("channel", "2"), ("frequency", "85 MHz")]],
/// )?
/// .with("instrument.1.trigger", "external")?;
/// assert!(hardware.text().contains("external"));
/// # Ok::<(), calc_hw::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Hardware {
    pub(super) source: Source,
    is_in_memory: bool,
}

impl Hardware {
    /// The lab's `hardware/default.toml`, in this directory or above it, or else the built-in
    /// example.
    pub fn find() -> Result<Self, Error> {
        Self::checked(anchored(Source::find(None, hardware::DEFAULT_PATH)?), false)
    }

    /// Reads a hardware file.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::checked(anchored(Source::read(path.as_ref())?), false)
    }

    /// Takes the text of a hardware file.
    pub fn from_text(text: &str) -> Result<Self, Error> {
        Self::checked(toml_text::source(HARDWARE_TEXT, text)?, true)
    }

    /// One instrument that drives every tweezer, from its `driver`, its further keys, and the keys
    /// of each tweezer from left to right. Each make has keys of its own.
    pub fn of_instrument(
        driver: &str,
        keys: &[(&str, &str)],
        tweezers: &[&[(&str, &str)]],
    ) -> Result<Self, Error> {
        let with_keys = |fixed: &[(&str, &str)], keys: &[(&str, &str)]| {
            let entries = fixed.iter().chain(keys).map(|&(key, value)| (key.into(), value.into()));
            Value::Table(entries.collect())
        };
        let instrument = with_keys(&[("name", driver), ("driver", driver)], keys);
        let tweezers = tweezers.iter().map(|keys| with_keys(&[("instrument", driver)], keys));
        let root = [
            ("instrument", vec![instrument].into()),
            ("tweezer", Value::Array(tweezers.collect())),
        ];
        Self::from_text(&table(root).to_string())
    }

    /// A copy in memory with one key of the file set, as for [`Calibration::with`].
    pub fn with(&self, key: &str, value: impl Display) -> Result<Self, Error> {
        Self::from_text(&toml_text::with(&self.source, key, value)?)
    }

    /// The text of the file.
    pub fn text(&self) -> &str {
        &self.source.text
    }

    /// The file that it was read from, if any.
    pub fn path(&self) -> Option<&Path> {
        file_of(&self.source).filter(|_| !self.is_in_memory)
    }

    fn checked(source: Source, is_in_memory: bool) -> Result<Self, Error> {
        hardware::parse(&source).map(|_| Self { source, is_in_memory })
    }
}

/// With absolute paths, since a program may change its directory before it refits or runs.
fn anchored(mut source: Source) -> Source {
    let anchor = |path: &mut PathBuf| {
        *path = std::path::absolute(Path::new(".").join(&path)).unwrap_or_else(|_| path.clone());
    };
    if let Origin::File(path) = &mut source.origin {
        anchor(path);
    }
    source.lab_folder.iter_mut().for_each(anchor);
    source
}

fn file_of(source: &Source) -> Option<&Path> {
    match &source.origin {
        Origin::File(path) => Some(path),
        Origin::BuiltIn(_) => None,
    }
}
