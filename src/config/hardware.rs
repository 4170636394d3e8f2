//! The hardware file.

use std::ops::RangeInclusive;
use std::path::Path;
use std::time::Duration;

use crate::base::document::{Document, Entry, Table, same_name};
use crate::base::error::Result;
use crate::base::source::Source;
use crate::base::units::Dimension::{Frequency, Resistance, Time, Voltage};
use crate::base::units::format;
use crate::instruments::{
    Channel, Hardware, Instrument, Kind, Load, Output, Port, SafeLevel, Trigger, WaistMotor,
};

pub(crate) const DEFAULT_PATH: &str = "hardware/default.toml";

const INSTRUMENT_KEYS: [&str; 7] =
    ["name", "driver", "port", "trigger", "sync", "timeout", "pause"];
const TWEEZER_KEYS: [&str; 7] =
    ["instrument", "channel", "frequency", "full_scale", "load", "max_drive", "safe_level"];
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
    let root = document.root(&["instrument", "tweezer", "shots", "waist"])?;
    let instrument_tables = root.tables("instrument", &INSTRUMENT_KEYS)?;
    let tweezer_tables = root.tables("tweezer", &TWEEZER_KEYS)?;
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
    let hold = |entry: &Entry<'_>| entry.table(&["hold"])?.optional("hold", time(0.0..=60.0));
    Ok(Hardware {
        instruments,
        tweezers,
        hold: root.optional("shots", hold)?.flatten().unwrap_or(DEFAULT_HOLD),
        waist_motor: root.optional("waist", waist_motor)?,
    })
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
    let kind = table.require("driver", "\"moglabs-xrf\"")?.choice(&Kind::NAMES)?;
    let port = |entry: &Entry<'_>| Port::parse(entry.text()?, kind).map_err(|it| entry.locate(it));
    let triggers = [("software", Trigger::Software), ("external", Trigger::External)];
    let default = Instrument::new(name, kind);
    let trigger = table.optional("trigger", |it| it.choice(&triggers))?.unwrap_or(default.trigger);
    if kind != Kind::MoglabsXrf {
        table.forbid(&["sync"], "only an XRF has this setting")?;
    }
    let sync = |entry: &Entry<'_>| match entry.boolean()? {
        false if trigger == Trigger::Software => Err(entry
            .error("without SYNC, software cannot start two channels together")
            .with_help("set trigger = \"external\", or remove this line")),
        sync => Ok(sync),
    };
    Ok(Instrument {
        port: table.optional("port", port)?,
        trigger,
        sync: table.optional("sync", sync)?.unwrap_or(default.sync),
        timeout: table.optional("timeout", time(0.05..=60.0))?.unwrap_or(default.timeout),
        pause: table.optional("pause", time(0.0..=1.0))?.unwrap_or(default.pause),
        ..default
    })
}

fn tweezer(table: &Table<'_>, instruments: &[Instrument], earlier: &[Channel]) -> Result<Channel> {
    let names: Vec<_> = instruments.iter().map(|it| it.name.as_str()).zip(0..).collect();
    let instrument = table.require("instrument", &format!("\"{}\"", names[0].0))?.choice(&names)?;
    let entry = table.require("channel", "1")?;
    let number = entry.integer(1..=2)? as u8;
    let taken = earlier.iter().position(|it| (it.instrument, it.number) == (instrument, number));
    if let Some(index) = taken {
        return Err(entry
            .error(format!("tweezer {} has this channel already", index + 1))
            .with_help("an instrument has channels 1 and 2; a third tweezer needs a second one"));
    }
    let max_drive = table.optional("max_drive", |it| it.number(1e-3..=1.0))?.unwrap_or(1.0);
    let output = match instruments[instrument].kind {
        Kind::MoglabsXrf => rf(table)?,
        Kind::Keysight33500 => voltage(table, max_drive)?,
    };
    let safe_level = table.optional("safe_level", |entry| safe_level(entry, max_drive))?;
    let safe_level = safe_level.unwrap_or(SafeLevel::Hold);
    Ok(Channel { instrument, number, output, max_drive, safe_level })
}

fn rf(table: &Table<'_>) -> Result<Output> {
    table
        .forbid(&["full_scale", "load"], "an RF synthesiser's channel takes `frequency` instead")?;
    let frequency_hz =
        table.require("frequency", "\"80 MHz\"")?.quantity(Frequency, 20e6..=400e6)?;
    Ok(Output::Rf { frequency_hz })
}

fn voltage(table: &Table<'_>, max_drive: f64) -> Result<Output> {
    table.forbid(&["frequency"], "a waveform generator's channel takes `full_scale` and `load`")?;
    let entry = table.require("full_scale", "\"1 V\"")?;
    let full_scale_v = entry.quantity(Voltage, 0.01..=100.0)?;
    // No default, since a wrong guess doubles the voltage.
    let load = load_of(&table.require("load", "\"50 ohm\" or \"high\"")?)?;
    if full_scale_v * max_drive > load.max_volts() * (1.0 + 1e-12) {
        let most = format(load.max_volts(), "V");
        let ceiling = (load.max_volts() / full_scale_v * 1e3).floor() / 1e3;
        return Err(entry
            .error(format!("the generator gives at most {most} into this load"))
            .with_help(format!("check `load`, or add max_drive = {ceiling}")));
    }
    Ok(Output::Voltage { full_scale_v, load })
}

fn load_of(entry: &Entry<'_>) -> Result<Load> {
    if is_word(entry) {
        return entry.choice(&[("high", Load::High), ("high-z", Load::High), ("inf", Load::High)]);
    }
    let ohms = entry.quantity(Resistance, 1.0..=1e4).map_err(|error| {
        error.with_help("write a resistance such as \"50 ohm\", or \"high\" above 10 kohm")
    })?;
    Ok(Load::Ohms(ohms.round()))
}

fn safe_level(entry: &Entry<'_>, max_drive: f64) -> Result<SafeLevel> {
    let level = if is_word(entry) {
        entry.choice(&[("hold", SafeLevel::Hold), ("off", SafeLevel::Off)])
    } else {
        entry.number(0.0..=max_drive).map(SafeLevel::Drive)
    };
    level.map_err(|it| {
        it.with_help(format!("write \"hold\", \"off\" or a drive from 0 to {max_drive}"))
    })
}

fn is_word(entry: &Entry<'_>) -> bool {
    entry.text().is_ok_and(|text| text.trim().starts_with(char::is_alphabetic))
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

#[cfg(test)]
mod tests {
    use super::*;

    const FIXTURE: &str = include_str!("../../tests/fixtures/hardware-format-1.toml");

    #[test]
    fn format_1_keeps_its_meaning() {
        let hardware = parse(&Source::of_text(FIXTURE)).unwrap();
        let [rf, awg] = &hardware.instruments[..] else { panic!() };
        assert_eq!(rf.port, Some(Port::Serial("COM3".into())));
        assert_eq!((rf.timeout.as_millis(), rf.pause.as_millis(), rf.sync), (500, 5, false));
        assert_eq!(awg.port.as_ref().unwrap().to_string(), "tcp://awg.example:5025");
        assert_eq!((awg.kind, awg.trigger), (Kind::Keysight33500, Trigger::External));
        let safe: Vec<_> = hardware.tweezers.iter().map(|it| it.safe_level).collect();
        assert_eq!(safe, [SafeLevel::Drive(0.25), SafeLevel::Hold, SafeLevel::Off]);
        assert_eq!(hardware.tweezers[1].output, Output::Rf { frequency_hz: 85.5e6 });
        assert_eq!(
            hardware.tweezers[2].output,
            Output::Voltage { full_scale_v: 7.0, load: Load::High }
        );
        let ceilings: Vec<_> = hardware.limits().iter().map(|it| it.max_word).collect();
        assert_eq!(ceilings, [8191, 16383, 65535]);
        assert_eq!(hardware.hold, Duration::from_millis(25));
        assert_eq!(hardware.waist_motor.unwrap().command, ["python3", "set waist.py"]);
    }

    #[test]
    fn mistakes_are_named_with_their_line() {
        for (from, to, complaint) in [
            ("format = 1", "format = 2", "newer"),
            ("\"moglabs-xrf\"", "\"moglabs\"", "unknown value"),
            ("name = \"awg\"", "name = \"RF\"", "two instruments"),
            ("name = \"rf\"", "name = \"../rf\"", "cannot be"),
            ("channel = 2", "channel = 1", "tweezer 1 has this channel"),
            ("trigger = \"external\"\nsync", "sync", "without SYNC"),
            ("channel = 2", "channel = 3", "over the limit"),
            ("\"85.5 MHz\"", "85.5", "frequency"),
            ("\"85.5 MHz\"", "\"10 MHz\"", "frequency"),
            ("load = \"high\"", "", "`load` is missing"),
            ("load = \"high\"", "load = \"50 ohm\"", "at most 5 V"),
            ("safe_level = 0.25", "safe_level = 0.6", "safe_level"),
            ("max_drive = 0.5", "max_drive = nan", "finite"),
            ("tcp://awg.example", "/dev/ttyUSB0", "no serial port"),
            ("[\"python3\", \"set waist.py\"]", "\"\"", "empty"),
        ] {
            let error = parse(&Source::of_text(&FIXTURE.replace(from, to))).unwrap_err();
            assert!(error.to_string().contains(complaint) && error.place().is_some(), "{error}");
        }
    }

    #[test]
    fn port_arguments_override_the_file() {
        let hardware = parse(&Source::of_text(FIXTURE)).unwrap();
        let with = |argument: &str| hardware.with_ports(&[argument.to_owned()]);
        assert_eq!(with("RF=COM4").unwrap().instruments[0].port, Some(Port::Serial("COM4".into())));
        for (argument, complaint) in [
            ("COM4", "which instrument"),
            ("dds=COM4", "no instrument `dds`"),
            ("rf=tcp://awg.example:5025", "two instruments"),
        ] {
            assert!(with(argument).unwrap_err().to_string().contains(complaint), "{argument}");
        }
        let software = FIXTURE.replace("external", "software").replace("sync = false", "");
        let software = parse(&Source::of_text(&software)).unwrap();
        assert!(software.with_ports(&[]).unwrap_err().help().unwrap().contains("external"));
    }
}
