//! `calc-hw refit`.

use super::Context;
use super::history::{aligned, old_beside_new};
use crate::error::Result;
use crate::workflow::refit::Outcome;

#[derive(clap::Args)]
pub(super) struct Args {}

pub(super) fn run(_args: Args, _context: &Context) -> Result<()> {
    todo!()
}

/// The data used, the fit, old beside new, and what became of the calibration.
pub(super) fn summary(outcome: &Outcome) -> String {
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
