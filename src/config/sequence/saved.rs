//! The `[saved]` table: optimised words, kept to be played again unchanged.

use super::write::list;
use crate::base::disk::checksum;
use crate::base::document::{Entry, Table};
use crate::base::error::Result;
use crate::base::units::Dimension::{Energy, Frequency, Length, Time};
use crate::config::calibration::{DEPTH_HZ, OPTICAL_LENGTH_M};
use crate::control::compile::{Program, Row, Tick, ToneSpacing, Tones, Track};
use crate::physics::task::{WrittenBias, WrittenStep, WrittenTime};

const MAX_ROWS: usize = 1_000_000;
/// Of one row: a second, in the shortest ticks.
const MAX_TICKS: usize = 1_000_000_000_000;

/// Words from a file, with the trap that they were made for.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Saved {
    pub program: Program,
    /// Of the calibration file that the words were made with.
    pub calibration_checksum: String,
    pub waist_m: f64,
    pub separation_m: f64,
    pub depth_hz: f64,
    /// None if the work was interrupted before the words were judged.
    pub delivered_fidelity: Option<f64>,
}

/// Ties the words to the steps beside them, so that an edit of the steps is never ignored.
pub(super) fn steps_checksum(steps: &[WrittenStep]) -> String {
    let numbers = |step: &WrittenStep| {
        // The number of the pair also tells the units of the bias apart.
        let (tilt, pair) = match step.bias {
            WrittenBias::OverU(tilt) => (tilt, step.pair as f64),
            WrittenBias::OverJ(bias) => (bias, step.pair as f64 + 10.0),
            WrittenBias::Hertz(bias) => (bias, step.pair as f64 + 20.0),
        };
        match step.time {
            WrittenTime::InverseJ(time) => [tilt, time, 0.0, pair],
            WrittenTime::Seconds(time) => [tilt, 0.0, time, pair],
        }
    };
    let bytes: Vec<u8> = steps.iter().flat_map(numbers).flat_map(f64::to_le_bytes).collect();
    checksum(&bytes)[..16].to_owned()
}

pub(super) fn read(entry: &Entry<'_>, steps: &[WrittenStep]) -> Result<Saved> {
    let checksums = ["calibration_checksum", "steps_checksum"];
    let figures = ["waist", "separation", "depth", "delivered_fidelity"];
    let words = ["tick", "loading_ticks", "tones", "tweezer"];
    let table = entry.table(&[&checksums[..], &figures, &words].concat())?;
    let stamp = written(&table, "steps_checksum")?;
    if !stamp.text()?.eq_ignore_ascii_case(&steps_checksum(steps)) {
        return Err(stamp.error("`steps` has changed since these words were saved").with_help(
            "delete [saved] and the [[saved.tweezer]] tables to play the steps as they now stand",
        ));
    }
    Ok(Saved {
        program: program(&table)?,
        calibration_checksum: written(&table, "calibration_checksum")?.text()?.to_lowercase(),
        waist_m: written(&table, "waist")?.quantity(Length, OPTICAL_LENGTH_M)?,
        separation_m: written(&table, "separation")?.quantity(Length, OPTICAL_LENGTH_M)?,
        depth_hz: written(&table, "depth")?.quantity(Energy, DEPTH_HZ)?,
        delivered_fidelity: table.optional("delivered_fidelity", |it| it.number(0.0..=1.0))?,
    })
}

const SAVE_AGAIN: &str = "make the file again with `calc-hw optimize --save`";

/// A key that the program wrote, and that nobody could supply by hand.
fn written<'a>(table: &Table<'a>, key: &str) -> Result<Entry<'a>> {
    table.require(key, "").map_err(|error| error.with_help(SAVE_AGAIN))
}

fn program(table: &Table<'_>) -> Result<Program> {
    let tick = table.optional("tick", |it| it.quantity(Time, 1e-12..=1.0))?;
    let tick = tick.map_or(Tick::MICROSECOND, Tick::from_seconds);
    let tweezers = table.tables("tweezer", &["full_scale", "words", "ticks"])?;
    let tracks = tweezers.iter().map(|it| track(it, tick)).collect::<Result<Vec<_>>>()?;
    if !(2..=3).contains(&tracks.len()) || tracks.iter().any(|t| t.ticks() != tracks[0].ticks()) {
        return Err(table
            .error("the words must be for two or three tweezers, and last equally long")
            .with_help(SAVE_AGAIN));
    }
    let mut program = Program::new(tracks);
    if let Some(entry) = table.get("loading_ticks") {
        let ticks = entry.list_of(2..=2)?;
        program.loading_ticks = [count(&ticks[0])?, count(&ticks[1])?];
        if program.loading_ticks.iter().sum::<u64>() >= program.ticks() {
            return Err(entry.error("the ramps leave no time between them").with_help(SAVE_AGAIN));
        }
    }
    program.tones = table.optional("tones", |entry| tones(entry, &program))?;
    Ok(program)
}

fn count(ticks: &Entry<'_>) -> Result<u64> {
    Ok(ticks.integer(1..=MAX_TICKS)? as u64)
}

/// The entries of the list at `key`, each with its own from the list of `ticks`.
fn timed<'a>(table: &Table<'a>, key: &str) -> Result<Vec<(Entry<'a>, u64)>> {
    let values = written(table, key)?.list_of(1..=MAX_ROWS)?;
    let ticks = written(table, "ticks")?.list_of(values.len()..=values.len())?;
    values.into_iter().zip(&ticks).map(|(value, ticks)| Ok((value, count(ticks)?))).collect()
}

fn track(table: &Table<'_>, tick: Tick) -> Result<Track> {
    let full_scale = written(table, "full_scale")?.integer(1..=u32::MAX as usize)?;
    let row = |(word, ticks): (Entry<'_>, u64)| {
        Ok(Row { word: word.integer(0..=full_scale)? as u32, ticks })
    };
    let rows = timed(table, "words")?.into_iter().map(row).collect::<Result<_>>()?;
    Ok(Track { full_scale: full_scale as u32, tick, rows })
}

fn tones(entry: &Entry<'_>, program: &Program) -> Result<Tones> {
    let (table, tones) = (entry.table(&["frequencies", "spreads", "ticks"])?, program.tracks.len());
    let frequencies = written(&table, "frequencies")?.list_of(tones..=tones)?;
    let frequencies_hz = frequencies.iter().map(|it| it.quantity(Frequency, 1.0..=1e11));
    let mut movement = Vec::new();
    if table.get("spreads").is_some() {
        for (factor, ticks) in timed(&table, "spreads")? {
            movement.push(ToneSpacing { factor: factor.number(1e-3..=1e3)?, ticks });
        }
    }
    let tones = Tones { frequencies_hz: frequencies_hz.collect::<Result<_>>()?, movement };
    let moving: u64 = tones.movement.iter().map(|spread| spread.ticks).sum();
    let in_sequence = Program { tones: Some(tones.clone()), ..program.clone() }.sequence().tones;
    if ![0, program.ticks()].contains(&moving)
        || in_sequence.is_some_and(|it| !it.movement.is_empty())
    {
        return Err(entry
            .error("the tones must last as long as the words, and move only during the ramps")
            .with_help(SAVE_AGAIN));
    }
    Ok(tones)
}

/// The lines of the table, for words that were made from `steps`.
pub(super) fn write(saved: &Saved, steps: &[WrittenStep]) -> Vec<String> {
    let program = &saved.program;
    let mut lines = vec![
        format!("\n# `calc-hw run` plays these words unchanged. A tick is {}.", program.tick()),
        "[saved]".to_owned(),
        format!("calibration_checksum = {}", toml::Value::from(&*saved.calibration_checksum)),
        format!("steps_checksum = \"{}\"", steps_checksum(steps)),
        format!("waist = \"{:?} m\"", saved.waist_m),
        format!("separation = \"{:?} m\"", saved.separation_m),
        format!("depth = \"{:?} Hz\"", saved.depth_hz),
    ];
    let figure = saved.delivered_fidelity.map(|figure| figure.clamp(0.0, 1.0));
    lines.extend(figure.map(|figure| format!("delivered_fidelity = {figure:?}")));
    if program.tick() != Tick::MICROSECOND {
        lines.push(format!("tick = \"{:?} s\"", program.tick().seconds()));
    }
    if program.has_loading() {
        lines.push(format!("loading_ticks = {:?}", program.loading_ticks));
    }
    if let Some(Tones { frequencies_hz, movement }) = &program.tones {
        lines.push("\n[saved.tones]".to_owned());
        lines.push(list(
            "frequencies",
            frequencies_hz.iter().map(|hz| format!("\"{hz:?} Hz\"")),
            3,
        ));
        if !movement.is_empty() {
            lines.push(list("spreads", movement.iter().map(|it| format!("{:?}", it.factor)), 4));
            lines.push(list("ticks", movement.iter().map(|it| it.ticks.to_string()), 12));
        }
    }
    for track in &program.tracks {
        lines.push(format!("\n[[saved.tweezer]]\nfull_scale = {}", track.full_scale));
        lines.push(list("words", track.rows.iter().map(|row| row.word.to_string()), 12));
        lines.push(list("ticks", track.rows.iter().map(|row| row.ticks.to_string()), 12));
    }
    lines
}
