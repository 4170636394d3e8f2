//! How long work is stopped from outside, and how it tells of its progress.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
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
#[non_exhaustive]
pub enum Event<'a> {
    /// What the job is doing now. It replaces the previous status.
    Status(&'a str),
    /// Something that should stay in view, such as that a trigger is awaited.
    Note(&'a str),
    /// Something that qualifies the result. The result lists it too.
    Warning(&'a str),
}

type Observer = Arc<dyn Fn(Event<'_>) + Send + Sync>;

/// A job's link to its caller. Clones share the interruption flag, the observer and the warnings.
#[derive(Clone, Default)]
pub(crate) struct Progress {
    interrupted: Arc<AtomicBool>,
    deadline: Option<Instant>,
    observer: Option<Observer>,
    warnings: Arc<Mutex<Vec<String>>>,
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

    /// A clone for the next job, with no warnings so far.
    pub fn for_job(&self) -> Self {
        Self { warnings: Arc::default(), ..self.clone() }
    }

    /// A clone for trial work, whose notes and warnings are neither shown nor kept.
    pub fn for_trial(&self) -> Self {
        let outer = self.clone();
        let observer = move |event: Event<'_>| {
            if let Event::Status(_) = event {
                outer.tell(event);
            }
        };
        Self { observer: Some(Arc::new(observer)), ..self.for_job() }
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

    /// Shows a warning once, and keeps it for the job's JSON and record.
    pub fn warn(&self, message: &str) {
        let mut warnings = self.warnings.lock().unwrap_or_else(PoisonError::into_inner);
        if !warnings.iter().any(|known| known == message) {
            warnings.push(message.to_owned());
            drop(warnings);
            self.tell(Event::Warning(message));
        }
    }

    pub fn warnings(&self) -> Vec<String> {
        self.warnings.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    fn tell(&self, event: Event<'_>) {
        if let Some(observer) = &self.observer {
            observer(event);
        }
    }
}
