//! What the atoms get from words, in a larger model than any search used.

mod budget;
mod expected;
mod fidelity_model;
mod plot_data;
mod prediction;
mod sensitivity;

pub(crate) use budget::main_cause;
pub use prediction::{Cost, Population};
pub(crate) use prediction::{ModelKind, PlotData, Prediction, TrapChoice};

use super::lab_errors::LabErrors;
use super::noise::{ErrorDistribution, LossExposure};
use super::problem::TrapProblem;
use crate::base::error::{Error, Result};
use crate::base::units::format_digits;
use crate::control::compile::{LoadingCost, Program};
use crate::physics::task::Robust;
use crate::physics::trap::Waveform;
use budget::Delivery;
use expected::Expectation;
use fidelity_model::FidelityModel;
use sensitivity::SensitivityModel;

/// The models hold a mean depth within this share of the working one.
const MOST_COMMON_CHANGE: f64 = 0.2;

/// What the atoms get from `program`. `rounding` is what its words and ticks cost, if that is known.
pub(crate) fn of_program(
    problem: &TrapProblem,
    robust: &Robust,
    program: &Program,
    rounding: Option<f64>,
) -> Result<Prediction> {
    let calibration = problem.calibration;
    let mut instant = calibration.clone();
    instant.tweezers.iter_mut().for_each(|tweezer| tweezer.rise_time_s = 0.0);
    let words = Words {
        rounding,
        instant_light: Some(program.light(&instant)?),
        loading: program.loading_cost(calibration, &problem.goal)?,
    };
    assess(problem, robust, &program.light(calibration)?, &words)
}

/// What the atoms get from any `light` that the models can hold.
pub(crate) fn of_light(
    problem: &TrapProblem,
    robust: &Robust,
    light: &Waveform,
) -> Result<Prediction> {
    let mut time_s = light.start_s;
    check_level(problem, &light.first_hz).map_err(|it| it.within("the first depths"))?;
    for piece in &light.pieces {
        check_level(problem, &piece.depths_hz)
            .map_err(|it| it.within(format!("the depths at {}", format_digits(time_s, "s", 4))))?;
        time_s += piece.duration_s;
    }
    check_level(problem, &light.last_hz).map_err(|it| it.within("the last depths"))?;
    assess(problem, robust, light, &Words::default())
}

fn check_level(problem: &TrapProblem, depths_hz: &[f64]) -> Result<()> {
    let (model, hertz) = (&problem.model, |hz: f64| format_digits(hz, "Hz", 4));
    if depths_hz.len() != model.wells() || !depths_hz.iter().all(|it| it.is_finite()) {
        return Err(Error::input(format!("there must be {} numbers", model.wells()))
            .with_help("give one finite depth in hertz for each tweezer of the calibration"));
    }
    let coordinates = problem.frame.coordinates(depths_hz);
    let (pairs, working_hz) = (problem.frame.pairs(), model.trap.depth_hz);
    if coordinates[pairs].abs() > MOST_COMMON_CHANGE * working_hz {
        let (found, share) = (hertz(working_hz + coordinates[pairs]), 100.0 * MOST_COMMON_CHANGE);
        return Err(Error::input(format!(
            "their mean is {found}, and the model holds only {} ± {share} %",
            hertz(working_hz)
        ))
        .with_help(
            "give the depths in hertz, from parked level to parked level, with no loading ramps",
        ));
    }
    let bias_hz = coordinates.rows(0, pairs).amax() * model.tilt_unit_hz().abs();
    if bias_hz > model.row_gap_hz() {
        let (bias, gap) = (hertz(bias_hz), hertz(model.row_gap_hz()));
        return Err(Error::input(format!(
            "their bias of {bias} is past the gap to the next band, {gap}"
        ))
        .with_help("make the depths of neighbouring tweezers more alike"));
    }
    Ok(())
}

/// The delivered fidelity of `program` alone, which takes much less than a whole prediction.
pub(crate) fn delivered(problem: &TrapProblem, program: &Program) -> Result<f64> {
    let light = program.light(problem.calibration)?;
    let span = problem.frame.span(&light, plot_data::scanned_tilt(problem));
    let model = FidelityModel::of(problem, &light, &span)?;
    let loading = program.loading_cost(problem.calibration, &problem.goal)?;
    let reached = model.reached_in(problem.calibration, &light)?;
    Ok(problem.fidelity(&reached) * loading.map_or(1.0, |it| it.kept))
}

/// What is known of light that comes from words.
#[derive(Default)]
struct Words {
    rounding: Option<f64>,
    /// The light that AOMs with no rise time would give.
    instant_light: Option<Waveform>,
    loading: Option<LoadingCost>,
}

fn assess(
    problem: &TrapProblem,
    robust: &Robust,
    light: &Waveform,
    words: &Words,
) -> Result<Prediction> {
    problem.progress.status("predicting what the atoms get");
    let ranges = LabErrors::ranges(robust, problem)?;
    let reach = ErrorDistribution::of(problem.calibration).reach();
    let errors = LabErrors::from_fn(|source| {
        ranges[source].max(reach[source]).max(budget::what_if(source).unwrap_or(0.0))
    });
    let margin = errors.tilt_margin(problem, &problem.frame.span(light, 0.0));
    let span = problem.frame.span(light, margin + plot_data::scanned_tilt(problem));

    let model = FidelityModel::of(problem, light, &span)?;
    let found = model.assess()?;
    let loading_kept = words.loading.map_or(1.0, |it| it.kept);
    let sensitivity = SensitivityModel::new(problem, light, &found.reached, span.clone(), errors)?;
    let in_sequence = problem.fidelity(&found.reached);
    let delivered = in_sequence * loading_kept;
    let mut warnings = found.caveats;

    let (mut worst, mut worst_is_complete) = (None, true);
    if ranges.count() > 0 {
        problem.progress.status("seeking the worst case");
        let lowest = sensitivity.worst(ranges);
        let calibration = lowest.at.calibration(problem.calibration);
        // A trap that cannot be solved has no wells left in which the sequence could work.
        let checked = model.reached_in(&calibration, &lowest.at.light(problem, light));
        let checked = checked.map_or(0.0, |reached| problem.fidelity(&reached));
        worst = Some(checked.min(lowest.fidelity).min(in_sequence) * loading_kept);
        worst_is_complete = lowest.is_complete;
        warnings.extend((!lowest.is_complete).then(|| super::INCOMPLETE_SEARCH.to_owned()));
    }

    let outside = words.loading.map_or_else(LossExposure::default, |it| LossExposure {
        duration_s: it.duration_s,
        by_depth_s: it.depth_seconds,
        by_density_s: it.density_seconds,
    });
    let expectation = Expectation::new(&sensitivity, outside)?;
    let expected = expectation.fidelity() * loading_kept;
    let delivery = Delivery { fidelity: in_sequence, has_leakage: found.has_leakage, words };
    let budget = budget::lines(&sensitivity, &delivery, &expectation);
    warnings.extend(expectation.warnings(delivered, expected, &budget));
    let plot_data = plot_data::draw(&sensitivity);
    // Sums that were cut short must not be reported.
    problem.progress.check()?;

    let atoms = problem.goal.branches.iter().map(|branch| branch.atoms);
    let fidelities = problem.fidelities(&found.reached).into_iter();
    Ok(Prediction {
        delivered,
        expected,
        uncertainty: found.uncertainty,
        worst,
        worst_is_complete,
        branches: atoms.zip(fidelities).collect(),
        populations: Population::of(&problem.goal, &found.reached),
        leakage: found.has_leakage.then(|| 1.0 - problem.kept(&found.reached)),
        model: found.kind,
        model_description: found.description,
        converged: found.converged,
        transverse_change: found.transverse_change,
        budget,
        warnings,
        plot_data,
    })
}
