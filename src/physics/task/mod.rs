//! What the physicist asks for.

mod goal;
mod step;

pub(crate) use goal::{Branch, Combine, Goal, occupations};
pub(crate) use step::{Step, WrittenBias, WrittenStep, WrittenTime, tilt_of_u, tilt_unit};

use nalgebra::DMatrix;
use num_complex::Complex64;

use crate::base::error::{Error, Result};

/// What the atoms should do. Entry n of a two-well state is |n, N−n⟩.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum Task {
    /// One sequence that moves each of these numbers of atoms across.
    Transfer {
        atoms: Vec<usize>,
        direction: Direction,
    },
    /// |0,N⟩ → (|N,0⟩ + e^{iφ}|0,N⟩)/√2, at any φ if none is given.
    Noon {
        atoms: usize,
        phase_rad: Option<f64>,
    },
    /// Both states are normalised and of one length.
    State {
        initial: Vec<Complex64>,
        target: Vec<Complex64>,
    },
    Unitary {
        matrix: DMatrix<Complex64>,
    },
    /// |1,1⟩ → |0,2⟩ while |1,0⟩ stays.
    Cnot,
    /// |N,1,0⟩ → |0,1,N⟩ while |N,0,0⟩ stays.
    Transistor {
        atoms: usize,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) enum Direction {
    /// |0,N⟩ → |N,0⟩.
    #[default]
    RightToLeft,
    LeftToRight,
}

/// A task with everything that says how to do it: the content of a sequence file.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Sequence {
    /// With `steps`, this is only what the fidelity is measured against.
    pub task: Task,
    /// False for written steps that name no goal, whose `task` is a transfer by default.
    pub states_task: bool,
    /// `None` takes whatever the calibrated trap gives, unless the best trap is sought.
    pub u_over_j: Option<f64>,
    /// `u_over_j = "best"`: until `u_over_j` is settled, seek the highest expected fidelity.
    pub seeks_best_trap: bool,
    /// The user's own steps, played as written.
    pub steps: Option<Vec<WrittenStep>>,
    pub optimize: Optimize,
    pub robust: Robust,
    pub shape: Shape,
}

impl Sequence {
    pub fn of(task: Task) -> Self {
        Self {
            task,
            states_task: true,
            u_over_j: None,
            seeks_best_trap: false,
            steps: None,
            optimize: Optimize::default(),
            robust: Robust::default(),
            shape: Shape::default(),
        }
    }

    /// The user's own steps, if there are any, in a trap with this interaction and tunnelling.
    pub fn written_steps(&self, u_over_j: f64, j_hz: f64) -> Result<Option<Vec<Step>>> {
        let Some(steps) = &self.steps else { return Ok(None) };
        let is_tilted =
            |step: &WrittenStep| matches!(step.bias, WrittenBias::OverU(it) if it != 0.0);
        if let Some(index) = steps.iter().position(is_tilted).filter(|_| u_over_j == 0.0) {
            let fault = format!("step {}: a `tilt` is in units of U, and U is zero", index + 1);
            return Err(Error::input(fault).with_help("give a bias, as in `bias = \"200 Hz\"`"));
        }
        Ok(Some(steps.iter().map(|step| step.at(u_over_j, j_hz)).collect()))
    }

    /// Whether a search may change the steps.
    pub fn is_optimised(&self) -> bool {
        self.optimize.enabled && self.steps.is_none()
    }
}

/// The `[optimize]` table.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Optimize {
    pub enabled: bool,
    pub fidelity: Option<f64>,
    pub max_steps: Option<usize>,
    pub max_tilt: Option<f64>,
    /// In 1/J.
    pub max_duration: Option<f64>,
    pub time_limit_s: Option<f64>,
}

impl Default for Optimize {
    fn default() -> Self {
        Self {
            enabled: true,
            fidelity: None,
            max_steps: None,
            max_tilt: None,
            max_duration: None,
            time_limit_s: None,
        }
    }
}

/// The `[robust]` table: errors, each ±, over which the fidelity must hold.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Robust {
    /// An offset of ε; the other three are relative.
    pub tilt: f64,
    pub tunnelling: f64,
    pub interaction: f64,
    pub time: f64,
    /// Widen the ranges to this many standard errors of the calibration.
    pub calibration_sigmas: f64,
}

impl Robust {
    pub fn is_wanted(&self) -> bool {
        *self != Self::default()
    }
}

/// The `[light]` table: how steps become light. `None` lets the compiler choose.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Shape {
    /// Zero makes sudden steps.
    pub ramp_s: Option<f64>,
    /// |ε| before and after the sequence.
    pub park: Option<f64>,
}
