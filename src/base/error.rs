//! The one error type: what went wrong, where, and what to try.

use std::fmt;
use std::ops::Range;
use std::path::Path;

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
}

impl ErrorKind {
    pub(crate) fn exit_status(self) -> u8 {
        match self {
            Self::Input => 2,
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
}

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
        Self(Box::new(Details { kind, message: message.into(), help: None, place: None }))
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
    pub(crate) fn file(action: &str, path: &Path, cause: impl fmt::Display) -> Self {
        Self::input(format!("cannot {action} {}: {cause}", path.display()))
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
        Self(Box::new(Details {
            kind: self.0.kind,
            message,
            help: self.0.help.clone(),
            place: None,
        }))
    }

    /// The class of this failure.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// What to try, if anything is known to help.
    pub fn help(&self) -> Option<&str> {
        self.0.help.as_deref()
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

impl std::error::Error for Error {}
