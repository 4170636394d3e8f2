//! Standard output for results, and standard error for everything else.

use std::io::{self, IsTerminal, Write};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::base::error::{Error, Result};
use crate::base::progress::{Event, Progress};

/// Work that is over sooner than this shows no spinner.
const SPINNER_DELAY: Duration = Duration::from_millis(150);
/// The least time between progress lines in a log.
const LOG_INTERVAL: Duration = Duration::from_secs(2);

pub(super) struct Terminal {
    interactive: bool,
    prints_on_terminal: bool,
    progress: Mutex<Status>,
    lost_output: OnceLock<io::Error>,
}

struct Status {
    spinner: Option<ProgressBar>,
    quiet_since: Instant,
}

impl Terminal {
    pub fn new() -> Self {
        Self {
            interactive: io::stderr().is_terminal(),
            prints_on_terminal: io::stdout().is_terminal(),
            progress: Mutex::new(Status { spinner: None, quiet_since: Instant::now() }),
            lost_output: OnceLock::new(),
        }
    }

    pub fn tell(&self, event: Event<'_>) {
        match event {
            Event::Status(message) => self.show_progress(printable(message)),
            Event::Note(message) => self.remark(&printable(message)),
            Event::Warning(message) => self.remark(&format!("warning: {}", printable(message))),
        }
    }

    /// Writes to standard output. A reader that has left, as `head` or a closed terminal has, is no fault.
    pub fn result(&self, text: &str) {
        self.end_progress();
        if text.is_empty() {
            return;
        }
        let mut stdout = io::stdout().lock();
        let written = writeln!(stdout, "{}", text.trim_end()).and_then(|()| stdout.flush());
        let has_left =
            |it: &io::Error| it.kind() == io::ErrorKind::BrokenPipe || self.prints_on_terminal;
        if let Some(cause) = written.err().filter(|it| !has_left(it)) {
            self.lost_output.get_or_init(|| cause);
        }
    }

    /// Fails if a result could not be written, as on a full disk.
    pub fn check(&self) -> Result<()> {
        let lost = |cause| Err(Error::input(format!("cannot write to standard output: {cause}")));
        self.lost_output.get().map_or(Ok(()), lost)
    }

    pub fn remark(&self, text: &str) {
        let write = || writeln!(io::stderr(), "{}", text.trim_end()).ok();
        match &self.progress().spinner {
            Some(spinner) => spinner.suspend(write),
            None => write(),
        };
    }

    pub fn confirm(&self, question: &str, progress: &Progress) -> bool {
        if !(self.interactive && io::stdin().is_terminal()) {
            return false;
        }
        self.end_progress();
        write!(io::stderr(), "{} [y/N] ", printable(question)).ok();
        // Reading cannot be interrupted, so another thread does it.
        let (sender, answers) = mpsc::channel();
        std::thread::spawn(move || sender.send(io::stdin().lines().next()));
        while !progress.is_interrupted() {
            match answers.recv_timeout(Duration::from_millis(50)) {
                Ok(Some(Ok(line))) => return ["y", "yes"].contains(&&*line.trim().to_lowercase()),
                Err(RecvTimeoutError::Timeout) => {}
                _ => break,
            }
        }
        false
    }

    pub fn end_progress(&self) {
        if let Some(spinner) = self.progress().spinner.take() {
            spinner.finish_and_clear();
        }
    }

    fn show_progress(&self, message: String) {
        let mut progress = self.progress();
        let quiet = progress.quiet_since.elapsed();
        if self.interactive && quiet >= SPINNER_DELAY {
            progress.spinner.get_or_insert_with(spinner).set_message(message);
        } else if quiet >= LOG_INTERVAL {
            progress.quiet_since = Instant::now();
            writeln!(io::stderr(), "{message}").ok();
        }
    }

    fn progress(&self) -> MutexGuard<'_, Status> {
        self.progress.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

fn spinner() -> ProgressBar {
    let style = ProgressStyle::with_template("{spinner} {elapsed:>3} {wide_msg}");
    let spinner = ProgressBar::new_spinner();
    spinner.set_style(style.unwrap_or_else(|_| ProgressStyle::default_spinner()));
    spinner.enable_steady_tick(Duration::from_millis(120));
    spinner
}

/// Replaces control characters, so that a file or an instrument cannot steer the terminal.
pub(super) fn printable(text: &str) -> String {
    let is_unsafe = |c: char| c.is_control() && c != '\n' && c != '\t';
    text.replace("\r\n", "\n").replace(is_unsafe, "\u{FFFD}")
}
