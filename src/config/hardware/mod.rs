//! The hardware file.

#[cfg(test)]
mod tests;
mod tones;

use std::ops::RangeInclusive;
use std::path::Path;
use std::time::Duration;

use crate::base::document::{Document, Entry, Table, same_name};
use crate::base::error::Result;
use crate::base::source::Source;
use crate::base::units::Dimension::{Energy, Length, Time};
use crate::control::compile::Loading;
use crate::instruments::{
    Channel, Hardware, Instrument, MAKES, Make, Port, SafeLevel, Trigger, WaistMotor,
};

pub(crate) const DEFAULT_PATH: &str = "hardware/default.toml";

/// The keys that every make has.
const INSTRUMENT_KEYS: [&str; 6] = ["name", "driver", "port", "trigger", "timeout", "pause"];
const TWEEZER_KEYS: [&str; 4] = ["instrument", "channel", "max_drive", "safe_level"];
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(2);
const DEFAULT_HOLD: Duration = Duration::from_millis(10);
const DEFAULT_MOTOR_TIMEOUT: Duration = Duration::from_secs(60);
const LONGEST_NAME: usize = 32;

/// The `given` file, else the default one, else the built-in copy.
pub(crate) fn load(given: Option<&Path>) -> Result<(Hardware, Source)> {
    let source = Source::find(given, DEFAULT_PATH)?;
    Ok((parse(&source)?, source))
}

pub(crate) fn parse(source: &Source) -> Result<Hardware> {
    let document = Document::parse(source)?;
    let root = document.root(&["instrument", "tweezer", "shots", "loading", "waist"])?;
    let instrument_tables =
        root.tables("instrument", &keys(&INSTRUMENT_KEYS, |it| it.instrument_keys))?;
    let tweezer_tables = root.tables("tweezer", &keys(&TWEEZER_KEYS, |it| it.tweezer_keys))?;
    if !(1..=3).contains(&instrument_tables.len()) {
        return Err(root
            .error(format!(
                "{} [[instrument]] tables, but a rig has one to three",
                instrument_tables.len()
            ))
            .with_help("give one [[instrument]] table, with `name` and `driver`, for each unit"));
    }
    if !(2..=3).contains(&tweezer_tables.len()) {
        return Err(root
            .error(format!(
                "{} [[tweezer]] tables, but a trap has two or three",
                tweezer_tables.len()
            ))
            .with_help("give one [[tweezer]] table for each tweezer, from left to right"));
    }
    let mut instruments = Vec::new();
    for table in &instrument_tables {
        instruments.push(instrument(table, &instruments)?);
    }
    let mut tweezers = Vec::new();
    for table in &tweezer_tables {
        tweezers.push(tweezer(table, &instruments, &tweezers)?);
    }
    let is_unused = |index: &usize| tweezers.iter().all(|it| it.instrument != *index);
    if let Some(index) = (0..instruments.len()).find(is_unused) {
        return Err(instrument_tables[index]
            .error(format!("no tweezer uses `{}`", instruments[index].name))
            .with_help("remove this table, or name it in a tweezer's `instrument`"));
    }
    if instruments.iter().any(|it| it.settings.sampling().is_some()) {
        tones::check(&instrument_tables, &tweezer_tables, &tweezers)?;
    }
    let hold = |entry: &Entry<'_>| entry.table(&["hold"])?.optional("hold", time(0.0..=60.0));
    Ok(Hardware {
        instruments,
        tweezers,
        hold: root.optional("shots", hold)?.flatten().unwrap_or(DEFAULT_HOLD),
        loading: root.optional("loading", loading)?,
        waist_motor: root.optional("waist", waist_motor)?,
    })
}

/// Picks a make's own keys of one kind of table.
type OwnKeys = fn(&Make) -> &'static [&'static str];

/// The `common` keys and those of every make.
fn keys(common: &[&'static str], own: OwnKeys) -> Vec<&'static str> {
    let mut keys = common.to_vec();
    for key in MAKES.iter().flat_map(|make| own(make)) {
        keys.extend((!keys.contains(key)).then_some(key));
    }
    keys
}

/// Refuses the keys that only other makes have.
fn forbid_others(table: &Table<'_>, make: &Make, own: OwnKeys) -> Result<()> {
    let others: Vec<_> = keys(&[], own).into_iter().filter(|it| !own(make).contains(it)).collect();
    let instead = match own(make) {
        [] => String::new(),
        keys => format!("; its own are `{}`", keys.join("`, `")),
    };
    table.forbid(&others, &format!("a {} has no such key{instead}", make.name))
}

fn time(range_s: RangeInclusive<f64>) -> impl FnOnce(&Entry<'_>) -> Result<Duration> {
    |entry| entry.quantity(Time, range_s).map(Duration::from_secs_f64)
}

fn instrument(table: &Table<'_>, earlier: &[Instrument]) -> Result<Instrument> {
    let entry = table.require("name", "\"rf\"")?;
    let name = entry.text()?.trim();
    // The name goes into `--port NAME=PORT`, file names and the transcript.
    let is_plain = name.chars().all(|c| c.is_alphanumeric() || "-_ .".contains(c));
    if !is_plain || !name.starts_with(char::is_alphanumeric) || name.chars().count() > LONGEST_NAME
    {
        return Err(entry.error("this cannot be an instrument's name").with_help(format!(
            "use up to {LONGEST_NAME} letters, digits, spaces, `-`, `_` and `.`, starting with a \
             letter or a digit"
        )));
    }
    if earlier.iter().any(|other| same_name(&other.name, name)) {
        return Err(entry.error("two instruments have this name").with_help("rename one"));
    }
    let makes: Vec<_> = MAKES.iter().map(|&make| (make.name, make)).collect();
    let make = table.require("driver", "\"moglabs-xrf\"")?.choice(&makes)?;
    forbid_others(table, make, |it| it.instrument_keys)?;
    let port = |entry: &Entry<'_>| Port::parse(entry.text()?, make).map_err(|it| entry.locate(it));
    let triggers = [("software", Trigger::Software), ("external", Trigger::External)];
    let trigger = table.optional("trigger", |it| it.choice(&triggers))?;
    let trigger = trigger.unwrap_or(Trigger::Software);
    Ok(Instrument {
        name: name.to_owned(),
        make,
        settings: (make.read)(table, trigger)?,
        port: table.optional("port", port)?,
        trigger,
        timeout: table.optional("timeout", time(0.05..=60.0))?.unwrap_or(DEFAULT_TIMEOUT),
        pause: table.optional("pause", time(0.0..=1.0))?.unwrap_or_default(),
    })
}

fn tweezer(table: &Table<'_>, instruments: &[Instrument], earlier: &[Channel]) -> Result<Channel> {
    let names: Vec<_> = instruments.iter().map(|it| it.name.as_str()).zip(0..).collect();
    let instrument = table.require("instrument", &format!("\"{}\"", names[0].0))?.choice(&names)?;
    let Instrument { make, settings, .. } = &instruments[instrument];
    forbid_others(table, make, |it| it.tweezer_keys)?;
    let entry = table.require("channel", "1")?;
    let number = entry.integer(1..=make.channels.into())? as u8;
    let taken = earlier.iter().position(|it| (it.instrument, it.number) == (instrument, number));
    if let Some(index) = taken.filter(|_| settings.sampling().is_none()) {
        return Err(entry
            .error(format!("tweezer {} has this channel already", index + 1))
            .with_help(format!(
                "a {} drives one tweezer from each of its {} channels; more need another instrument",
                make.name, make.channels
            )));
    }
    let max_drive = table.optional("max_drive", |it| it.number(1e-3..=1.0))?.unwrap_or(1.0);
    let output = settings.output(table, max_drive)?;
    let safe_level = table.optional("safe_level", |entry| safe_level(entry, max_drive))?;
    let safe_level = safe_level.unwrap_or(SafeLevel::Hold);
    Ok(Channel { instrument, number, output, max_drive, safe_level, make_limits: make.limits })
}

fn safe_level(entry: &Entry<'_>, max_drive: f64) -> Result<SafeLevel> {
    let level = if entry.text().is_ok_and(|text| text.trim().starts_with(char::is_alphabetic)) {
        entry.choice(&[("hold", SafeLevel::Hold), ("off", SafeLevel::Off)])
    } else {
        entry.number(0.0..=max_drive).map(SafeLevel::Drive)
    };
    level.map_err(|it| {
        it.with_help(format!("write \"hold\", \"off\" or a drive from 0 to {max_drive}"))
    })
}

fn loading(entry: &Entry<'_>) -> Result<Loading> {
    let table = entry.table(&["depth", "separation"])?;
    Ok(Loading {
        depth_hz: table.optional("depth", |it| it.quantity(Energy, 1.0..=1e10))?,
        separation_m: table.optional("separation", |it| it.quantity(Length, 1e-8..=1e-3))?,
    })
}

fn waist_motor(entry: &Entry<'_>) -> Result<WaistMotor> {
    let table = entry.table(&["command", "timeout"])?;
    let entry = table.require("command", "[\"python3\", \"set_waist.py\"]")?;
    let command: Vec<String> = if entry.is_list() {
        entry.list()?.iter().map(|word| word.text().map(str::to_owned)).collect::<Result<_>>()?
    } else {
        super::command_words(entry.text()?).ok_or_else(|| entry.error("a quote is never closed"))?
    };
    if command.first().is_none_or(|program| program.trim().is_empty()) {
        return Err(entry
            .error("the command is empty")
            .with_help("name a program, or remove [waist]"));
    }
    let timeout = table.optional("timeout", time(0.05..=3600.0))?.unwrap_or(DEFAULT_MOTOR_TIMEOUT);
    Ok(WaistMotor { command, timeout })
}
