//! What the instruments of one rig share: the clock, the transcript and the way to the user.

use std::cell::{Cell, RefCell};
use std::io::{self, Write};
use std::rc::Rc;
use std::time::{Duration, Instant};

use crate::base::error::Result;
use crate::base::progress::Progress;

/// The longest that any wait goes without looking for an interruption.
pub(super) const LONGEST_WAIT: Duration = Duration::from_millis(50);

/// What a job hands to a [`Rig`](super::Rig).
pub(crate) struct Setup {
    pub progress: Progress,
    /// Gets every request and reply as it happens, one line each, with its time.
    pub transcript: Box<dyn Write>,
    /// Is told that lit outputs must go off, which drops any atoms, and answers whether they may.
    /// After a yes it is not asked again for that instrument.
    pub may_switch_off: Box<dyn Fn(&str) -> bool>,
}

impl Setup {
    /// Keeps no transcript, and lets no lit output be switched off.
    pub fn new(progress: &Progress) -> Self {
        Self {
            progress: progress.clone(),
            transcript: Box::new(io::sink()),
            may_switch_off: Box::new(|_| false),
        }
    }
}

/// Real time, or simulated time that passes at no cost.
pub(crate) trait Clock {
    /// The time since the rig was opened.
    fn now(&self) -> Duration;
    fn sleep(&self, time: Duration);
}

impl Clock for Instant {
    fn now(&self) -> Duration {
        self.elapsed()
    }

    fn sleep(&self, time: Duration) {
        std::thread::sleep(time);
    }
}

/// The state that the drivers of one rig share.
pub(crate) struct Session {
    pub progress: Progress,
    pub may_switch_off: Box<dyn Fn(&str) -> bool>,
    /// Set while the light is being made safe, which an interruption must not cut short.
    pub making_safe: Cell<bool>,
    clock: Rc<dyn Clock>,
    transcript: RefCell<Box<dyn Write>>,
}

impl Session {
    pub fn new(setup: Setup, clock: Rc<dyn Clock>) -> Self {
        let Setup { progress, transcript, may_switch_off } = setup;
        let transcript = RefCell::new(transcript);
        Self { progress, may_switch_off, making_safe: Cell::new(false), clock, transcript }
    }

    pub fn now(&self) -> Duration {
        self.clock.now()
    }

    /// Fails once the user has interrupted.
    pub fn check(&self) -> Result<()> {
        if self.making_safe.get() { Ok(()) } else { self.progress.check() }
    }

    pub fn sleep(&self, time: Duration) -> Result<()> {
        let end = self.now() + time;
        while let Some(left) = end.checked_sub(self.now()).filter(|left| !left.is_zero()) {
            self.check()?;
            self.clock.sleep(left.min(LONGEST_WAIT));
        }
        Ok(())
    }

    /// Adds a line to the transcript. `mark` is `>` for a request, `<` for a reply, `#` for a remark.
    pub fn log(&self, instrument: &str, mark: char, text: &str) {
        let line = format!("{:11.6} {instrument} {mark} {text}\n", self.now().as_secs_f64());
        let mut transcript = self.transcript.borrow_mut();
        if let Err(cause) = transcript.write_all(line.as_bytes()).and_then(|()| transcript.flush())
        {
            // A full disk is no reason to abandon an instrument half way.
            self.progress
                .warn(&format!("the transcript ends here, as it cannot be written: {cause}"));
            *transcript = Box::new(io::sink());
        }
    }
}
