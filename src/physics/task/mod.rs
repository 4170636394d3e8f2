//! What the physicist asks for.

mod goal;

pub(crate) use goal::{Branch, Combine, Goal, occupations};

use nalgebra::DMatrix;
use num_complex::Complex64;
use serde::{Deserialize, Serialize};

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

/// A constant tilt ε, held for `time` in units of 1/J.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Step {
    pub tilt: f64,
    pub time: f64,
    /// 1 for wells 1-2, 2 for wells 2-3.
    pub pair: usize,
}

/// A step as the user wrote it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct WrittenStep {
    pub tilt: f64,
    pub time: WrittenTime,
    pub pair: usize,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum WrittenTime {
    InverseJ(f64),
    Seconds(f64),
}

impl WrittenStep {
    pub fn at(self, j_hz: f64) -> Step {
        let time = match self.time {
            WrittenTime::InverseJ(time) => time,
            WrittenTime::Seconds(seconds) => seconds * std::f64::consts::TAU * j_hz,
        };
        Step { tilt: self.tilt, time, pair: self.pair }
    }
}

/// A task with everything that says how to do it: the content of a sequence file.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Sequence {
    /// With `steps`, this is only what the fidelity is measured against.
    pub task: Task,
    /// `None` takes whatever the calibrated trap gives.
    pub u_over_j: Option<f64>,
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
            u_over_j: None,
            steps: None,
            optimize: Optimize::default(),
            robust: Robust::default(),
            shape: Shape::default(),
        }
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
