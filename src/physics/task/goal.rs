//! Every task, reduced to initial and wanted states.

use std::f64::consts::FRAC_1_SQRT_2;

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::{Direction, Task};

/// The number states of `atoms` in `wells`, in the order that amplitudes are stored.
/// For two wells, entry n is [n, N−n].
pub(crate) fn occupations(atoms: usize, wells: usize) -> Vec<Vec<usize>> {
    if wells == 1 {
        return vec![vec![atoms]];
    }
    let starting_with = |first: usize| {
        let rests = occupations(atoms - first, wells - 1);
        rests.into_iter().map(move |rest| [vec![first], rest].concat())
    };
    (0..=atoms).flat_map(starting_with).collect()
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Goal {
    pub wells: usize,
    pub branches: Vec<Branch>,
    pub combine: Combine,
}

/// How the branches' fidelities make one figure.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Combine {
    Product,
    Worst,
}

/// What one number of atoms must do: each column of `initial` goes to that column of `target`,
/// with one common phase left free.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Branch {
    pub atoms: usize,
    pub initial: DMatrix<Complex64>,
    pub target: DMatrix<Complex64>,
    /// Only the sizes of the target's amplitudes count, not their phases.
    pub free_phases: bool,
}

impl Branch {
    fn between(from: &[usize], to: &[usize]) -> Self {
        let (initial, target) = (number_state(from), number_state(to));
        Self { atoms: from.iter().sum(), initial, target, free_phases: false }
    }

    /// The overlap of the evolved columns of `initial` with the target, as a probability.
    pub fn fidelity(&self, reached: &DMatrix<Complex64>) -> f64 {
        let terms = self.target.iter().zip(reached).map(|(want, got)| want.conj() * got);
        let overlap = if self.free_phases {
            terms.map(Complex64::norm).sum()
        } else {
            terms.sum::<Complex64>().norm()
        };
        (overlap / self.target.ncols() as f64).powi(2)
    }
}

impl Goal {
    pub fn fidelity(&self, of_branches: impl IntoIterator<Item = f64>) -> f64 {
        match self.combine {
            Combine::Product => of_branches.into_iter().product(),
            Combine::Worst => of_branches.into_iter().fold(1.0, f64::min),
        }
    }

    /// The same goal with further wells on the right, which start and end empty.
    pub fn in_wells(mut self, wells: usize) -> Self {
        for branch in &mut self.branches {
            let (few, all) =
                (occupations(branch.atoms, self.wells), occupations(branch.atoms, wells));
            let embed = DMatrix::from_fn(all.len(), few.len(), |i, j| {
                Complex64::from(f64::from(all[i].starts_with(&few[j])))
            });
            (branch.initial, branch.target) = (&embed * &branch.initial, embed * &branch.target);
        }
        Self { wells, ..self }
    }

    /// How many real numbers the final states must get right.
    pub fn conditions(&self) -> usize {
        let of_branch = |branch: &Branch| match branch.target.shape() {
            (states, 1) => 2 * (states - 1),
            (states, _) => states * states - 1,
        };
        self.branches.iter().map(of_branch).sum()
    }

    /// Whether the phases between number states matter, at the start or at the end.
    pub fn has_phases(&self) -> bool {
        let is_superposed =
            |states: &DMatrix<Complex64>| states.iter().filter(|z| z.norm() > 0.0).count() > 1;
        self.branches.iter().any(|branch| {
            is_superposed(&branch.initial) || is_superposed(&branch.target) && !branch.free_phases
        })
    }

    pub fn most_atoms(&self) -> usize {
        self.branches.iter().map(|branch| branch.atoms).max().unwrap_or(0)
    }
}

fn number_state(occupation: &[usize]) -> DMatrix<Complex64> {
    let basis = occupations(occupation.iter().sum(), occupation.len());
    DMatrix::from_fn(basis.len(), 1, |i, _| f64::from(basis[i] == occupation).into())
}

impl Task {
    pub fn goal(&self) -> Goal {
        let whole = |initial: DMatrix<Complex64>, target| Branch {
            atoms: initial.nrows() - 1,
            initial,
            target,
            free_phases: false,
        };
        let column = |state: &[Complex64]| DMatrix::from_column_slice(state.len(), 1, state);
        let branches = match *self {
            Self::Transfer { ref atoms, direction } => {
                let across = |&n: &usize| match direction {
                    Direction::RightToLeft => Branch::between(&[0, n], &[n, 0]),
                    Direction::LeftToRight => Branch::between(&[n, 0], &[0, n]),
                };
                atoms.iter().map(across).collect()
            }
            Self::Noon { atoms, phase_rad } => {
                let mut branch = Branch::between(&[0, atoms], &[atoms, 0]);
                branch.target[atoms] = FRAC_1_SQRT_2.into();
                branch.target[0] = Complex64::from_polar(FRAC_1_SQRT_2, phase_rad.unwrap_or(0.0));
                vec![Branch { free_phases: phase_rad.is_none(), ..branch }]
            }
            Self::State { ref initial, ref target } => vec![whole(column(initial), column(target))],
            Self::Unitary { ref matrix } => {
                vec![whole(DMatrix::identity(matrix.nrows(), matrix.nrows()), matrix.clone())]
            }
            Self::Cnot => {
                vec![Branch::between(&[1, 1], &[0, 2]), Branch::between(&[1, 0], &[1, 0])]
            }
            Self::Transistor { atoms } => vec![
                Branch::between(&[atoms, 1, 0], &[0, 1, atoms]),
                Branch::between(&[atoms, 0, 0], &[atoms, 0, 0]),
            ],
        };
        let is_transfer = matches!(self, Self::Transfer { .. });
        Goal {
            wells: if matches!(self, Self::Transistor { .. }) { 3 } else { 2 },
            branches,
            combine: if is_transfer { Combine::Worst } else { Combine::Product },
        }
    }
}
