//! Writes a `task = "steps"` file. Floats are written in full, so they read back bit for bit.

use num_complex::Complex64;

use super::saved::{self, Saved};
use crate::base::document::FORMAT;
use crate::physics::task::{
    Direction, Sequence, Step, Task, WrittenBias, WrittenStep, WrittenTime,
};

/// The text of a file that plays `steps` and judges them by the task of `sequence`.
///
/// The file states `sequence.u_over_j`, so set that to the value the steps were made for.
/// Without it, a sequence's own steps are written as they stand.
pub(crate) fn write(sequence: &Sequence, steps: &[Step], saved: Option<&Saved>) -> String {
    let steps = if steps.is_empty() { &[Step { tilt: 0.0, time: 0.0, pair: 1 }] } else { steps };
    let written = |&step: &Step| WrittenStep::of(step, sequence.u_over_j.unwrap_or(1.0));
    let steps: Vec<WrittenStep> = match &sequence.steps {
        Some(own) if sequence.u_over_j.is_none() => own.clone(),
        _ => steps.iter().map(written).collect(),
    };
    let mut lines = vec![
        "# Written by `calc-hw optimize --save`. Times are in 1/J.".to_owned(),
        format!("format = {FORMAT}"),
        "task = \"steps\"".to_owned(),
    ];
    // Steps that named no goal keep only their number of atoms.
    lines.extend(goal(&sequence.task).into_iter().skip(usize::from(!sequence.states_task)));
    lines.extend(sequence.u_over_j.map(|ratio| format!("u_over_j = {ratio:?}")));
    lines.push(list("steps", steps.iter().map(step), 1));
    // A goal that the ideal model met says nothing of what these steps deliver in a trap.
    lines.extend(settings(sequence, sequence.optimize.fidelity.filter(|_| saved.is_some())));
    lines.extend(saved.into_iter().flat_map(|saved| saved::write(saved, &steps)));
    lines.join("\n") + "\n"
}

fn step(step: &WrittenStep) -> String {
    let bias = match step.bias {
        WrittenBias::OverU(tilt) => format!("tilt = {tilt:?}"),
        WrittenBias::OverJ(bias) => format!("bias_over_j = {bias:?}"),
        WrittenBias::Hertz(bias_hz) => format!("bias = \"{bias_hz:?} Hz\""),
    };
    let time = match step.time {
        WrittenTime::InverseJ(time) => format!("{time:?}"),
        WrittenTime::Seconds(time_s) => format!("\"{time_s:?} s\""),
    };
    let pair = if step.pair == 1 { String::new() } else { format!(", pair = {}", step.pair) };
    format!("{{ {bias}, time = {time}{pair} }}")
}

fn goal(task: &Task) -> Vec<String> {
    let amplitude = |z: &Complex64| format!("[{:?}, {:?}]", z.re, z.im);
    let state = |key, state: &[Complex64]| list(key, state.iter().map(amplitude), 1);
    let (name, keys) = match task {
        Task::Transfer { atoms, direction } => {
            let mut keys = vec![match atoms[..] {
                [only] => format!("atoms = {only}"),
                _ => format!("atoms = {atoms:?}"),
            }];
            if *direction == Direction::LeftToRight {
                keys.push("direction = \"left-to-right\"".into());
            }
            ("transfer", keys)
        }
        Task::Noon { atoms, phase_rad } => {
            let phase = phase_rad.map(|phase| format!("phase = \"{phase:?} rad\""));
            ("noon", [format!("atoms = {atoms}")].into_iter().chain(phase).collect())
        }
        Task::State { initial, target } => {
            ("state", vec![state("initial", initial), state("target", target)])
        }
        Task::Unitary { matrix } => {
            let rows = matrix.row_iter().map(|row| {
                format!("[{}]", row.iter().map(amplitude).collect::<Vec<_>>().join(", "))
            });
            ("unitary", vec![list("matrix", rows, 1)])
        }
        Task::Cnot => ("cnot", Vec::new()),
        Task::Transistor { atoms } => ("transistor", vec![format!("atoms = {atoms}")]),
    };
    [vec![format!("goal = \"{name}\"")], keys].concat()
}

/// The settings that still matter once the search is over.
fn settings(sequence: &Sequence, fidelity: Option<f64>) -> Vec<String> {
    let (robust, shape) = (sequence.robust, sequence.shape);
    let ranges = [
        ("tilt", robust.tilt),
        ("tunnelling", robust.tunnelling),
        ("interaction", robust.interaction),
        ("time", robust.time),
        ("calibration_sigmas", robust.calibration_sigmas),
    ];
    let ranges = ranges.map(|(key, range)| (range > 0.0).then(|| format!("{key} = {range:?}")));
    let light = [
        shape.ramp_s.map(|ramp| format!("ramp = \"{ramp:?} s\"")),
        shape.park.map(|park| format!("park = {park:?}")),
    ];
    let table = |name: &str, keys: &[Option<String>]| {
        let keys: Vec<&str> = keys.iter().flatten().map(String::as_str).collect();
        (!keys.is_empty()).then(|| format!("\n[{name}]\n{}", keys.join("\n")))
    };
    let optimize = [fidelity.map(|fidelity| format!("fidelity = {fidelity:?}"))];
    let tables = [table("optimize", &optimize), table("robust", &ranges), table("light", &light)];
    tables.into_iter().flatten().collect()
}

pub(super) fn list(key: &str, items: impl Iterator<Item = String>, per_line: usize) -> String {
    let items: Vec<String> = items.collect();
    let lines = items.chunks(per_line).map(|line| format!("    {},\n", line.join(", ")));
    format!("{key} = [\n{}]", lines.collect::<String>())
}
