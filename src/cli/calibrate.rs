//! `calc-hw calibrate`.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::time::Duration;

use super::context::Context;
use super::summary;
use crate::base::error::{Error, Result};
use crate::base::source::Source;
use crate::base::units::{self, Dimension};
use crate::calibration::counts::MAX_PULSE_S;
use crate::config::{calibration, hardware};
use crate::jobs::calibrate::{self, CountSource, Imaging, Options, Plan, Scope};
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
    /// The most shots to take in all [default: 20000, or 300 with --quick]
    #[arg(long, value_name = "N")]
    shots: Option<u64>,
    /// Measure the balance alone, with one atom, as between runs
    #[arg(long, conflicts_with = "three_atoms")]
    quick: bool,
    /// Never ask for two atoms, and so leave the scattering length alone
    #[arg(long, conflicts_with = "three_atoms")]
    one_atom: bool,
    /// Also measure the shift of three atoms in one well
    #[arg(long)]
    three_atoms: bool,
    /// Keep pulses shorter than this [default: ten tunnelling periods]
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
    let source = args.count_source()?;
    let (hardware, hardware_source) = hardware::load(common.hardware.as_deref())?;
    // A script has nobody to ask, and goes on.
    let can_ask = io::stdin().is_terminal() && io::stderr().is_terminal();
    let options = Options {
        plan: Plan {
            scope: args.scope(),
            shots: args.shots,
            longest_pulse_s: longest
                .map(|it| seconds("--longest-pulse", it, MAX_PULSE_S))
                .transpose()?,
            seed: common.seed,
        },
        hardware: &hardware,
        hardware_source: &hardware_source,
        calibration: &Source::find(common.calibration.as_deref(), calibration::DEFAULT_PATH)?,
        policy: Policy { preview: args.preview, force: args.force, out: common.out.clone() },
        may_switch_off: context.permission(args.allow_outputs_off || args.dry_run),
        may_replace: context.permission(args.force || !can_ask),
    };
    let done = calibrate::calibrate(source, options, &context.progress)?;
    let text = format!("Took {} shots\n{}", done.shots, summary::refit(&done.outcome));
    context.conclude(done.json(), &text, done.refusal())
}

impl Args {
    fn scope(&self) -> Scope {
        match self {
            Self { quick: true, .. } => Scope::Quick,
            Self { one_atom: true, .. } => Scope::OneAtom,
            Self { three_atoms: true, .. } => Scope::ThreeAtoms,
            _ => Scope::TwoAtoms,
        }
    }

    fn count_source(&self) -> Result<CountSource<'static>> {
        let limit = |flag, text| seconds(flag, text, 1e6).map(Duration::from_secs_f64);
        let trigger_limit = limit("--trigger-timeout", &self.trigger_timeout)?;
        let time_limit = limit("--measure-timeout", &self.measure_timeout)?;
        let command = self.measure.as_deref().map(words).transpose()?;
        match (command.map(|command| Imaging { command, trigger_limit, time_limit }), self.dry_run)
        {
            (Some(imaging), false) => Ok(CountSource::Real { ports: self.port.clone(), imaging }),
            (Some(imaging), true) => Ok(CountSource::Rehearsal { imaging }),
            (None, true) => Ok(CountSource::Simulated {
                truth: self.truth.as_deref().map(Source::read).transpose()?,
            }),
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
