//! Finds the lab's folder from any directory inside it, by looking upward.

use std::path::{Path, PathBuf};

/// Any of these marks a lab's folder. A history outlives a calibration that was deleted.
const MARKS: [&str; 3] =
    ["hardware/default.toml", "calibration/default.toml", "calibration/default.history"];

/// Where the lab keeps `file`, such as `hardware/default.toml`, as a path from the current
/// directory: the nearest such file upward, or else its place in the nearest lab's folder.
pub(crate) fn in_lab(file: &str) -> PathBuf {
    let holding = |files: &[&str]| {
        upward().find(|folder| files.iter().any(|file| !is_absent(&folder.join(file))))
    };
    holding(&[file]).or_else(|| holding(&MARKS)).unwrap_or_default().join(file)
}

/// The current directory and those above it, as relative paths.
fn upward() -> impl Iterator<Item = PathBuf> {
    let above = std::env::current_dir().map_or(0, |here| here.ancestors().count() - 1);
    let folders = (1..=above).map(|levels| std::iter::repeat_n("..", levels).collect::<PathBuf>());
    std::iter::once(PathBuf::new()).chain(folders.take_while(|folder| may_be_lab(folder)))
}

/// A hardware file can name a program to run, so none is taken from a public folder like /tmp.
fn may_be_lab(folder: &Path) -> bool {
    #[cfg(unix)]
    let is_public =
        |it: &std::fs::Metadata| std::os::unix::fs::MetadataExt::mode(it) & 0o1002 == 0o1002;
    #[cfg(not(unix))]
    let is_public = |_: &std::fs::Metadata| false;
    // The path through `.` fails for a folder that may not be entered.
    folder.join(".").metadata().is_ok_and(|it| !is_public(&it))
}

/// A broken link or a forbidden folder is not absence: the user meant a file to be there.
pub(super) fn is_absent(path: &Path) -> bool {
    use std::io::ErrorKind::{NotADirectory, NotFound};
    path.symlink_metadata().is_err_and(|error| matches!(error.kind(), NotFound | NotADirectory))
}
