//! The file that `optimize --save` writes.

use std::io::Write;
use std::path::Path;

use super::Done;
use crate::base::disk;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::base::source::Source;
use crate::config::sequence;
use crate::physics::task::Sequence;

pub(crate) struct Optimised<T> {
    pub found: T,
    pub is_saved: bool,
}

/// Refuses, before any long work, to replace a file that `--save` did not write.
pub(super) fn check(path: &Path, sequence: &Sequence) -> Result<()> {
    check_against(path, &sequence::write(sequence, &[], None))
}

/// Writes a plan's replay file, where `--save` would.
pub(crate) fn save_replay(path: &Path, text: &str) -> Result<()> {
    check_against(path, text)?;
    disk::replace(path, |file| file.write_all(text.as_bytes()))
}

/// A file is ours if it starts as `ours` does.
fn check_against(path: &Path, ours: &str) -> Result<()> {
    if !path.exists() {
        return path.parent().map_or(Ok(()), disk::make_directory);
    }
    let is_ours =
        |old: Source| old.bytes.is_empty() || old.text.lines().next() == ours.lines().next();
    if path.is_file() && Source::read(path).is_ok_and(is_ours) {
        return Ok(());
    }
    Err(Error::input(format!("{} exists, and --save did not write it", path.display()))
        .with_help("save under another name, or delete it first"))
}

/// Writes `text` to `path`, if there is one. An interrupted search replaces no earlier result.
pub(super) fn conclude<T>(
    found: T,
    outcome: Result<()>,
    path: Option<&Path>,
    text: &str,
    progress: &Progress,
) -> Done<Optimised<T>> {
    let written = path.map(|path| match progress.is_interrupted() && path.exists() {
        true => Err(Error::interrupted().within(format!("{} is left as it was", path.display()))),
        false => disk::replace(path, |file| file.write_all(text.as_bytes())),
    });
    let result = Optimised { found, is_saved: matches!(written, Some(Ok(()))) };
    Done { result, outcome: written.unwrap_or(Ok(())).and(outcome) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_interrupted_search_is_saved_but_replaces_nothing() {
        let (directory, progress) = (tempfile::tempdir().unwrap(), Progress::default());
        let path = directory.path().join("saved.toml");
        progress.interrupt();
        let save =
            |text| conclude((), progress.check(), Some(&path), text, &progress).result.is_saved;
        assert!(save("first") && !save("second"));
        assert_eq!(std::fs::read_to_string(&path).unwrap(), "first");
    }
}
