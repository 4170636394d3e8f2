//! How long work is stopped from outside, and how it tells of its progress.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use crate::base::error::{Error, Result};

/// Why an optimisation ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Stop {
    GoalReached,
    /// The sequence was taken as written or as derived, with no search.
    NotOptimised,
    /// Every start and every allowed number of steps was tried.
    Exhausted,
    TimeLimit,
    Interrupted,
}

/// Something that the user may want to see while work goes on.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Event<'a> {
    /// Replaces the previous progress message.
    Status(&'a str),
    /// Stays on screen.
    Note(&'a str),
    Warning(&'a str),
}

type Observer = Arc<dyn Fn(Event<'_>) + Send + Sync>;

/// Clones share one interruption flag and one observer.
#[derive(Clone, Default)]
pub(crate) struct Progress {
    interrupted: Arc<AtomicBool>,
    deadline: Option<Instant>,
    observer: Option<Observer>,
}

impl Progress {
    pub fn observed(observer: impl Fn(Event<'_>) + Send + Sync + 'static) -> Self {
        Self { observer: Some(Arc::new(observer)), ..Self::default() }
    }

    /// A clone that also stops after `limit`.
    pub fn with_time_limit(&self, limit: Duration) -> Self {
        let deadline = Instant::now().checked_add(limit).into_iter().chain(self.deadline).min();
        Self { deadline, ..self.clone() }
    }

    pub fn interrupt(&self) {
        self.interrupted.store(true, Ordering::Relaxed);
    }

    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::Relaxed)
    }

    /// Fails once the user has interrupted. For work that has no partial result to keep.
    pub fn check(&self) -> Result<()> {
        if self.is_interrupted() { Err(Error::interrupted()) } else { Ok(()) }
    }

    /// The reason to end a search now, if there is one.
    pub fn stop(&self) -> Option<Stop> {
        if self.is_interrupted() {
            Some(Stop::Interrupted)
        } else {
            self.deadline.filter(|&end| Instant::now() >= end).map(|_| Stop::TimeLimit)
        }
    }

    pub fn status(&self, message: &str) {
        self.tell(Event::Status(message));
    }

    pub fn note(&self, message: &str) {
        self.tell(Event::Note(message));
    }

    pub fn warn(&self, message: &str) {
        self.tell(Event::Warning(message));
    }

    fn tell(&self, event: Event<'_>) {
        if let Some(observer) = &self.observer {
            observer(event);
        }
    }
}
