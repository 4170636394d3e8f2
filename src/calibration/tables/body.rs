//! Opens a file of any format as a stream of lines.

use std::fs::File;
use std::io::{Cursor, Read};
use std::path::Path;

use super::formats::{self, Format, Part, Unpacked};
use super::lines::{self, HEAD_BYTES, Lines};
use crate::base::disk::checksum;
use crate::base::error::{Error, Result};

pub(super) enum Body {
    Text(Lines),
    Unpacked { table: Unpacked, line: String, sha256: String },
}

impl Body {
    pub fn open(path: &Path, part: Part) -> Result<Self> {
        let failed = |cause| Error::file("read", path, cause);
        let file = File::open(path).map_err(failed)?;
        let size = file.metadata().map_err(failed)?.len();
        if size > lines::MAX_FILE_BYTES {
            return Err(failed(lines::too_large()));
        }
        Self::new(path, file, size, part)
    }

    /// `size` is 0 where it is not known, as for a pipe.
    pub fn new(
        path: &Path,
        mut source: impl Read + 'static,
        size: u64,
        part: Part,
    ) -> Result<Self> {
        let located = |error: Error| error.within(path.display());
        let mut read = |bytes: &mut Vec<u8>, most| {
            source
                .by_ref()
                .take(most)
                .read_to_end(bytes)
                .map_err(|it| Error::file("read", path, it))
        };
        let mut bytes = Vec::new();
        read(&mut bytes, HEAD_BYTES as u64)?;
        if let Some(format) = Format::of(path, &bytes).map_err(located)? {
            if size > formats::MAX_BYTES {
                return Err(located(formats::too_large()));
            }
            read(&mut bytes, formats::MAX_BYTES)?;
            if let Some(table) = format.unpack(path, &bytes, part).map_err(located)? {
                return Ok(Self::Unpacked { table, line: String::new(), sha256: checksum(&bytes) });
            }
        }
        Lines::new(path, Cursor::new(bytes).chain(source)).map(Self::Text)
    }

    pub fn next(&mut self) -> Result<Option<&str>> {
        match self {
            Self::Text(lines) => lines.next(),
            Self::Unpacked { table, line, .. } => Ok(table.rows.next().map(|row| {
                *line = row;
                line.as_str()
            })),
        }
    }

    pub fn unpacked(&self) -> Option<&Unpacked> {
        if let Self::Unpacked { table, .. } = self { Some(table) } else { None }
    }

    /// Of the whole file, once its last line has been read.
    pub fn checksum(&self) -> String {
        match self {
            Self::Text(lines) => lines.checksum(),
            Self::Unpacked { sha256, .. } => sha256.clone(),
        }
    }

    /// The text's encoding, or what the file was unpacked from.
    pub fn format(&self) -> &str {
        match self {
            Self::Text(lines) => lines.encoding.name(),
            Self::Unpacked { table, .. } => &table.format,
        }
    }
}
