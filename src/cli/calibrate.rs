//! `calc-hw calibrate`.

use std::path::PathBuf;
use std::time::Duration;

use super::context::Context;
use super::summary;
use crate::base::error::{Error, Result};
use crate::base::units::{self, Dimension};
use crate::calibration::counts::MAX_PULSE_S;
use crate::calibration::fit::atoms::MAX_ATOMS;
use crate::jobs::calibrate::{self, Calibrated, Imaging, Lab, Options, Plan};
use crate::jobs::refit::Policy;

const EXAMPLES: &str = "\
Examples:
  calc-hw calibrate --dry-run --truth truth.toml
  calc-hw calibrate --port /dev/ttyUSB0 --measure \"python3 count_atoms.py shots.txt 500\"
  calc-hw calibrate --port COM3 --measure count.exe --shots 5000 --one-atom --preview";

/// Measure the trap with one and two atoms, and update the calibration
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// A serial device or tcp://host:port; with several instruments, NAME=PORT for each
    #[arg(long, value_name = "PORT", conflicts_with = "dry_run")]
    port: Vec<String>,
    /// The lab's imaging program with its arguments. It is run without a shell, once a pulse
    #[arg(long, value_name = "CMD")]
    measure: Option<String>,
    /// Use the built-in simulated instruments, and simulated atoms unless --measure is given
    #[arg(long)]
    dry_run: bool,
    /// The simulated lab's own calibration
    #[arg(long, value_name = "FILE", requires = "dry_run", conflicts_with_all = ["port", "measure"])]
    truth: Option<PathBuf>,
    /// The most shots to take in all
    #[arg(long, value_name = "N", default_value_t = 20_000)]
    #[arg(value_parser = clap::value_parser!(u64).range(200..=10_000_000))]
    shots: u64,
    /// Never ask for two atoms, and so leave the scattering length alone
    #[arg(long)]
    one_atom: bool,
    /// Keep pulses shorter than this, as where the atoms dephase [default: ten tunnelling periods]
    #[arg(long, value_name = "TIME", allow_hyphen_values = true)]
    longest_pulse: Option<String>,
    /// How long to wait for each external trigger
    #[arg(long, value_name = "TIME", default_value = "60 s", allow_hyphen_values = true)]
    trigger_timeout: String,
    /// How long to wait for the counts after a pulse's last shot
    #[arg(long, value_name = "TIME", default_value = "30 s", allow_hyphen_values = true)]
    measure_timeout: String,
    /// Let a waveform generator's outputs go off for each upload, which drops any atoms
    #[arg(long)]
    allow_outputs_off: bool,
    /// Measure and fit, but leave the calibration alone
    #[arg(long)]
    preview: bool,
    /// Use the fit even if it is poor
    #[arg(long)]
    force: bool,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    let common = &context.common;
    let longest = args.longest_pulse.as_deref();
    let options = Options {
        lab: args.lab()?,
        plan: Plan {
            shots: args.shots,
            most_atoms: if args.one_atom { 1 } else { MAX_ATOMS },
            longest_pulse_s: longest
                .map(|it| seconds("--longest-pulse", it, MAX_PULSE_S))
                .transpose()?,
            seed: common.seed,
        },
        hardware: common.hardware.as_deref(),
        calibration: common.calibration.as_deref(),
        policy: Policy { preview: args.preview, force: args.force, out: common.out.clone() },
    };
    let may_switch_off = context.permission(args.allow_outputs_off || args.dry_run);
    let Calibrated { outcome, shots, counts } =
        calibrate::calibrate(&options, may_switch_off, &context.progress)?;
    let mut json = outcome.json();
    json["shots"] = shots.into();
    json["counts"] = counts.display().to_string().into();
    let refusal = outcome.refusal().map_err(|error| {
        error.with_help(format!(
            "`calc-hw refit atoms {} --force` uses it all the same",
            counts.display()
        ))
    });
    context.conclude(json, &format!("Took {shots} shots\n{}", summary::refit(&outcome)), refusal)
}

impl Args {
    fn lab(&self) -> Result<Lab> {
        let limit = |flag, text| seconds(flag, text, 1e6).map(Duration::from_secs_f64);
        let trigger_limit = limit("--trigger-timeout", &self.trigger_timeout)?;
        let time_limit = limit("--measure-timeout", &self.measure_timeout)?;
        let command = self.measure.as_deref().map(words).transpose()?;
        match (command.map(|command| Imaging { command, trigger_limit, time_limit }), self.dry_run)
        {
            (Some(imaging), false) => Ok(Lab::Real { ports: self.port.clone(), imaging }),
            (Some(imaging), true) => Ok(Lab::Rehearsal { imaging }),
            (None, true) => Ok(Lab::Simulated { truth: self.truth.clone() }),
            (None, false) => Err(Error::input("nothing is there to count the atoms")
                .with_help("name the imaging program with --measure CMD, or try --dry-run")),
        }
    }
}

fn seconds(flag: &str, text: &str, most: f64) -> Result<f64> {
    units::parse_within(text, Dimension::Time, 1e-5..=most).map_err(|error| error.within(flag))
}

fn words(command: &str) -> Result<Vec<String>> {
    crate::config::command_words(command).filter(|words| !words.is_empty()).ok_or_else(|| {
        Error::input("--measure is empty, or has a quote that is never closed")
            .with_help("write the program and its arguments, as in \"python3 count_atoms.py\"")
    })
}
