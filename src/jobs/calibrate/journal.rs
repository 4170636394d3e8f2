//! The files of one calibration, written as the counts come so that nothing is ever lost.

use std::fs::File;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};

use crate::base::disk;
use crate::base::error::{Error, Result};
use crate::calibration::counts;
use crate::calibration::fit::atoms::{Count, Pulse};

/// Files of an earlier calibration in the same directory stay; the new ones are numbered.
pub(super) struct Journal {
    pub counts_path: PathBuf,
    pub rows: usize,
    counts: File,
    is_simulated: bool,
}

impl Journal {
    pub fn create(given: Option<&Path>, tweezers: usize, is_simulated: bool) -> Result<Self> {
        let time = disk::timestamp().replace(':', "");
        let fresh = Path::new("runs").join(format!("{time}-calibrate"));
        let directory = given.unwrap_or(&fresh);
        disk::make_directory(directory)?;
        let (counts_path, counts) = first_free(&directory.join("counts"), "csv")?;
        let mut journal = Self { counts_path, rows: 0, counts, is_simulated };
        journal.write(&counts::header(tweezers, is_simulated))?;
        Ok(journal)
    }

    /// A new file for what is said to the instruments.
    pub fn transcript(&self) -> Result<File> {
        Ok(first_free(&self.counts_path.with_file_name("transcript"), "txt")?.1)
    }

    pub fn add(&mut self, pulse: &Pulse, counts: &[Count]) -> Result<()> {
        self.write(&counts::rows(pulse, counts, self.is_simulated))?;
        self.rows += counts.len();
        Ok(())
    }

    /// Waits until the rows are on the disk, where a power cut cannot reach them.
    pub fn sync(&self) {
        // Some network drives cannot do this, and the rows are written all the same.
        self.counts.sync_data().ok();
    }

    fn write(&mut self, text: &str) -> Result<()> {
        let written = self.counts.write_all(text.as_bytes());
        written.map_err(|cause| Error::file("write", &self.counts_path, cause))
    }
}

fn first_free(stem: &Path, extension: &str) -> Result<(PathBuf, File)> {
    let (mut path, mut number) = (stem.with_extension(extension), 1);
    loop {
        match File::create_new(&path) {
            Ok(file) => return Ok((path, file)),
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => number += 1,
            Err(cause) => return Err(Error::file("create", &path, cause)),
        }
        path = stem.to_owned();
        path.as_mut_os_string().push(format!("-{number}.{extension}"));
    }
}
