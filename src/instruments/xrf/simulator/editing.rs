//! The `TABLE` commands that write and read entries.

use super::Quirk;
use super::arguments::{Arguments, Reply, dbm, degrees, megahertz};
use super::{Entry, State, Xrf};
use crate::instruments::simulator::Damage;

const MOST_ENTRIES: usize = 8191;

fn describe(entry: &Entry) -> String {
    let Entry { frequency, amplitude, phase, duration_us, .. } = *entry;
    let (mhz, power, angle) = (megahertz(frequency), dbm(amplitude), degrees(phase));
    format!("{mhz:.3}, {power:.3}, {angle:.2}, {duration_us}{}", flags(entry))
}

fn flags(entry: &Entry) -> &'static str {
    if entry.dark { ", SOFF" } else { "" }
}

fn position(arguments: &mut Arguments, last: usize) -> Reply<usize> {
    let number = arguments.integer()?;
    if (1..=last).contains(&number) {
        Ok(number - 1)
    } else {
        Err(format!("Bad table entry num, {number}"))
    }
}

fn too_large() -> String {
    format!("Table too large, max size {MOST_ENTRIES}")
}

impl Xrf {
    pub(super) fn table(&mut self, verb: &str, arguments: &mut Arguments) -> Reply {
        type Command = fn(&mut Xrf, usize, &mut Arguments) -> Reply;
        let command: Command = match verb {
            "SYNC" => return self.synchronise(arguments),
            "TRIGSYNC" => return self.share_trigger(arguments),
            "ARM" | "START" | "STOP" | "STATUS" | "REARM" | "RESTART" | "NORESET" => {
                let index = self.table_number(arguments)?;
                return self.control(verb, index, arguments);
            }
            "CLEAR" => Self::clear,
            "APPEND" => Self::append,
            "ENTRY" => Self::entry,
            "HEXENTRY" => Self::hex_entry,
            "ENTRIES" | "LENGTH" => Self::length,
            "INSERT" => Self::insert,
            "DELETE" => Self::delete,
            "RAMP" => Self::ramp,
            "COPY" => Self::copy,
            "SAVE" => Self::save,
            "LOAD" => Self::load,
            "LOOP" | "UPLOAD" | "XPARAM" | "NAME" => {
                return Err(format!("{verb} is not simulated"));
            }
            _ => return Err(format!("Unknown command \"{verb}\"")),
        };
        let index = self.table_number(arguments)?;
        command(self, index, arguments)
    }

    fn table_number(&self, arguments: &mut Arguments) -> Reply<usize> {
        let index = arguments.table()?;
        self.channels[index]
            .has_table()
            .then_some(index)
            .ok_or("Command not valid in this mode".into())
    }

    pub(super) fn entries(&self, index: usize) -> &[Entry] {
        &self.channels[index].memory[..self.channels[index].length]
    }

    /// Every edit comes through here. `change` gets the table's memory and its length.
    fn edit(&mut self, index: usize, change: impl FnOnce(&mut Vec<Entry>, &mut usize)) -> Reply {
        if self.channels[index].is_running() {
            return Err("Cannot edit table while executing".into());
        }
        let spares_other = self.has(Quirk::EditKeepsOtherArmed);
        if self.channels[1 - index].state == State::Armed && !spares_other {
            self.channels[1 - index].state = State::Stopped;
        }
        let blanks = self.has(Quirk::ClearBlanks);
        let channel = &mut self.channels[index];
        change(&mut channel.memory, &mut channel.length);
        channel
            .memory
            .resize(channel.memory.len().max(channel.length).min(MOST_ENTRIES), Entry::default());
        channel.state = State::Stopped;
        if channel.length == 0 && blanks {
            (channel.signal, channel.held) = (false, None);
            self.show(index);
        }
        Ok(format!("OK: Table now has {} entries", self.channels[index].length))
    }

    fn splice(&mut self, index: usize, at: usize, entries: Vec<Entry>) -> Reply {
        if self.channels[index].length + entries.len() > MOST_ENTRIES {
            return Err(too_large());
        }
        self.edit(index, |memory, length| {
            *length += entries.len();
            memory.truncate(*length - entries.len());
            memory.splice(at..at, entries);
        })
    }

    fn replace(&mut self, index: usize, entries: Vec<Entry>) -> Reply {
        self.edit(index, |memory, length| (*length, *memory) = (entries.len(), entries))
    }

    fn read_amplitude(&self, index: usize, arguments: &mut Arguments) -> Reply<u32> {
        let word = arguments.power(self.has(Quirk::WrapsWords))?;
        let allowed = word <= self.channels[index].limit || self.has(Quirk::ClipsToLimit);
        if allowed { Ok(word) } else { Err(self.over_limit(index)) }
    }

    fn read_entry(&mut self, index: usize, arguments: &mut Arguments) -> Reply<Entry> {
        if self.channels[index].mode() == "TPA" {
            return Err("Advanced tables are not simulated".into());
        }
        let mut entry = Entry {
            frequency: arguments.frequency()?,
            amplitude: self.read_amplitude(index, arguments)?,
            phase: arguments.phase()?,
            duration_us: arguments.duration_us(self.has(Quirk::TruncatesDurations))?,
            dark: false,
        };
        while !arguments.is_empty() {
            match arguments.word()?.as_str() {
                "OFF" | "SOFF" => entry.dark = true,
                flag if flag.starts_with("TRIG") || flag.starts_with("IO") => {
                    return Err(format!("The flag {flag} is not simulated"));
                }
                flag => return Err(format!("Unknown argument, {flag}")),
            }
        }
        if self.damage.take_if(|damage| *damage == Damage::Altered).is_some() {
            entry.amplitude ^= 0x10;
        }
        Ok(entry)
    }

    fn clear(&mut self, index: usize, arguments: &mut Arguments) -> Reply {
        arguments.end()?;
        self.replace(index, Vec::new())?;
        Ok(format!("OK: CH{} table cleared", index + 1))
    }

    fn append(&mut self, index: usize, arguments: &mut Arguments) -> Reply {
        let (entry, length) = (self.read_entry(index, arguments)?, self.channels[index].length);
        match self.damage.take() {
            Some(_lost) => Ok(format!("OK: Table now has {} entries", length + 1)),
            None => self.splice(index, length, vec![entry]),
        }
    }

    fn entry(&mut self, index: usize, arguments: &mut Arguments) -> Reply {
        let at = position(arguments, MOST_ENTRIES)?;
        if arguments.is_empty() {
            return Ok(describe(&self.channels[index].memory.get(at).copied().unwrap_or_default()));
        }
        let entry = self.read_entry(index, arguments)?;
        if self.damage.take().is_none() {
            self.edit(index, |memory, _| {
                memory.resize(memory.len().max(at + 1), Entry::default());
                memory[at] = entry;
            })?;
        }
        Ok(format!("OK: Table entry now {}", describe(&entry)))
    }

    fn hex_entry(&mut self, index: usize, arguments: &mut Arguments) -> Reply {
        let memory = &self.channels[index].memory;
        let entry = &memory[position(arguments, memory.len())?];
        arguments.end()?;
        let Entry { frequency, amplitude, phase, duration_us, .. } = entry;
        Ok(format!(
            "0x{frequency:08X}, 0x{amplitude:04X}, 0x{phase:04X}, 0x{duration_us:08X}{}",
            flags(entry)
        ))
    }

    fn length(&mut self, index: usize, arguments: &mut Arguments) -> Reply {
        let channel = &self.channels[index];
        let kind = if channel.mode() == "TSB" { "SIF" } else { "PIF" };
        match arguments.last(Arguments::integer)? {
            None => Ok(format!("{} ({kind})", channel.length)),
            Some(wanted @ ..=MOST_ENTRIES) => self.edit(index, |_, length| *length = wanted),
            Some(_) => Err(too_large()),
        }
    }

    fn insert(&mut self, index: usize, arguments: &mut Arguments) -> Reply {
        let at = position(arguments, self.channels[index].length + 1)?;
        let entry = self.read_entry(index, arguments)?;
        self.splice(index, at, vec![entry])
    }

    fn delete(&mut self, index: usize, arguments: &mut Arguments) -> Reply {
        let at = position(arguments, self.channels[index].length)?;
        arguments.end()?;
        self.edit(index, |memory, length| {
            memory.remove(at);
            *length -= 1;
        })
    }

    fn ramp(&mut self, index: usize, arguments: &mut Arguments) -> Reply {
        let base = *self.entries(index).last().ok_or("Table is empty")?;
        let name = arguments.word()?;
        let field: fn(&mut Entry) -> &mut u32 = match name.as_str() {
            "FREQ" => |entry| &mut entry.frequency,
            "AMPL" | "POW" => |entry| &mut entry.amplitude,
            "PHAS" => |entry| &mut entry.phase,
            _ => return Err(format!("Unknown argument, {name}")),
        };
        let mut value = || match name.as_str() {
            "FREQ" => arguments.frequency(),
            "PHAS" => arguments.phase(),
            _ => self.read_amplitude(index, arguments),
        };
        let (start, stop) = (f64::from(value()?), f64::from(value()?));
        let duration_us = arguments.duration_us(self.has(Quirk::TruncatesDurations))?;
        let count =
            Some(arguments.integer()?).filter(|&it| it <= MOST_ENTRIES).ok_or_else(too_large)?;
        arguments.end()?;
        let step = |n: usize| {
            let mut entry = Entry { duration_us, ..base };
            *field(&mut entry) = (start + (stop - start) * n as f64 / count as f64).round() as u32;
            entry
        };
        self.splice(index, self.channels[index].length, (1..=count).map(step).collect())?;
        Ok(format!("OK: Appended {count} entries to table {}", index + 1))
    }

    fn copy(&mut self, index: usize, arguments: &mut Arguments) -> Reply {
        let destination = self.table_number(arguments)?;
        arguments.end()?;
        self.replace(destination, self.entries(index).to_vec()).map(|_| "OK".into())
    }

    fn save(&mut self, index: usize, arguments: &mut Arguments) -> Reply {
        let slot = position(arguments, self.flash.len())?;
        arguments.end()?;
        self.flash[slot] = self.entries(index).to_vec();
        Ok(format!("OK: Saved CH{} table to FLASH table {}", index + 1, slot + 1))
    }

    fn load(&mut self, index: usize, arguments: &mut Arguments) -> Reply {
        let slot = position(arguments, self.flash.len())?;
        arguments.end()?;
        self.replace(index, self.flash[slot].clone())?;
        let length = self.channels[index].length;
        Ok(format!("OK: Loaded FLASH table {} into CH{} ({length} entries)", slot + 1, index + 1))
    }

    pub(super) fn dump(&mut self, arguments: &mut Arguments) -> Reply<Vec<u8>> {
        let entries = self.entries(self.table_number(arguments)?);
        arguments.end()?;
        let count = entries.len() as u32;
        let header = [16 * (count + 1), 0x10000 + count, 0, 0, 0];
        let words = (1..).zip(entries).flat_map(|(n, it)| {
            let control = u32::from(n == count) << 31;
            // Each word goes upper half first.
            [control, it.duration_us, it.amplitude << 16 | it.phase, it.frequency]
                .map(|it| it.rotate_left(16))
        });
        Ok(header.into_iter().chain(words).flat_map(u32::to_le_bytes).collect())
    }
}
