//! `calc-hw run`.

use std::path::PathBuf;
use std::time::Duration;

use serde_json::json;

use super::context::Context;
use super::optics::OpticsArgs;
use super::summary;
use crate::base::error::Result;
use crate::base::units::{self, Dimension};
use crate::jobs::record::{fact, file};
use crate::jobs::run::{self, Done, Options, Recorded, Target};

const EXAMPLES: &str = "\
Examples:
  calc-hw run sequences/transfer3.toml --dry-run
  calc-hw run sequences/transfer3.toml --port /dev/ttyUSB0
  calc-hw run sequences/transfer3.toml --port COM3 --shots 500 --trigger-timeout \"30 s\"
  calc-hw run sequences/transfer3.toml --dry-run --truth truth.toml";

/// Optimise a sequence, then upload, verify, play and record it
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The sequence file
    #[arg(value_name = "SEQ")]
    sequence: PathBuf,
    /// A serial device or tcp://host:port; with several instruments, NAME=PORT for each
    #[arg(long, value_name = "PORT", conflicts_with = "dry_run")]
    port: Vec<String>,
    /// Use the built-in simulated instruments, and open no port
    #[arg(long)]
    dry_run: bool,
    /// The simulated lab's own calibration, for the true fidelity beside the believed one
    #[arg(long, value_name = "FILE", requires = "dry_run", conflicts_with = "port")]
    truth: Option<PathBuf>,
    #[command(flatten)]
    optics: OpticsArgs,
    /// Upload once, and play this many times
    #[arg(long, value_name = "N", default_value_t = 1)]
    #[arg(value_parser = clap::value_parser!(u64).range(1..=run::MAX_SHOTS))]
    shots: u64,
    /// How long to wait for each external trigger [default: "60 s"]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    trigger_timeout: Option<String>,
    /// Let a waveform generator's outputs go off for the upload, which drops any atoms
    #[arg(long)]
    allow_outputs_off: bool,
    /// Play even if the fidelity goal is missed
    #[arg(long)]
    force: bool,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    let common = &context.common;
    let trigger_limit = args.trigger_timeout.as_deref().map(time_limit).transpose()?;
    let options = Options {
        target: match args.dry_run {
            true => Target::Simulated { truth: args.truth },
            false => Target::Real { ports: args.port },
        },
        out: common.out.as_deref(),
        optics: args.optics.parse()?,
        seed: common.seed,
        shots: args.shots,
        trigger_limit,
        force: args.force,
    };
    let inputs = common.inputs(&args.sequence)?;
    let may_switch_off = context.permission(args.allow_outputs_off || args.dry_run);
    let Done { result: Recorded { run, directory }, outcome } =
        run::run(&inputs, &options, may_switch_off, &context.progress)?;

    let record = directory.display().to_string();
    let mut ending = [run.facts(), vec![fact("Record", &record)]].concat();
    let replay = directory.join(file::REPLAY);
    if outcome.is_err() && replay.exists() {
        let advice = format!("{} plays them with no new search", replay.display());
        ending.push(fact("Words", advice));
    }
    let text = summary::results(&run.results, ending);
    let mut json = json!(run);
    json["record"] = record.into();
    context.conclude(json, &text, outcome)
}

fn time_limit(text: &str) -> Result<Duration> {
    let seconds = units::parse_within(text, Dimension::Time, 1e-3..=1e6);
    seconds.map(Duration::from_secs_f64).map_err(|error| error.within("--trigger-timeout"))
}
