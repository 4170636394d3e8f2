//! The `[saved]` table: optimised words, kept to be played again unchanged.

use crate::base::disk::checksum;
use crate::base::document::{Entry, Table};
use crate::base::error::Result;
use crate::base::units::Dimension::{Energy, Length};
use crate::config::calibration::{DEPTH_HZ, OPTICAL_LENGTH_M};
use crate::control::compile::{Program, Row, Tick, Track};
use crate::physics::task::{WrittenBias, WrittenStep, WrittenTime};

const MAX_ROWS: usize = 100_000;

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
    let figures = ["waist", "separation", "depth", "delivered_fidelity", "tweezer"];
    let table = entry.table(&[&checksums[..], &figures].concat())?;
    let stamp = written(&table, "steps_checksum")?;
    if !stamp.text()?.eq_ignore_ascii_case(&steps_checksum(steps)) {
        return Err(stamp.error("`steps` has changed since these words were saved").with_help(
            "delete [saved] and the [[saved.tweezer]] tables to play the steps as they now stand",
        ));
    }
    let tweezers = table.tables("tweezer", &["full_scale", "words", "ticks"])?;
    let tracks = tweezers.iter().map(track).collect::<Result<Vec<_>>>()?;
    if !(2..=3).contains(&tracks.len()) || tracks.iter().any(|t| t.ticks() != tracks[0].ticks()) {
        return Err(table
            .error("the words must be for two or three tweezers, and last equally long")
            .with_help(SAVE_AGAIN));
    }
    Ok(Saved {
        program: Program::new(tracks),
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

fn track(table: &Table<'_>) -> Result<Track> {
    let full_scale = written(table, "full_scale")?.integer(1..=u32::MAX as usize)?;
    let words = written(table, "words")?.list_of(1..=MAX_ROWS)?;
    let ticks = written(table, "ticks")?.list_of(words.len()..=words.len())?;
    let row = |(word, ticks): (&Entry<'_>, &Entry<'_>)| {
        let word = word.integer(0..=full_scale)? as u32;
        Ok(Row { word, ticks: ticks.integer(1..=u32::MAX as usize)? as u64 })
    };
    let rows = words.iter().zip(&ticks).map(row).collect::<Result<_>>()?;
    Ok(Track { full_scale: full_scale as u32, tick: Tick::MICROSECOND, rows })
}
