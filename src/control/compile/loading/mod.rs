//! The whole shot: the ramps between the loading level and the parked ones.

use super::{ChannelLimits, Program};
use crate::base::error::{Error, Result};
use crate::physics::task::{Goal, occupations};
use crate::physics::trap::Calibration;

/// The `[loading]` table: where the light waits between shots.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Loading {
    /// Of each beam. Left out, it is the working depth.
    pub depth_hz: Option<f64>,
    /// Left out, the tones stay where they are.
    pub separation_m: Option<f64>,
}

/// The number states that hold the atoms before and after a sequence.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Occupied([Vec<Vec<usize>>; 2]);

/// The ramps down to one parked level and up from another.
#[derive(Debug, Clone)]
pub(crate) struct LoadingRamps;

/// What a shot's two loading ramps do to the atoms.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct LoadingCost {
    /// The factor on the fidelity.
    pub kept: f64,
    /// The infidelity from atoms that are lifted to higher levels.
    pub excitation: f64,
    /// The infidelity from atoms that change wells.
    pub tunnelling: f64,
    pub duration_s: f64,
    /// The integral of the depth over the working depth, by which atoms scatter photons.
    pub depth_seconds: f64,
    /// The integral of the squared density over the working one, by which three atoms recombine.
    pub density_seconds: f64,
}

impl Loading {
    /// What the ramps leave of `limits` for the sequence between them.
    pub fn limits_of_sequence(&self, limits: &[ChannelLimits]) -> Vec<ChannelLimits> {
        limits.iter().map(|it| ChannelLimits { max_rows: it.max_rows * 3 / 5, ..*it }).collect()
    }
}

impl Occupied {
    pub fn between(before: &[Vec<usize>], after: &[Vec<usize>]) -> Self {
        Self([before.to_vec(), after.to_vec()])
    }

    /// For a goal that has one well for every tweezer.
    pub fn of(goal: &Goal) -> Self {
        let mut states = [Vec::new(), Vec::new()];
        for branch in &goal.branches {
            for (states, amplitudes) in states.iter_mut().zip([&branch.initial, &branch.target]) {
                let all =
                    occupations(branch.atoms, goal.wells).into_iter().zip(amplitudes.row_iter());
                states.extend(all.filter(|(_, row)| row.norm() > 0.0).map(|(state, _)| state));
            }
        }
        Self(states)
    }
}

impl LoadingRamps {
    /// The ramps to and from the parked levels of `program`.
    pub fn new(
        _loading: &Loading,
        _calibration: &Calibration,
        _limits: &[ChannelLimits],
        _program: &Program,
        _occupied: &Occupied,
    ) -> Result<Self> {
        Err(Error::input("[loading] is not supported yet"))
    }

    /// The sequence of `program` between these ramps.
    pub fn around(&self, program: &Program) -> Result<Program> {
        Ok(program.clone())
    }
}

impl Program {
    /// This program's sequence on the tones of `calibration`, between the ramps of `loading`.
    pub fn whole_shot(
        &self,
        loading: Option<&Loading>,
        calibration: &Calibration,
        limits: &[ChannelLimits],
        occupied: &Occupied,
    ) -> Result<Self> {
        let sequence = self.sequence().with_tones(calibration);
        let Some(loading) = loading else { return sequence.check(limits).map(|()| sequence) };
        LoadingRamps::new(loading, calibration, limits, &sequence, occupied)?.around(&sequence)
    }

    /// What the loading ramps cost `goal`, which has one well for every tweezer.
    pub fn loading_cost(
        &self,
        _calibration: &Calibration,
        _goal: &Goal,
    ) -> Result<Option<LoadingCost>> {
        Ok(None)
    }
}
