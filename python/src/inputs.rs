//! The arguments that the Python classes pass, and the library's values that they stand for.

use std::path::PathBuf;
use std::time::Duration;

use calc_hw::{
    CalibrateOptions, Calibration, Error, Hardware, Lab, Measurement, Motion, Output, Progress,
    RefitOptions, RunOptions, Scope, Task,
};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

/// A file's path, or else its text; with neither, the lab's default file.
pub type FileSpec = (Option<PathBuf>, Option<String>);

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct LabSpec {
    calibration: FileSpec,
    hardware: FileSpec,
    waist_m: Option<f64>,
    separation_m: Option<f64>,
    seed: Option<u64>,
}

impl LabSpec {
    pub fn open(&self, progress: Progress) -> Result<Lab, Error> {
        let calibration = match &self.calibration {
            (Some(path), _) => Calibration::from_file(path),
            (None, text) => text.as_deref().map_or_else(Calibration::find, Calibration::from_text),
        };
        let hardware = match &self.hardware {
            (Some(path), _) => Hardware::from_file(path),
            (None, text) => text.as_deref().map_or_else(Hardware::find, Hardware::from_text),
        };
        let lab = Lab::new(calibration?, hardware?).with_progress(progress);
        self.seed.into_iter().fold(lab, Lab::with_seed).with_optics(self.waist_m, self.separation_m)
    }
}

/// A file's path, or else a text; and the keys to set in it.
#[derive(FromPyObject)]
pub struct TaskSpec(Option<PathBuf>, String, Vec<(String, String)>);

impl TaskSpec {
    /// Whether the task is a few keys. One with a large matrix can take long to notice a time limit.
    pub fn is_small(&self) -> bool {
        self.0.is_none() && self.1.len() < 500
    }

    pub fn open(&self) -> Result<Task, Error> {
        let Self(path, text, changes) = self;
        let task = path.as_ref().map_or_else(|| Ok(Task::from_text(text)), Task::from_file)?;
        Ok(changes.iter().fold(task, |task, (key, value)| task.with(key, value)))
    }
}

#[derive(FromPyObject)]
pub struct OutputSpec {
    time_step_s: f64,
    bits: u32,
    max_rows: usize,
    full_scale: Option<u32>,
    max_time_steps: Option<u64>,
}

impl OutputSpec {
    pub fn open(self) -> Output {
        let output = Output::new(self.time_step_s, self.bits, self.max_rows);
        let output = self.full_scale.into_iter().fold(output, Output::full_scale);
        self.max_time_steps.into_iter().fold(output, Output::max_time_steps)
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct RunSpec {
    /// None for a dry run.
    ports: Option<Vec<String>>,
    truth: Option<PathBuf>,
    shots: u64,
    out: Option<PathBuf>,
    trigger_timeout_s: Option<f64>,
    force: bool,
    allow_outputs_off: bool,
}

impl RunSpec {
    pub fn open(self) -> PyResult<RunOptions> {
        let options = match &self.ports {
            Some(ports) => RunOptions::real(&ports.iter().map(String::as_str).collect::<Vec<_>>()),
            None => self.truth.map_or_else(RunOptions::dry_run, RunOptions::dry_run_in),
        };
        let options = self.out.into_iter().fold(options.shots(self.shots), RunOptions::record);
        let timeout = duration("trigger_timeout_s", self.trigger_timeout_s)?;
        let options = timeout.into_iter().fold(options, RunOptions::trigger_timeout);
        let options = if self.force { options.force() } else { options };
        Ok(if self.allow_outputs_off { options.allow_outputs_off() } else { options })
    }
}

/// Whether to preview, whether to force, and the directory for the files.
#[derive(FromPyObject)]
pub struct RefitSpec(bool, bool, Option<PathBuf>);

impl RefitSpec {
    pub fn open(self) -> RefitOptions {
        let Self(preview, force, out) = self;
        let options = out.into_iter().fold(RefitOptions::default(), RefitOptions::out);
        let options = if preview { options.preview() } else { options };
        if force { options.force() } else { options }
    }
}

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct CalibrateSpec {
    quick: bool,
    one_atom: bool,
    three_atoms: bool,
    shots: Option<u64>,
    longest_pulse_s: Option<f64>,
    refit: RefitSpec,
}

impl CalibrateSpec {
    pub fn open(self) -> PyResult<CalibrateOptions> {
        let scope = match (self.quick, self.one_atom, self.three_atoms) {
            (false, false, false) => Scope::TwoAtoms,
            (true, _, false) => Scope::Quick,
            (false, true, false) => Scope::OneAtom,
            (false, false, true) => Scope::ThreeAtoms,
            _ => return Err(refusal("`three_atoms` goes with neither `quick` nor `one_atom`")),
        };
        let options = CalibrateOptions::default().scope(scope).refit(self.refit.open());
        let options = self.shots.into_iter().fold(options, CalibrateOptions::shots);
        let longest = duration("longest_pulse_s", self.longest_pulse_s)?;
        Ok(longest.into_iter().fold(options, CalibrateOptions::longest_pulse))
    }
}

/// A measurement. Each column is the bytes of its floats, as a trace may have millions.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Data {
    kind: String,
    tweezer: usize,
    columns: Vec<PyBackedBytes>,
    /// Whether a motion is axial, and whether it is breathing.
    motion: (bool, bool),
    drive: Option<f64>,
}

impl Data {
    pub fn columns(&self) -> Vec<Vec<f64>> {
        let floats = |bytes: &PyBackedBytes| {
            bytes.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect()
        };
        self.columns.iter().map(floats).collect()
    }

    pub fn measurement<'a>(&self, columns: &'a [&'a [f64]]) -> PyResult<Measurement<'a>> {
        let motion = match self.motion {
            (false, false) => Motion::Radial,
            (false, true) => Motion::RadialBreathing,
            (true, false) => Motion::Axial,
            (true, true) => Motion::AxialBreathing,
        };
        let tweezer = self.tweezer;
        let measurement = match (self.kind.as_str(), columns) {
            ("curve", [x, y]) => Measurement::curve(tweezer, x, y),
            ("response", [x, y, drive @ ..]) => {
                Measurement::response(tweezer, x, y, drive.first().copied())
            }
            ("frequencies", [x, sigmas @ ..]) => {
                Measurement::frequencies(tweezer, motion, x, sigmas.first().copied())
            }
            ("oscillation", [x, y]) => Measurement::oscillation(tweezer, motion, x, y),
            ("resonance", [x, y]) => Measurement::resonance(tweezer, motion, x, y),
            ("noise", [x, beams @ ..]) => Measurement::noise(x, beams),
            (kind, _) => return Err(refusal(&format!("these arrays make no {kind}"))),
        };
        Ok(self.drive.into_iter().fold(measurement, Measurement::at_drive))
    }
}

fn duration(name: &str, seconds: Option<f64>) -> PyResult<Option<Duration>> {
    match seconds {
        Some(seconds) if !(1e-6..=1e6).contains(&seconds) => {
            Err(refusal(&format!("`{name}` is {seconds}, but must be from 1e-6 to 1e6 seconds")))
        }
        _ => Ok(seconds.map(Duration::from_secs_f64)),
    }
}

pyo3::import_exception!(calc_hw._errors, InputError);

fn refusal(message: &str) -> PyErr {
    InputError::new_err(message.to_owned())
}
