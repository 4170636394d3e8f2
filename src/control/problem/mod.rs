//! A task in a calibrated trap, and the sizes of model that it can afford.

use std::sync::Arc;

use rayon::prelude::*;

use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::physics::atoms::{
    self, Amplitudes, Cache, LowestBand, ManyAtom, OrbitalBasis, TiltCoordinates,
};
use crate::physics::task::{Branch, Goal, Task};
use crate::physics::trap::{Atom, Calibration, Trap, TrapModel, Waveform};

/// Further orbitals change a five-atom fidelity in two wells by parts in 10⁵.
const MOST_ORBITALS: usize = 12;
/// Three wells with more atoms than this need another band for that.
const FEW_ATOMS: usize = 3;
/// From this many atoms on, the models' own error is larger than what a search can leave.
const MANY_ATOMS: usize = 6;
/// Limits on folding a model into the lowest band, for each pair of wells: floating-point
/// operations in one product with all of its states, and amplitudes held (some 200 MB in all).
const MAX_FOLD_WORK: f64 = 2e9;
const MAX_FOLD_AMPLITUDES: f64 = 6e5;

/// A task in a calibrated trap. It keeps the models that it builds, so that one problem serves
/// the search and the prediction.
pub(crate) struct TrapProblem<'a> {
    pub calibration: &'a Calibration,
    pub model: TrapModel,
    pub frame: TiltCoordinates,
    /// With one well for every tweezer.
    pub goal: Goal,
    /// How many orbitals the search uses. The prediction uses one more a well.
    pub orbitals: usize,
    pub progress: &'a Progress,
    bases: Cache<(Atom, Trap), Arc<OrbitalBasis>>,
    many_atom: Cache<(Atom, Trap, usize), Vec<ManyAtom>>,
    folded: Cache<(Atom, Trap, usize, Vec<[f64; 2]>), Vec<LowestBand>>,
}

impl<'a> TrapProblem<'a> {
    pub fn new(task: &Task, calibration: &'a Calibration, progress: &'a Progress) -> Result<Self> {
        let (goal, wells) = (task.goal(), calibration.tweezers.len());
        if goal.wells > wells {
            return Err(Error::input(format!("this task needs three tweezers, and the calibration has {wells}"))
                .with_help("add --hardware hardware/three-tweezers.toml --calibration calibration/three-tweezers.toml"));
        }
        let orbitals = search_orbitals(goal.most_atoms(), wells)?;
        let model = TrapModel::new(calibration)?;
        let frame = TiltCoordinates::new(&model);
        Ok(Self {
            calibration,
            model,
            frame,
            goal: goal.in_wells(wells),
            orbitals,
            progress,
            bases: Cache::new(8),
            many_atom: Cache::new(16),
            folded: Cache::new(64),
        })
    }

    /// One model a branch, for this trap or one that differs a little from it.
    pub fn many_atom(&self, calibration: &Calibration, orbitals: usize) -> Result<Vec<ManyAtom>> {
        let Calibration { atom, trap, .. } = *calibration;
        self.many_atom.get_or_make((atom, trap, orbitals), || {
            let basis = self.bases.get_or_make((atom, trap), || {
                let is_own = (atom, trap) == (self.model.atom, self.model.trap);
                let other = (!is_own).then(|| TrapModel::new(calibration)).transpose()?;
                Ok(Arc::new(OrbitalBasis::new(other.as_ref().unwrap_or(&self.model))))
            })?;
            let model = |branch: &Branch| ManyAtom::new(&basis, branch.atoms, orbitals);
            self.goal.branches.iter().map(model).collect()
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
        let key = (calibration.atom, calibration.trap, orbitals, span.to_vec());
        self.folded
            .get_or_make(key, || self.many_atom(calibration, orbitals)?.iter().map(fold).collect())
    }

    /// What each branch reaches in the lowest-band model.
    pub fn reached(&self, bands: &[LowestBand], light: &Waveform) -> Vec<Amplitudes> {
        let evolve =
            |(band, branch): (&LowestBand, &Branch)| band.evolve(light, &branch.initial).reached;
        bands.iter().zip(&self.goal.branches).map(evolve).collect()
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

    /// The floating-point operations of [`Self::reached_in_full`].
    pub fn work(&self, models: &[ManyAtom], light: &Waveform) -> f64 {
        let work =
            |(full, branch): (&ManyAtom, &Branch)| full.work(light) * branch.initial.ncols() as f64;
        models.iter().zip(&self.goal.branches).map(work).sum()
    }

    /// The orbitals of the largest many-atom model that evolves `light` within `max_work`, from
    /// two a well up to those of the search.
    pub fn affordable(&self, light: &Waveform, max_work: f64) -> Result<Option<usize>> {
        let (wells, mut largest) = (self.model.wells(), None);
        for orbitals in (2 * wells..=self.orbitals).step_by(wells) {
            if self.work(&self.many_atom(self.calibration, orbitals)?, light) > max_work {
                break;
            }
            largest = Some(orbitals);
        }
        Ok(largest)
    }

    /// The share of the fidelity that leakage leaves.
    pub fn kept(&self, reached: &[Amplitudes]) -> f64 {
        self.goal.fidelity(reached.iter().map(super::residual::kept).map(probability))
    }

    pub fn fidelities(&self, reached: &[Amplitudes]) -> Vec<f64> {
        let fidelity = |(branch, reached): (&Branch, _)| probability(branch.fidelity(reached));
        self.goal.branches.iter().zip(reached).map(fidelity).collect()
    }

    pub fn fidelity(&self, reached: &[Amplitudes]) -> f64 {
        self.goal.fidelity(self.fidelities(reached))
    }

    pub fn has_many_atoms(&self) -> bool {
        self.goal.most_atoms() >= MANY_ATOMS
    }

    /// The AOMs' mean lag.
    pub fn lag_s(&self) -> f64 {
        let tweezers = &self.calibration.tweezers;
        tweezers.iter().map(|tweezer| tweezer.lag_s()).sum::<f64>() / tweezers.len() as f64
    }

    /// The time that 1/J is.
    pub fn time_unit_s(&self) -> f64 {
        1.0 / (std::f64::consts::TAU * self.model.j_hz())
    }

    /// The difference of neighbouring depths, over the working depth, that makes a tilt of 1. It
    /// has the sign of the unit of tilts.
    pub fn imbalance_per_tilt(&self) -> f64 {
        let per_tilt_hz = self.frame.direction_hz(0);
        (per_tilt_hz[0] - per_tilt_hz[1]) / self.model.trap.depth_hz
    }
}

/// `value` without what rounding added beyond 1. What is not a number counts as a total failure.
fn probability(value: f64) -> f64 {
    if value.is_finite() { value.min(1.0) } else { 0.0 }
}

/// The most orbitals that leave room for a larger model to check them.
fn search_orbitals(atoms: usize, wells: usize) -> Result<usize> {
    let fits = |atoms: usize, orbitals: usize| {
        let band = atoms::dimension(atoms, wells) / (wells - 1) as f64;
        let [pairs, others] = [2, atoms.saturating_sub(2)].map(|n| atoms::dimension(n, orbitals));
        2.0 * band * pairs * pairs * others <= MAX_FOLD_WORK
            && band * atoms::dimension(atoms, orbitals) <= MAX_FOLD_AMPLITUDES
    };
    let most = MOST_ORBITALS + if wells == 3 && atoms > FEW_ATOMS { wells } else { 0 };
    let mut sizes = (2 * wells..=most).rev().step_by(wells);
    sizes.find(|&orbitals| fits(atoms, orbitals)).map(|orbitals| orbitals - wells).ok_or_else(
        || {
            let most = (1..atoms).rfind(|&atoms| fits(atoms, 2 * wells)).unwrap_or(1);
            Error::input(format!(
                "{atoms} atoms are too many for the model of {wells} tweezers, which holds {most}"
            ))
            .with_help("use fewer atoms; `calc-hw optimize --model ideal` takes more")
        },
    )
}
