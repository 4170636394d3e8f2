//! The Bose-Hubbard parameters of a calibrated trap, and the drives that make it.

use crate::base::error::{Error, Result};
use crate::physics::trap::{self, Calibration, Hubbard, Trap, TrapModel};

/// A trap solved at one tilt.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct SolvedTrap {
    /// With its adjusted quantity set, if a U/J was asked for.
    pub trap: Trap,
    /// Of the untilted trap.
    pub u_over_j: f64,
    /// J, U, the biases, the gap and the depths at the tilt.
    pub hubbard: Hubbard,
    /// One a tweezer, as a fraction of full scale.
    pub drives: Vec<f64>,
    /// Of one beam alone, in the harmonic approximation: along the row, across it, along the beam.
    pub frequencies_hz: [f64; 3],
    /// The largest relative change of J and U on a finer and wider grid.
    pub convergence: f64,
}

/// Solves the trap with a bias of `tilt` × U between wells 1 and 2, after adjusting it to
/// `u_over_j` if that is given.
pub(crate) fn solve(
    calibration: &Calibration,
    u_over_j: Option<f64>,
    tilt: f64,
) -> Result<SolvedTrap> {
    if !tilt.is_finite() {
        return Err(Error::input(format!("the tilt is {tilt}"))
            .with_help("give a finite number, such as 2"));
    }
    let trap = u_over_j.map_or(Ok(calibration.trap), |ratio| trap::adjusted(calibration, ratio))?;
    let calibration = calibration.with_trap(trap);
    let model = TrapModel::new(&calibration)?;
    let hubbard = model.hubbard(tilt * (model.u_hz() / model.tilt_unit_hz()))?;
    Ok(SolvedTrap {
        trap,
        u_over_j: model.u_over_j(),
        drives: calibration.drives(&hubbard.depths_hz)?,
        hubbard,
        frequencies_hz: calibration.trap.frequencies_hz(&calibration.atom),
        convergence: model.convergence()?,
    })
}
