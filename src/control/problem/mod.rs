//! A task in a calibrated trap, with its models.

mod models;

use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::physics::atoms::{Amplitudes, LowestBand, TiltCoordinates};
use crate::physics::task::{Branch, Goal, Task};
use crate::physics::trap::{Calibration, TrapModel, Waveform};
use models::Models;

/// From this many atoms on, the models' own error is larger than what a search can leave.
const MANY_ATOMS: usize = 6;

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
    models: Models,
}

impl<'a> TrapProblem<'a> {
    pub fn new(task: &Task, calibration: &'a Calibration, progress: &'a Progress) -> Result<Self> {
        let (goal, wells) = (task.goal(), calibration.tweezers.len());
        if goal.wells > wells {
            return Err(Error::input(format!("this task needs three tweezers, and the calibration has {wells}"))
                .with_help("add --hardware hardware/three-tweezers.toml --calibration calibration/three-tweezers.toml"));
        }
        let orbitals =
            models::search_orbitals(calibration.trap.geometry, goal.most_atoms(), wells)?;
        let model = TrapModel::new(calibration)?;
        let frame = TiltCoordinates::new(&model);
        Ok(Self {
            calibration,
            model,
            frame,
            goal: goal.in_wells(wells),
            orbitals,
            progress,
            models: Models::default(),
        })
    }

    /// What each branch reaches in the lowest-band model.
    pub fn reached(&self, bands: &[LowestBand], light: &Waveform) -> Vec<Amplitudes> {
        let evolve =
            |(band, branch): (&LowestBand, &Branch)| band.evolve(light, &branch.initial).reached;
        bands.iter().zip(&self.goal.branches).map(evolve).collect()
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
