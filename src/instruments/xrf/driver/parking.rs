//! Brings the light to a level from whatever state the unit is in, without taking it away.
//!
//! In simple table mode the output rests at the last entry that was played, and no command sets
//! it. So a level is reached by playing a table of one row.

use std::time::Duration;

use super::reply::{self, Mode, SyncState};
use super::{Xrf, table};
use crate::base::error::Result;
use crate::control::compile::Row;
use crate::instruments::Channel;
use crate::instruments::driver::Phase;

const AMPLIFIER_START: Duration = Duration::from_millis(2100);

impl Xrf {
    /// Brings each channel to the word of its row, and leaves that row as its table. Returns
    /// whether a channel was dark before or on the way.
    pub(super) fn park(&mut self, levels: &[(Channel, Row)], synchronised: bool) -> Result<bool> {
        let numbers: Vec<_> = levels.iter().map(|(channel, _)| channel.number).collect();
        let modes = self.take_over(&numbers)?;
        for (&(channel, row), mode) in levels.iter().zip(modes) {
            if mode != Mode::SimpleTable {
                self.enter_table_mode(channel, mode, row.word)?;
            }
            self.table(channel).begin_with(row)?;
        }
        for &(channel, row) in levels {
            self.table(channel).verify(&[row])?;
            // Without this, every start blanks the RF for 2 µs.
            self.ensure(&format!("TABLE,NORESET,{}", channel.number), true)?;
        }
        self.ensure_sync(synchronised)?;
        let was_dark = self.start_amplifiers(&numbers)?;
        for (channel, row) in levels {
            self.owed[usize::from(channel.number)] = Some(row.word);
        }
        self.live = true;
        if synchronised {
            self.command("TABLE,ARM,2")?;
        }
        // START arms by itself, which leaves no moment for a stray trigger edge.
        for &number in if synchronised { &[1] } else { numbers.as_slice() } {
            self.command(&format!("TABLE,START,{number}"))?;
        }
        // This table has certainly played, which shows what the firmware says of one that has.
        self.ends_stopped = true;
        for number in numbers {
            self.ends_stopped &= self.await_idle(number)? == Phase::Stopped;
        }
        (self.live, self.owed) = (false, [None; 3]);
        Ok(was_dark)
    }

    /// Ends whatever an earlier program left going on these channels, and returns their modes.
    pub(super) fn take_over(&mut self, numbers: &[u8]) -> Result<Vec<Mode>> {
        let synchronised = self.sync()? != SyncState::Off;
        let (mut modes, mut tables, mut may_restart) = (Vec::new(), Vec::new(), false);
        for &number in numbers {
            let mode = self.link.ask(&format!("MODE,{number}"), reply::mode)?;
            if matches!(mode, Mode::SimpleTable | Mode::AdvancedTable) {
                may_restart |= self.stop_channel(number, synchronised)?;
                tables.push(number);
            }
            modes.push(mode);
        }
        if may_restart {
            self.ensure_sync(false)?;
            tables.into_iter().try_for_each(|number| self.stop_channel(number, false).map(drop))?;
        }
        Ok(modes)
    }

    /// Stops a channel and its repeats. Returns whether RESTART may still be on, since the unit
    /// refuses to change it under SYNC, and may refuse to tell.
    fn stop_channel(&mut self, number: u8, synchronised: bool) -> Result<bool> {
        let busy = matches!(self.phase(number)?, Phase::Armed | Phase::Running);
        let (restart, rearm) = (format!("TABLE,RESTART,{number}"), format!("TABLE,REARM,{number}"));
        let may_restart = if synchronised {
            let suspect = self.setting(&rearm)? != Some(false) || busy;
            self.link.ask(&restart, |it| {
                let untold = reply::is_excused(it, "sync") || reply::is_unsupported(it);
                reply::on(it).or(untold.then_some(suspect))
            })?
        } else {
            self.ensure(&restart, false).map(|()| false)?
        };
        self.ensure(&rearm, false)?;
        if busy {
            let name = &self.link.name;
            let what =
                format!("stopping a table left armed or running on `{name}` channel {number}");
            self.link.session.progress.warn(&what);
            self.command(&format!("TABLE,STOP,{number}"))?;
            self.await_idle(number)?;
        }
        Ok(may_restart)
    }

    /// The one step that must take the light away. It is needed once after power-up.
    fn enter_table_mode(&mut self, channel: Channel, from: Mode, word: u32) -> Result<()> {
        let number = channel.number;
        self.ensure_sync(false)?;
        if self.switches(number)?.signal {
            self.owed[usize::from(number)] = Some(word);
            self.link.session.progress.warn(&format!(
                "`{}` channel {number} is not in table mode, and entering it switches the light \
                 off for some seconds: any atoms are lost, this once",
                self.link.name
            ));
        }
        if from == Mode::Basic {
            // The first arming may bring back these values, so let them be harmless.
            self.command(&format!("FREQ,{number},{}", table::frequency(&channel)))?;
            self.command(&format!("POW,{number},0x{word:04X}"))?;
        }
        self.command(&format!("MODE,{number},TSB"))?;
        self.command(&format!("TABLE,CLEAR,{number}"))?;
        self.stop_channel(number, false).map(drop)
    }

    /// Arming would start them too, but an armed table should not stand waiting for them.
    /// Returns whether a channel was dark.
    fn start_amplifiers(&mut self, numbers: &[u8]) -> Result<bool> {
        let (mut started, mut was_dark) = (false, false);
        for &number in numbers {
            let switches = self.switches(number)?;
            was_dark |= !switches.signal;
            if !switches.amplifier {
                started |= self.command_unless(&format!("ON,{number},POW"), "no amplifiers")?;
            }
        }
        if !started {
            return Ok(was_dark);
        }
        self.link.session.progress.warn(&format!(
            "the amplifiers of `{}` were off: waiting 2 s, and they drift for some more",
            self.link.name
        ));
        self.link.session.sleep(AMPLIFIER_START).map(|()| true)
    }
}
