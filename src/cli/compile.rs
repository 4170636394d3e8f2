//! `calc-hw compile`.

use std::path::PathBuf;

use serde_json::json;

use super::context::Context;
use super::optics::OpticsArgs;
use super::summary;
use crate::base::error::{Error, Result};
use crate::base::units::{self, Dimension};
use crate::jobs::record::fact;
use crate::jobs::run::Done;
use crate::jobs::run::export::{self, Options};

const EXAMPLES: &str = "\
Examples:
  calc-hw compile sequences/transfer3.toml --out words
  calc-hw compile sequences/transfer3.toml --out waves --sample-rate \"10 MHz\" --bits 16
  calc-hw compile sequences/transfer3.toml --out rf --hardware hardware/deflector.toml \\
      --calibration calibration/deflector.toml";

/// Write a sequence's words, with a command script or a deflector's RF, to --out, opening no instrument
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub(super) struct Args {
    /// The sequence file
    #[arg(value_name = "SEQ")]
    sequence: PathBuf,
    /// Also write evenly sampled waveforms, as CSV and .npy [default with --bits: "1 MHz"]
    #[arg(long, value_name = "RATE", allow_hyphen_values = true)]
    sample_rate: Option<String>,
    /// Optimise for words from 0 to 2^N − 1, for another generator; no script is written
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(4..=24))]
    bits: Option<u32>,
    #[command(flatten)]
    optics: OpticsArgs,
}

pub(super) fn run(args: Args, context: &Context) -> Result<()> {
    let common = &context.common;
    let out = common.out.as_deref().ok_or_else(|| {
        Error::input("`compile` needs a directory for its files").with_help("add --out DIR")
    })?;
    let options = Options {
        out,
        optics: args.optics.parse()?,
        seed: common.seed,
        sample_rate_hz: args.sample_rate.as_deref().map(sample_rate).transpose()?,
        bits: args.bits,
    };
    let inputs = common.inputs(&args.sequence)?;
    let Done { result, outcome } = export::compile(&inputs, &options, &context.progress)?;

    let sampling = result.samples.zip(result.sample_rate_hz).map(|(count, rate_hz)| {
        fact("Samples", format!("{count} a tweezer, at {}", units::format(rate_hz, "Hz")))
    });
    let rf = result.rf.as_ref().map(|rf| {
        let tones: Vec<_> =
            rf.tone_frequencies_hz.iter().map(|&it| units::format(it, "Hz")).collect();
        let (count, rate) = (rf.rf_samples[1], units::format(rf.rf_sample_rate_hz, "Hz"));
        fact("RF", format!("tones at {}; {count} samples a shot, at {rate}", tones.join(", ")))
    });
    let files = fact("Files", result.files.join(", "));
    let ending = sampling.into_iter().chain(rf).chain([files]).collect();
    context.conclude(json!(result), &summary::results(&result.results, ending), outcome)
}

/// Takes samples a second, as in "250 MSa/s", as well as hertz.
fn sample_rate(text: &str) -> Result<f64> {
    let prefixed = ["Sa/s", "S/s"].iter().find_map(|unit| text.trim_end().strip_suffix(unit));
    let text = prefixed.map_or_else(|| text.to_owned(), |number| format!("{number}Hz"));
    units::parse_within(&text, Dimension::Frequency, 1e3..=1e11)
        .map_err(|error| error.within("--sample-rate"))
}
