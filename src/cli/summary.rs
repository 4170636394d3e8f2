//! The short account of a sequence that `run`, `optimize` and `compile` print.

use crate::record::Results;

/// A longer table would push the result off the screen.
const MOST_STEPS: usize = 24;

/// `ending` holds further names and values.
pub(super) fn results(results: &Results, ending: Vec<Vec<String>>) -> String {
    let (header, rows) = results.step_table();
    let costs = results.budget.iter().filter(|cost| cost.infidelity >= 1e-6).map(|cost| {
        let what_if = if cost.stated { "" } else { ", what if" };
        format!(
            "{:.1e}  {} ({}{what_if})",
            cost.infidelity,
            cost.source.replace('_', " "),
            cost.size
        )
    });
    let names = std::iter::once("Error budget").chain(std::iter::repeat(""));
    let budget = names.zip(costs).map(|(name, cost)| vec![name.to_owned(), cost]).collect();
    let parts = [
        facts(&results.input_facts()),
        steps(header, rows),
        facts(&[results.result_facts(), budget].concat()),
        facts(&ending),
    ];
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n")
}

/// Each row is a name and a value.
pub(super) fn facts(rows: &[Vec<String>]) -> String {
    rows.iter().map(|row| format!("{:<20}{}\n", row[0], row[1])).collect()
}

pub(super) fn steps(header: Vec<String>, rows: Vec<Vec<String>>) -> String {
    let line = |cells: &Vec<String>| {
        let cells = cells.iter().zip(&header).enumerate().map(|(column, (cell, name))| {
            let width = if column == 0 { name.len() } else { 12 };
            format!("{cell:>width$}")
        });
        cells.collect::<String>() + "\n"
    };
    let shown: String = rows.iter().take(MOST_STEPS).map(line).collect();
    match rows.len() {
        0 => String::new(),
        1..=MOST_STEPS => line(&header) + &shown,
        all => format!("{}{shown}   … {all} steps in all; --json lists them\n", line(&header)),
    }
}
