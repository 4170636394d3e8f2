//! Reads and changes the unit's on/off settings.

use super::Xrf;
use super::reply::{self, SyncState};
use crate::base::error::Result;

impl Xrf {
    /// An on/off setting, unless the firmware has no query for it.
    pub(super) fn setting(&mut self, setting: &str) -> Result<Option<bool>> {
        self.link.ask(setting, |it| {
            reply::on(it).map(Some).or(reply::is_unsupported(it).then_some(None))
        })
    }

    /// Sets an on/off setting only if it differs. It is read again either way, since one damaged
    /// reply can look like the other value.
    pub(super) fn ensure(&mut self, setting: &str, wanted: bool) -> Result<()> {
        let found = self.setting(setting)?;
        if found != Some(wanted) {
            self.command(&format!("{setting},{}", if wanted { "ON" } else { "OFF" }))?;
        }
        if found.is_none() {
            return Ok(());
        }
        self.link.ask(setting, |it| reply::on(it).filter(|&on| on == wanted)).map(drop)
    }

    pub(super) fn sync(&mut self) -> Result<SyncState> {
        self.link.ask("TABLE,SYNC", reply::sync)
    }

    /// Like [`ensure`](Self::ensure) for SYNC. Switching it on anew clears its error bits, and
    /// they do not matter while it is off.
    pub(super) fn ensure_sync(&mut self, wanted: bool) -> Result<()> {
        let wanted_state = if wanted { SyncState::On } else { SyncState::Off };
        let was_right = self.sync()? == wanted_state;
        if !was_right {
            self.command(&format!("TABLE,SYNC,{}", u8::from(wanted)))?;
        }
        let is_right =
            |it: &SyncState| *it == wanted_state || (*it == SyncState::Failed && !wanted);
        let asked = self.link.ask("TABLE,SYNC", |it| reply::sync(it).filter(is_right));
        asked.map(drop).map_err(|error| match wanted && !was_right {
            true => error.with_help(
                "run again; if the channels cannot be synchronised, check the unit's clocks, or \
                 set sync = false with an external trigger",
            ),
            false => error,
        })
    }

    pub(super) fn listen_for_triggers(&mut self) -> Result<()> {
        if self.ends_stopped {
            self.link.session.progress.warn(&format!(
                "`{}` says STOPPED of a table that has played, so one that something else stops \
                 before its trigger would be counted as a shot",
                self.link.name
            ));
        }
        let numbers = self.numbers();
        if numbers.contains(&2) && !self.wants_sync() {
            self.ensure("TABLE,TRIGSYNC", numbers.contains(&1))?;
        }
        for number in numbers {
            self.link.ask(&format!("DEBOUNCE,{number},OFF"), reply::debounce_off)?;
        }
        Ok(())
    }
}
