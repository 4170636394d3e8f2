//! The counts file: a table with one row for each pulse and each way in which it ended.

use std::collections::HashMap;
use std::path::Path;

use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::calibration::fit::atoms::{Camera, Count, MAX_ATOMS, Pulse, Tally};
use crate::calibration::tables::{Column, DataFile, Kind, Table};

const FORMAT: usize = 1;
const MAX_PULSES: usize = 5000;
/// Rows of one pulse are added up within each of this many stretches of the shots, if that makes
/// no more than [`MAX_PULSES`] sums, and otherwise within fewer.
const STRETCHES: [u64; 5] = [32, 12, 4, 2, 1];
pub(crate) const MAX_SHOTS: u64 = 1_000_000_000;
pub(crate) const MAX_PULSE_S: f64 = 100.0;
/// Each of these columns stands once for every tweezer.
const PER_TWEEZER: [&str; 4] = ["start", "park", "drive", "found"];

/// What some counts files hold.
pub(crate) struct Counts {
    pub tallies: Vec<Tally>,
    pub files: Vec<DataFile>,
    /// Some of the counts come from a dry run.
    pub is_simulated: bool,
}

pub(crate) fn header(tweezers: usize, is_simulated: bool) -> String {
    let mark = if is_simulated { ",simulated" } else { "" };
    format!("format,time_us,{},shots{mark}\n", numbered_columns(tweezers).join(","))
}

pub(crate) fn rows(pulse: &Pulse, counts: &[Count], is_simulated: bool) -> String {
    let mark = if is_simulated { ",1" } else { "" };
    fn cells(values: &[impl ToString]) -> String {
        values.iter().map(ToString::to_string).collect::<Vec<_>>().join(",")
    }
    let levels = [cells(&pulse.start), cells(&pulse.park), cells(&pulse.drives)].join(",");
    let row = |(found, shots): &Count| {
        format!("{FORMAT},{},{levels},{},{shots}{mark}\n", pulse.ticks, cells(found))
    };
    counts.iter().map(row).collect()
}

/// The counts of all the files, whose rows are taken to be in the order of the shots.
pub(crate) fn read(
    paths: &[impl AsRef<Path>],
    tweezers: usize,
    progress: &Progress,
) -> Result<Counts> {
    let (mut pulses, mut places) = (Vec::new(), HashMap::new());
    let (mut rows, mut files, mut is_simulated) = (Vec::new(), Vec::new(), false);
    for path in paths {
        let table = Table::open(path.as_ref())?;
        let layout = Layout::of(&table, tweezers)?;
        let mut readings = table.read(&layout.columns.iter().collect::<Vec<_>>(), progress)?;
        for row in 0..readings.file.rows {
            let cells: Vec<f64> = readings.values.iter().map(|column| column[row]).collect();
            let here = |error: Error| {
                error.within(format!("{}, data row {}", readings.file.file, row + 1))
            };
            let (pulse, count) = layout.row(&cells).map_err(here)?;
            is_simulated |= layout.simulated.is_some_and(|at| cells[at] != 0.0);
            let bits: Vec<u64> = cells[1..=3 * tweezers].iter().map(|x| x.to_bits()).collect();
            let place = *places.entry((pulse.ticks, bits)).or_insert(pulses.len());
            if place == MAX_PULSES {
                return Err(here(Error::input(format!("more than {MAX_PULSES} different pulses")))
                    .with_help("fit fewer at a time"));
            }
            if place == pulses.len() {
                pulses.push(pulse);
            }
            rows.push((place, count));
        }
        if layout.shots.is_none() {
            readings.file.used += "; there is no `shots`, so each row is one shot";
        }
        files.push(readings.file);
    }
    let mut sums = STRETCHES.into_iter().map(|stretches| add_up(&pulses, &rows, stretches));
    let tallies = sums.find(|it| it.len() <= MAX_PULSES).unwrap_or_default();
    let (camera, mut rows) = (Camera::of(&tallies), rows.iter());
    for file in &mut files {
        let is_left_out =
            |(place, (found, _)): &&(usize, Count)| !camera.keeps(pulses[*place].atoms(), found);
        let left_out: u64 =
            rows.by_ref().take(file.rows).filter(is_left_out).map(|it| it.1.1).sum();
        file.used += &format!("; {left_out} shots lost or gained an atom, and are left out");
    }
    Ok(Counts { tallies, files, is_simulated })
}

/// One tally for the `rows` of each pulse that follow one another, or begin within one stretch.
fn add_up(pulses: &[Pulse], rows: &[(usize, Count)], stretches: u64) -> Vec<Tally> {
    let stretch = rows.iter().map(|(_, count)| count.1).sum::<u64>() / stretches;
    let (mut tallies, mut latest) = (Vec::<Tally>::new(), vec![None; pulses.len()]);
    let mut now = 0;
    for (place, (found, shots)) in rows {
        let is_open = |&index: &usize| {
            let own = &tallies[index].shots;
            own.end == now || now - own.start <= stretch
        };
        let index = latest[*place].filter(is_open).unwrap_or_else(|| {
            tallies.push(Tally {
                pulse: pulses[*place].clone(),
                counts: Vec::new(),
                shots: now..now,
            });
            tallies.len() - 1
        });
        latest[*place] = Some(index);
        now += shots;
        let tally = &mut tallies[index];
        tally.shots.end = now;
        match tally.counts.iter_mut().find(|count| count.0 == *found) {
            Some(count) => count.1 += shots,
            None => tally.counts.push((found.clone(), *shots)),
        }
    }
    tallies
}

fn numbered_columns(tweezers: usize) -> Vec<String> {
    let numbered = |name| (1..=tweezers).map(move |number| format!("{name}_{number}"));
    PER_TWEEZER.into_iter().flat_map(numbered).collect()
}

struct Layout {
    /// The time, the numbered columns, and then `shots`, `format` and `simulated` where the file has them.
    columns: Vec<Column>,
    tweezers: usize,
    seconds_per_unit: f64,
    shots: Option<usize>,
    format: Option<usize>,
    simulated: Option<usize>,
}

impl Layout {
    fn of(table: &Table, tweezers: usize) -> Result<Self> {
        let fix = format!("a counts file has the columns {}", header(tweezers, false).trim_end());
        let needed = |name: &str| table.column(name).map_err(|error| error.with_help(&fix));
        if table.column(&format!("drive_{}", tweezers + 1)).is_ok() {
            let problem = format!("it has more tweezers than the calibration's {tweezers}");
            return Err(table.column_error(&problem, "choose the calibration with --calibration"));
        }
        let time = needed("time")?;
        let Some(unit) = time.unit.filter(|unit| unit.kind == Kind::Time) else {
            return Err(table.column_error("the time has no unit", "name its column `time_us`"));
        };
        let mut columns = vec![time];
        for name in numbered_columns(tweezers) {
            columns.push(needed(&name)?);
        }
        let known = ["shots", "format", "simulated"].map(|name| table.column(name).ok());
        let is_used =
            |column: &Column| columns.contains(column) || known.contains(&Some(column.clone()));
        // A column of counts under another name must not be taken for one shot a row.
        if known[0].is_none() && !table.columns().iter().all(is_used) {
            let fix = "name the column of counts `shots`, or remove the other columns if each row is one shot";
            return Err(table.column_error("there is no column `shots`", fix));
        }
        let [shots, format, simulated] = known.map(|column| {
            columns.push(column?);
            Some(columns.len() - 1)
        });
        Ok(Self { columns, tweezers, seconds_per_unit: unit.scale, shots, format, simulated })
    }

    fn row(&self, cells: &[f64]) -> Result<(Pulse, Count)> {
        let checked = |at: usize, most: f64, is_whole: bool| {
            let (value, name) = (cells[at], &self.columns[at].heading);
            if (0.0..=most).contains(&value) && (!is_whole || value.fract() == 0.0) {
                return Ok(value);
            }
            let kind = if is_whole { "a whole number" } else { "a number" };
            Err(Error::input(format!("`{name}` is {value}"))
                .with_help(format!("give {kind} from 0 to {most}")))
        };
        if let Some(format) = self.format.map(|at| cells[at]).filter(|&it| it > FORMAT as f64) {
            return Err(Error::input(format!(
                "it has format {format}, newer than the {FORMAT} known"
            ))
            .with_help("install a newer calc-hw to read it"));
        }
        let group = |index: usize, most, is_whole| -> Result<Vec<f64>> {
            (0..self.tweezers)
                .map(|n| checked(1 + index * self.tweezers + n, most, is_whole))
                .collect()
        };
        let atoms = |index| -> Result<Vec<usize>> {
            Ok(group(index, 1000.0, true)?.into_iter().map(|n| n as usize).collect())
        };
        let time_s =
            checked(0, MAX_PULSE_S / self.seconds_per_unit, false)? * self.seconds_per_unit;
        let pulse = Pulse {
            start: atoms(0)?,
            park: group(1, 1.0, false)?,
            drives: group(2, 1.0, false)?,
            ticks: (time_s / Pulse::TICK.seconds()).round() as u64,
        };
        if !(1..=MAX_ATOMS).contains(&pulse.atoms()) {
            return Err(Error::input(format!("the pulse starts with {} atoms", pulse.atoms()))
                .with_help("keep the shots that start with one, two or three"));
        }
        let shots = self.shots.map_or(Ok(1.0), |at| checked(at, MAX_SHOTS as f64, true))?;
        Ok((pulse, (atoms(3)?, shots as u64)))
    }
}
