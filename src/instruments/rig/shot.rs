//! Arms one shot, starts it or awaits its trigger, and follows it to its end.

use std::time::Duration;

use super::{Member, Rig, SIMULATED};
use crate::base::error::{Error, Result};
use crate::instruments::driver::Phase;

/// How long a software start may take to show.
const START_DELAY: Duration = Duration::from_millis(100);
/// How long past its length a table may run before it counts as stuck.
const OVERRUN: Duration = Duration::from_secs(2);
const FASTEST_POLL: Duration = Duration::from_millis(2);
const SLOWEST_POLL: Duration = Duration::from_millis(100);
const HEALTH_POLL: Duration = Duration::from_secs(1);
const QUIET_HELP: &str = "discard this shot; check that the trigger reaches every instrument, and \
                          that it stays quiet while they are being armed";

/// Each tweezer whose instrument can tell, with its phase, in the order of asking.
struct Phases(Vec<(usize, Phase)>);

impl Phases {
    /// The tweezers in this phase, as in "1 and 3".
    fn list(&self, wanted: Phase) -> Option<String> {
        let matching = self.0.iter().filter(|(_, phase)| *phase == wanted);
        let numbers: Vec<_> = matching.map(|(n, _)| (n + 1).to_string()).collect();
        (!numbers.is_empty()).then(|| numbers.join(" and "))
    }

    fn all(&self, wanted: Phase) -> bool {
        self.0.iter().all(|(_, phase)| *phase == wanted)
    }

    /// Whether one was still armed after another had been seen to start.
    fn has_straggler(&self) -> bool {
        let is_armed = |it: &&(usize, Phase)| it.1 == Phase::Armed;
        self.0.iter().skip_while(is_armed).any(|it| is_armed(&it))
    }
}

impl Rig {
    pub(super) fn arm_all(&mut self) -> Result<()> {
        self.each(|member| member.driver.light_up())?;
        self.each(|member| member.driver.arm())?;
        // Those that can tell of a trigger were armed first, so they saw any that the rest missed.
        if self.shots_played == 0 && self.is_partly_blind() && !self.phases()?.all(Phase::Armed) {
            let what = "a trigger came while the instruments were being armed";
            return Err(Error::instrument(what).with_help(QUIET_HELP));
        }
        Ok(())
    }

    fn is_partly_blind(&self) -> bool {
        self.members.iter().any(Member::reports) && !self.members.iter().all(Member::reports)
    }

    pub(super) fn shot(&mut self, trigger_limit: Duration) -> Result<()> {
        let (shot, shots) = (self.shots_played + 1, self.shots);
        let doing =
            if self.hardware.is_external() { "waiting for the trigger of" } else { "playing" };
        self.session.progress.status(&format!("{doing} shot {shot} of {shots}"));
        if !self.hardware.is_external() {
            self.each(|member| member.driver.start())?;
        }
        if self.members.iter().any(Member::reports) {
            let waited = self.follow(trigger_limit);
            let waited = waited.map_err(|it| it.within(format!("shot {shot} of {shots}")))?;
            self.warn_of_quick_trigger(waited);
        } else {
            self.session.sleep(self.shot_length + FASTEST_POLL)?;
        }
        self.each(|it| if it.reports() { Ok(()) } else { it.driver.phases().map(drop) })
    }

    /// An instrument that stays armed between shots may have been busy with an earlier pulse.
    fn warn_of_quick_trigger(&self, waited: Duration) {
        let is_real = self.members[0].identity.port != SIMULATED;
        if is_real && self.shots_played > 0 && self.is_partly_blind() && waited < self.shot_length {
            self.session.progress.warn(
                "a trigger came within one shot's length of arming: if two pulses ever come within \
                 a shot and its hold, the instruments play out of step, and calc-hw cannot see it",
            );
        }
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

    /// Watches the instruments that can tell until all have played, and returns how long they
    /// were seen waiting.
    fn follow(&mut self, trigger_limit: Duration) -> Result<Duration> {
        let (began, is_external) = (self.session.now(), self.hardware.is_external());
        let (mut first_start, mut waited) = (None, Duration::ZERO);
        loop {
            let now = self.session.now();
            let phases = self.phases()?;
            let since = first_start.map(|start| now - start);
            let missed = match is_external {
                true => since.is_some() || phases.has_straggler(),
                false => since > Some(START_DELAY),
            };
            if phases.all(Phase::Finished) {
                return Ok(waited);
            } else if let Some(stopped) = phases.list(Phase::Stopped) {
                let what = format!("tweezer {stopped} was stopped before its table had played");
                return Err(Error::instrument(what).with_help(
                    "discard this shot; check that no other program, and nobody at the front \
                     panel, commands the instrument during a run",
                ));
            } else if let Some(armed) = phases.list(Phase::Armed).filter(|_| missed) {
                let what = format!("tweezer {armed} did not start with the others");
                return Err(Error::instrument(what).with_help(QUIET_HELP));
            } else if phases.all(Phase::Armed) {
                waited = now - began;
                self.check_wait(waited, trigger_limit)?;
            } else if let Some(since) = since.filter(|&it| it > self.shot_length + OVERRUN) {
                let running = phases.list(Phase::Running).unwrap_or_default();
                let what = format!("tweezer {running} is still playing after {since:.1?}");
                return Err(Error::instrument(what).with_help("run again"));
            } else {
                first_start.get_or_insert(self.session.now());
            }
            // Slower the longer it takes, or a long wait would flood the transcript.
            self.session.sleep(((now - began) / 20).clamp(FASTEST_POLL, SLOWEST_POLL))?;
        }
    }

    /// Fails if a shot that has not started by now is overdue.
    fn check_wait(&self, waited: Duration, trigger_limit: Duration) -> Result<()> {
        match self.hardware.is_external() {
            false if waited > START_DELAY => {
                Err(Error::instrument("the start was acknowledged, but nothing played")
                    .with_help("run again, and look for an alarm on the instrument"))
            }
            true if waited > trigger_limit => {
                let what = format!("no trigger came within the time limit of {trigger_limit:?}");
                let input = self.members[0].make.trigger_input;
                Err(Error::instrument(what).with_help(format!(
                    "{input}: check the cable and the source, or allow a longer wait"
                )))
            }
            _ => Ok(()),
        }
    }

    fn phases(&mut self) -> Result<Phases> {
        let mut phases = Vec::new();
        self.each(|member| {
            if member.reports() {
                phases.extend(member.tweezers.iter().copied().zip(member.driver.phases()?));
            }
            Ok(())
        })?;
        Ok(Phases(phases))
    }
}
