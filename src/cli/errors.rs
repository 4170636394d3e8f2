//! `calc-hw errors`.

use std::path::PathBuf;

use serde_json::json;

use super::context::Context;
use super::summary;
use crate::base::error::Result;
use crate::base::source::Source;
use crate::base::units::{self, Dimension, format};
use crate::config::sequence;
use crate::control::ideal::{self, Spread, StepErrors};
use crate::jobs::record::{fact, fidelity_text};
use crate::jobs::run::{Done, Optics, Optimised, optimise_ideal};

const EXAMPLES: &str = "\
Examples:
  calc-hw errors sequences/transfer3.toml
  calc-hw errors sequences/steps.toml --time 2% --tilt 0.05 --json";

/// Show how errors of times and tilts lower a sequence's fidelity, in the ideal model
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The sequence file; a task is optimised first, as by `optimize --model ideal`
    #[arg(value_name = "SEQ")]
    sequence: PathBuf,
    /// The largest relative error of a time, either way, such as 0.01 or 1%
    #[arg(long, value_name = "ERROR", default_value = "1%", allow_hyphen_values = true)]
    time: String,
    /// The largest error of a tilt ε, either way
    #[arg(long, value_name = "ERROR", default_value = "0.01", allow_hyphen_values = true)]
    tilt: String,
    /// How many random draws make each mean
    #[arg(long, value_name = "N", default_value_t = 4000)]
    #[arg(value_parser = clap::value_parser!(u32).range(10..=1_000_000))]
    samples: u32,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    let (common, progress) = (&context.common, &context.progress);
    let size = |option, text, most| {
        units::parse_within(text, Dimension::Ratio, 0.0..=most).map_err(|it| it.within(option))
    };
    let errors = StepErrors {
        time: size("--time", &args.time, 0.9)?,
        tilt: size("--tilt", &args.tilt, 10.0)?,
        samples: args.samples as usize,
        seed: common.seed,
    };
    let source = Source::read_or_built_in(&args.sequence)?;
    let task = sequence::parse(&source)?.sequence.task;
    let calibration = common.calibration.as_deref();
    let Done { result: Optimised { found: ideal, .. }, outcome } =
        optimise_ideal(&source, calibration, Optics::default(), common.seed, None, progress)?;
    let solution = &ideal.solution;
    if ideal.u_over_j == 0.0 {
        progress.warn("--tilt is in units of U, which is zero, so only the times have errors");
    }
    let found = ideal::tolerance(&task, ideal.u_over_j, &solution.steps, errors, progress)?;

    let sizes = format!(
        "times ± {} %, tilts ± {}",
        format(errors.time * 100.0, ""),
        format(errors.tilt, "")
    );
    let mut facts = summary::ideal_facts(&ideal, &source);
    facts.extend([
        fact("Errors", sizes),
        fact("Without errors", fidelity_text(solution.fidelity)),
        fact("Each step its own", spread_text(found.independent)),
        fact("All steps alike", spread_text(found.common)),
    ]);
    let json = json!({
        "task": ideal.task,
        "seed": errors.seed,
        "u_over_j": ideal.u_over_j,
        "steps": ideal.steps(),
        "time_error": errors.time,
        "tilt_error": errors.tilt,
        "samples": errors.samples,
        "fidelity": solution.fidelity,
        "independent": found.independent,
        "common": found.common,
    });
    context.conclude(json, &summary::facts(&facts), outcome)
}

fn spread_text(spread: Spread) -> String {
    let (mean, worst) = (fidelity_text(spread.mean), fidelity_text(spread.worst));
    format!("mean {mean} ± {:.0e}, worst {worst}", spread.mean_sigma)
}
