//! The commands outside `TABLE` that set and report a channel.

use super::Quirk;
use super::arguments::{Arguments, Reply, dbm, degrees, megahertz};
use super::{MODES, State, Xrf, on_off};

impl Xrf {
    pub(super) fn mode(&mut self, arguments: &mut Arguments) -> Reply {
        let index = arguments.channel()?;
        let Some(name) = arguments.last(Arguments::word)? else {
            let (code, name) = MODES[self.channels[index].mode];
            return Ok(format!("{name} ({code})"));
        };
        let mode = MODES.iter().position(|(code, _)| *code == name);
        let mode = mode.ok_or_else(|| format!("Bad mode name, {name}"))?;
        let unchanged = mode == self.channels[index].mode;
        if self.sync && !unchanged {
            return Err(format!("Failed to activate {name} mode"));
        }
        if !(unchanged && self.has(Quirk::SameModeKeepsLight)) {
            let channel = &mut self.channels[index];
            (channel.mode, channel.signal, channel.amplifier_us) = (mode, false, None);
            (channel.state, channel.held) = (State::Ready, None);
            self.show(index);
        }
        Ok(format!("OK: CH{} mode now {}", index + 1, MODES[mode].1))
    }

    pub(super) fn switch(&mut self, arguments: &mut Arguments, on: bool) -> Reply {
        let index = arguments.channel()?;
        let part = arguments.last(Arguments::word)?.unwrap_or("ALL".into());
        if !["SIG", "POW", "ALL"].contains(&part.as_str()) {
            return Err(format!("Unknown argument, {part}"));
        }
        if !on {
            self.halt(index);
        }
        let channel = &mut self.channels[index];
        if part != "POW" {
            channel.signal = on;
        }
        if part != "SIG" {
            channel.amplifier_us = on.then(|| channel.amplifier_us.unwrap_or(self.scope.now_us));
        }
        if !on || !channel.is_running() {
            self.show(index);
        }
        Ok(format!("OK: CH{} output changed", index + 1))
    }

    pub(super) fn status(&self, arguments: &mut Arguments) -> Reply {
        let Some(index) = arguments.last(Arguments::channel)? else { return Ok("OK".into()) };
        let (signal, amplifier) =
            (self.channels[index].signal, self.channels[index].amplifier_us.is_some());
        let state = u8::from(signal) + 2 * u8::from(amplifier);
        Ok(format!("STATE: {state}, SIG: {}, POW: {}", on_off(signal), on_off(amplifier)))
    }

    pub(super) fn limit(&mut self, arguments: &mut Arguments) -> Reply {
        let index = arguments.channel()?;
        let wanted = arguments.last(|it| it.power(false))?;
        let channel = &mut self.channels[index];
        channel.limit = wanted.unwrap_or(channel.limit);
        channel.manual.amplitude = channel.manual.amplitude.min(channel.limit);
        let value = format!("{:+06.2} dBm (0x{:04X})", dbm(channel.limit), channel.limit);
        if !channel.is_running() {
            self.show(index);
        }
        Ok(if wanted.is_some() { format!("OK: CH{} limit now {value}", index + 1) } else { value })
    }

    pub(super) fn over_limit(&self, index: usize) -> String {
        format!("CH{} power LIMIT is {:.2} dBm", index + 1, dbm(self.channels[index].limit))
    }

    pub(super) fn set_by_hand(&mut self, name: &str, arguments: &mut Arguments) -> Reply {
        let index = arguments.channel()?;
        if !["NSB", "TPA"].contains(&self.channels[index].mode()) {
            return Err("Command not valid in this mode".into());
        }
        let (is_query, mut entry) = (arguments.is_empty(), self.channels[index].manual);
        let (noun, value) = match name {
            "FREQ" => {
                let word = arguments.last(Arguments::frequency)?.unwrap_or(entry.frequency);
                entry.frequency = word;
                ("freq", format!("{:013.9} MHz (0x{word:08X})", megahertz(word)))
            }
            "POW" => {
                let wraps = self.has(Quirk::WrapsWords);
                let word = arguments.last(|it| it.power(wraps))?.unwrap_or(entry.amplitude);
                entry.amplitude = word;
                ("power", format!("{:+06.2} dBm (0x{word:04X})", dbm(word)))
            }
            _ => {
                let word = arguments.last(Arguments::phase)?.unwrap_or(entry.phase);
                entry.phase = word;
                ("phase", format!("{:.2} deg (0x{word:04X})", degrees(word)))
            }
        };
        if entry.amplitude > self.channels[index].limit {
            return Err(self.over_limit(index));
        }
        self.channels[index].manual = entry;
        self.show(index);
        Ok(if is_query { value } else { format!("OK: CH{} {noun} now {value}", index + 1) })
    }
}
