//! Replaces a calibration file: one writer at a time, all at once, and with the old one kept.

use std::fs::{self, File, TryLockError};
use std::time::{Duration, Instant};

use serde_json::Value;

use super::{History, Note};
use crate::base::disk::{make_directory, replace_durably};
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::base::source::Origin;
use crate::base::source::Source;

const PATIENCE: Duration = Duration::from_secs(120);

/// The sole right to replace one calibration file. The system frees it if the program dies.
pub(crate) struct Writer<'a> {
    history: &'a History,
    /// The file as it stands now that nobody else can write; none if it is gone or is not text.
    pub current: Option<Source>,
    _lock: File,
}

impl<'a> Writer<'a> {
    /// Waits for any other writer to finish.
    pub fn lock(history: &'a History, progress: &Progress) -> Result<Self> {
        let path = history.folder.join("lock");
        let failed = |cause| Error::file("lock", &path, cause);
        make_directory(&history.folder)?;
        let lock =
            File::options().create(true).write(true).truncate(false).open(&path).map_err(failed)?;
        let (start, mut has_told) = (Instant::now(), false);
        loop {
            match lock.try_lock() {
                Ok(()) => break,
                Err(TryLockError::Error(cause)) => return Err(failed(cause)),
                Err(TryLockError::WouldBlock) if start.elapsed() > PATIENCE => {
                    let file = history.path.display();
                    return Err(Error::input(format!("another calc-hw is still writing {file}"))
                        .with_help("let it finish or end it, then try again"));
                }
                Err(TryLockError::WouldBlock) => {
                    progress.check()?;
                    if !std::mem::replace(&mut has_told, true) {
                        progress.note("waiting for another refit of this calibration");
                    }
                    std::thread::sleep(Duration::from_millis(20));
                }
            }
        }
        let current = Source::read_or_built_in(&history.path).ok();
        Ok(Self { history, current, _lock: lock })
    }

    /// Makes `bytes` the calibration, and returns their number in its history.
    pub fn commit(self, bytes: &[u8], note: &Note) -> Result<u32> {
        let History { path, target, .. } = self.history;
        if fs::metadata(target).is_ok_and(|file| file.permissions().readonly()) {
            return Err(Error::input(format!("{} is read-only", path.display()))
                .with_help("make it writable, or name a copy with --calibration"));
        }
        let mut last = self.history.numbers()?.last().copied().unwrap_or(0);
        let (present, action) = match &self.current {
            Some(Source { origin: Origin::BuiltIn(_), bytes, .. }) => {
                (Some(bytes.clone()), "built-in copy")
            }
            Some(file) if last == 0 => (Some(file.bytes.clone()), "as first found"),
            Some(file) => (Some(file.bytes.clone()), "edited by hand"),
            None if !target.exists() => (None, ""),
            None => (Some(fs::read(target).map_err(|e| Error::file("read", path, e))?), "damaged"),
        };
        if let Some(present) = present.filter(|present| !self.history.holds(last, present)) {
            last = self.store(last, &present, &Note::now(action, Vec::new(), Value::Null))?;
        }
        let number = self.store(last, bytes, note)?;
        replace_durably(target, bytes).inspect_err(|_| {
            // It was never in use. If it cannot be removed either, it does no harm.
            for extension in ["toml", "json"] {
                fs::remove_file(self.history.file(number, extension)).ok();
            }
        })?;
        Ok(number)
    }

    fn store(&self, last: u32, bytes: &[u8], note: &Note) -> Result<u32> {
        let full = || Error::file("add to", &self.history.folder, "no version number is left");
        let number = last.checked_add(1).ok_or_else(full)?;
        let path = self.history.file(number, "json");
        let json =
            serde_json::to_string_pretty(note).map_err(|e| Error::file("write", &path, e))?;
        replace_durably(&path, (json + "\n").as_bytes())?;
        replace_durably(&self.history.file(number, "toml"), bytes)?;
        Ok(number)
    }
}
