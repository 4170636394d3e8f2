//! What the camera shows of the atoms, and how it errs.

use nalgebra::DMatrix;

use super::Tally;
use crate::physics::task::occupations;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Camera {
    /// It counts the atoms in each tweezer.
    Numbers,
    /// Its light ejects atoms in pairs, so it sees each number modulo 2.
    Parity,
}

impl Camera {
    /// The camera that took these counts: one that hardly ever shows two atoms in a tweezer, but
    /// often two too few, sees parity.
    pub fn of(tallies: &[Tally]) -> Self {
        let (mut crowded, mut emptied) = (0, 0);
        for Tally { pulse, counts, .. } in tallies.iter().filter(|it| it.pulse.atoms() > 1) {
            for (found, shots) in counts {
                if found.iter().any(|&atoms| atoms > 1) {
                    crowded += shots;
                } else if found.iter().sum::<usize>() + 2 == pulse.atoms() {
                    emptied += shots;
                }
            }
        }
        if emptied > 4 * crowded + 3 { Self::Parity } else { Self::Numbers }
    }

    /// Whether a shot that began with so many `atoms`, and in which these were `found`, may have
    /// kept them all.
    pub fn keeps(self, atoms: usize, found: &[usize]) -> bool {
        let total: usize = found.iter().sum();
        match self {
            Self::Numbers => total == atoms,
            Self::Parity => {
                (total == atoms || total + 2 == atoms) && found.iter().all(|&it| it < 2)
            }
        }
    }

    pub(super) fn sees(self, state: &[usize]) -> Vec<usize> {
        state.iter().map(|&atoms| if self == Self::Parity { atoms % 2 } else { atoms }).collect()
    }

    /// The different pictures that it can take if no atom is lost.
    pub(super) fn readings(self, atoms: usize, wells: usize) -> Vec<Vec<usize>> {
        let mut readings: Vec<_> =
            occupations(atoms, wells).iter().map(|it| self.sees(it)).collect();
        readings.sort();
        readings.dedup();
        readings
    }

    /// The chance of each reading (rows) for each number state (columns).
    ///
    /// Each atom in tweezer j is by itself taken for a neighbour's with the chance `errors[j]`.
    pub(super) fn confusion(self, atoms: usize, errors: &[f64]) -> DMatrix<f64> {
        let wells = errors.len();
        let (states, readings) = (occupations(atoms, wells), self.readings(atoms, wells));
        let mut chances = DMatrix::zeros(readings.len(), states.len());
        for (column, state) in states.iter().enumerate() {
            let mut pictures = vec![(vec![0; wells], 1.0)];
            for (well, &atoms) in state.iter().enumerate() {
                let nearby = well.saturating_sub(1)..=(well + 1).min(wells - 1);
                let wrong = errors[well] / (nearby.end() - nearby.start()) as f64;
                let with_one_more = |(picture, chance): &(Vec<usize>, f64), place: usize| {
                    let mut picture = picture.clone();
                    picture[place] += 1;
                    (picture, chance * if place == well { 1.0 - errors[well] } else { wrong })
                };
                for _ in 0..atoms {
                    let each = |so_far| nearby.clone().map(move |at| with_one_more(so_far, at));
                    pictures = pictures.iter().flat_map(each).collect();
                }
            }
            for (picture, chance) in pictures {
                if let Ok(row) = readings.binary_search(&self.sees(&picture)) {
                    chances[(row, column)] += chance;
                }
            }
        }
        chances
    }
}

#[cfg(test)]
mod tests {
    use super::Camera::{self, Numbers, Parity};

    #[test]
    fn two_atoms_are_misread_binomially_and_the_middle_well_spills_both_ways() {
        let check = |camera: Camera, atoms, errors: &[f64], state, chances: &[f64]| {
            let found = camera.confusion(atoms, errors).column(state).into_owned();
            assert_eq!(found.len(), chances.len());
            assert!(found.iter().zip(chances).all(|(a, b)| (a - b).abs() < 1e-15), "{found}");
        };
        check(Numbers, 2, &[0.3, 0.1], 0, &[0.81, 0.18, 0.01]);
        check(Parity, 2, &[0.3, 0.1], 0, &[0.82, 0.18]);
        check(Numbers, 1, &[0.2; 3], 1, &[0.1, 0.8, 0.1]);
    }
}
