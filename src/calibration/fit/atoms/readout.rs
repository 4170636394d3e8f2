//! From the populations that cold atoms would reach to the chance of each picture.

use nalgebra::{DMatrix, DVector};

use super::unknown::Unknown;
use super::unknowns::Unknowns;
use super::{Camera, Pulse};
use crate::physics::task::occupations;

/// Hot atoms and the camera's errors, for each number of atoms from one up.
pub(super) struct Readout(Vec<Errors>);

struct Errors {
    states: Vec<Vec<usize>>,
    confusion: DMatrix<f64>,
    stuck: f64,
    scrambled: f64,
    emptied: f64,
}

impl Readout {
    pub fn new(unknowns: &Unknowns, x: &[f64], camera: Camera) -> Self {
        let value = |unknown| x[unknowns.index(unknown)];
        let misread: Vec<f64> = (0..unknowns.wells()).map(Unknown::Misread).map(value).collect();
        let errors = |atoms: usize| Errors {
            states: occupations(atoms, unknowns.wells()),
            confusion: camera.confusion(atoms, &misread),
            stuck: value(Unknown::Stuck(atoms)),
            scrambled: if atoms > 1 { value(Unknown::Scrambled(atoms)) } else { 0.0 },
            emptied: if atoms == 2 { value(Unknown::Emptied) } else { 0.0 },
        };
        Self((1..=unknowns.aim.most_atoms()).map(errors).collect())
    }

    /// For a `pulse` that acts on `pair`. This is linear in the `populations`.
    pub fn chances(&self, pulse: &Pulse, pair: usize, populations: &DVector<f64>) -> DVector<f64> {
        let errors = &self.0[pulse.atoms() - 1];
        let (total, held) = (populations.sum(), pulse.start[pair] + pulse.start[pair + 1]);
        let mut mixed = populations * ((1.0 - errors.stuck) * (1.0 - errors.scrambled));
        for (mixed, state) in mixed.iter_mut().zip(&errors.states) {
            if *state == pulse.start {
                *mixed += total * errors.stuck * (1.0 - errors.scrambled);
            }
            if state[pair] + state[pair + 1] == held {
                *mixed += total * errors.scrambled / (held + 1) as f64;
            }
        }
        let mut chances = &errors.confusion * mixed * (1.0 - errors.emptied);
        // The empty picture is a parity camera's first.
        chances[0] += total * errors.emptied;
        chances
    }
}
