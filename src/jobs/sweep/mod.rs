//! The ideal model's fidelities and durations over U/J and the number of atoms.

mod table;

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

use serde::Serialize;

use super::record;
use super::run::Done;
use crate::base::disk;
use crate::base::error::{Error, ErrorKind, Result};
use crate::base::progress::{Progress, Stop};
use crate::physics::task::{Sequence, Task};
use table::Row;

/// Each file's name, and what marks it as a sweep's within its first kilobyte.
const FILES: [(&str, &str); 2] = [("sweep.csv", "atoms,u_over_j,"), ("sweep.html", table::TITLE)];

#[derive(Serialize)]
pub(crate) struct Sweep {
    seed: u64,
    tasks: Vec<String>,
    rows: Vec<Row>,
    pub files: Vec<String>,
}

impl Sweep {
    pub fn csv(&self) -> String {
        table::csv(&self.rows)
    }

    fn save(&mut self, folder: &Path) -> Result<()> {
        let texts = [self.csv(), table::page(&self.tasks, &self.rows)];
        for (path, text) in FILES.iter().map(|(name, _)| folder.join(name)).zip(texts) {
            disk::replace(&path, |file| file.write_all(text.as_bytes()))?;
            self.files.push(path.display().to_string());
        }
        Ok(())
    }

    fn verdict(&self) -> Result<()> {
        let missed = self.rows.iter().filter(|row| row.stop != Stop::GoalReached).count();
        if missed == 0 {
            return Ok(());
        }
        let message =
            format!("{missed} of {} rows fall short of the wanted fidelity", self.rows.len());
        Err(Error::new(ErrorKind::Fidelity, message).with_help(
            "the `stop` column shows which; try another --seed, or looser limits in [optimize]",
        ))
    }
}

/// Optimises each of `sequences` at each of `ratios`. A sweep that ends early replaces no other.
pub(crate) fn sweep(
    sequences: &[Sequence],
    ratios: &[f64],
    seed: u64,
    out: Option<&Path>,
    progress: &Progress,
) -> Result<Done<Sweep>> {
    let has_earlier = out.map(has_earlier_sweep).transpose()?.unwrap_or(false);
    let tasks = sequences.iter().map(|it| record::describe(&it.task)).collect();
    let mut sweep = Sweep { seed, tasks, rows: Vec::new(), files: Vec::new() };
    let mut points = sequences.iter().flat_map(|it| ratios.iter().map(move |&ratio| (it, ratio)));
    let swept = points.try_for_each(|(sequence, u_over_j)| {
        let count = sequences.len() * ratios.len();
        progress.status(&format!("row {} of {count}", sweep.rows.len() + 1));
        sweep.rows.push(Row::of(sequence, u_over_j, seed, progress)?);
        progress.check()
    });
    let saved = match out {
        Some(folder) if swept.is_err() && has_earlier => {
            progress.note(&format!("the earlier sweep in {} is left as it was", folder.display()));
            Ok(())
        }
        Some(folder) if !sweep.rows.is_empty() => sweep.save(folder),
        _ => Ok(()),
    };
    let outcome = swept.and(saved).and_then(|()| sweep.verdict());
    Ok(Done { result: sweep, outcome })
}

/// `sequence` for another number of atoms.
pub(crate) fn with_atoms(sequence: &Sequence, atoms: usize) -> Result<Sequence> {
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
}

/// Makes `folder`, and refuses any other file that is in the way, such as a measured sweep.
fn has_earlier_sweep(folder: &Path) -> Result<bool> {
    disk::make_directory(folder)?;
    let mut found = false;
    for (path, mark) in FILES.map(|(name, mark)| (folder.join(name), mark)) {
        let mut head = Vec::new();
        let mut read = || File::open(&path).and_then(|it| it.take(1024).read_to_end(&mut head));
        if !path.exists() || path.is_file() && read().is_ok_and(|bytes| bytes == 0) {
            continue;
        }
        if !String::from_utf8_lossy(&head).contains(mark) {
            return Err(Error::input(format!(
                "{} exists, and `sweep` did not write it",
                path.display()
            ))
            .with_help("give --out another directory"));
        }
        found = true;
    }
    Ok(found)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sweep_that_ends_early_is_saved_but_replaces_no_other() {
        let (folder, stopped) = (tempfile::tempdir().unwrap(), Progress::default());
        stopped.interrupt();
        let rows_after = |progress: &Progress| {
            let sequences = [Sequence::of(Task::Noon { atoms: 2, phase_rad: None })];
            let done = sweep(&sequences, &[2.0, 4.0, 8.0], 1, Some(folder.path()), progress);
            assert_eq!(done.unwrap().outcome.is_err(), progress.is_interrupted());
            std::fs::read_to_string(folder.path().join("sweep.csv")).unwrap().lines().count() - 1
        };
        assert_eq!([&stopped, &Progress::default(), &stopped].map(rows_after), [1, 3, 3]);
    }
}
