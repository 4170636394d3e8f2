//! Arming, starting and stopping tables, and what the output does meanwhile.

use super::Quirk;
use super::arguments::{Arguments, Reply};
use super::{State, Xrf, on_off};

const PHASE_RESET_US: f64 = 2.0;
const SYNC_DELAY_US: f64 = 1.0;
const RESTART_GAP_US: f64 = 5.0;

impl Xrf {
    pub(super) fn control(&mut self, verb: &str, index: usize, arguments: &mut Arguments) -> Reply {
        if ["REARM", "RESTART", "NORESET"].contains(&verb) {
            return self.option(verb, index, arguments.last(Arguments::switch)?);
        }
        arguments.end()?;
        let number = index + 1;
        match (verb, self.channels[index].state) {
            ("ARM" | "START", State::Running { .. }) => Err("Table already running".into()),
            ("ARM", _) => self.arm(index).map(|()| format!("OK: CH{number} table armed")),
            ("START", _) => self.start(index).map(|()| format!("OK: Table started, CH{number}")),
            ("STOP", State::Ready | State::Stopped) => {
                Ok(format!("OK: Table not running on CH{number}"))
            }
            ("STOP", _) => {
                self.halt(index);
                Ok(format!("OK: Table halted CH{number}"))
            }
            (_, State::Ready) => Ok("READY".into()),
            (_, State::Armed) => Ok("ARMED".into()),
            (_, State::Running { .. }) => Ok("RUNNING".into()),
            (_, State::Stopped) => Ok("STOPPED".into()),
        }
    }

    fn option(&mut self, verb: &str, index: usize, wanted: Option<bool>) -> Reply {
        if verb == "RESTART" && self.sync {
            return Err("Not permitted in SYNC mode".into());
        }
        let channel = &mut self.channels[index];
        channel.rearm |= verb == "RESTART" && wanted == Some(true);
        let setting = match verb {
            "REARM" => &mut channel.rearm,
            "RESTART" => &mut channel.restart,
            _ => &mut channel.no_reset,
        };
        *setting = wanted.unwrap_or(*setting);
        Ok(match wanted {
            None => on_off(*setting).into(),
            Some(_) if verb == "NORESET" => "OK".into(),
            Some(on) => format!("OK: CH{} {} now {}", index + 1, verb.to_lowercase(), on_off(on)),
        })
    }

    pub(super) fn synchronise(&mut self, arguments: &mut Arguments) -> Reply {
        match arguments.last(Arguments::switch)? {
            None if self.sync_error => Err("Status 4".into()),
            None => Ok(on_off(self.sync).into()),
            Some(true) if !self.channels.iter().all(|it| it.has_table()) => {
                Err("Both channels must be in table mode".into())
            }
            Some(true) if self.channels.iter().any(|it| it.is_running()) => {
                Err("Tables must not be running".into())
            }
            Some(true) if self.sync && !self.sync_error => {
                Err("Failed to find valid sync window".into())
            }
            Some(on) => {
                (self.sync, self.sync_error) = (on, self.sync_error && !on);
                Ok("OK".into())
            }
        }
    }

    pub(super) fn share_trigger(&mut self, arguments: &mut Arguments) -> Reply {
        let wanted = arguments.last(Arguments::switch)?;
        self.trigger_sync = wanted.unwrap_or(self.trigger_sync);
        let prefix = if wanted.is_some() { "OK: TRIGSYNC now " } else { "" };
        Ok(format!("{prefix}{}", on_off(self.trigger_sync)))
    }

    fn arm(&mut self, index: usize) -> Reply<()> {
        let entries = self.entries(index);
        let first = *entries.first().ok_or(format!("CH{} table has no entries", index + 1))?;
        if entries.iter().any(|entry| entry.duration_us == 0) {
            return Err("Table length incorrectly set".into());
        }
        let first_level = match () {
            () if self.has(Quirk::FirstArmAtFirstEntry) => first.amplitude,
            () if self.has(Quirk::FirstArmAtOldPower) => self.channels[index].manual.amplitude,
            () => 0,
        };
        let channel = &mut self.channels[index];
        channel.held.get_or_insert(first_level);
        channel.amplifier_us.get_or_insert(self.scope.now_us);
        (channel.signal, channel.state) = (true, State::Armed);
        self.show(index);
        Ok(())
    }

    fn start(&mut self, index: usize) -> Reply<()> {
        if self.sync && index == 1 {
            return Err("Synchronisation active, cannot start CH2 directly".into());
        } else if self.sync && self.channels[1].state != State::Armed {
            return Err("Cannot start CH1 without arming CH2".into());
        }
        let unequal = self.channels[0].length != self.channels[1].length;
        if self.sync && unequal && self.has(Quirk::SyncNeedsEqualLengths) {
            return Err("Failed to execute table".into());
        }
        self.arm(index)?;
        if self.sync {
            (0..2).for_each(|index| self.play(index, self.scope.now_us + SYNC_DELAY_US));
        } else {
            self.play(index, self.scope.now_us);
        }
        Ok(())
    }

    /// The pulse goes to the pin of channel 1, or of channel 2 if only that has a table.
    pub(super) fn pulse(&mut self) {
        let second_hears = !self.sync && (self.trigger_sync || self.channels[0].length == 0);
        for index in if second_hears { 0..2 } else { 0..1 } {
            if self.channels[index].state == State::Armed {
                self.start(index).ok();
            }
        }
    }

    fn play(&mut self, index: usize, start_us: f64) {
        let resets =
            !self.channels[index].no_reset || (self.sync && self.has(Quirk::SyncResetsPhase));
        let step = |entry: &super::Entry| {
            let amplitude = if entry.dark { 0 } else { entry.amplitude };
            (self.level(index, amplitude), f64::from(entry.duration_us))
        };
        let blank = resets.then_some((0.0, PHASE_RESET_US));
        let steps: Vec<_> = blank.into_iter().chain(self.entries(index).iter().map(step)).collect();
        let end_us = self.scope.play(index, start_us, true, steps);
        let start_us = start_us + blank.map_or(0.0, |(_, duration_us)| duration_us);
        self.channels[index].held = self.entries(index).last().map(|entry| entry.amplitude);
        self.channels[index].state = State::Running { start_us, end_us, halting: false };
    }

    /// Disarms, or ends the table with the entry that is playing.
    pub(super) fn halt(&mut self, index: usize) {
        match self.channels[index].state {
            State::Armed => self.channels[index].state = State::Stopped,
            State::Running { start_us, halting: false, .. } => {
                let mut end_us = start_us;
                let playing = self.entries(index).iter().find(|entry| {
                    end_us += f64::from(entry.duration_us);
                    end_us > self.scope.now_us
                });
                if let Some(&entry) = playing {
                    self.channels[index].held = Some(entry.amplitude);
                    self.show(index);
                }
                self.channels[index].state = State::Running { start_us, end_us, halting: true };
            }
            _ => {}
        }
    }

    pub(super) fn finish_if_over(&mut self, index: usize) {
        let State::Running { start_us, end_us, halting } = self.channels[index].state else {
            return;
        };
        let (channel, now_us) = (&self.channels[index], self.scope.now_us);
        if now_us < end_us {
        } else if channel.restart && !halting {
            // Repeats that nobody looked at are passed over.
            let period_us = end_us - start_us + RESTART_GAP_US;
            let skipped_us = ((now_us - end_us) / period_us).floor() * period_us;
            self.play(index, end_us + RESTART_GAP_US + skipped_us);
        } else if channel.rearm && !halting {
            self.channels[index].state = State::Armed;
        } else {
            let says_stopped = self.has(Quirk::EndsStopped) && !self.has(Quirk::EndsReady);
            self.channels[index].state =
                if halting || says_stopped { State::Stopped } else { State::Ready };
        }
    }
}
