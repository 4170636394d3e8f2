//! The file that `optimize --save` writes.

use std::io::Write;
use std::path::Path;

use crate::error::{Error, Result};
use crate::files::{Source, sequence};
use crate::record;
use crate::task::Sequence;

/// Refuses, before any long work, to replace a file that `--save` did not write.
pub(super) fn check(path: &Path, sequence: &Sequence) -> Result<()> {
    if !path.exists() {
        return path.parent().map_or(Ok(()), record::make_directory);
    }
    let ours = sequence::write(sequence, &[], None);
    let is_ours =
        |old: Source| old.bytes.is_empty() || old.text.lines().next() == ours.lines().next();
    if path.is_file() && Source::read(path).is_ok_and(is_ours) {
        return Ok(());
    }
    Err(Error::input(format!("{} exists, and --save did not write it", path.display()))
        .with_help("save under another name, or delete it first"))
}

pub(super) fn write(path: &Path, text: &str) -> Result<()> {
    record::replace(path, |file| file.write_all(text.as_bytes()))
}
