//! The native module of the Python package: the library's jobs, as functions that keep no state.
//!
//! Results cross as JSON. The classes and their documentation are in `calc_hw/`.

mod inputs;
mod job;

use std::ffi::OsString;
use std::path::PathBuf;

use calc_hw::{Error, IdealPlan, Lab, Light, Plan, Progress};
use inputs::{CalibrateSpec, Data, FileSpec, LabSpec, OutputSpec, RefitSpec, RunSpec, TaskSpec};
use job::{exception, follow, if_quick};
use pyo3::prelude::*;
use serde_json::json;

type Observer<'py> = Bound<'py, PyAny>;

/// Raises a failure of the library as its Python exception.
fn raised<T>(py: Python<'_>, result: Result<T, Error>) -> PyResult<T> {
    result.map_err(|error| exception(py, &error))
}

/// The calibration and the hardware, each as its absolute path, if it has one, and its text.
#[pyfunction]
fn read_lab(py: Python<'_>, lab: LabSpec) -> PyResult<(FileSpec, FileSpec)> {
    let lab = raised(py, lab.open(Progress::default()))?;
    let hardware = lab.hardware();
    Ok((calibration_of(&lab), (hardware.path().map(Into::into), Some(hardware.text().into()))))
}

fn calibration_of(lab: &Lab) -> FileSpec {
    (lab.calibration().path().map(Into::into), Some(lab.calibration().text().into()))
}

#[pyfunction]
fn changed_calibration(
    py: Python<'_>,
    lab: LabSpec,
    changes: Vec<(String, String)>,
) -> PyResult<String> {
    let calibration = raised(py, lab.open(Progress::default()))?.calibration().clone();
    let changed = changes.iter().try_fold(calibration, |it, (key, value)| it.with(key, value));
    Ok(raised(py, changed)?.text().into())
}

#[pyfunction]
fn solve(
    observer: Observer<'_>,
    lab: LabSpec,
    tilt: f64,
    u_over_j: Option<f64>,
) -> PyResult<String> {
    follow(&observer, |progress, _| {
        let lab = lab.open(progress)?;
        let trap = u_over_j.map_or_else(|| lab.solve(tilt), |ratio| lab.solve_for(ratio, tilt))?;
        Ok(json!(trap).to_string())
    })
}

/// The plan, and the exception for its missed goal.
#[pyfunction]
fn optimize(
    observer: Observer<'_>,
    lab: LabSpec,
    task: TaskSpec,
    output: Option<OutputSpec>,
) -> PyResult<(String, Option<PyErr>)> {
    let plan = follow(&observer, |progress, _| {
        let (lab, task) = (lab.open(progress)?, task.open()?);
        output.map_or_else(|| lab.optimize(&task), |output| lab.optimize_for(&task, output.open()))
    })?;
    Ok((plan.to_json(), raised(observer.py(), plan.check_goal()).err()))
}

/// Each step's tilt, bias, time and pair; the two fidelities; U/J; the warnings; a missed goal.
type Ideal = ([Vec<f64>; 4], f64, Option<f64>, f64, Vec<String>, Option<PyErr>);

#[pyfunction]
fn optimize_ideal(
    observer: Observer<'_>,
    lab: Option<LabSpec>,
    task: TaskSpec,
    seed: Option<u64>,
) -> PyResult<Ideal> {
    let py = observer.py();
    let search = |progress: Progress| match &lab {
        Some(lab) => lab.open(progress)?.optimize_ideal(&task.open()?),
        None => calc_hw::optimize_ideal(&task.open()?, seed, &progress),
    };
    let plan = match task.is_small().then(|| if_quick(py, search)).flatten() {
        Some(found) => raised(py, found)?,
        None => follow(&observer, |progress, _| search(progress))?,
    };
    let missed = raised(py, plan.check_goal()).err();
    let IdealPlan { steps, fidelity, worst_fidelity, u_over_j, warnings, .. } = plan;
    let rows =
        steps.iter().map(|it| [it.tilt.unwrap_or(f64::NAN), it.bias, it.time, it.pair as f64]);
    let columns = std::array::from_fn(|column| rows.clone().map(|row| row[column]).collect());
    Ok((columns, fidelity, worst_fidelity, u_over_j, warnings, missed))
}

#[pyfunction]
fn predict(
    observer: Observer<'_>,
    lab: LabSpec,
    task: TaskSpec,
    times_s: Vec<f64>,
    rows: Vec<Vec<f64>>,
    are_drives: bool,
) -> PyResult<String> {
    follow(&observer, |progress, _| {
        let light = if are_drives { Light::Drives(&rows) } else { Light::DepthsHz(&rows) };
        Ok(json!(lab.open(progress)?.predict(&task.open()?, &times_s, light)?).to_string())
    })
}

#[pyfunction]
fn run(observer: Observer<'_>, lab: LabSpec, plan: &str, options: RunSpec) -> PyResult<String> {
    let options = options.open()?;
    follow(&observer, |progress, _| {
        Ok(json!(lab.open(progress)?.run(&Plan::from_json(plan)?, &options)?).to_string())
    })
}

/// The fit, and the calibration after it.
#[pyfunction]
fn refit(
    observer: Observer<'_>,
    lab: LabSpec,
    data: Data,
    options: RefitSpec,
) -> PyResult<(String, FileSpec)> {
    let columns = data.columns();
    let columns: Vec<&[f64]> = columns.iter().map(Vec::as_slice).collect();
    let measurement = data.measurement(&columns)?;
    follow(&observer, |progress, _| {
        let mut lab = lab.open(progress)?;
        Ok((json!(lab.refit(measurement, &options.open())?).to_string(), calibration_of(&lab)))
    })
}

/// The fit, and the calibration after it.
#[pyfunction]
fn calibrate(
    observer: Observer<'_>,
    lab: LabSpec,
    options: CalibrateSpec,
) -> PyResult<(String, FileSpec)> {
    let options = options.open()?;
    follow(&observer, |progress, caller| {
        let mut lab = lab.open(progress)?;
        let refit = lab.calibrate(&options, |pulse| caller.measure(json!(pulse).to_string()))?;
        Ok((json!(refit).to_string(), calibration_of(&lab)))
    })
}

#[pyfunction]
fn plan_summary(py: Python<'_>, plan: &str) -> PyResult<String> {
    Ok(raised(py, Plan::from_json(plan))?.to_string())
}

#[pyfunction]
fn plan_html(py: Python<'_>, plan: &str) -> PyResult<String> {
    Ok(raised(py, Plan::from_json(plan))?.to_html())
}

/// The sample rate, and the bytes of the three segments.
#[pyfunction]
fn plan_rf(py: Python<'_>, plan: &str) -> PyResult<(f64, [Vec<u8>; 3])> {
    let rf = raised(py, py.detach(|| Plan::from_json(plan)?.rf()))?;
    let bytes = |samples: Vec<i16>| samples.into_iter().flat_map(i16::to_ne_bytes).collect();
    Ok((rf.sample_rate_hz, [rf.wait, rf.shot, rf.rest].map(bytes)))
}

#[pyfunction]
fn plan_save(py: Python<'_>, plan: &str, path: PathBuf) -> PyResult<()> {
    raised(py, Plan::from_json(plan).and_then(|plan| plan.save(path)))
}

#[pyfunction]
fn command_line(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| calc_hw::command_line_with(arguments))
}

#[pymodule]
mod _native {
    #[pymodule_export]
    use super::{
        calibrate, changed_calibration, command_line, optimize, optimize_ideal, plan_html, plan_rf,
        plan_save, plan_summary, predict, read_lab, refit, run, solve,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
}
