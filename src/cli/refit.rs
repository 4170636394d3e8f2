//! `calc-hw refit`.

use std::path::PathBuf;

use super::context::Context;
use super::summary;
use crate::base::error::{Error, Result};
use crate::base::units::{self, Dimension};
use crate::calibration::fit::optical::trap_frequency::{Axis, Unknown};
use crate::config::calibration;
use crate::jobs::refit::{Frequencies, Policy, Request, Selection};

/// Fit measurements and update the calibration; the old one is kept
#[derive(clap::Args)]
#[command(after_help = r#"Examples:
  calc-hw refit curve sweep.csv --tweezer 1 --full-scale "7 V" --preview
  calc-hw refit curve rf.dat --tweezer 2 --x 2 --y Power --where "RF Freq=80" --full-scale "36 dBm"
  calc-hw refit response scope.csv --tweezer 1 --y CH2 --reference CH1
  calc-hw refit trap-frequency release.csv --tweezer 1 --signal breathing
  calc-hw refit trap-frequency --radial "16.2 +- 0.1 kHz" --find waist
  calc-hw refit noise photodiode.csv power-log.csv
  calc-hw refit atoms counts.csv"#)]
pub(super) struct Args {
    /// What was measured
    kind: Kind,
    /// The measured tables, as text, .npy, .npz, .mat, .xlsx or JSON; several are fitted together
    #[arg(value_name = "FILE", required_unless_present_any = ["radial", "axial"])]
    files: Vec<PathBuf>,
    /// Whose measurement it is, from 1 at the left
    #[arg(long, value_name = "N")]
    tweezer: Option<usize>,
    /// Show the fit and leave the calibration alone
    #[arg(long, visible_alias = "dry-run")]
    preview: bool,
    /// Use a fit that would be refused as too poor
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    table: TableArgs,
    #[command(flatten)]
    response: ResponseArgs,
    #[command(flatten)]
    frequency: FrequencyArgs,
    #[command(flatten)]
    noise: NoiseArgs,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Kind {
    /// Optical power against drive
    Curve,
    /// A photodiode trace of a step or a pulse
    Response,
    /// Trap frequencies: numbers, an oscillation, a resonance or sidebands
    TrapFrequency,
    /// A photodiode trace or a power log of steady light
    Noise,
    /// Counts of one and two atoms after known pulses
    Atoms,
}

#[derive(Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Reading the files")]
struct TableArgs {
    /// The column of drives or times, by name or by number from 1
    #[arg(long, value_name = "COLUMN")]
    x: Option<String>,
    /// The column of powers or signals
    #[arg(long, value_name = "COLUMN")]
    y: Option<String>,
    /// The unit of x, where the file gives none or a wrong one
    #[arg(long, value_name = "UNIT")]
    x_unit: Option<String>,
    /// The unit of y
    #[arg(long, value_name = "UNIT")]
    y_unit: Option<String>,
    /// Use only the rows with this value in this column; may be repeated
    #[arg(long = "where", value_name = "COLUMN=VALUE", value_parser = filter)]
    filters: Vec<(String, String)>,
    /// The workbook's sheet, by name or by number from 1 [default: the first with a table]
    #[arg(long)]
    sheet: Option<String>,
    /// The time from row to row of a trace that has no times, such as "4 ns", or its sample rate
    #[arg(long, value_name = "TIME", conflicts_with = "x_unit")]
    interval: Option<String>,
    /// The x that means drive 1, such as "7 V", "36 dBm" or 16383 [default: the hardware file's]
    #[arg(long, value_name = "LEVEL", allow_hyphen_values = true)]
    full_scale: Option<String>,
}

#[derive(Default, PartialEq, clap::Args)]
#[command(next_help_heading = "For response")]
struct ResponseArgs {
    /// The column or the file that holds the drive or its trigger; the delay is then stored too
    #[arg(long, value_name = "COLUMN")]
    reference: Option<String>,
    /// When the drive stepped, such as "0 s"; the delay is then stored too
    #[arg(long, value_name = "TIME", conflicts_with = "reference", allow_hyphen_values = true)]
    step_at: Option<String>,
}

#[derive(Default, PartialEq, clap::Args)]
#[command(next_help_heading = "For trap-frequency")]
struct FrequencyArgs {
    /// A frequency measured across the beam, such as "16.2 +- 0.1 kHz"; may be repeated
    #[arg(long, value_name = "FREQUENCY")]
    radial: Vec<String>,
    /// A frequency measured along the beam (model "3d"); may be repeated
    #[arg(long, value_name = "FREQUENCY")]
    axial: Vec<String>,
    /// The axis that the files belong to [default: radial]
    #[arg(long)]
    axis: Option<AxisArg>,
    /// What was seen [default: sloshing]
    #[arg(long)]
    signal: Option<Signal>,
    /// What to work out [default: depth, or both if both axes are given]
    #[arg(long)]
    find: Option<Find>,
    /// The drive during the measurement, from 0 to 1 [default: that of the working depth]
    #[arg(long, value_name = "FRACTION")]
    drive: Option<f64>,
}

#[derive(Default, PartialEq, clap::Args)]
#[command(next_help_heading = "For noise")]
struct NoiseArgs {
    /// The column of a neighbouring beam; the noise of the balance is then found too
    #[arg(long, value_name = "COLUMN")]
    second_beam: Option<String>,
    /// The steady level of a trace that was AC-coupled, such as "2.1 V"
    #[arg(long, value_name = "LEVEL", allow_hyphen_values = true)]
    dc_level: Option<String>,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum AxisArg {
    Radial,
    Axial,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Signal {
    /// The atom's position, or sidebands: the trap frequency itself
    #[value(alias = "sidebands", alias = "sideband")]
    Sloshing,
    /// The cloud's width, as in release and recapture: twice the trap frequency
    Breathing,
    /// Heating by a modulated depth: twice the trap frequency
    Parametric,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Find {
    Depth,
    Waist,
    Both,
}

fn filter(text: &str) -> std::result::Result<(String, String), &'static str> {
    let (column, value) = text.split_once('=').ok_or("write COLUMN=VALUE, as in channel=2")?;
    Ok((column.into(), value.into()))
}

/// A time, or a rate such as "250 MS/s".
fn interval_s(text: &str) -> Result<f64> {
    let rate = units::parse_within(&units::rate_in_hertz(text), Dimension::Frequency, 1e-6..=1e13);
    let time = || units::parse_within(text, Dimension::Time, 1e-13..=1e6);
    rate.map(f64::recip).or_else(|_| time()).map_err(|error| error.within("--interval"))
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    args.refuse_idle_options()?;
    let Args { table, response, frequency, noise, .. } = args;
    let TableArgs { x, y, x_unit, y_unit, filters, sheet, interval, full_scale } = table;
    let interval_s = interval.as_deref().map(interval_s).transpose()?;
    let (mut files, mut frequencies) = (args.files, Frequencies::from(frequency));
    if args.kind == Kind::TrapFrequency {
        frequencies.take_numbers(&mut files);
    }
    let request = Request {
        files: &files,
        selection: Selection { x, y, x_unit, y_unit, sheet, interval_s, filters },
        tweezer: args.tweezer,
        full_scale: full_scale.as_deref(),
        hardware: context.common.hardware.as_deref(),
        calibration: calibration::load(context.common.calibration.as_deref())?.1,
        policy: Policy {
            preview: args.preview,
            force: args.force,
            out: context.common.out.clone(),
        },
        progress: &context.progress,
    };
    let outcome = match args.kind {
        Kind::Curve => request.curve(),
        Kind::Response => {
            let step_s =
                response.step_at.map(|text| units::parse(&text, Dimension::Time)).transpose();
            request
                .response(response.reference.as_deref(), step_s.map_err(|e| e.within("--step-at"))?)
        }
        Kind::TrapFrequency => request.trap_frequency(&frequencies),
        Kind::Noise => request.noise(noise.second_beam.as_deref(), noise.dc_level.as_deref()),
        Kind::Atoms => request.atoms(),
    }?;
    context.conclude(outcome.json(), &summary::refit(&outcome), outcome.refusal())
}

impl Args {
    /// An option that would do nothing is a misunderstanding.
    fn refuse_idle_options(&self) -> Result<()> {
        let misplaced = [
            (
                self.kind == Kind::Atoms
                    && (self.table != TableArgs::default() || self.tweezer.is_some()),
                "`refit atoms` finds its columns by name and fits all tweezers: it takes no --tweezer, and no option for reading the files",
            ),
            (
                self.response != ResponseArgs::default() && self.kind != Kind::Response,
                "--reference and --step-at are for `refit response`",
            ),
            (
                self.frequency != FrequencyArgs::default() && self.kind != Kind::TrapFrequency,
                "--radial, --axial, --axis, --signal, --find and --drive are for `refit trap-frequency`",
            ),
            (
                self.noise != NoiseArgs::default() && self.kind != Kind::Noise,
                "--second-beam and --dc-level are for `refit noise`",
            ),
            (
                self.table.interval.is_some() && self.kind == Kind::Curve,
                "--interval is for traces against time, and a curve is power against drive",
            ),
        ];
        match misplaced.into_iter().find(|(is_idle, _)| *is_idle) {
            Some((_, message)) => {
                Err(Error::input(message).with_help("see `calc-hw refit --help`"))
            }
            None => Ok(()),
        }
    }
}

impl From<FrequencyArgs> for Frequencies {
    fn from(args: FrequencyArgs) -> Self {
        let radial = args.radial.into_iter().map(|text| (Axis::Radial, text));
        Self {
            typed: radial.chain(args.axial.into_iter().map(|text| (Axis::Axial, text))).collect(),
            axis: if args.axis == Some(AxisArg::Axial) { Axis::Axial } else { Axis::Radial },
            drive: args.drive,
            harmonic: args.signal.map(|signal| if signal == Signal::Sloshing { 1.0 } else { 2.0 }),
            unknown: args.find.map(|find| match find {
                Find::Depth => Unknown::Depth,
                Find::Waist => Unknown::Waist,
                Find::Both => Unknown::Both,
            }),
        }
    }
}
