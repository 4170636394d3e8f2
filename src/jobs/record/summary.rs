//! The short account of a sequence and of what it achieves.

use super::{Results, fact};
use crate::control::predict::{Cost, main_cause};

/// A longer table would push the result off the screen.
const MOST_STEPS: usize = 24;
/// Only if every real cost is below this may a what-if get the advice.
const SMALL_COST: f64 = 5e-4;

/// `ending` holds further names and values.
pub(crate) fn results(results: &Results, ending: Vec<Vec<String>>) -> String {
    let (header, rows) = results.step_table();
    let parts = [
        facts(&results.input_facts()),
        steps(header, rows),
        facts(&results.result_facts()),
        facts(&budget(&results.budget)),
        facts(&ending),
    ];
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join("\n")
}

/// What each error costs, and the advice for the dearest.
fn budget(costs: &[Cost]) -> Vec<Vec<String>> {
    let mut rows = Vec::new();
    for (heading, stated) in [("Fidelity lost to", true), ("What if", false)] {
        let names = std::iter::once(heading).chain(std::iter::repeat(""));
        rows.extend(names.zip(costs.iter().filter(|it| it.stated == stated)).map(|(name, it)| {
            fact(name, format!("{:<8.1e} {} ({})", it.infidelity, it.name(), it.size))
        }));
    }
    let dearest = main_cause(costs, true).filter(|it| it.infidelity >= SMALL_COST);
    let dearest =
        dearest.or_else(|| costs.iter().max_by(|a, b| a.infidelity.total_cmp(&b.infidelity)));
    rows.extend(dearest.map(|it| fact("Most to gain", format!("{}: {}", it.name(), it.advice))));
    rows
}

/// Each row is a name and a value.
pub(crate) fn facts(rows: &[Vec<String>]) -> String {
    rows.iter().map(|row| format!("{:<20}{}\n", row[0], row[1])).collect()
}

pub(crate) fn steps(header: Vec<String>, rows: Vec<Vec<String>>) -> String {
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
