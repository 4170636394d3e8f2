//! The short account of a sequence and of what it achieves.

pub(crate) use crate::jobs::record::summary::{facts, results, steps};

use crate::base::source::Source;
use crate::base::units::format;
use crate::jobs::record::fact;
use crate::jobs::run::Ideal;

/// What was asked of the ideal model.
pub(crate) fn ideal_facts(ideal: &Ideal, source: &Source) -> Vec<Vec<String>> {
    let mut facts = vec![
        fact("Task", format!("{} ({})", ideal.task, source.origin)),
        fact("Model", format!("Bose-Hubbard, U/J = {}", format(ideal.u_over_j, ""))),
    ];
    facts.extend(ideal.calibration.iter().map(|origin| fact("Calibration", origin.to_string())));
    facts
}
