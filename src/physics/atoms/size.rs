//! How large a many-atom model is: which states it keeps, and what it costs.
//!
//! Atoms seldom leave the lowest band, and hardly ever many at once. So each orbital counts as a
//! number of quanta, and a model keeps the states whose quanta sum to no more than a limit.

use crate::physics::trap::Geometry;

/// The operations that apply a matrix to so many pairs, for one state of the other atoms. Moving
/// an amplitude there and back takes about as long as 60.
pub(super) fn work_on_pairs(pairs: f64) -> f64 {
    pairs * (2.0 * pairs + 60.0)
}

/// The orbitals of a model of some size, apart from their shapes.
#[derive(Debug, Clone)]
pub(crate) struct ModelSize {
    wells: usize,
    /// How many orbitals above the band are eigenstates of the trap. The rest are natural orbitals.
    pub(super) eigenstates: usize,
    /// Of each orbital; none for those of the band.
    pub(super) quanta: Vec<usize>,
}

impl ModelSize {
    pub fn new(geometry: Geometry, wells: usize, orbitals: usize) -> Self {
        let upper = orbitals - wells;
        let eigenstates = upper.saturating_sub(wells).clamp(wells, 3 * wells).min(upper);
        let quanta = |orbital: usize| match geometry {
            Geometry::Line { .. } => orbital / wells,
            Geometry::Beams { .. } => {
                usize::from(orbital >= wells) + usize::from(orbital >= wells + eigenstates)
            }
        };
        Self { wells, eigenstates, quanta: (0..orbitals).map(quanta).collect() }
    }

    /// With natural orbitals alone above the band, which is best for atoms at rest.
    pub(super) fn without_eigenstates(self) -> Self {
        Self { eigenstates: 0, ..self }
    }

    /// The limit on a state's quanta. It admits every pair of orbitals, and grows with the model.
    pub(super) fn most_quanta(&self, atoms: usize) -> usize {
        let highest = self.quanta[self.quanta.len() - 1];
        (2 * highest).max(self.quanta.len() / self.wells + 1) + atoms.saturating_sub(6)
    }

    /// The number of states, before symmetry removes any.
    pub fn states(&self, atoms: usize) -> f64 {
        self.states_by_quanta(atoms, self.most_quanta(atoms)).iter().sum()
    }

    /// About how many floating-point operations, before symmetry saves any, multiply one real state by the Hamiltonian.
    pub fn work(&self, atoms: usize) -> f64 {
        let (most, taken) = (self.most_quanta(atoms), atoms.min(2));
        let (others, pairs) =
            (self.states_by_quanta(atoms - taken, most), self.states_by_quanta(taken, most));
        let of_others = |(quanta, count): (usize, &f64)| {
            let pairs: f64 = pairs[..=most - quanta].iter().sum();
            count * work_on_pairs(pairs)
        };
        others.iter().enumerate().map(of_others).sum()
    }

    /// How many states of `atoms` have each number of quanta up to `most`.
    fn states_by_quanta(&self, atoms: usize, most: usize) -> Vec<f64> {
        let mut counts = vec![vec![0.0; most + 1]; atoms + 1];
        counts[0][0] = 1.0;
        for &own in &self.quanta {
            for placed in 1..=atoms {
                for quanta in own..=most {
                    counts[placed][quanta] += counts[placed - 1][quanta - own];
                }
            }
        }
        counts.swap_remove(atoms)
    }
}
