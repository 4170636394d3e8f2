//! A problem's models of the atoms: the sizes that it can afford, each built once.

use std::sync::Arc;

use rayon::prelude::*;

use super::TrapProblem;
use crate::base::error::{Error, Result};
use crate::physics::atoms::{
    Amplitudes, Cache, InteractionError, LowestBand, ManyAtom, ModelSize, OrbitalBasis,
};
use crate::physics::task::Branch;
use crate::physics::trap::{Atom, Calibration, Geometry, Trap, TrapModel, Waveform};

/// The orbitals a well of the largest model, for two wells and for three.
const MOST_ORBITALS: [usize; 2] = [6, 5];
/// Limits on folding a model into the lowest band, for each pair of wells: floating-point
/// operations in one product with all of its states, and amplitudes held (some 200 MB in all).
const MAX_FOLD_WORK: f64 = 1e9;
const MAX_FOLD_AMPLITUDES: f64 = 4e5;

/// Scattering lengths within this share of each other can use one Green function.
const ALIKE: f64 = 0.1;

type Span = Vec<[f64; 2]>;

/// The trap and the orbitals of a model.
#[derive(Clone, Copy, PartialEq)]
struct Key(Atom, Trap, usize);

/// What a problem has built. Each value has one entry a branch.
pub(super) struct Models {
    bases: Cache<(Atom, Trap), Arc<OrbitalBasis>>,
    many_atom: Cache<Key, Vec<ManyAtom>>,
    folded: Cache<(Key, Span), Vec<LowestBand>>,
    /// Also by the orbitals of the model that was evolved.
    reached: Cache<(Key, usize, Span, Waveform), Vec<Amplitudes>>,
}

impl Default for Models {
    fn default() -> Self {
        Self {
            bases: Cache::new(6),
            many_atom: Cache::new(16),
            folded: Cache::new(64),
            reached: Cache::new(8),
        }
    }
}

impl TrapProblem<'_> {
    /// One model a branch, for this trap or one that differs a little from it.
    pub fn many_atom(&self, calibration: &Calibration, orbitals: usize) -> Result<Vec<ManyAtom>> {
        self.models.many_atom.get_or_make(Key(calibration.atom, calibration.trap, orbitals), || {
            let basis = self.basis(calibration.atom, calibration.trap)?;
            let model = |branch: &Branch| ManyAtom::new(&basis, branch.atoms, orbitals);
            self.goal.branches.iter().map(model).collect()
        })
    }

    fn basis(&self, atom: Atom, trap: Trap) -> Result<Arc<OrbitalBasis>> {
        let own = self.model.atom;
        self.models.bases.get_or_make((atom, trap), || {
            let [length_m, own_m] = [atom, own].map(|atom| atom.scattering_length_m);
            let factor = if length_m == own_m { 1.0 } else { length_m / own_m };
            let is_alike = atom.mass_kg == own.mass_kg && (factor - 1.0).abs() <= ALIKE;
            Ok(Arc::new(if (atom, trap) == (own, self.model.trap) {
                OrbitalBasis::new(&self.model)
            } else if atom != own && is_alike {
                self.basis(own, trap)?.with_interaction(factor, atom.three_body_shift_hz)
            } else {
                OrbitalBasis::new(&TrapModel::of(atom, trap, self.model.wells())?)
            }))
        })
    }

    /// The same models, folded into the lowest band.
    pub fn folded(
        &self,
        calibration: &Calibration,
        orbitals: usize,
        span: &[[f64; 2]],
    ) -> Result<Vec<LowestBand>> {
        let fold = |full: &ManyAtom| LowestBand::new(full, &self.frame, span, self.progress);
        let key = (Key(calibration.atom, calibration.trap, orbitals), span.to_vec());
        self.models
            .folded
            .get_or_make(key, || self.many_atom(calibration, orbitals)?.iter().map(fold).collect())
    }

    /// What each branch reaches in the many-atom model.
    pub fn reached_in_full(
        &self,
        models: &[ManyAtom],
        light: &Waveform,
    ) -> Result<Vec<Amplitudes>> {
        let branches = models.par_iter().zip(&self.goal.branches);
        branches.map(|(full, branch)| full.evolve(light, &branch.initial, self.progress)).collect()
    }

    /// What each branch reaches in a many-atom model of `evolved` orbitals, whose lowest band is
    /// given the energies of one of `orbitals`. `span` holds the tilts of `light`.
    pub fn reached_corrected(
        &self,
        calibration: &Calibration,
        [evolved, orbitals]: [usize; 2],
        light: &Waveform,
        span: &[[f64; 2]],
    ) -> Result<Vec<Amplitudes>> {
        let used_span = if evolved == orbitals { Vec::new() } else { span.to_vec() };
        let key =
            (Key(calibration.atom, calibration.trap, orbitals), evolved, used_span, light.clone());
        self.models.reached.get_or_make(key, || {
            let models = self.many_atom(calibration, evolved)?;
            if evolved == orbitals {
                return self.reached_in_full(&models, light);
            }
            let small = self.folded(calibration, evolved, span)?;
            let large = self.folded(calibration, orbitals, span)?;
            let evolve = |(index, branch): (usize, &Branch)| {
                let correction = large[index].less(&small[index]);
                models[index].evolve_corrected(
                    Some(&correction),
                    light,
                    &branch.initial,
                    self.progress,
                )
            };
            self.goal.branches.par_iter().enumerate().map(evolve).collect()
        })
    }

    /// What each branch reaches with the energies of the search's model, and the higher bands of
    /// the largest one that `max_work` affords. `None` if it affords none.
    pub fn reached_with_leakage(
        &self,
        light: &Waveform,
        span: &[[f64; 2]],
        max_work: f64,
    ) -> Result<Option<Vec<Amplitudes>>> {
        let reached = |evolved| {
            self.reached_corrected(self.calibration, [evolved, self.orbitals], light, span)
        };
        self.affordable(light, max_work)?.map(reached).transpose()
    }

    /// The floating-point operations of [`Self::reached_in_full`].
    pub fn work(&self, models: &[ManyAtom], light: &Waveform) -> f64 {
        let work = |(full, branch): (&ManyAtom, &Branch)| full.work(light, branch.initial.ncols());
        models.iter().zip(&self.goal.branches).map(work).sum()
    }

    /// The orbitals of the largest many-atom model that evolves `light` within `max_work`, from
    /// two a well up to those of the search.
    pub fn affordable(&self, light: &Waveform, max_work: f64) -> Result<Option<usize>> {
        self.affordable_up_to(self.orbitals, light, max_work)
    }

    /// Like [`Self::affordable`], up to `most` orbitals.
    pub fn affordable_up_to(
        &self,
        most: usize,
        light: &Waveform,
        max_work: f64,
    ) -> Result<Option<usize>> {
        let (wells, mut largest) = (self.model.wells(), None);
        for orbitals in (2 * wells..=most).step_by(wells) {
            if self.work(&self.many_atom(self.calibration, orbitals)?, light) > max_work {
                break;
            }
            largest = Some(orbitals);
        }
        Ok(largest)
    }

    /// How far the energy of three atoms in a well may be off in the search's model.
    pub fn three_body_doubt_hz(&self) -> Result<f64> {
        Ok(self.interaction_error(self.orbitals)?.triple_hz)
    }

    /// How far the energies of atoms in one well may be off in a model of `orbitals`. That of
    /// three atoms counts as known once it has been measured.
    pub fn interaction_error(&self, orbitals: usize) -> Result<InteractionError> {
        let mut worst = InteractionError::default();
        for (model, branch) in
            self.many_atom(self.calibration, orbitals)?.iter().zip(&self.goal.branches)
        {
            let error = model.interaction_error();
            if branch.atoms >= 2 {
                worst.pair_hz = error.pair_hz;
                worst.is_unbounded |= error.is_unbounded;
            }
            if branch.atoms >= 3 && self.model.atom.three_body_shift_hz == 0.0 {
                worst.triple_hz = error.triple_hz;
            }
        }
        Ok(worst)
    }
}

/// The most orbitals that leave room for a larger model to check them.
pub(super) fn search_orbitals(geometry: Geometry, atoms: usize, wells: usize) -> Result<usize> {
    let fits = |atoms: usize, orbitals: usize| {
        let band = ModelSize::new(geometry, wells, wells).states(atoms) / (wells - 1) as f64;
        let size = ModelSize::new(geometry, wells, orbitals);
        band * size.work(atoms) <= MAX_FOLD_WORK && band * size.states(atoms) <= MAX_FOLD_AMPLITUDES
    };
    let mut sizes = (2 * wells..=MOST_ORBITALS[wells - 2] * wells).rev().step_by(wells);
    sizes.find(|&orbitals| fits(atoms, orbitals)).map(|orbitals| orbitals - wells).ok_or_else(
        || {
            let most = (1..atoms).take_while(|&atoms| fits(atoms, 2 * wells)).last().unwrap_or(1);
            Error::input(format!(
                "{atoms} atoms are too many for the model of {wells} tweezers, which holds {most}"
            ))
            .with_help("use fewer atoms; `calc-hw optimize --model ideal` takes more")
        },
    )
}
