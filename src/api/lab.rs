//! A calibration with its hardware: the start of every job.

use serde::Serialize;

use super::{Calibration, Hardware, Output, Plan, Progress, Task};
use crate::base::error::Error;
use crate::base::source::{Origin, Source, built_in};
use crate::config::calibration::{self, OPTICAL_LENGTH_M};
use crate::jobs::run::{self, DEFAULT_SEED, Inputs, Optics};
use crate::jobs::solve::{SolvedTrap, solve};

/// A calibration with its hardware, as they were when they were read.
///
/// Its methods do what the commands of `calc-hw` do, and print nothing. They block, and must not
/// be called from within an asynchronous task.
#[derive(Debug, Clone)]
pub struct Lab {
    pub(super) calibration: Calibration,
    pub(super) hardware: Hardware,
    pub(super) optics: Optics,
    pub(super) seed: u64,
    pub(super) progress: Progress,
}

/// One atom in the trap, as the parameters of a Bose-Hubbard model. Energies are E/h.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Trap {
    /// The tunnelling between wells 1 and 2: the whole splitting of their two lowest levels.
    pub j_hz: f64,
    /// The energy of two atoms in each well, to first order.
    pub u_hz: Vec<f64>,
    /// U over J, without the tilt.
    pub u_over_j: f64,
    /// The energy of well 2 minus that of well 1.
    pub bias_hz: f64,
    /// From the lowest band to the next level.
    pub gap_hz: f64,
    /// Each tweezer's depth.
    pub depths_hz: Vec<f64>,
    /// Of one beam alone: along the row, across it, and along the beam.
    pub trap_frequencies_hz: [f64; 3],
    /// The 1/e² radius of the intensity, in metres.
    pub waist_m: f64,
    /// Between neighbouring beams, in metres.
    pub separation_m: f64,
    /// The working depth of one beam alone.
    pub depth_hz: f64,
}

impl Lab {
    /// A lab with this calibration and this hardware.
    pub fn new(calibration: Calibration, hardware: Hardware) -> Self {
        let (optics, progress) = (Optics::default(), Progress::default());
        Self { calibration, hardware, optics, seed: DEFAULT_SEED, progress }
    }

    /// The lab of [`Calibration::find`] and [`Hardware::find`], which the commands take too.
    pub fn find() -> Result<Self, Error> {
        Ok(Self::new(Calibration::find()?, Hardware::find()?))
    }

    /// Sets the seed of every random choice. The default is that of the command line.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Lets `progress` follow and cancel this lab's jobs.
    #[must_use]
    pub fn with_progress(self, progress: Progress) -> Self {
        Self { progress, ..self }
    }

    /// Says how the optics are set today, in metres, where that differs from the calibration.
    pub fn with_optics(
        self,
        waist_m: Option<f64>,
        separation_m: Option<f64>,
    ) -> Result<Self, Error> {
        match waist_m.into_iter().chain(separation_m).find(|it| !OPTICAL_LENGTH_M.contains(it)) {
            None => Ok(Self { optics: Optics { waist_m, separation_m }, ..self }),
            Some(length) => Err(Error::input(format!("the optics cannot be set to {length} m"))
                .with_help("give the waist and the separation in metres, as in 700e-9")),
        }
    }

    /// The calibration, with any refit that this lab has made.
    pub fn calibration(&self) -> &Calibration {
        &self.calibration
    }

    /// The hardware.
    pub fn hardware(&self) -> &Hardware {
        &self.hardware
    }

    /// Solves the trap with wells 1 and 2 at `tilt`, which is their bias over U.
    ///
    /// ```
    /// let trap = calc_hw::Lab::find()?.solve(2.0)?;
    /// assert!((trap.j_hz - 222.757).abs() < 0.01 && (trap.bias_hz - 1743.78).abs() < 0.01);
    /// # Ok::<(), calc_hw::Error>(())
    /// ```
    pub fn solve(&self, tilt: f64) -> Result<Trap, Error> {
        self.solved(tilt, None)
    }

    /// Like [`solve`](Self::solve), with the calibration's `adjust` set to give this U/J.
    pub fn solve_for(&self, u_over_j: f64, tilt: f64) -> Result<Trap, Error> {
        self.solved(tilt, Some(u_over_j))
    }

    /// Finds the words that do `task` on this lab's instruments. It opens none, and writes nothing.
    ///
    /// A plan that misses its goal is still returned, with a warning: see [`Plan::check_goal`].
    ///
    /// ```
    /// use calc_hw::{Lab, Task};
    ///
    /// let plan = Lab::find()?.optimize(&Task::transfer(3).u_over_j(4.0))?;
    /// plan.check_goal()?;
    /// let moved = plan.prediction().populations.iter().find(|it| it.atoms == [3, 0]);
    /// assert!(moved.is_some_and(|it| it.probability > 0.999));
    /// assert_eq!(plan.depths_hz().len(), plan.times_s().len());
    /// # Ok::<(), calc_hw::Error>(())
    /// ```
    pub fn optimize(&self, task: &Task) -> Result<Plan, Error> {
        let inputs = self.inputs(task.source()?.clone())?;
        let (limits, progress) = (inputs.hardware.limits(), self.progress.for_job());
        run::plan(&inputs, self.optics, &limits, self.seed, &progress)
            .map(|planned| Plan::new(planned, inputs.hardware.sampling()))
    }

    /// Like [`optimize`](Self::optimize), for an `output` in place of the instruments. The
    /// prediction holds for exactly the plan's words and times.
    ///
    /// The hardware's `max_drive`, deflector and loading level still apply.
    pub fn optimize_for(&self, task: &Task, output: Output) -> Result<Plan, Error> {
        let inputs = self.inputs_for_any_output(task)?;
        let limits = inputs.hardware.tweezers.iter().map(|it| output.limits(it.max_drive));
        let mut limits = limits.collect::<Result<Vec<_>, _>>()?;
        loop {
            let planned =
                run::plan(&inputs, self.optics, &limits, self.seed, &self.progress.for_job())?;
            // The tweezers' words change at different times, so their one table is longer than each's.
            let rows = planned.light.times_s.len();
            if rows <= output.max_rows {
                return Ok(Plan::new(planned, None));
            }
            let longest = planned.program.tracks.iter().map(|track| track.rows.len()).max();
            let fitting =
                longest.unwrap_or(0).min(limits[0].max_rows) * (output.max_rows - 1) / rows;
            limits.iter_mut().for_each(|limits| limits.max_rows = fitting);
        }
    }

    pub(super) fn inputs(&self, sequence: Source) -> Result<Inputs, Error> {
        Inputs::parse(sequence, self.hardware.source.clone(), self.calibration.source.clone())
    }

    pub(super) fn inputs_for_any_output(&self, task: &Task) -> Result<Inputs, Error> {
        Inputs::parse(task.source()?.clone(), self.any_hardware()?, self.calibration.source.clone())
    }

    /// A lab that needs no driver may have no hardware file, whatever its number of tweezers.
    pub(super) fn any_hardware(&self) -> Result<Source, Error> {
        let tweezers = calibration::parse(&self.calibration.source)?.tweezers.len();
        match self.hardware.source.origin {
            Origin::BuiltIn(_) if tweezers == 3 => built_in::source("hardware/three-tweezers.toml"),
            _ => Ok(self.hardware.source.clone()),
        }
    }

    fn solved(&self, tilt: f64, u_over_j: Option<f64>) -> Result<Trap, Error> {
        let mut calibration = calibration::parse(&self.calibration.source)?;
        calibration.trap = self.optics.applied_to(calibration.trap);
        let SolvedTrap { trap, u_over_j, hubbard, frequencies_hz, .. } =
            solve(&calibration, u_over_j, tilt)?;
        Ok(Trap {
            j_hz: hubbard.j_hz[0],
            u_hz: hubbard.u_hz,
            u_over_j,
            bias_hz: hubbard.bias_hz[0],
            gap_hz: hubbard.gap_hz,
            depths_hz: hubbard.depths_hz,
            trap_frequencies_hz: frequencies_hz,
            waist_m: trap.waist_m,
            separation_m: trap.separation_m,
            depth_hz: trap.depth_hz,
        })
    }
}
