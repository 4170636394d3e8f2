//! An instrument's settings above or beside the data: its clock and its units.

use super::cell::Cell;
use super::column::{Column, Role};
use super::dialect::{Dialect, comment};
use super::{Kind, Unit};
use crate::base::units::number::Decimal;
use crate::base::units::rate_in_hertz;

// Keys are compared in lower case, with nothing but their letters and digits.
const START: &str = "start starttime t0 x0 xorigin xorg xzero xstart tstart hoffset";
const INCREMENT: &str = "increment xincrement xinc xincr tinc tinterval timeincrement dt deltat deltax \
    sampleinterval samplinginterval sampleperiod samplingperiod timestep timeinterval hresolution";
const RATE: &str = "fs samplerate samplingrate samplefrequency samplingfrequency";
const TIME_UNIT: &str = "horizontalunits horizontalunit xunits xunit hunit timeunit timeunits";
const SIGNAL_UNIT: &str = "verticalunits verticalunit yunits yunit vunit yunitlabel";

/// Whether the cell at `position` is the value of a "Record Length,2500" beside the data.
pub(super) fn is_setting(cells: &[&str], position: usize) -> bool {
    let label = position.checked_sub(1).and_then(|before| cells.get(before));
    label.is_some_and(|label| is_key(label, INCREMENT) || is_key(label, "recordlength"))
}

/// Whether `label` announces a unit, so that its line is no row of units.
pub(super) fn states_unit(label: &str) -> bool {
    is_key(label, TIME_UNIT) || is_key(label, SIGNAL_UNIT)
}

fn is_key(label: &str, keys: &str) -> bool {
    let label = Column::new(0, label.trim_end_matches([':', '=', ' ']), None).name;
    let label: String = label.chars().filter(char::is_ascii_alphanumeric).collect();
    keys.split(' ').any(|key| label.eq_ignore_ascii_case(key))
}

/// Gives `columns` the units that `lines` state, and a column of times if they have none.
pub(super) fn apply(lines: &[String], dialect: Dialect, columns: &mut Vec<Column>) {
    let rows: Vec<Vec<&str>> =
        lines.iter().map(|line| dialect.cells(comment(line).unwrap_or(line))).collect();
    let pairs = pairs(lines, &rows);
    let values = |keys: &'static str| pairs.iter().filter(move |(label, _)| is_key(label, keys));
    let number = |keys| values(keys).find_map(|(label, value)| in_base_unit(label, value));
    let unit = |keys| values(keys).map(|pair| pair.1).find(|text| Unit::parse(text).is_some());

    let increment = number(INCREMENT).or(number(RATE).map(f64::recip));
    let increment = increment.filter(|step| step.is_normal() && *step > 0.0);
    let named = columns.iter().position(|column| column.role() == Role::Time);
    let unnamed = columns.len() > 1 && columns[0].rises() && !columns[0].counts_rows();
    let times = named.or(unnamed.then_some(0));
    // Scopes that save channels side by side repeat the times for each.
    let time_column = times.map(|i| columns[i].clone());
    let is_time = |column: &Column| time_column.as_ref().is_some_and(|time| time.repeats(column));
    let mut sources = values("source").map(|pair| pair.1).filter(|name| name.starts_with("CH"));
    for column in columns.iter_mut() {
        let keys = if is_time(column) { TIME_UNIT } else { SIGNAL_UNIT };
        if let (None, Some(text)) = (&column.unit_text, unit(keys)) {
            column.set_unit(text);
        }
        if column.heading.is_empty() && column.name.is_empty() && !is_time(column) {
            column.name = sources.next().unwrap_or_default().into();
        }
    }
    let Some(increment) = increment else { return };
    let counter = (columns.len() > 1 && columns[0].counts_rows()).then(|| &columns[0]);
    if times.is_some() && (times != Some(0) || counter.is_none_or(|c| c.kind() == Some(Kind::Time)))
    {
        return;
    }
    let clock = Column::clock(number(START).unwrap_or(0.0), increment, counter);
    let replaced = usize::from(counter.is_some());
    columns.splice(..replaced, [clock]);
}

/// Every label with what may be its value: after "=" or ":", in the next cell, or below.
fn pairs<'a>(lines: &'a [String], rows: &[Vec<&'a str>]) -> Vec<(&'a str, &'a str)> {
    let split = |text: &'a str| text.split_once(['=', ':']).map(|(key, value)| (key, value.trim()));
    let mut pairs: Vec<_> = lines.iter().filter_map(|line| split(line)).collect();
    for (i, row) in rows.iter().enumerate() {
        for (j, &label) in row.iter().enumerate().filter(|(_, label)| !label.is_empty()) {
            pairs.extend(split(label));
            pairs.extend(row.get(j + 1).map(|&value| (label, value)));
            pairs.extend(
                rows.get(i + 1).and_then(|below| below.get(j)).map(|&value| (label, value)),
            );
        }
    }
    pairs
}

/// The value of "dt (us), 2", "dt, 2 us" or "Sample Rate, 1 GSa/s" in seconds or hertz.
fn in_base_unit(label: &str, value: &str) -> Option<f64> {
    let value = rate_in_hertz(value);
    let Cell::Number(number, unit) = Cell::parse(&value, Decimal::Either) else { return None };
    let unit = unit.or(Column::new(0, label.trim_end_matches([':', '=', ' ']), None).unit);
    Some(number * unit.map_or(1.0, |unit| unit.scale))
}
