//! Makes, fills and reads a record's directory.

use std::fs::{self, File};
use std::io::ErrorKind::{AlreadyExists, NotFound};
use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::Value;

use super::run::{FORMAT, Run};
use super::{report, tables};
use crate::base::disk::{make_directory, replace, text};
use crate::base::error::{Cause, Error, Result};
use crate::control::predict::PlotData;

/// The names of a record's files.
pub(crate) mod file {
    pub const RUN: &str = "run.json";
    pub const TRANSCRIPT: &str = "transcript.txt";
    pub const LIGHT: &str = "light.csv";
    pub const WORDS: &str = "words.csv";
    pub const REPLAY: &str = "replay.toml";
    pub const CURVES: &str = "curves.json";
    pub const REPORT: &str = "report.html";
    pub const SEQUENCE: &str = "sequence.toml";
    pub const HARDWARE: &str = "hardware.toml";
    pub const CALIBRATION: &str = "calibration.toml";
    pub const TRUTH: &str = "truth.toml";

    pub(super) const INPUTS: [&str; 4] = [SEQUENCE, HARDWARE, CALIBRATION, TRUTH];
    pub(super) const OUTPUTS: [&str; 7] = [RUN, TRANSCRIPT, LIGHT, WORDS, REPLAY, CURVES, REPORT];
}

pub(crate) struct Record {
    pub directory: PathBuf,
}

impl Record {
    /// Starts a record in `given`, or in a new directory under `runs/`, with copies of `inputs`.
    pub fn create(given: Option<&Path>, run: &Run, inputs: &[(&str, &[u8])]) -> Result<Self> {
        let record = Self { directory: given.map_or_else(|| fresh(run), |it| Ok(it.to_owned()))? };
        record.claim(inputs)?;
        record.save(run)?;
        for &(name, bytes) in inputs.iter().filter(|(name, _)| !record.path(name).exists()) {
            record.write(name, bytes)?;
        }
        record.write(file::TRANSCRIPT, "")?;
        Ok(record)
    }

    /// An existing record, named by its directory or by a file in it.
    pub fn at(path: &Path) -> Self {
        let parent = path.parent().filter(|_| path.is_file());
        Self { directory: parent.unwrap_or(path).to_owned() }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.directory.join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> Result<()> {
        replace(&self.path(name), |file| file.write_all(content.as_ref()))
    }

    pub fn save(&self, run: &Run) -> Result<()> {
        self.write(file::RUN, format!("{:#}\n", serde_json::json!(run)))
    }

    pub fn save_curves(&self, curves: &PlotData) -> Result<()> {
        self.write(file::CURVES, serde_json::json!(curves).to_string())
    }

    pub fn transcript(&self) -> Result<File> {
        let path = self.path(file::TRANSCRIPT);
        File::options().append(true).open(&path).map_err(|cause| Error::file("open", &path, cause))
    }

    /// The page, from nothing but the stored files.
    pub fn report(&self) -> Result<String> {
        let run = self.load()?;
        let curves = self.parse(file::CURVES, |bytes| Ok(serde_json::from_slice(bytes)?))?;
        let light = self.parse(file::LIGHT, tables::read_light)?;
        let mut inputs = Vec::new();
        for name in file::INPUTS {
            let text = self.parse(name, |bytes| Ok(text::decode(bytes)?))?;
            inputs.extend(text.map(|text| (name, text)));
        }
        Ok(report::page(&run, &curves.unwrap_or_default(), &light.unwrap_or_default(), inputs))
    }

    fn load(&self) -> Result<Run> {
        let run = self.parse(file::RUN, |bytes| {
            let json: Value = serde_json::from_str(&text::decode(bytes)?)?;
            match json["format"].as_u64() {
                Some(format) if format > FORMAT => Err(format!(
                    "it has format {format}, which is newer than this program's {FORMAT}; \
                     install a newer calc-hw"
                )
                .into()),
                _ => Ok(serde_json::from_value(json)?),
            }
        })?;
        run.ok_or_else(|| {
            Error::input(format!("there is no {}", self.path(file::RUN).display()))
                .with_help("name the directory of one run, such as one of those under runs/")
        })
    }

    /// `None` if the file is not there, as after a run that ended early.
    fn parse<T>(
        &self,
        name: &str,
        parse: impl FnOnce(&[u8]) -> std::result::Result<T, Cause>,
    ) -> Result<Option<T>> {
        let path = self.path(name);
        match fs::read(&path) {
            Ok(bytes) => parse(&bytes).map(Some).map_err(|cause| Error::file("read", &path, cause)),
            Err(cause) if cause.kind() == NotFound => Ok(None),
            Err(cause) => Err(Error::file("read", &path, cause)),
        }
    }

    /// Takes the directory for this run alone. An input that already lies there may stay.
    fn claim(&self, inputs: &[(&str, &[u8])]) -> Result<()> {
        let directory = &self.directory;
        make_directory(directory)?;
        let taken = |name: &str| {
            Error::input(format!("{} already holds a {name}", directory.display()))
                .with_help("a record never overwrites anything: give --out a new directory")
        };
        for name in file::OUTPUTS.into_iter().chain(file::INPUTS) {
            let path = self.path(name);
            let is_ours = |&(input, bytes): &(&str, &[u8])| {
                input == name && path.is_file() && fs::read(&path).is_ok_and(|there| there == bytes)
            };
            if path.symlink_metadata().is_ok() && !inputs.iter().any(is_ours) {
                return Err(taken(name));
            }
        }
        // Of two runs that start together, only one can make this file.
        match File::create_new(self.path(file::RUN)) {
            Ok(_) => Ok(()),
            Err(cause) if cause.kind() == AlreadyExists => Err(taken(file::RUN)),
            Err(cause) => Err(Error::file("write in", directory, cause)),
        }
    }
}

/// A new directory whose name sorts by time and is legal on Windows.
fn fresh(run: &Run) -> Result<PathBuf> {
    let runs = Path::new("runs");
    let refuse = |cause| {
        Error::file("make a record in", runs, cause).with_help("choose a directory with --out")
    };
    fs::create_dir_all(runs).map_err(refuse)?;
    let time = run.started.replace(':', "");
    let mut directory = runs.join(&time);
    for count in 2.. {
        match fs::create_dir(&directory) {
            Err(cause) if cause.kind() == AlreadyExists => {
                directory = runs.join(format!("{time}-{count}"));
            }
            made => {
                made.map_err(refuse)?;
                break;
            }
        }
    }
    Ok(directory)
}
