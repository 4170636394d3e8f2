//! `calc-hw sweep`.

mod lists;
mod table;

use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::context::Context;
use crate::base::disk;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::progress::Stop;
use crate::config::sequence;
use crate::jobs::record;
use crate::physics::task::{Direction, Sequence, Task};
use table::Row;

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
    let sequences = sequences(&args)?;
    if let Some(folder) = &common.out {
        disk::make_directory(folder)?;
    }

    let (mut rows, mut failure) = (Vec::new(), Ok(()));
    let points = sequences.iter().flat_map(|it| ratios.iter().map(move |&ratio| (it, ratio)));
    for (sequence, u_over_j) in points {
        progress.status(&format!("row {} of {}", rows.len() + 1, sequences.len() * ratios.len()));
        let row = Row::of(sequence, u_over_j, common.seed, progress);
        failure = row.map(|row| rows.push(row)).and_then(|()| progress.check());
        if failure.is_err() {
            break;
        }
    }

    let csv = table::csv(&rows);
    let tasks: Vec<_> = sequences.iter().map(|it| record::describe(&it.task)).collect();
    let files = common.out.as_deref().map(|folder| save(folder, &csv, &table::page(&tasks, &rows)));
    let saved = files.transpose();
    if let Ok(Some([csv, page])) = &saved {
        progress.note(&format!("wrote {csv} and {page}"));
    }
    let files = saved.iter().flatten().flatten().collect::<Vec<_>>();
    let json = json!({ "seed": common.seed, "tasks": tasks, "rows": rows, "files": files });
    context.conclude(json, &csv, failure.and(saved).and_then(|_| verdict(&rows)))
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
    let with_atoms = |atoms| {
        let task = match sequence.task {
            Task::Transfer { direction, .. } => Task::Transfer { atoms: vec![atoms], direction },
            Task::Noon { phase_rad, .. } => Task::Noon { atoms, phase_rad },
            Task::Transistor { .. } => Task::Transistor { atoms },
            Task::State { .. } | Task::Unitary { .. } | Task::Cnot => {
                return Err(Error::input("this task fixes its own number of atoms")
                    .with_help("leave out --atoms, which is for transfer, noon and transistor"));
            }
        };
        Ok(Sequence { task, ..sequence.clone() })
    };
    lists::atoms(atoms).map_err(|it| it.within("--atoms"))?.into_iter().map(with_atoms).collect()
}

fn save(folder: &Path, csv: &str, page: &str) -> Result<[String; 2]> {
    let write = |name, text: &str| {
        let path = folder.join(name);
        disk::replace(&path, |file| file.write_all(text.as_bytes()))?;
        Ok::<_, Error>(path.display().to_string())
    };
    Ok([write("sweep.csv", csv)?, write("sweep.html", page)?])
}

fn verdict(rows: &[Row]) -> Result<()> {
    let missed = rows.iter().filter(|row| row.stop != Stop::GoalReached).count();
    if missed == 0 {
        return Ok(());
    }
    let message = format!("{missed} of {} rows fall short of the wanted fidelity", rows.len());
    Err(Error::new(ErrorKind::Fidelity, message).with_help(
        "the `stop` column shows which; try another --seed, or looser limits in [optimize]",
    ))
}
