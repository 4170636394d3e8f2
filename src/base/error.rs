//! The one error type: what went wrong, where, and what to try.

use std::fmt;
use std::io;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub(crate) type Result<T> = std::result::Result<T, Error>;

/// The class of an [`Error`], which decides the program's exit status.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file, an argument or a request that cannot be served. Exit status 2.
    Input,
    /// The instrument, its link or a lab program failed. Exit status 3.
    Instrument,
    /// The wanted fidelity was not reached. Exit status 4.
    Fidelity,
    /// The user stopped the work. Exit status 130.
    Interrupted,
    /// The disk is full, read-only or failing, though the input was sound. Exit status 2.
    Storage,
}

impl ErrorKind {
    /// The status with which the `calc-hw` program ends.
    pub fn exit_status(self) -> u8 {
        match self {
            Self::Input | Self::Storage => 2,
            Self::Instrument => 3,
            Self::Fidelity => 4,
            Self::Interrupted => 130,
        }
    }
}

/// A failure, with its place in a file and a suggested fix where those are known.
#[derive(Debug, Clone)]
pub struct Error(Box<Details>);

#[derive(Debug, Clone)]
struct Details {
    kind: ErrorKind,
    message: String,
    help: Option<String>,
    place: Option<Place>,
    kept: Option<PathBuf>,
    source: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

/// A failure of the system, of a library or of the caller's own code.
pub(crate) type Cause = Box<dyn std::error::Error + Send + Sync>;

/// A stretch of a text file.
#[derive(Debug, Clone)]
pub(crate) struct Place {
    pub file: String,
    pub text: String,
    pub bytes: Range<usize>,
}

impl Place {
    pub fn line(&self) -> usize {
        let before = self.text.bytes().take(self.bytes.start);
        before.filter(|&byte| byte == b'\n').count() + 1
    }
}

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self(Box::new(Details {
            kind,
            message: message.into(),
            help: None,
            place: None,
            kept: None,
            source: None,
        }))
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn instrument(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Instrument, message)
    }

    pub(crate) fn interrupted() -> Self {
        Self::new(ErrorKind::Interrupted, "interrupted")
    }

    /// A failed file operation; `action` completes "cannot …", as in "read" or "create".
    pub(crate) fn file(action: &str, path: &Path, cause: impl Into<Cause>) -> Self {
        let cause = cause.into();
        let message = format!("cannot {action} {}: {cause}", path.display());
        let error = match cause.downcast_ref().is_some_and(is_storage_fault) {
            true => Self::new(ErrorKind::Storage, message)
                .with_help("free some space on that disk, or use another"),
            false => Self::input(message),
        };
        error.caused_by(cause)
    }

    /// Notes the record or the data that the failed work has left.
    pub(crate) fn keeping(mut self, path: &Path) -> Self {
        self.0.kept = Some(path.to_owned());
        self
    }

    pub(crate) fn caused_by(mut self, cause: impl Into<Cause>) -> Self {
        self.0.source = Some(cause.into().into());
        self
    }

    pub(crate) fn with_help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    pub(crate) fn at(mut self, place: Place) -> Self {
        self.0.place = Some(place);
        self
    }

    /// Puts "`context`: " before the message.
    pub(crate) fn within(mut self, context: impl fmt::Display) -> Self {
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }

    /// An error of this kind and with this help, but in other words and at no place.
    pub(crate) fn reworded(&self, message: String) -> Self {
        Self(Box::new(Details { message, place: None, ..(*self.0).clone() }))
    }

    /// The class of this failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What to try, if anything is known to help.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
    }

    /// The name of the file or text that is at fault, and the line in it, counted from 1.
    pub fn location(&self) -> Option<(&str, usize)> {
        self.place().map(|place| (place.file.as_str(), place.line()))
    }

    /// The record of the run, or the counts of the calibration, that this failure has ended.
    pub fn kept(&self) -> Option<&Path> {
        self.0.kept.as_deref()
    }

    pub(crate) fn place(&self) -> Option<&Place> {
        self.0.place.as_ref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(place) = self.place() {
            write!(f, "{}, line {}: ", place.file, place.line())?;
        }
        f.write_str(&self.0.message)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.0.source.as_deref().map(|source| source as _)
    }
}

// An error never changes once it is returned, whatever its source may hold.
impl std::panic::UnwindSafe for Error {}
impl std::panic::RefUnwindSafe for Error {}

fn is_storage_fault(cause: &io::Error) -> bool {
    use io::ErrorKind::{FileTooLarge, QuotaExceeded, ReadOnlyFilesystem, StorageFull, WriteZero};
    const EIO: i32 = 5;
    matches!(
        cause.kind(),
        StorageFull | QuotaExceeded | FileTooLarge | ReadOnlyFilesystem | WriteZero
    ) || cfg!(unix) && cause.raw_os_error() == Some(EIO)
}

#[cfg(test)]
mod tests {
    use std::error::Error as _;

    use super::*;

    #[test]
    fn a_full_disk_is_not_bad_input_but_has_its_exit_status() {
        let failed = |kind| Error::file("write", Path::new("a"), io::Error::from(kind));
        let (full, missing) = (failed(io::ErrorKind::StorageFull), failed(io::ErrorKind::NotFound));
        assert_eq!((full.kind(), full.kind().exit_status()), (ErrorKind::Storage, 2));
        assert_eq!(missing.kind(), ErrorKind::Input);
        let source = full.source().and_then(|it| it.downcast_ref::<io::Error>());
        assert_eq!(source.map(io::Error::kind), Some(io::ErrorKind::StorageFull));
    }
}
