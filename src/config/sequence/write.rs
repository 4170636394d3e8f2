//! Writes a `task = "steps"` file. Floats are written in full, so they read back bit for bit.

use num_complex::Complex64;

use super::saved::{Saved, steps_checksum};
use crate::base::document::FORMAT;
use crate::physics::task::{Direction, Sequence, Step, Task, WrittenStep, WrittenTime};

/// The text of a file that plays `steps` and judges them by the task of `sequence`.
///
/// The file states `sequence.u_over_j`, so set that to the value the steps were made for.
pub(crate) fn write(sequence: &Sequence, steps: &[Step], saved: Option<&Saved>) -> String {
    let steps = if steps.is_empty() { &[Step { tilt: 0.0, time: 0.0, pair: 1 }] } else { steps };
    let mut lines = vec![
        "# Written by `calc-hw optimize --save`. Times are in 1/J.".to_owned(),
        format!("format = {FORMAT}"),
        "task = \"steps\"".to_owned(),
    ];
    lines.extend(goal(&sequence.task));
    lines.extend(sequence.u_over_j.map(|ratio| format!("u_over_j = {ratio:?}")));
    let step = |&Step { tilt, time, pair }: &Step| match pair {
        1 => format!("{{ tilt = {tilt:?}, time = {time:?} }}"),
        _ => format!("{{ tilt = {tilt:?}, time = {time:?}, pair = {pair} }}"),
    };
    lines.push(list("steps", steps.iter().map(step), 1));
    lines.extend(settings(sequence));
    lines.extend(saved.into_iter().flat_map(|saved| words(saved, steps)));
    lines.join("\n") + "\n"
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
fn settings(sequence: &Sequence) -> Vec<String> {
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
    [table("robust", &ranges), table("light", &light)].into_iter().flatten().collect()
}

fn words(saved: &Saved, steps: &[Step]) -> Vec<String> {
    let as_read = |&Step { tilt, time, pair }: &Step| WrittenStep {
        tilt,
        time: WrittenTime::InverseJ(time),
        pair,
    };
    let steps: Vec<WrittenStep> = steps.iter().map(as_read).collect();
    let mut lines = vec![
        "\n# `calc-hw run` plays these words unchanged. A tick is one microsecond.".to_owned(),
        "[saved]".to_owned(),
        format!("calibration_checksum = {}", toml::Value::from(&*saved.calibration_checksum)),
        format!("steps_checksum = \"{}\"", steps_checksum(&steps)),
        format!("waist = \"{:?} m\"", saved.waist_m),
        format!("separation = \"{:?} m\"", saved.separation_m),
        format!("depth = \"{:?} Hz\"", saved.depth_hz),
    ];
    let figure = saved.delivered_fidelity.map(|figure| figure.clamp(0.0, 1.0));
    lines.extend(figure.map(|figure| format!("delivered_fidelity = {figure:?}")));
    for track in &saved.program.tracks {
        lines.push(format!("\n[[saved.tweezer]]\nfull_scale = {}", track.full_scale));
        lines.push(list("words", track.rows.iter().map(|row| row.word.to_string()), 12));
        lines.push(list("ticks", track.rows.iter().map(|row| row.ticks.to_string()), 12));
    }
    lines
}

fn list(key: &str, items: impl Iterator<Item = String>, per_line: usize) -> String {
    let items: Vec<String> = items.collect();
    let lines = items.chunks(per_line).map(|line| format!("    {},\n", line.join(", ")));
    format!("{key} = [\n{}]", lines.collect::<String>())
}
