//! Finds and reads an input file, and remembers where it came from.

pub(crate) mod built_in;

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use crate::base::disk::{checksum, text};
use crate::base::error::{Error, Result};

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
        Ok(Self { origin, bytes, text })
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

    /// The `given` file; else `default` under the current directory; else its built-in copy.
    pub fn find(given: Option<&Path>, default: &str) -> Result<Self> {
        given.map_or_else(|| Self::read_or_built_in(Path::new(default)), Self::read)
    }

    /// The file at `path`, or the built-in file of that path if nothing is there.
    pub fn read_or_built_in(path: &Path) -> Result<Self> {
        let relative = path.strip_prefix(".").unwrap_or(path);
        match built_in::FILES.iter().find(|(name, _)| Path::new(name) == relative) {
            Some((name, text)) if is_absent(path) => {
                Self::new(Origin::BuiltIn(name), text.as_bytes().to_vec())
            }
            _ => Self::read(path),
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

/// A broken link or a forbidden folder is not absence: the user meant a file to be there.
fn is_absent(path: &Path) -> bool {
    path.symlink_metadata().is_err_and(|error| error.kind() == std::io::ErrorKind::NotFound)
}
