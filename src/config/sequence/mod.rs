//! The sequence file.

mod amplitudes;
mod limits;
mod saved;
mod task;
mod write;

pub(crate) use limits::{MAX_ATOMS, U_OVER_J};
pub(crate) use saved::Saved;
pub(crate) use write::write;

use std::path::Path;

use crate::base::document::{Document, Entry, Table};
use crate::base::error::Result;
use crate::base::source::Source;
use crate::base::units::{self, Dimension};
use crate::physics::task::{
    Optimize, Robust, Sequence, Shape, Task, WrittenBias, WrittenStep, WrittenTime,
};
use limits::{MAX_BIAS, MAX_DURATION, MAX_DURATION_S, MAX_STEPS, MAX_TILT};

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct SequenceFile {
    pub sequence: Sequence,
    /// The words that `optimize --save` kept.
    pub saved: Option<Saved>,
}

/// The file at `path`, or the built-in sequence of that path if nothing is there.
pub(crate) fn load(path: &Path) -> Result<(SequenceFile, Source)> {
    let source = Source::read_or_built_in(path)?;
    Ok((parse(&source)?, source))
}

pub(crate) fn parse(source: &Source) -> Result<SequenceFile> {
    let document = Document::parse(source)?;
    let general = ["task", "u_over_j", "steps", "goal", "optimize", "robust", "light", "saved"];
    let root = document.root(&[&general[..], &task::KEYS].concat())?;
    let (task, has_steps) = task::read(&root)?;
    let steps = if has_steps {
        Some(steps(&root.require("steps", "[{ tilt = -2.0, time = 1.81 }]")?, &task)?)
    } else {
        root.forbid(&["steps", "goal", "saved"], "only task = \"steps\" takes this key")?;
        None
    };
    let saved = root.optional("saved", |e| saved::read(e, steps.as_deref().unwrap_or_default()))?;
    let u_over_j = root.optional("u_over_j", |entry| u_over_j(entry, has_steps))?;
    let names_goal = |key: &&str| *key != "atoms" && root.get(key).is_some();
    let sequence = Sequence {
        task,
        states_task: !has_steps || task::KEYS.iter().chain(&["goal"]).any(names_goal),
        u_over_j: u_over_j.flatten(),
        seeks_best_trap: u_over_j == Some(None),
        steps,
        optimize: root.optional("optimize", optimize)?.unwrap_or_default(),
        robust: root.optional("robust", robust)?.unwrap_or_default(),
        shape: root.optional("light", shape)?.unwrap_or_default(),
    };
    Ok(SequenceFile { sequence, saved })
}

/// A ratio of either sign, or `None` for "best".
fn u_over_j(entry: &Entry<'_>, has_steps: bool) -> Result<Option<f64>> {
    if entry.choice(&[("best", ())]).is_err() {
        let help = "give a number of a size up to 1e6, or \"best\"";
        let ratio = entry.number(-U_OVER_J.end()..=*U_OVER_J.end());
        return ratio.map(Some).map_err(|error| error.with_help(help));
    }
    if has_steps {
        return Err(entry
            .error("\"best\" needs a task to optimise, but these steps are written for one trap")
            .with_help("give the U/J that the steps are for, or leave `u_over_j` out"));
    }
    Ok(None)
}

fn steps(entry: &Entry<'_>, task: &Task) -> Result<Vec<WrittenStep>> {
    let items = entry.list_of(1..=MAX_STEPS)?;
    let steps: Vec<_> = items.iter().map(|item| step(item, task)).collect::<Result<_>>()?;
    let (mut inverse_j, mut seconds) = (0.0, 0.0);
    for step in &steps {
        match step.time {
            WrittenTime::InverseJ(time) => inverse_j += time,
            WrittenTime::Seconds(time) => seconds += time,
        }
    }
    if inverse_j > MAX_DURATION || seconds > MAX_DURATION_S {
        let limit = format!("the limit is {MAX_DURATION} in 1/J, or {MAX_DURATION_S} s");
        return Err(entry.error("the steps last too long in all").with_help(limit));
    }
    Ok(steps)
}

fn step(entry: &Entry<'_>, task: &Task) -> Result<WrittenStep> {
    let table = entry.table(&["tilt", "bias", "bias_over_j", "time", "pair"])?;
    let bias = bias(&table)?;
    let time = table.require("time", "1.81")?;
    let has_unit = time.text().is_ok_and(|text| !matches!(units::split(text), Ok((_, ""))));
    let time = if has_unit {
        WrittenTime::Seconds(time.quantity(Dimension::Time, 0.0..=MAX_DURATION_S)?)
    } else {
        WrittenTime::InverseJ(time.number(0.0..=MAX_DURATION)?)
    };
    let pair = table.optional("pair", |entry| match entry.integer(1..=2)? {
        2 if !matches!(task, Task::Transistor { .. }) => Err(entry
            .error("pair 2 needs three wells, but this goal has two")
            .with_help("add goal = \"transistor\", or remove `pair`")),
        pair => Ok(pair),
    })?;
    Ok(WrittenStep { bias, time, pair: pair.unwrap_or(1) })
}

fn bias(step: &Table<'_>) -> Result<WrittenBias> {
    let only_one = "a step has only one of `tilt`, `bias` and `bias_over_j`";
    if let Some(bias) = step.get("bias") {
        step.forbid(&["tilt", "bias_over_j"], only_one)?;
        return bias.quantity(Dimension::Energy, -MAX_BIAS..=MAX_BIAS).map(WrittenBias::Hertz);
    }
    if let Some(bias) = step.get("bias_over_j") {
        step.forbid(&["tilt"], only_one)?;
        return bias.number(-MAX_BIAS..=MAX_BIAS).map(WrittenBias::OverJ);
    }
    let help = "add `tilt = -2.0`, or a bias such as `bias = \"200 Hz\"`";
    let tilt = step.require("tilt", "").map_err(|error| error.with_help(help))?;
    tilt.number(-MAX_TILT..=MAX_TILT).map(WrittenBias::OverU)
}

fn optimize(entry: &Entry<'_>) -> Result<Optimize> {
    let known = ["enabled", "fidelity", "max_steps", "max_tilt", "max_duration", "time_limit"];
    let table = entry.table(&known)?;
    Ok(Optimize {
        enabled: table.optional("enabled", Entry::boolean)?.unwrap_or(true),
        fidelity: table.optional("fidelity", |entry| entry.number(0.0..=1.0))?,
        max_steps: table.optional("max_steps", |entry| entry.integer(1..=MAX_STEPS))?,
        max_tilt: table.optional("max_tilt", |entry| entry.number(1e-3..=MAX_TILT))?,
        max_duration: table.optional("max_duration", |entry| entry.number(1e-3..=MAX_DURATION))?,
        time_limit_s: table
            .optional("time_limit", |entry| entry.quantity(Dimension::Time, 1e-3..=1e6))?,
    })
}

fn robust(entry: &Entry<'_>) -> Result<Robust> {
    let table =
        entry.table(&["tilt", "tunnelling", "interaction", "time", "calibration_sigmas"])?;
    let up_to = |key, most| table.get(key).map_or(Ok(0.0), |entry| entry.number(0.0..=most));
    Ok(Robust {
        tilt: up_to("tilt", 10.0)?,
        tunnelling: up_to("tunnelling", 0.9)?,
        interaction: up_to("interaction", 0.9)?,
        time: up_to("time", 0.9)?,
        calibration_sigmas: up_to("calibration_sigmas", 10.0)?,
    })
}

fn shape(entry: &Entry<'_>) -> Result<Shape> {
    let table = entry.table(&["ramp", "park"])?;
    Ok(Shape {
        ramp_s: table.optional("ramp", |entry| entry.quantity(Dimension::Time, 0.0..=1.0))?,
        park: table.optional("park", |entry| entry.number(1e-3..=MAX_TILT))?,
    })
}

#[cfg(test)]
mod tests;
