//! `calc-hw sweep`.

mod lists;

use std::path::PathBuf;

use serde_json::json;

use super::context::Context;
use crate::base::error::{Error, Result};
use crate::config::sequence;
use crate::jobs::run::Done;
use crate::jobs::sweep::{sweep, with_atoms};
use crate::physics::task::{Direction, Sequence, Task};

const EXAMPLES: &str = "\
Examples:
  calc-hw sweep > transfer.csv
  calc-hw sweep --atoms 2..10 --u-over-j 1,2,4 --out curves
  calc-hw sweep sequences/noon3.toml --atoms 2,3,5 --u-over-j 2..40 --points 30";

/// Tabulate fidelity and duration, analytic and optimised, over U/J and N in the ideal model
///
/// The table is printed as CSV. With --out DIR it is also written to DIR/sweep.csv, and drawn in
/// DIR/sweep.html.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A sequence file with the task, and any [optimize] and [robust] [default: a transfer]
    #[arg(value_name = "SEQ")]
    sequence: Option<PathBuf>,
    /// Numbers of atoms, such as 2,3,5..8 [default: the file's; with no file, 2,3,5,10]
    #[arg(long, value_name = "LIST", allow_hyphen_values = true)]
    atoms: Option<String>,
    /// Values of U/J, such as 1,2,4 or 0.5..40
    #[arg(long, value_name = "LIST", default_value = "1..40", allow_hyphen_values = true)]
    u_over_j: String,
    /// How many values a range of U/J has, evenly spaced in the logarithm
    #[arg(long, value_name = "N", default_value_t = 50)]
    #[arg(value_parser = clap::value_parser!(u16).range(2..=1000))]
    points: u16,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    let (common, progress) = (&context.common, &context.progress);
    let ratios =
        lists::ratios(&args.u_over_j, args.points).map_err(|it| it.within("--u-over-j"))?;
    let Done { result, outcome } =
        sweep(&sequences(&args)?, &ratios, common.seed, common.out.as_deref(), progress)?;
    if !result.files.is_empty() {
        progress.note(&format!("wrote {}", result.files.join(" and ")));
    }
    context.conclude(json!(result), &result.csv(), outcome)
}

/// One sequence for each number of atoms.
fn sequences(args: &Args) -> Result<Vec<Sequence>> {
    let (mut sequence, atoms) = match &args.sequence {
        Some(path) => (sequence::load(path)?.0.sequence, args.atoms.as_deref()),
        None => {
            let transfer = Task::Transfer { atoms: vec![1], direction: Direction::default() };
            (Sequence::of(transfer), args.atoms.as_deref().or(Some("2,3,5,10")))
        }
    };
    if sequence.steps.is_some() {
        return Err(Error::input("a sweep needs a task to optimise, but the file has fixed steps")
            .with_help("give a file with another `task`, or study these with `calc-hw errors`"));
    }
    sequence.optimize.enabled = true;
    let Some(atoms) = atoms else { return Ok(vec![sequence]) };
    let atoms = lists::atoms(atoms).map_err(|it| it.within("--atoms"))?;
    atoms.into_iter().map(|atoms| with_atoms(&sequence, atoms)).collect()
}
