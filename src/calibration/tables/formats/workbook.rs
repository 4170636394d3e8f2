//! Excel's .xlsx files. A sheet's rows become lines of the same numbers.

use std::io::Cursor;

use calamine::{DataRef, Reader, Xlsx};

use super::{MAX_BYTES, Unpacked, damaged, quoted, too_large};
use crate::base::error::{Error, Result};
use crate::calibration::tables::layout::MAX_COLUMNS;

/// Excel's own limit.
const MAX_ROWS: usize = 1 << 20;

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

struct Sheet<'a> {
    name: &'a str,
    rows: Vec<String>,
    /// How many rows have a digit in them.
    readings: usize,
}

/// The `wanted` sheet, or else the first that seems to hold a table.
pub(super) fn table(bytes: &[u8], wanted: Option<&str>) -> Result<Unpacked> {
    let mut workbook = Workbook::new(Cursor::new(bytes)).map_err(damaged)?;
    let names = workbook.sheet_names();
    let mut left = MAX_BYTES;
    let (mut chosen, mut others) = (None::<Sheet>, Vec::new());
    let by_name =
        names.iter().position(|name| wanted.is_some_and(|it| name.eq_ignore_ascii_case(it)));
    let index = by_name.or_else(|| wanted?.parse::<usize>().ok()?.checked_sub(1));
    for (_, name) in names.iter().enumerate().filter(|&(i, _)| wanted.is_none() || Some(i) == index)
    {
        let Some(sheet) = read(&mut workbook, name, &mut left)? else { continue };
        match &chosen {
            Some(first) if first.readings > 5 || first.readings >= sheet.readings => {
                others.push((sheet.name, sheet.readings))
            }
            _ => others.extend(chosen.replace(sheet).map(|it| (it.name, it.readings))),
        }
    }
    let Sheet { name, rows, .. } = chosen.ok_or_else(|| {
        Error::input(format!("it has no sheet {}", wanted.map_or("of cells".into(), quoted)))
            .with_help(format!("its sheets are {}", names.join(", ")))
    })?;
    let others: Vec<String> = others.iter().filter(|it| it.1 > 5).map(|it| quoted(it.0)).collect();
    Ok(Unpacked {
        rows: Box::new(rows.into_iter()),
        names: None,
        settings: Vec::new(),
        format: format!("sheet {}", quoted(name)),
        warning: (!others.is_empty()).then(|| {
            format!(
                "only sheet {} is read, not {}; --sheet picks one",
                quoted(name),
                others.join(", ")
            )
        }),
    })
}

/// `None` for a sheet that is a chart. `left` is how much text may still be made.
fn read<'a>(workbook: &mut Workbook, name: &'a str, left: &mut u64) -> Result<Option<Sheet<'a>>> {
    // Cell by cell, since one stray cell far away would make a whole range enormous.
    let mut cells = match workbook.worksheet_cells_reader(name) {
        Err(calamine::XlsxError::NotAWorksheet(_)) => return Ok(None),
        cells => cells.map_err(damaged)?,
    };
    // Each row's text, and how many tabs it has.
    let mut rows: Vec<(String, usize)> = Vec::new();
    while let Some(cell) = cells.next_cell().map_err(damaged)? {
        let (row, column) = (cell.get_position().0 as usize, cell.get_position().1 as usize);
        let text = text_of(cell.get_value());
        if text.is_empty() || column >= MAX_COLUMNS || row >= MAX_ROWS {
            continue;
        }
        rows.resize(rows.len().max(row + 1), (String::new(), 0));
        let (line, tabs) = &mut rows[row];
        let gap = column.checked_sub(*tabs).ok_or_else(|| damaged("its cells are out of order"))?;
        *line += &format!("{}{text}\t", "\t".repeat(gap));
        *tabs = column + 1;
        *left = left.checked_sub((gap + text.len()) as u64).ok_or_else(too_large)?;
    }
    let rows: Vec<String> = rows.into_iter().map(|row| row.0).collect();
    let readings = rows.iter().filter(|row| row.contains(|c: char| c.is_ascii_digit())).count();
    Ok(Some(Sheet { name, rows, readings }))
}

fn text_of(cell: &DataRef) -> String {
    // A remark that starts with a comment mark stays a comment.
    let words = |text: &str| match quoted(text) {
        cell if text.starts_with("# ") => cell.replace('"', ""),
        cell => cell,
    };
    match cell {
        DataRef::Empty => String::new(),
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => format!("{number:?}"),
        DataRef::Bool(is_so) => u8::from(*is_so).to_string(),
        DataRef::SharedString(text) => words(text),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => {
            words(text)
        }
        DataRef::DateTime(time) => {
            let (.., hour, minute, second, milli) = time.to_ymd_hms_milli();
            format!("{hour:02}:{minute:02}:{second:02}.{milli:03}")
        }
        DataRef::Error(_) => "NaN".into(),
    }
}
