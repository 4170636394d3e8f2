//! Starts one shot, or awaits its trigger, and follows it to its end.

use std::time::Duration;

use super::Rig;
use crate::base::error::{Error, Result};
use crate::instruments::driver::Phase;

/// Channels are asked in turn, so around a trigger they may disagree for this long.
const DISAGREEMENT: Duration = Duration::from_millis(100);
/// How long past its length a table may run before it counts as stuck.
const OVERRUN: Duration = Duration::from_secs(2);
const FASTEST_POLL: Duration = Duration::from_millis(2);
const SLOWEST_POLL: Duration = Duration::from_millis(100);
const HEALTH_POLL: Duration = Duration::from_secs(1);

impl Rig {
    pub(super) fn shot(&mut self, trigger_limit: Duration) -> Result<()> {
        let (shot, shots) = (self.shots_played + 1, self.shots);
        let doing =
            if self.hardware.is_external() { "waiting for the trigger of" } else { "playing" };
        self.session.progress.status(&format!("{doing} shot {shot} of {shots}"));
        if !self.hardware.is_external() {
            self.each(|member| member.driver.start())?;
        }
        if self.members.iter().any(|member| member.reports_triggers) {
            self.follow(trigger_limit)
                .map_err(|it| it.within(format!("shot {shot} of {shots}")))?;
        } else {
            self.session.sleep(self.shot_length + FASTEST_POLL)?;
        }
        self.each(|it| if it.reports_triggers { Ok(()) } else { it.driver.phases().map(drop) })
    }

    /// Checks the health of instruments that cannot tell how far their shots are.
    pub(super) fn watch_outputs(&mut self, time: Duration) -> Result<()> {
        let began = self.session.now();
        while let Some(left) = time.checked_sub(self.session.now() - began) {
            self.session.progress.status(&format!("armed for {} s more", left.as_secs()));
            self.session.sleep(left.clamp(FASTEST_POLL, HEALTH_POLL))?;
            self.each(|member| member.driver.phases().map(drop))?;
        }
        Ok(())
    }

    /// Watches the instruments that can tell, until all have played.
    fn follow(&mut self, trigger_limit: Duration) -> Result<()> {
        let began = self.session.now();
        let mut first_start = None;
        loop {
            let now = self.session.now();
            let waiting = self.tweezers_in_phase()?;
            let (armed, running) = (waiting(Phase::Armed), waiting(Phase::Running));
            let started = !running.is_empty() || !waiting(Phase::Idle).is_empty();
            if armed.is_empty() && running.is_empty() {
                return Ok(());
            }
            let since = first_start.map_or(Duration::ZERO, |start| now - start);
            if !started && !self.hardware.is_external() && now - began > DISAGREEMENT {
                return Err(Error::instrument("the start was acknowledged, but nothing played")
                    .with_help("run again, and look for an alarm on the instrument's display"));
            } else if !started && self.hardware.is_external() && now - began > trigger_limit {
                let what = format!("no trigger came within the time limit of {trigger_limit:?}");
                return Err(Error::instrument(what).with_help(
                    "an XRF starts on a falling edge at its SEQ input: check the cable and the \
                     source, or allow a longer wait",
                ));
            } else if !armed.is_empty() && since > DISAGREEMENT {
                let what = format!("tweezer {armed} did not start with the others");
                return Err(Error::instrument(what).with_help(
                    "discard this shot; check that the trigger reaches every instrument, and that \
                     it stays quiet while they are being armed",
                ));
            } else if since > self.shot_length + OVERRUN {
                let what = format!("tweezer {running} is still playing after {since:.1?}");
                return Err(Error::instrument(what).with_help("run again"));
            }
            if started {
                first_start.get_or_insert(self.session.now());
            }
            // Slower the longer it takes, or a long wait would flood the transcript.
            self.session.sleep(((now - began) / 20).clamp(FASTEST_POLL, SLOWEST_POLL))?;
        }
    }

    /// Asks once, and returns a look-up from a phase to its tweezers, as in "1 and 3".
    fn tweezers_in_phase(&mut self) -> Result<impl Fn(Phase) -> String + use<>> {
        let mut phases = Vec::new();
        self.each(|member| {
            if member.reports_triggers {
                phases.extend(member.tweezers.iter().copied().zip(member.driver.phases()?));
            }
            Ok(())
        })?;
        Ok(move |wanted| {
            let matching = phases.iter().filter(|(_, phase)| *phase == wanted);
            matching.map(|(n, _)| (n + 1).to_string()).collect::<Vec<_>>().join(" and ")
        })
    }
}
