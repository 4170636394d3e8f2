//! Following and cancelling long jobs.

use std::fmt;
use std::time::Duration;

use crate::base::progress::{self, Event};

/// A link to running jobs: it hears what they are doing, and cancels them from any thread.
///
/// A cancelled job brings the light to its safe level, completes its record, and fails with
/// [`ErrorKind::Interrupted`](crate::ErrorKind::Interrupted). Clones share the cancellation, which
/// is for good.
///
/// ```
/// use calc_hw::{ErrorKind, Event, Lab, Progress, Task};
///
/// let progress = Progress::observed(|event| {
///     if let Event::Warning(text) = event {
///         eprintln!("warning: {text}");
///     }
/// });
/// let lab = Lab::find()?.with_progress(progress.clone());
/// progress.cancel();
/// assert_eq!(lab.optimize(&Task::transfer(5)).unwrap_err().kind(), ErrorKind::Interrupted);
/// # Ok::<(), calc_hw::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Progress(progress::Progress);

impl Progress {
    /// Calls `observer` with each event, on whichever thread is doing the work.
    pub fn observed(observer: impl Fn(Event<'_>) + Send + Sync + 'static) -> Self {
        Self(progress::Progress::observed(observer))
    }

    /// A clone under which every search ends `limit` from now, with the best that it has found.
    #[must_use]
    pub fn with_time_limit(&self, limit: Duration) -> Self {
        Self(self.0.with_time_limit(limit))
    }

    /// Asks the jobs to stop.
    pub fn cancel(&self) {
        self.0.interrupt();
    }

    /// Whether [`cancel`](Self::cancel) was called.
    pub fn is_cancelled(&self) -> bool {
        self.0.is_interrupted()
    }

    pub(super) fn for_job(&self) -> progress::Progress {
        self.0.for_job()
    }
}

impl fmt::Debug for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Progress").field("is_cancelled", &self.is_cancelled()).finish()
    }
}
