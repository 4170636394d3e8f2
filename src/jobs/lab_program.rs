//! Runs one of the lab's own programs, without a shell.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::process::{Child, Command};
use std::time::Duration;

use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::base::units;

/// The wait between two looks at a running program.
pub(super) const POLL: Duration = Duration::from_millis(5);
const MAX_OUTPUT_BYTES: u64 = 16 << 20;
/// How much of the end of a program's error output is shown.
const COMPLAINT_BYTES: u64 = 600;

/// A running program. Dropping it ends it.
///
/// Its streams are files, since a pipe would block us if it never read, or left a child behind.
pub(super) struct LabProgram {
    name: String,
    child: Child,
    output: File,
    complaints: File,
}

impl LabProgram {
    /// `command` is the program and its arguments.
    pub fn start(command: &[String], input: &str) -> Result<Self> {
        Self::start_in(None, command, input)
    }

    /// Like [`start`](Self::start), in `directory` if one is given.
    pub fn start_in(directory: Option<&Path>, command: &[String], input: &str) -> Result<Self> {
        let name = shell_words::join(command);
        let start = || -> io::Result<Self> {
            let (program, arguments) = command.split_first().ok_or(io::ErrorKind::NotFound)?;
            let mut request = tempfile::tempfile()?;
            request.write_all(input.as_bytes())?;
            request.rewind()?;
            let (output, complaints) = (tempfile::tempfile()?, tempfile::tempfile()?);
            let mut child = Command::new(program);
            if let Some(directory) = directory {
                child.current_dir(directory);
            }
            let child = child
                .args(arguments)
                .stdin(request)
                .stdout(output.try_clone()?)
                .stderr(complaints.try_clone()?)
                .spawn()?;
            Ok(Self { name: name.clone(), child, output, complaints })
        };
        start().map_err(|cause| {
            Error::instrument(format!("cannot start `{name}`: {cause}")).with_help(
                "no shell is used: name a program that exists, and put a script's interpreter first",
            )
        })
    }

    /// What it printed, once it has ended well; none while it runs.
    pub fn poll(&mut self, progress: &Progress) -> Result<Option<Vec<u8>>> {
        let polled = self.outcome();
        // Ctrl-C reaches the program too, perhaps before us, and that is not its fault.
        if polled.is_err() {
            std::thread::sleep(10 * POLL);
        }
        progress.check()?;
        polled
    }

    fn outcome(&mut self) -> Result<Option<Vec<u8>>> {
        let status =
            self.child.try_wait().map_err(|cause| self.failure(&format!("is lost: {cause}")))?;
        if length(&self.output).max(length(&self.complaints)) > MAX_OUTPUT_BYTES {
            return Err(self.failure(&format!("printed over {} MB", MAX_OUTPUT_BYTES >> 20)));
        }
        match status {
            None => Ok(None),
            Some(status) if status.success() => Ok(Some(tail(&self.output, MAX_OUTPUT_BYTES))),
            Some(status) => Err(self.failure(&format!("failed ({status})"))),
        }
    }

    pub fn overdue(&self, limit: Duration) -> Error {
        let limit = units::format(limit.as_secs_f64(), "s");
        self.failure(&format!("did not end within {limit}, and was stopped"))
    }

    /// `what` follows the program's name, and the end of its error output follows that.
    pub fn failure(&self, what: &str) -> Error {
        let said = String::from_utf8_lossy(&tail(&self.complaints, COMPLAINT_BYTES)).into_owned();
        let said = if said.trim().is_empty() { said } else { format!(". It said: {said}") };
        Error::instrument(format!("`{}` {what}{}", self.name, said.trim_end()))
            .with_help("run the program by hand to see what is wrong")
    }
}

impl Drop for LabProgram {
    fn drop(&mut self) {
        if self.child.kill().is_ok() {
            self.child.wait().ok();
        }
    }
}

fn length(file: &File) -> u64 {
    file.metadata().map_or(0, |metadata| metadata.len())
}

/// As much of the last `most` bytes as can be read.
fn tail(mut file: &File, most: u64) -> Vec<u8> {
    let mut bytes = Vec::new();
    if file.seek(SeekFrom::Start(length(file).saturating_sub(most))).is_ok() {
        file.take(most).read_to_end(&mut bytes).ok();
    }
    bytes
}
