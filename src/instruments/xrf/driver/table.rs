//! Lays out, writes and reads back the table of one channel.

use std::collections::BinaryHeap;

use super::reply;
use crate::base::error::{Error, Result};
use crate::control::compile::Row;
use crate::instruments::Channel;
use crate::instruments::driver::Job;
use crate::instruments::link::Link;
use crate::instruments::xrf::LIMITS;

/// The length of a row that is there only to set a level.
pub(super) const LEVEL_TICKS: u64 = 10;

/// The rows to upload, one list a channel.
pub(super) fn lay_out(job: &Job) -> Result<Vec<Vec<Row>>> {
    let mut tables: Vec<_> = job.program.tracks.iter().map(|track| track.rows.clone()).collect();
    if let Some(hold) = job.return_after() {
        tables.iter_mut().for_each(|rows| add_return(rows, hold));
    }
    // Nothing says that synchronised tables may differ in length.
    let length = tables.iter().map(Vec::len).max().unwrap_or(0);
    tables.iter_mut().for_each(|rows| split_to(rows, length));
    if length > LIMITS.max_rows {
        let what = format!("many shots need {length} rows, but {} fit", LIMITS.max_rows);
        return Err(Error::input(what).with_help("use fewer steps, or a shorter `hold`"));
    }
    Ok(tables)
}

fn add_return(rows: &mut Vec<Row>, mut hold: u64) {
    let (first, last) = (rows[0].word, rows[rows.len() - 1].word);
    while hold > 0 {
        let ticks = hold.min(LIMITS.max_row_ticks);
        rows.push(Row { word: last, ticks });
        hold -= ticks;
    }
    rows.push(Row { word: first, ticks: LEVEL_TICKS });
}

/// Splits the longest rows until there are `length`. The light stays the same.
fn split_to(rows: &mut Vec<Row>, length: usize) {
    let mut pieces = vec![1; rows.len()];
    let mut longest: BinaryHeap<_> = rows.iter().map(|row| row.ticks).zip(0..rows.len()).collect();
    for _ in rows.len()..length {
        let Some((2.., n)) = longest.pop() else { break };
        pieces[n] += 1;
        longest.push((rows[n].ticks.div_ceil(pieces[n]), n));
    }
    let split = |(&row, pieces): (&Row, u64)| {
        (0..pieces).map(move |n| Row { ticks: (row.ticks + n) / pieces, ..row })
    };
    *rows = rows.iter().zip(pieces).flat_map(split).collect();
}

/// The table of one channel.
pub(super) struct Table<'a> {
    pub link: &'a mut Link,
    pub channel: Channel,
}

impl Table<'_> {
    /// Makes `row` the whole table. `TABLE,CLEAR` is avoided, as it may take the light away.
    pub fn begin_with(&mut self, row: Row) -> Result<()> {
        let number = self.channel.number;
        if self.length()? == 0 {
            return self.append(row, 1);
        }
        self.link.ask(&format!("TABLE,ENTRY,{number},1,{}", self.fields(row)), reply::ok)?;
        self.link.ask(&format!("TABLE,ENTRIES,{number},1"), |it| reply::ok_with_length(it, 1))
    }

    /// Adds `row` as entry `position`, counted from 1.
    pub fn append(&mut self, row: Row, position: usize) -> Result<()> {
        let request = format!("TABLE,APPEND,{},{}", self.channel.number, self.fields(row));
        self.link.ask(&request, |it| reply::ok_with_length(it, position))
    }

    /// Reads the length and every entry, and fails unless they are `rows`.
    pub fn verify(&mut self, rows: &[Row]) -> Result<()> {
        let number = self.channel.number;
        let differs = |request: &str, reply: &str, wanted: String| {
            Error::instrument(format!(
                "verification failed: `{request}` was answered `{reply}`, but {wanted} was sent"
            ))
            .with_help(
                "run again; if it recurs, check the cable, or set `pause` in the hardware file",
            )
        };
        let length = self.length()?;
        if length != rows.len() {
            let wanted = format!("a table of {} rows", rows.len());
            return Err(differs(&format!("TABLE,ENTRIES,{number}"), &length.to_string(), wanted));
        }
        let frequency_word = frequency_hz(&self.channel) / 1e9 * 2_f64.powi(32);
        for (position, &row) in (1..).zip(rows) {
            let request = format!("TABLE,HEXENTRY,{number},{position}");
            let ([frequency, word, phase, ticks], text) =
                self.link.ask(&request, |it| Some((reply::entry(it)?, it.to_owned())))?;
            // The unit may round the frequency either way.
            let on_frequency = (f64::from(frequency) - frequency_word).abs() <= 1.0;
            if !on_frequency || phase != 0 || row != (Row { word, ticks: ticks.into() }) {
                return Err(differs(&request, &text, format!("the row `{}`", self.fields(row))));
            }
        }
        Ok(())
    }

    fn length(&mut self) -> Result<usize> {
        self.link.ask(&format!("TABLE,ENTRIES,{}", self.channel.number), reply::length)
    }

    fn fields(&self, row: Row) -> String {
        format!("{},0x{:04X},0deg,{}us", frequency(&self.channel), row.word, row.ticks)
    }
}

fn frequency_hz(channel: &Channel) -> f64 {
    channel.output.frequency_hz().expect("an XRF's keys give only RF outputs")
}

/// The channel's frequency as a command's argument.
pub(super) fn frequency(channel: &Channel) -> String {
    format!("{}MHz", (frequency_hz(channel) * 1e3).round() / 1e9)
}
