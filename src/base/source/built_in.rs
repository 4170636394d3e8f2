//! The starter files that the program carries.

use std::fs::{self, File};
use std::io::{ErrorKind, Write};
use std::path::Path;

use super::{Origin, Source};
use crate::base::disk::make_directory;
use crate::base::error::{Error, Result};

macro_rules! embed {
    ($($path:literal,)*) => {
        &[$(($path, include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/", $path)))),*]
    };
}

/// Each file's path and content.
pub(crate) const FILES: &[(&str, &str)] = embed![
    // Calibrations
    "calibration/default.toml",
    "calibration/deflector.toml",
    "calibration/noisy-852nm.toml",
    "calibration/rb87-852nm.toml",
    "calibration/three-tweezers.toml",
    // Examples
    "examples/count_atoms.py",
    "examples/scan_hold_time.py",
    "examples/truth.toml",
    // Hardware
    "hardware/default.toml",
    "hardware/deflector.toml",
    "hardware/keysight.toml",
    "hardware/three-tweezers.toml",
    // Sequences
    "sequences/cnot.toml",
    "sequences/hong-ou-mandel.toml",
    "sequences/noon3.toml",
    "sequences/state.toml",
    "sequences/steps.toml",
    "sequences/transfer-mixed.toml",
    "sequences/transfer3-best.toml",
    "sequences/transfer3-robust.toml",
    "sequences/transfer3.toml",
    "sequences/transistor.toml",
    "sequences/unitary.toml",
];

/// The built-in file of this path.
pub(crate) fn source(path: &str) -> Result<Source> {
    let file = FILES.iter().find(|(name, _)| *name == path);
    let (name, text) = file.ok_or_else(|| Error::input(format!("no {path} is built in")))?;
    Source::new(Origin::BuiltIn(name), text.as_bytes().to_vec())
}

/// Writes a starter file unless something is at `path` already, and says whether it did.
pub(crate) fn write_new(path: &Path, content: &str) -> Result<bool> {
    if let Some(folder) = path.parent() {
        make_directory(folder)?;
    }
    let mut file = match File::create_new(path) {
        Err(cause) if cause.kind() == ErrorKind::AlreadyExists => return Ok(false),
        other => other.map_err(|cause| Error::file("create", path, cause))?,
    };
    file.write_all(content.as_bytes()).map(|()| true).map_err(|cause| {
        // Half a file would be kept for good by the next `init`.
        fs::remove_file(path).ok();
        Error::file("write", path, cause)
    })
}
