//! The driver, which uses simple table mode.

mod parking;
mod reply;
mod settings;
mod table;

use std::time::Duration;

use super::LIMITS;
use crate::base::error::{Error, Result};
use crate::control::compile::Row;
use crate::instruments::driver::{Driver, Job, Light, Loaded, Phase, Wiring};
use crate::instruments::link::{Dialect, Link};
use crate::instruments::wire::Connection;
use crate::instruments::{Channel, SafeLevel, Trigger};
use reply::{Switches, SyncState};
use table::{LEVEL_TICKS, Table};

const DIALECT: Dialect = Dialect {
    ending: "\r\n",
    identity_query: "INFO",
    is_identity: reply::is_identity,
    description: "a MOGLabs XRF or ARF",
};

/// A table halts when its present row ends, and a row lasts up to 1.05 s.
const HALTING: Duration = Duration::from_millis(1500);
const LONGEST_PARK_TICKS: u64 = 10_000;

/// The driver of one unit.
pub(super) struct Xrf {
    link: Link,
    wiring: Wiring,
    may_sync: bool,
    /// Whether this firmware says `STOPPED` of a table that has played to its end.
    ends_stopped: bool,
    /// Whether a table of ours may be armed or running.
    live: bool,
    /// By channel number, the level to restore where we took the light away or lit it blindly.
    owed: [Option<u32>; 3],
}

impl Xrf {
    pub fn new(may_sync: bool, wiring: Wiring, connection: Connection) -> Result<Self> {
        Ok(Self {
            link: Link::new(&wiring, &DIALECT, connection)?,
            wiring,
            may_sync,
            ends_stopped: false,
            live: false,
            owed: [None; 3],
        })
    }

    fn command(&mut self, request: &str) -> Result<()> {
        self.link.ask(request, reply::ok)
    }

    /// A command for which one error, `excuse`, is harmless. Returns whether it was carried out.
    fn command_unless(&mut self, request: &str, excuse: &str) -> Result<bool> {
        let excused = |it: &str| reply::is_excused(it, excuse).then_some(false);
        self.link.ask(request, |it| reply::ok(it).map(|()| true).or_else(|| excused(it)))
    }

    /// A command that is harmless at any time. A unit that does not answer may still hear it.
    fn send_regardless(&mut self, request: &str) -> Result<()> {
        match self.link.realign() {
            Ok(()) => self.command(request),
            Err(error) => self.link.send(request).and(Err(error)),
        }
    }

    fn table(&mut self, channel: Channel) -> Table<'_> {
        Table { link: &mut self.link, channel }
    }

    fn numbers(&self) -> Vec<u8> {
        self.wiring.channels.iter().map(|channel| channel.number).collect()
    }

    /// The channel whose start, or trigger input, serves the others.
    fn leader(&self) -> u8 {
        self.numbers().into_iter().min().unwrap_or(1)
    }

    fn phase(&mut self, number: u8) -> Result<Phase> {
        self.link.ask(&format!("TABLE,STATUS,{number}"), reply::phase)
    }

    fn expect_armed(&mut self, number: u8) -> Result<()> {
        let armed = |it: &str| reply::phase(it).filter(|&phase| phase == Phase::Armed);
        let asked = self.link.ask(&format!("TABLE,STATUS,{number}"), armed);
        asked.map(drop).map_err(|error| error.within(format!("channel {number} should be armed")))
    }

    fn switches(&mut self, number: u8) -> Result<Switches> {
        self.link.ask(&format!("STATUS,{number}"), reply::switches)
    }

    /// SYNC delays the start by about 1 µs, which another instrument would not share.
    fn wants_sync(&self) -> bool {
        self.may_sync && self.wiring.channels.len() == 2 && !self.wiring.shares_trigger
    }

    /// Waits until the channel is neither armed nor running, and returns what it then reports.
    fn await_idle(&mut self, number: u8) -> Result<Phase> {
        let end = self.link.session.now() + HALTING;
        loop {
            let phase = self.phase(number)?;
            if matches!(phase, Phase::Finished | Phase::Stopped) {
                return Ok(phase);
            } else if self.link.session.now() > end {
                let state = if phase == Phase::Armed { "ARMED" } else { "RUNNING" };
                let what = format!("`TABLE,STATUS,{number}` is still answered `{state}`");
                return Err(Error::instrument(what).with_help("wait for that table to end"));
            }
            self.link.session.sleep(Duration::from_millis(5))?;
        }
    }
}

impl Driver for Xrf {
    fn identify(&mut self) -> Result<String> {
        let unit = self.link.connect()?;
        let absent =
            |it: &str| reply::is_excused(it, "unknown command").then(|| "no version".into());
        let version = self
            .link
            .ask("VERSION", |it| reply::version(it).or_else(|| absent(it)))
            .map_err(|error| {
                let too_old = error.to_string().contains("not defined");
                if too_old { error.with_help("this firmware is too old: update it") } else { error }
            })?;
        Ok(format!("{unit} ({version})"))
    }

    fn refusal(&mut self, job: &Job) -> Result<Option<Error>> {
        let tables = match table::lay_out(job) {
            Ok(tables) => tables,
            Err(refusal) => return Ok(Some(refusal)),
        };
        for (channel, rows) in self.wiring.channels.iter().zip(tables) {
            let request = format!("LIMIT,{}", channel.number);
            let (limit, text) =
                self.link.ask(&request, |it| Some((reply::limit(it)?, it.to_owned())))?;
            let needed = rows.iter().map(|row| row.word).chain(channel.safe_word()).max();
            if let Some(word) = needed.filter(|&word| word > limit) {
                let ceiling = f64::from(limit) / f64::from(LIMITS.full_scale);
                return Ok(Some(Error::instrument(format!(
                    "channel {} needs amplitude 0x{word:04X}, above its LIMIT: `{request}` was \
                     answered `{text}`; the light was not touched",
                    channel.number
                ))
                .with_help(format!(
                    "raise LIMIT on the unit if the AOM can take it (calc-hw never does), or stay \
                     under drive {ceiling:.4}: lower the depth, and set `max_drive`"
                ))));
            }
        }
        Ok(None)
    }

    fn load(&mut self, job: &Job) -> Result<Loaded> {
        let tables: Vec<_> =
            self.wiring.channels.iter().copied().zip(table::lay_out(job)?).collect();
        let parked = |rows: &[Row]| Row { ticks: rows[0].ticks.min(LONGEST_PARK_TICKS), ..rows[0] };
        let levels: Vec<_> =
            tables.iter().map(|(channel, rows)| (*channel, parked(rows))).collect();
        let was_dark = self.park(&levels, self.wants_sync())?;
        let (progress, name) = (self.link.session.progress.clone(), self.link.name.clone());
        for (channel, rows) in &tables {
            progress.status(&format!(
                "uploading {} rows to {name} channel {}",
                rows.len(),
                channel.number
            ));
            let mut table = self.table(*channel);
            if parked(rows) != rows[0] {
                table.begin_with(rows[0])?;
            }
            (1..).zip(rows).skip(1).try_for_each(|(position, &row)| table.append(row, position))?;
        }
        for (channel, rows) in &tables {
            progress.status(&format!("verifying {name} channel {}", channel.number));
            self.table(*channel).verify(rows)?;
        }
        if self.wiring.instrument.trigger == Trigger::External {
            self.listen_for_triggers()?;
        }
        // Every row read back was equal to the one sent.
        Ok(Loaded { tracks: job.program.tracks.clone(), was_dark })
    }

    fn arm(&mut self) -> Result<()> {
        self.live = true;
        let numbers = self.numbers();
        // Channel 2 first, since under SYNC channel 1 leads.
        if numbers.len() == 2 {
            self.command("TABLE,ARM,2")?;
            self.expect_armed(2)?;
        }
        self.command(&format!("TABLE,ARM,{}", self.leader()))
    }

    fn start(&mut self) -> Result<()> {
        self.numbers().into_iter().try_for_each(|number| self.expect_armed(number))?;
        self.command(&format!("TABLE,START,{}", self.leader()))
    }

    fn phases(&mut self) -> Result<Vec<Phase>> {
        let ends_stopped = self.ends_stopped;
        let meaning = |it| if it == Phase::Stopped && ends_stopped { Phase::Finished } else { it };
        self.numbers().into_iter().map(|number| self.phase(number).map(meaning)).collect()
    }

    fn disarm(&mut self) -> Result<()> {
        if !self.live {
            return Ok(());
        }
        let mut stopped = Ok(());
        for number in self.numbers() {
            stopped = stopped.and(self.send_regardless(&format!("TABLE,STOP,{number}")));
        }
        stopped?;
        self.numbers().into_iter().try_for_each(|number| self.await_idle(number).map(drop))?;
        self.live = false;
        Ok(())
    }

    fn make_safe(&mut self) -> Result<Vec<Light>> {
        // A table that another program left going would not hold its level either.
        let mut quiet = self.disarm().and_then(|()| self.link.realign());
        quiet = quiet.and_then(|()| self.take_over(&self.numbers()).map(drop));
        let channels = self.wiring.channels.clone();
        let (dark, lit): (Vec<&Channel>, _) =
            channels.iter().partition(|it| it.safe_level == SafeLevel::Off);
        for channel in dark {
            quiet = quiet.and(self.send_regardless(&format!("OFF,{},SIG", channel.number)));
        }
        quiet?;
        let mut levels = Vec::new();
        for channel in lit {
            let number = channel.number;
            if let Some(word) = channel.safe_word().or(self.owed[usize::from(number)]) {
                let limit = self.link.ask(&format!("LIMIT,{number}"), reply::limit)?;
                levels.push((*channel, Row { word: word.min(limit), ticks: LEVEL_TICKS }));
            }
        }
        if !levels.is_empty() {
            // Both channels reach their levels without SYNC too, and turning it on can fail.
            let keeps_sync = levels.len() == 2 && self.sync()? == SyncState::On;
            self.park(&levels, keeps_sync)?;
        }
        let light = |channel: &Channel| {
            let word = levels.iter().find(|(it, _)| it == channel).map(|(_, row)| row.word);
            Ok(Light::new(channel, self.switches(channel.number)?.signal, word))
        };
        channels.iter().map(light).collect()
    }
}
