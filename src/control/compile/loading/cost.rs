//! What the words of the loading ramps do to the atoms.

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::OccupiedStates;
use crate::base::error::Result;
use crate::base::numeric::statistics::mean;
use crate::control::compile::Program;
use crate::physics::task::{Branch, Goal, occupations};
use crate::physics::trap::loading::{Beams, RampModel, Stairs};
use crate::physics::trap::{Calibration, Levels, Waveform};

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

/// The chances that one ramp spoils one number state.
pub(super) struct Chances {
    pub excitation: f64,
    pub hopping: f64,
}

impl Chances {
    /// One for each of `states`.
    pub fn of(model: &RampModel, stairs: &Stairs, states: &[Vec<usize>]) -> Vec<Self> {
        let is_filled = |&well: &usize| states.iter().any(|state| state[well] > 0);
        let wells: Vec<usize> = (0..stairs[0].0.depths_hz.len()).filter(is_filled).collect();
        let (excited, hopped) =
            rayon::join(|| model.excitation(stairs, &wells), || model.hopping(stairs, states));
        let chances = |(state, hopping): (&Vec<usize>, f64)| {
            let calm =
                wells.iter().zip(&excited).map(|(&it, one)| (1.0 - one).powi(state[it] as i32));
            Self { excitation: 1.0 - calm.product::<f64>(), hopping }
        };
        states.iter().zip(hopped).map(chances).collect()
    }
}

/// The light that one ramp's words make after the modulators, from its parked end.
pub(super) fn stairs(
    ramp: &Program,
    calibration: &Calibration,
    is_down: bool,
) -> Result<Vec<(Beams, f64)>> {
    // The separation lags like one more depth.
    let levels: Vec<Levels> = ramp.levels(|instant| {
        let separation_m = instant.spread * calibration.trap.separation_m;
        Ok([calibration.depths_hz(&instant.drives)?, vec![separation_m]].concat())
    })?;
    let modulators = [&calibration.tweezers[..], &calibration.tweezers[..1]].concat();
    let Waveform { first_hz, pieces, last_hz, .. } = Waveform::through(&modulators, &levels);
    let stair = |mut depths_hz: Vec<f64>, duration_s: f64| {
        let separation_m = depths_hz.pop().unwrap_or_default();
        (Beams { depths_hz, separation_m }, duration_s)
    };
    let mut stairs = vec![stair(first_hz, 0.0)];
    stairs.extend(pieces.into_iter().map(|piece| stair(piece.depths_hz, piece.duration_s)));
    stairs.push(stair(last_hz, 0.0));
    if is_down {
        stairs.reverse();
    }
    Ok(stairs)
}

impl Program {
    /// What the loading ramps cost `goal`, which has one well for every tweezer. The phases that
    /// they add between number states do not count: those refer to the ends of parking.
    pub fn loading_cost(
        &self,
        calibration: &Calibration,
        goal: &Goal,
    ) -> Result<Option<LoadingCost>> {
        if !self.has_loading() {
            return Ok(None);
        }
        let ([down, up], total) = (self.loading_ticks, self.ticks());
        let ramps = [
            stairs(&self.between([0, down]), calibration, true)?,
            stairs(&self.between([total - up, total]), calibration, false)?,
        ];
        let model = RampModel::new(calibration, &ramps[0][ramps[0].len() - 1].0)?;
        let OccupiedStates(states) = OccupiedStates::of(goal);
        let chances = |end: usize| Chances::of(&model, &ramps[end], &states[end]);
        let chances: [_; 2] = rayon::join(|| chances(0), || chances(1)).into();
        let kept = |lost: fn(&Chances) -> f64| {
            let at_end = |end: usize, branch: &Branch, amplitudes: &DMatrix<Complex64>| {
                let basis = occupations(branch.atoms, goal.wells);
                let weighted =
                    states[end].iter().zip(&chances[end]).filter_map(|(state, chances)| {
                        let row = amplitudes.row(basis.binary_search(state).ok()?);
                        Some(row.norm_squared() * lost(chances))
                    });
                1.0 - weighted.sum::<f64>() / amplitudes.norm_squared()
            };
            let branch = |it: &Branch| at_end(0, it, &it.initial) * at_end(1, it, &it.target);
            goal.fidelity(goal.branches.iter().map(branch))
        };
        let integral = |value: &dyn Fn(&Beams) -> f64| {
            ramps.iter().flatten().map(|(beams, duration_s)| value(beams) * duration_s).sum()
        };
        Ok(Some(LoadingCost {
            kept: kept(|it| 1.0 - (1.0 - it.excitation) * (1.0 - it.hopping)),
            excitation: 1.0 - kept(|it| it.excitation),
            tunnelling: 1.0 - kept(|it| it.hopping),
            duration_s: self.loading_s().iter().sum(),
            depth_seconds: integral(&|beams| mean(&beams.depths_hz) / calibration.trap.depth_hz),
            density_seconds: integral(&|beams| model.squared_density(beams)),
        }))
    }
}
