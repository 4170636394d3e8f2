//! Every version of a calibration file, and the one safe way to replace it.
//!
//! The versions of `lab.toml` lie beside it in `lab.history/`: `0001.toml` is the file byte for
//! byte, and `0001.json` says how it came about.

mod compare;
mod edit;
mod entries;
mod patch;
mod writer;

use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;

pub(crate) use compare::{Difference, differences};
pub(crate) use edit::edited;
pub(crate) use entries::MARK;
pub(crate) use writer::Writer;

use crate::base::disk::timestamp;
use crate::base::error::{Error, Result};
use crate::base::source::Origin;
use crate::base::source::{Source, in_lab};
use crate::calibration::tables::DataFile;

const FORMAT: u32 = 1;

/// How a version came about.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Note {
    format: u32,
    /// In UTC, as in 2026-03-01T14:05:09Z.
    pub date: String,
    /// Such as "refit curve" or "restore 3".
    pub action: String,
    #[serde(default)]
    pub data: Vec<DataFile>,
    /// The fit's parameters and goodness, as `--json` prints them.
    #[serde(default)]
    pub fit: Value,
}

impl Note {
    pub fn now(action: impl Into<String>, data: Vec<DataFile>, fit: Value) -> Self {
        Self { format: FORMAT, date: timestamp(), action: action.into(), data, fit }
    }
}

/// The name of one state of a calibration file.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Version {
    /// Its place in the file's history; none if the history does not hold these very bytes.
    pub number: Option<u32>,
    pub sha256: String,
}

/// Names the calibration that was read as `source`. This writes nothing.
pub(crate) fn version(source: &Source) -> Version {
    let history = History::of(source);
    let numbers = history.numbers().unwrap_or_default();
    let number = numbers.into_iter().rev().find(|&number| history.holds(number, &source.bytes));
    Version { number, sha256: source.checksum() }
}

pub(crate) struct History {
    /// The calibration file. The built-in copy is saved where the next command will look for it.
    pub path: PathBuf,
    /// What `path` leads to, so that a link stays a link and shares its target's history.
    target: PathBuf,
    folder: PathBuf,
}

impl History {
    pub fn of(source: &Source) -> Self {
        match &source.origin {
            Origin::File(path) => Self::at(path),
            Origin::BuiltIn(path) => Self::at(&in_lab(path)),
        }
    }

    /// The history of the file at `path`, which need not exist any more.
    pub fn at(path: &Path) -> Self {
        let linked = path.is_symlink().then(|| path.canonicalize().ok()).flatten();
        let target = linked.unwrap_or_else(|| path.to_owned());
        let mut folder = target.clone();
        if folder.extension().is_some_and(|extension| extension == "toml") {
            folder.set_extension("");
        }
        folder.as_mut_os_string().push(".history");
        Self { path: path.to_owned(), target, folder }
    }

    /// The numbers of the stored versions, oldest first.
    pub fn numbers(&self) -> Result<Vec<u32>> {
        let entries = match self.folder.read_dir() {
            Err(cause) if cause.kind() == std::io::ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries.map_err(|cause| Error::file("list", &self.folder, cause))?,
        };
        let number = |path: PathBuf| {
            let number = path.file_stem()?.to_str()?.parse().ok()?;
            (path == self.file(number, "toml")).then_some(number)
        };
        let mut numbers: Vec<u32> =
            entries.filter_map(|entry| number(entry.ok()?.path())).collect();
        numbers.sort_unstable();
        Ok(numbers)
    }

    pub fn read(&self, number: u32) -> Result<Source> {
        if !self.numbers()?.contains(&number) {
            return Err(Error::input(format!("{} has no version {number}", self.path.display()))
                .with_help("`calc-hw history` lists the versions"));
        }
        Source::read(&self.file(number, "toml"))
    }

    /// `None` if the note has been deleted.
    pub fn note(&self, number: u32) -> Result<Option<Note>> {
        let path = self.file(number, "json");
        if !path.exists() {
            return Ok(None);
        }
        let unreadable = |cause| Error::file("read", &path, cause);
        let json: Value = serde_json::from_str(&Source::read(&path)?.text).map_err(unreadable)?;
        if let Some(format) = json["format"].as_u64().filter(|&format| format > FORMAT.into()) {
            return Err(Error::input(format!("{} has format {format}", path.display()))
                .with_help("it was written by a newer calc-hw; update this one"));
        }
        serde_json::from_value(json).map(Some).map_err(unreadable)
    }

    pub fn file(&self, number: u32, extension: &str) -> PathBuf {
        self.folder.join(format!("{number:04}.{extension}"))
    }

    /// The stored bytes, which need not be a valid calibration.
    pub fn bytes(&self, number: u32) -> Result<Vec<u8>> {
        let path = self.file(number, "toml");
        std::fs::read(&path).map_err(|cause| Error::file("read", &path, cause))
    }

    fn holds(&self, number: u32, bytes: &[u8]) -> bool {
        self.bytes(number).is_ok_and(|stored| stored == bytes)
    }
}
