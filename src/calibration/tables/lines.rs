//! A file of any size and usual encoding, one decoded line at a time.

use std::cell::RefCell;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use encoding_rs::Encoding;
use encoding_rs_io::DecodeReaderBytesBuilder;
use sha2::{Digest, Sha256};

use crate::base::disk::{checksum_of_stream, text};
use crate::base::error::{Error, Result};

pub(super) const MAX_FILE_BYTES: u64 = 4 << 30;
const MAX_LINE_BYTES: usize = 64 << 10;
/// The encoding and the layout are told from this much of the file.
pub(super) const HEAD_BYTES: usize = 512 << 10;

pub(super) struct Lines {
    path: PathBuf,
    reader: BufReader<Box<dyn Read>>,
    digest: Rc<RefCell<Sha256>>,
    bytes: Vec<u8>,
    after_return: bool,
    count: usize,
    pub encoding: &'static Encoding,
}

/// Hashes what passes, so that the checksum is of the very bytes that were fitted.
struct Hashed<R> {
    source: R,
    digest: Rc<RefCell<Sha256>>,
    total: u64,
}

impl<R: Read> Read for Hashed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.source.read(buffer)?;
        self.digest.borrow_mut().update(&buffer[..count]);
        self.total += count as u64;
        if self.total > MAX_FILE_BYTES { Err(too_large()) } else { Ok(count) }
    }
}

pub(super) fn too_large() -> io::Error {
    io::Error::other("a measurement file may hold at most 4 GiB")
}

impl Lines {
    pub fn new(path: &Path, mut source: impl Read + 'static) -> Result<Self> {
        let mut head = Vec::new();
        let read = source.by_ref().take(HEAD_BYTES as u64).read_to_end(&mut head);
        read.map_err(|cause| Error::file("read", path, cause))?;
        let encoding = text::encoding(&head);
        if encoding.decode(&head).0.trim_end_matches('\0').contains('\0') {
            return Err(Error::input(format!(
                "{} is a binary file of a kind that is not read",
                path.display()
            ))
            .with_help("export it as CSV; a scope's own waveform files are not read"));
        }
        let digest = Rc::new(RefCell::new(Sha256::new()));
        let source = Cursor::new(head).chain(source);
        let hashed = Hashed { source, digest: Rc::clone(&digest), total: 0 };
        let decoded =
            DecodeReaderBytesBuilder::new().encoding(Some(encoding)).strip_bom(true).build(hashed);
        Ok(Self {
            path: path.into(),
            reader: BufReader::with_capacity(1 << 16, Box::new(decoded)),
            digest,
            bytes: Vec::new(),
            after_return: false,
            count: 0,
            encoding,
        })
    }

    /// The next line, which may end in LF, CR LF or a lone CR.
    pub fn next(&mut self) -> Result<Option<&str>> {
        self.bytes.clear();
        self.count += 1;
        loop {
            let buffer = self.reader.fill_buf().map_err(|e| Error::file("read", &self.path, e))?;
            if buffer.is_empty() {
                if self.bytes.is_empty() {
                    return Ok(None);
                }
                break;
            }
            if std::mem::take(&mut self.after_return) && buffer[0] == b'\n' {
                self.reader.consume(1);
                continue;
            }
            let end = buffer.iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            let length = end.unwrap_or(buffer.len());
            self.bytes.extend_from_slice(&buffer[..length]);
            self.after_return = buffer.get(length) == Some(&b'\r');
            self.reader.consume(length + usize::from(end.is_some()));
            if self.bytes.len() > MAX_LINE_BYTES {
                let (file, line) = (self.path.display(), self.count);
                return Err(Error::input(format!("{file}, line {line}: longer than 64 KiB"))
                    .with_help("a table has one reading on each line"));
            }
            if end.is_some() {
                break;
            }
        }
        str::from_utf8(&self.bytes).map(Some).map_err(|e| Error::file("decode", &self.path, e))
    }

    /// Of the bytes read so far.
    pub fn checksum(&self) -> String {
        checksum_of_stream(self.digest.borrow().clone())
    }
}
