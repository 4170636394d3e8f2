//! Named arrays, of which those of one length make a table.

use std::collections::BTreeMap;
use std::fmt::Write;

use super::{Part, Unpacked, quoted};
use crate::base::error::{Error, Result};
use crate::calibration::tables::column::Column;
use crate::calibration::tables::layout::MAX_COLUMNS;

/// Shorter arrays beside a table are settings, and need no mention.
const NOTABLE_LENGTH: usize = 6;

pub(super) struct Array {
    pub name: String,
    pub cells: Cells,
}

pub(super) enum Cells {
    Numbers(Vec<f64>),
    /// Each as it stands in a row.
    Texts(Vec<String>),
}

impl Array {
    /// The columns of a matrix, or its rows if those are the long way. An image gives none.
    ///
    /// `line` gives the cells at some pairs of a row and a column.
    pub fn of_matrix(
        name: &str,
        [rows, columns]: [usize; 2],
        line: impl Fn(&mut dyn Iterator<Item = [usize; 2]>) -> Cells,
    ) -> Vec<Self> {
        let is_wide = rows == 1 || columns > rows && columns >= 8;
        let (count, length) = if is_wide { (rows, columns) } else { (columns, rows) };
        let array = |k: usize| Self {
            name: if count == 1 || name.is_empty() {
                name.into()
            } else {
                format!("{name} {}", k + 1)
            },
            cells: line(&mut (0..length).map(|i| if is_wide { [k, i] } else { [i, k] })),
        };
        if count <= MAX_COLUMNS { (0..count).map(array).collect() } else { Vec::new() }
    }

    pub fn len(&self) -> usize {
        match &self.cells {
            Cells::Numbers(numbers) => numbers.len(),
            Cells::Texts(texts) => texts.len(),
        }
    }

    fn write(&self, index: usize, row: &mut String) {
        match &self.cells {
            Cells::Numbers(numbers) => write!(row, "{:?}", numbers[index]).unwrap_or_default(),
            Cells::Texts(texts) => row.push_str(&texts[index]),
        }
    }
}

/// The rows and the columns of an array of this shape, if it has no more than two long axes.
pub(super) fn as_matrix(shape: impl Iterator<Item = usize>) -> Option<[usize; 2]> {
    match shape.filter(|&length| length != 1).collect::<Vec<_>>()[..] {
        [] => Some([1, 1]),
        [rows] => Some([rows, 1]),
        [rows, columns] => Some([rows, columns]),
        _ => None,
    }
}

/// The table that has the column of `part`, or else the one with the most cells.
pub(super) fn table(arrays: Vec<Array>, format: &str, part: Part) -> Result<Unpacked> {
    let mut tables: BTreeMap<usize, Vec<Array>> = BTreeMap::new();
    for array in arrays.into_iter().filter(|array| array.len() > 0) {
        tables.entry(array.len()).or_default().push(array);
    }
    let is_named = |array: &Array| {
        let names = [array.name.clone(), Column::new(0, &array.name, None).name];
        part.column.is_some_and(|wanted| names.iter().any(|name| name.eq_ignore_ascii_case(wanted)))
    };
    let worth = |(&length, table): (&usize, &Vec<Array>)| {
        (table.iter().any(is_named), length > 1, length * table.len(), length)
    };
    let (was_named, .., length) = tables.iter().map(worth).max().ok_or_else(|| {
        Error::input("it holds no array of real numbers with one or two dimensions")
            .with_help("save each measured column as a plain array of numbers")
    })?;
    let mut columns = tables.remove(&length).unwrap_or_default();
    columns.truncate(MAX_COLUMNS);

    let setting = |single: &Array| {
        let mut line = quoted(&single.name) + "\t";
        single.write(0, &mut line);
        line
    };
    let others = tables.range(NOTABLE_LENGTH..).flat_map(|(_, table)| table).take(12);
    let others: Vec<String> = others.map(|array| quoted(&array.name)).collect();
    Ok(Unpacked {
        names: Some(columns.iter().map(|array| quoted(&array.name).replace('"', "")).collect()),
        settings: tables.get(&1).into_iter().flatten().take(1000).map(setting).collect(),
        format: format.into(),
        warning: (!was_named && !others.is_empty()).then(|| {
            format!("arrays of other lengths are not read ({}); --y picks one", others.join(", "))
        }),
        rows: Box::new((0..length).map(move |index| {
            let mut row = String::new();
            for column in &columns {
                column.write(index, &mut row);
                row.push('\t');
            }
            row
        })),
    })
}
