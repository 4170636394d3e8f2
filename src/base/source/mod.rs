//! Finds and reads an input file, and remembers where it came from.

pub(crate) mod built_in;
mod folder;

pub(crate) use folder::in_lab;

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::base::disk::{checksum, text};
use crate::base::error::{Error, Result};
use folder::is_absent;

const MAX_MEGABYTES: usize = 4;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Origin {
    File(PathBuf),
    /// The program's own copy of the file at this path.
    BuiltIn(&'static str),
}

impl fmt::Display for Origin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(f),
            Self::BuiltIn(path) => write!(f, "built-in {path}"),
        }
    }
}

/// An input file, read once.
#[derive(Debug, Clone)]
pub(crate) struct Source {
    pub origin: Origin,
    /// The lab's folder, if the file was found there by looking upward.
    pub lab_folder: Option<PathBuf>,
    /// Exactly as stored, for the record.
    pub bytes: Vec<u8>,
    pub text: String,
}

impl Source {
    pub fn new(origin: Origin, bytes: Vec<u8>) -> Result<Self> {
        if bytes.len() > MAX_MEGABYTES << 20 {
            return Err(Error::input(format!(
                "{origin} is too large: the limit is {MAX_MEGABYTES} MB"
            ))
            .with_help("check that this is the file you meant"));
        }
        let text = text::decode(&bytes).map_err(|error| error.within(&origin))?;
        Ok(Self { origin, lab_folder: None, bytes, text })
    }

    pub fn read(path: &Path) -> Result<Self> {
        let mut bytes = Vec::new();
        let past_limit = (MAX_MEGABYTES << 20) as u64 + 1;
        let read = File::open(path).and_then(|file| file.take(past_limit).read_to_end(&mut bytes));
        read.map_err(|cause| {
            let error = Error::file("read", path, cause);
            if is_absent(path) {
                error.with_help("check the path; `calc-hw init` writes starter files")
            } else {
                error
            }
        })?;
        Self::new(Origin::File(path.to_owned()), bytes)
    }

    /// The `given` file; else the lab's `default`; else its built-in copy.
    pub fn find(given: Option<&Path>, default: &str) -> Result<Self> {
        given.map_or_else(|| Self::read_or_built_in(Path::new(default)), Self::read)
    }

    /// The file at `path`. If nothing is there and `path` names a starter file, the lab's own
    /// copy of that, or else the built-in one.
    pub fn read_or_built_in(path: &Path) -> Result<Self> {
        let relative = path.strip_prefix(".").unwrap_or(path);
        let is_named =
            |name| relative == Path::new(name) || path.ends_with(name) && path == in_lab(name);
        let starter = built_in::FILES.iter().find(|(name, _)| is_named(name));
        let Some((name, _)) = starter.filter(|_| is_absent(path)) else {
            return Self::read(path);
        };
        match in_lab(name) {
            own if is_absent(&own) => built_in::source(name),
            own => {
                let lab_folder =
                    own.ancestors().nth(Path::new(name).iter().count()).map(Path::to_owned);
                Ok(Self { lab_folder, ..Self::read(&own)? })
            }
        }
    }

    pub fn checksum(&self) -> String {
        checksum(&self.bytes)
    }

    #[cfg(test)]
    pub fn of_text(text: &str) -> Self {
        Self::new(Origin::File("test.toml".into()), text.into()).unwrap()
    }
}
