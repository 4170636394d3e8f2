//! Files that are not text tables: arrays and workbooks, unpacked into rows of tab-separated
//! cells, and other binary files, which are only named.

mod arrays;
mod json;
mod matlab;
mod numpy;
mod workbook;

use std::cell::Cell;
use std::io::{self, Cursor, Read};
use std::panic::{self, AssertUnwindSafe};
use std::path::Path;
use std::sync::Once;

use zip::ZipArchive;

use crate::base::error::{Error, Result};

/// These files are held in memory whole, so this bounds both a file and what it unpacks to.
pub(super) const MAX_BYTES: u64 = 1 << 30;
const MAX_NUMBERS: usize = MAX_BYTES as usize / 8;

/// Which table of a file that holds several.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Part<'a> {
    /// A workbook's sheet, by name or by number from 1.
    pub sheet: Option<&'a str>,
    /// The name of one of the table's arrays.
    pub column: Option<&'a str>,
}

pub(super) struct Unpacked {
    pub rows: Box<dyn Iterator<Item = String>>,
    /// The arrays' names. Without them, any header is among the rows.
    pub names: Option<Vec<String>>,
    /// Single values beside the arrays, each as a line of its name and its value.
    pub settings: Vec<String>,
    /// As in "NumPy arrays".
    pub format: String,
    /// Names the file's other tables.
    pub warning: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Format {
    Numpy,
    Matlab,
    Zip,
    Json,
}

const EXPORT: &str = "save it as CSV, .npy, .npz, .mat, .xlsx or JSON";
const UNPACK: &str = "unpack it, and give the table that it holds";
const MEASURE: &str = "give the file of the measured numbers";
/// The first bytes of files that are not read, what each is, and what to do.
const FOREIGN: [(&[u8], &str, &str); 18] = [
    (b"\x89HDF", "an HDF5 file", EXPORT),
    (b"MATLAB 7.3", "a MATLAB file of version 7.3, which is HDF5", "save it with the option -v7"),
    (
        b"\xd0\xcf\x11\xe0",
        "an old or encrypted Office file, such as .xls",
        "save it as .xlsx or CSV",
    ),
    (b"TDSm", "a LabVIEW TDMS file", EXPORT),
    (b"PAR1\x15", "a Parquet file", EXPORT),
    (b"ARROW1\0", "a Feather file", EXPORT),
    (b"SQLite format", "an SQLite database", EXPORT),
    (b"SIMPLE  =", "a FITS file", EXPORT),
    (b"RIFF", "a WAV or another RIFF file", EXPORT),
    (b"\x80\x03", "a Python pickle", EXPORT),
    (b"\x80\x04\x95", "a Python pickle", EXPORT),
    (b"\x80\x05\x95", "a Python pickle", EXPORT),
    (b"\x1f\x8b", "a gzip archive", UNPACK),
    (b"\xfd7zXZ", "an xz archive", UNPACK),
    (b"7z\xbc\xaf", "a 7-Zip archive", UNPACK),
    (b"%PDF-", "a PDF document", MEASURE),
    (b"\x89PNG", "a PNG image", MEASURE),
    (b"\xff\xd8\xff", "a JPEG image", MEASURE),
];

impl Format {
    /// The format of a file that starts with `head`; none for a text table.
    pub fn of(path: &Path, head: &[u8]) -> Result<Option<Self>> {
        if let Some((_, what, fix)) = FOREIGN.iter().find(|(mark, ..)| head.starts_with(mark)) {
            return Err(not_read(what, fix));
        }
        Ok(match head {
            [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => Some(Self::Numpy),
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Some(Self::Zip),
            _ if matches!(head.get(124..128), Some(b"\0\x01IM" | b"\x01\0MI")) => {
                Some(Self::Matlab)
            }
            _ => (json::is_called_so(path) || json::may_begin(head)).then_some(Self::Json),
        })
    }

    /// `None` for a text table that only begins like JSON.
    pub fn unpack(self, path: &Path, bytes: &[u8], part: Part) -> Result<Option<Unpacked>> {
        if bytes.len() as u64 > MAX_BYTES {
            return Err(too_large());
        }
        let table = |arrays, format| arrays::table(arrays, format, part).map(Some);
        without_panic(|| match self {
            Self::Numpy => table(numpy::array("", bytes)?, "a NumPy array"),
            Self::Matlab => table(matlab::arrays(bytes)?, "MATLAB arrays"),
            Self::Json => json::arrays(path, bytes)?.map_or(Ok(None), |it| table(it, "JSON")),
            Self::Zip => {
                let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
                check_unpacked_size(&mut archive)?;
                let has = |name| archive.index_for_name(name).is_some();
                if has("xl/workbook.xml") {
                    workbook::table(bytes, part.sheet).map(Some)
                } else if has("content.xml") || has("xl/workbook.bin") {
                    Err(not_read("an OpenDocument or .xlsb file", "save it as .xlsx or CSV"))
                } else {
                    table(numpy::archive(&mut archive)?, "NumPy arrays")
                }
            }
        })
    }
}

/// Unpacks everything once and keeps nothing, since the sizes that an archive states may be false.
fn check_unpacked_size(archive: &mut ZipArchive<Cursor<&[u8]>>) -> Result<()> {
    if archive.decompressed_size().is_some_and(|size| size > MAX_BYTES.into()) {
        return Err(too_large());
    }
    let mut left = MAX_BYTES;
    for index in 0..archive.len() {
        let entry = archive.by_index(index).map_err(damaged)?;
        let size = io::copy(&mut entry.take(left + 1), &mut io::sink()).map_err(damaged)?;
        left = left.checked_sub(size).ok_or_else(too_large)?;
    }
    Ok(())
}

/// Runs other people's readers, which may panic on a damaged file, and makes that an error.
fn without_panic<T>(read: impl FnOnce() -> Result<T>) -> Result<T> {
    thread_local!(static IS_READING: Cell<bool> = const { Cell::new(false) });
    static QUIET: Once = Once::new();
    QUIET.call_once(|| {
        let usual = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !IS_READING.get() {
                usual(panic);
            }
        }));
    });
    IS_READING.set(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(read));
    IS_READING.set(false);
    outcome.unwrap_or_else(|_| Err(damaged("its parts do not fit together")))
}

/// Text as one cell of a row, whatever characters it holds.
fn quoted(text: &str) -> String {
    let plain = |c: char| if c.is_control() || c == '"' { ' ' } else { c };
    format!("\"{}\"", text.chars().take(200).map(plain).collect::<String>())
}

fn not_read(what: &str, fix: &str) -> Error {
    Error::input(format!("this is {what}, which is not read")).with_help(fix)
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    let cause: String = cause.to_string().chars().take(200).collect();
    Error::input(format!("the file is damaged: {cause}"))
        .with_help("save it again, or export it as CSV")
}

pub(super) fn too_large() -> Error {
    Error::input("arrays and workbooks may hold at most 1 GiB, packed or unpacked")
        .with_help("save only the part that was measured, or export it as CSV")
}
