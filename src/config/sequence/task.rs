//! The keys that say what the atoms should do.

use num_complex::Complex64;

use super::amplitudes;
use super::limits::MAX_ATOMS;
use crate::base::document::{Entry, Table};
use crate::base::error::Result;
use crate::base::units::Dimension;
use crate::physics::task::{Direction, Task};

pub(super) const KEYS: [&str; 6] = ["atoms", "direction", "phase", "initial", "target", "matrix"];

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Transfer,
    Noon,
    State,
    Unitary,
    Cnot,
    Transistor,
}

const KINDS: [(&str, Kind); 7] = [
    ("transfer", Kind::Transfer),
    ("noon", Kind::Noon),
    ("n00n", Kind::Noon),
    ("state", Kind::State),
    ("unitary", Kind::Unitary),
    ("cnot", Kind::Cnot),
    ("transistor", Kind::Transistor),
];

const DIRECTIONS: [(&str, Direction); 4] = [
    ("right-to-left", Direction::RightToLeft),
    ("left-to-right", Direction::LeftToRight),
    ("left", Direction::RightToLeft),
    ("right", Direction::LeftToRight),
];

/// The task, and whether it is only the goal of the file's own steps.
pub(super) fn read(root: &Table<'_>) -> Result<(Task, bool)> {
    let mut choices = KINDS.map(|(name, kind)| (name, Some(kind))).to_vec();
    choices.push(("steps", None));
    let named = root.require("task", "\"transfer\"")?.choice(&choices)?;
    let kind = match (named, root.get("goal")) {
        (Some(kind), _) => kind,
        (None, Some(goal)) => goal.choice(&KINDS)?,
        (None, None) if root.get("initial").or(root.get("target")).is_some() => Kind::State,
        (None, None) if root.get("matrix").is_some() => Kind::Unitary,
        (None, None) => Kind::Transfer,
    };
    refuse_foreign_keys(root, kind)?;
    let atoms = || root.require("atoms", "3");
    let task = match kind {
        Kind::Transfer => Task::Transfer {
            atoms: atom_numbers(&atoms()?)?,
            direction: root.optional("direction", |e| e.choice(&DIRECTIONS))?.unwrap_or_default(),
        },
        Kind::Noon => Task::Noon {
            atoms: atom_number(&atoms()?)?,
            phase_rad: root.optional("phase", |e| e.quantity(Dimension::Angle, -1e3..=1e3))?,
        },
        Kind::State => state(root)?,
        Kind::Unitary => {
            let entry = root.require("matrix", "[[0, 1], [1, 0]]")?;
            let matrix = amplitudes::unitary(&entry)?;
            agree_with_atoms(root, &entry, matrix.nrows())?;
            Task::Unitary { matrix }
        }
        Kind::Cnot => Task::Cnot,
        Kind::Transistor => Task::Transistor { atoms: atom_number(&atoms()?)? },
    };
    Ok((task, named.is_none()))
}

fn refuse_foreign_keys(root: &Table<'_>, kind: Kind) -> Result<()> {
    let own: &[&str] = match kind {
        Kind::Transfer => &["atoms", "direction"],
        Kind::Noon => &["atoms", "phase"],
        Kind::State => &["atoms", "initial", "target"],
        Kind::Unitary => &["atoms", "matrix"],
        Kind::Cnot => &[],
        Kind::Transistor => &["atoms"],
    };
    let foreign: Vec<&str> = KEYS.into_iter().filter(|key| !own.contains(key)).collect();
    let name = KINDS.iter().find(|named| named.1 == kind).map_or("", |named| named.0);
    root.forbid(&foreign, &format!("the task \"{name}\" does not take this key"))
}

fn atom_number(entry: &Entry<'_>) -> Result<usize> {
    entry.integer(1..=MAX_ATOMS)
}

fn atom_numbers(entry: &Entry<'_>) -> Result<Vec<usize>> {
    let items = if entry.is_list() { entry.list_of(1..=MAX_ATOMS)? } else { vec![entry.clone()] };
    let mut numbers = items.iter().map(atom_number).collect::<Result<Vec<_>>>()?;
    numbers.sort_unstable();
    numbers.dedup();
    Ok(numbers)
}

fn state(root: &Table<'_>) -> Result<Task> {
    let entry = root.require("target", "[0, 1, [0, 1], 0]")?;
    let target = amplitudes::state(&entry)?;
    agree_with_atoms(root, &entry, target.len())?;
    let initial = root.optional("initial", |entry| {
        let initial = amplitudes::state(entry)?;
        if initial.len() == target.len() {
            return Ok(initial);
        }
        Err(entry
            .error(format!("{} amplitudes, but `target` has {}", initial.len(), target.len()))
            .with_help("both states of N atoms have N + 1 amplitudes"))
    })?;
    let all_right = || (0..target.len()).map(|n| Complex64::from(f64::from(n == 0))).collect();
    Ok(Task::State { initial: initial.unwrap_or_else(all_right), target })
}

/// `atoms` may be left out where a state or a matrix implies it.
fn agree_with_atoms(root: &Table<'_>, entry: &Entry<'_>, length: usize) -> Result<()> {
    match root.optional("atoms", atom_number)? {
        Some(atoms) if atoms + 1 != length => Err(entry
            .error(format!("{length} entries, but `atoms` = {atoms} needs {}", atoms + 1))
            .with_help("entry n belongs to |n, N−n⟩, for n from 0 to N")),
        _ => Ok(()),
    }
}
