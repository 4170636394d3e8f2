//! Writes files so that no reader ever meets half of one.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

use crate::base::error::{Error, Result};

pub(crate) fn make_directory(path: &Path) -> Result<()> {
    fs::create_dir_all(path).map_err(|cause| match path.ancestors().find(|it| it.is_file()) {
        Some(file) => {
            let (path, file) = (path.display(), file.display());
            Error::input(format!("cannot create {path}: {file} is a file, not a directory"))
                .with_help("choose another name")
        }
        None => Error::file("create", path, cause),
    })
}

/// Writes a file whole or not at all.
pub(crate) fn replace(
    path: &Path,
    fill: impl FnOnce(&mut io::BufWriter<File>) -> io::Result<()>,
) -> Result<()> {
    let mut draft = path.as_os_str().to_owned();
    draft.push(format!(".{}.partial", std::process::id()));
    let written = File::create(&draft).map(io::BufWriter::new).and_then(|mut file| {
        fill(&mut file)?;
        file.flush()
    });
    written.and_then(|()| fs::rename(&draft, path)).map_err(|cause| {
        fs::remove_file(&draft).ok();
        Error::file("write", path, cause)
    })
}

/// Like [`replace`], but the file keeps its permissions, and is whole even after a power cut.
pub(crate) fn replace_durably(path: &Path, bytes: &[u8]) -> Result<()> {
    replace(path, |writer| {
        let file = writer.get_mut();
        file.write_all(bytes)?;
        if let Ok(old) = fs::metadata(path) {
            file.set_permissions(old.permissions())?;
        }
        file.sync_all()
    })?;
    // This makes the new name last. Windows cannot open a folder, and need not.
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    File::open(folder.unwrap_or(Path::new("."))).and_then(|folder| folder.sync_all()).ok();
    Ok(())
}
