//! Fits, and the changes that they make to a calibration.

use crate::calibration::history::Difference;
use crate::jobs::refit::Outcome;

/// The data used, the fit, old beside new, and what became of the calibration.
pub(crate) fn refit(outcome: &Outcome) -> String {
    let fit = &outcome.fit;
    let data = outcome.data.iter().map(|data| format!("Read {}: {}\n", data.file, data.used));
    let mut text = format!(
        "{}Fitted {}: {}\n\n{}\n",
        data.collect::<String>(),
        fit.model,
        outcome.goodness(),
        aligned(&outcome.parameter_rows())
    );
    if !outcome.differences.is_empty() {
        text += &(old_beside_new(&outcome.differences) + "\n");
    }
    text.extend(fit.notes.iter().map(|note| format!("Note: {note}\n")));
    if outcome.forced {
        text.extend(fit.objections.iter().map(|objection| format!("Overruled: {objection}\n")));
    }
    text.extend(outcome.plot.iter().map(|path| format!("Plot: {}\n", path.display())));
    text + &format!("Outcome: {}", outcome.verdict())
}

pub(crate) fn old_beside_new(differences: &[Difference]) -> String {
    let header = ["entry", "old", "new"].map(String::from).to_vec();
    let rows = differences.iter().cloned().map(|found| vec![found.entry, found.old, found.new]);
    aligned(&[header].into_iter().chain(rows).collect::<Vec<_>>())
}

/// Indented lines, with the cells in columns.
pub(crate) fn aligned(rows: &[Vec<String>]) -> String {
    let width = |i: usize| rows.iter().map(|row| row[i].chars().count()).max().unwrap_or(0);
    let line = |row: &Vec<String>| {
        let cells = row.iter().enumerate().map(|(i, cell)| format!("  {cell:0$}", width(i)));
        cells.collect::<String>().trim_end().to_owned() + "\n"
    };
    rows.iter().map(line).collect()
}
