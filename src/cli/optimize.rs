//! `calc-hw optimize`.

use std::path::PathBuf;

use serde_json::json;

use super::context::Context;
use super::optics::OpticsArgs;
use super::summary;
use crate::base::error::Result;
use crate::base::source::Source;
use crate::control::ideal;
use crate::jobs::record::{Results, fact, fidelity_text};
use crate::jobs::run::{Done, Ideal, Inputs, Optimised, optimise_ideal, optimise_in_trap};
use crate::physics::task::tilt_of_u;

const EXAMPLES: &str = "\
Examples:
  calc-hw optimize sequences/transfer3.toml --model ideal
  calc-hw optimize sequences/transfer3.toml --save transfer3-saved.toml";

/// Find the best steps for a sequence, without playing them
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The sequence file
    #[arg(value_name = "SEQ")]
    sequence: PathBuf,
    /// What to optimise for
    #[arg(long, value_enum, default_value_t = Model::Trap, ignore_case = true)]
    model: Model,
    /// Write the result as a sequence that `run` replays unchanged
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    #[command(flatten)]
    optics: OpticsArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Model {
    /// The Bose-Hubbard model
    Ideal,
    /// The calibrated trap, the AOMs and the instrument's words
    Trap,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    let (common, progress) = (&context.common, &context.progress);
    let source = Source::read_or_built_in(&args.sequence)?;
    let (optics, save) = (args.optics.parse()?, args.save.as_deref());
    if common.out.is_some() {
        progress.warn("`optimize` writes nothing into --out; --save FILE keeps its result");
    }
    let calibration = common.calibration.as_deref();
    let (mut json, text, is_saved, outcome) = match args.model {
        Model::Ideal => {
            let Done { result: Optimised { found, is_saved }, outcome } =
                optimise_ideal(&source, calibration, optics, common.seed, save, progress)?;
            (ideal_json(&found, common.seed), ideal_text(&found, &source), is_saved, outcome)
        }
        Model::Trap => {
            let inputs = Inputs::load(source, common.hardware.as_deref(), calibration)?;
            let Done { result: Optimised { found, is_saved }, outcome } =
                optimise_in_trap(&inputs, optics, common.seed, save, progress)?;
            (trap_json(&found), summary::results(&found, Vec::new()), is_saved, outcome)
        }
    };
    let saved = save.filter(|_| is_saved).map(|path| path.display().to_string());
    let ending: Vec<_> = saved.iter().map(|path| fact("Saved in", path)).collect();
    json["saved"] = json!(saved);
    context.conclude(json, &[text, summary::facts(&ending)].join("\n"), outcome)
}

/// As in the ideal model, `fidelity` is one number.
fn trap_json(results: &Results) -> serde_json::Value {
    let mut json = json!(results);
    json["model"] = "trap".into();
    json["figures"] = json["fidelity"].take();
    json["fidelity"] = json!(results.fidelity.as_ref().map(|it| it.delivered));
    json["worst_fidelity"] = json!(results.fidelity.as_ref().and_then(|it| it.worst));
    json
}

fn ideal_json(ideal: &Ideal, seed: u64) -> serde_json::Value {
    let solution = &ideal.solution;
    json!({
        "model": "ideal",
        "task": ideal.task,
        "seed": seed,
        "u_over_j": ideal.u_over_j,
        "steps": ideal.steps(),
        "duration": ideal::duration(&solution.steps),
        "fidelity": solution.fidelity,
        "worst_fidelity": solution.worst_fidelity,
        "populations": ideal.populations(),
        "stop": solution.stop,
    })
}

fn ideal_text(ideal: &Ideal, source: &Source) -> String {
    let solution = &ideal.solution;
    let opening = summary::ideal_facts(ideal, source);
    let columns = if solution.steps.iter().any(|step| step.pair != 1) { 4 } else { 3 };
    // A tilt is the bias over U, which says nothing of nearly free atoms.
    let has_tilts = tilt_of_u(ideal.u_over_j) == 1.0;
    let rows = (1..).zip(ideal.steps()).map(|(number, step): (usize, _)| {
        let tilt = step.tilt.filter(|_| has_tilts).unwrap_or(step.bias);
        let wells = format!("{}-{}", step.pair, step.pair + 1);
        let (tilt, time) = (format!("{tilt:.6}"), format!("{:.6}", step.time));
        [number.to_string(), tilt, time, wells][..columns].to_vec()
    });
    let header = ["step", if has_tilts { "tilt" } else { "bias (J)" }, "time (1/J)", "wells"]
        .map(String::from)[..columns]
        .to_vec();
    let figure = fidelity_text(solution.fidelity);
    let mut closing = vec![
        fact("Duration", format!("{:.6} / J", ideal::duration(&solution.steps))),
        fact("Ideal fidelity", format!("{figure} (for what atoms get, use --model trap)")),
    ];
    closing.extend(solution.worst_fidelity.map(|worst| {
        let bound = if solution.worst_is_complete { "" } else { " or less" };
        fact("Worst fidelity", format!("{}{bound} over the [robust] ranges", fidelity_text(worst)))
    }));
    [summary::facts(&opening), summary::steps(header, rows.collect()), summary::facts(&closing)]
        .join("\n")
}
