//! Words as files, for an instrument that is driven by other means.

mod rf;

use std::fs;
use std::io::Write;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde_json::Value;

use super::design::Design;
use super::knob::{Optics, Purpose};
use super::samples::Samples;
use super::settle::settle;
use super::{Done, Inputs};
use crate::base::disk;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::control::compile::ChannelLimits;
use crate::instruments::simulator;
use crate::jobs::record::{self, Results, file};
use rf::{RfFigures, RfFiles};

const SUMMARY: &str = "compile.json";
const SAMPLES_CSV: &str = "samples.csv";
const SAMPLES_NPY: &str = "samples.npy";

/// What `compile` is asked for.
pub(crate) struct Options<'a> {
    pub out: &'a Path,
    pub optics: Optics,
    pub seed: u64,
    pub sample_rate_hz: Option<f64>,
    /// The words are made for this resolution, not for the hardware file's instruments.
    pub bits: Option<u32>,
}

/// What `compile` has written.
#[derive(Serialize)]
pub(crate) struct Export {
    format: u32,
    #[serde(flatten)]
    pub results: Results,
    pub sample_rate_hz: Option<f64>,
    pub samples: Option<usize>,
    /// The word that means drive 1, for each tweezer.
    pub full_scale: Vec<u32>,
    /// The lengths of the ramp down from the loading level and of the ramp back up.
    pub loading_ramps_s: Option<[f64; 2]>,
    #[serde(flatten)]
    pub rf: Option<RfFigures>,
    pub files: Vec<String>,
}

/// The files are written even if the goal is missed.
pub(crate) fn compile(
    inputs: &Inputs,
    options: &Options<'_>,
    progress: &Progress,
) -> Result<Done<Export>> {
    disk::make_directory(options.out)?;
    // Refuses a run's record, for one, before any long work.
    replaceable(options.out, &[SUMMARY, file::WORDS, file::LIGHT])?;
    let mut results = inputs.blank_results(options.seed);
    let setting = settle(inputs, options.optics, Purpose::Preparation, &mut results, progress)?;
    let limits = limits(inputs, options.bits);
    let mut design = Design::new(inputs, setting, &limits, options.seed, progress)?;
    let sample_rate_hz =
        options.sample_rate_hz.or(options.bits.map(|_| 1.0 / limits[0].tick.seconds()));
    let samples = sample_rate_hz.map(|rate| Samples::of(&design.plan.program, rate)).transpose()?;
    // Every file and figure is for what the samples play, which a low rate changes.
    let program = samples.as_ref().map_or_else(|| design.plan.program.clone(), Samples::program);
    design.replace_program(program.clone(), progress);
    design.prediction()?;
    let mut texts = vec![
        (file::WORDS.to_owned(), record::words_csv(&program).into_bytes()),
        (
            file::LIGHT.to_owned(),
            record::light_csv(&program, &design.setting.calibration)?.into_bytes(),
        ),
    ];
    let sampling = inputs.hardware.sampling().filter(|_| program.tones.is_some());
    let rf = sampling.map(|sampling| RfFiles::new(&program, sampling)).transpose()?;
    texts.extend(rf.iter().map(|rf| (RfFiles::TONES.to_owned(), rf.tones_csv().into_bytes())));
    let arrays: Vec<_> = rf.iter().flat_map(RfFiles::arrays).collect();
    if options.bits.is_none() {
        let scripts = simulator::scripts(&inputs.hardware, &program)?.into_iter();
        texts.extend(
            scripts.map(|it| (format!("commands-{}.{}", it.instrument, it.extension), it.bytes)),
        );
    }
    let way_out = if sample_rate_hz.is_some() { "; or raise --sample-rate or --bits" } else { "" };
    let outcome = design.gate(way_out);
    design.report(&mut results, progress);

    let path = |name: &str| options.out.join(name);
    let sampled = samples.iter().flat_map(|_| [SAMPLES_CSV, SAMPLES_NPY]);
    let sampled = sampled.chain(arrays.iter().map(|array| array.0));
    let names: Vec<_> =
        texts.iter().map(|(name, _)| &**name).chain(sampled).chain([SUMMARY]).collect();
    // Nothing of an earlier export may stay, lest it be loaded by mistake.
    for stale in replaceable(options.out, &names)? {
        fs::remove_file(&stale).map_err(|cause| Error::file("replace", &stale, cause))?;
    }
    let export = Export {
        format: 1,
        results,
        sample_rate_hz,
        samples: samples.as_ref().map(Samples::count),
        full_scale: limits.iter().map(|limits| limits.full_scale).collect(),
        loading_ramps_s: program.has_loading().then(|| program.loading_s()),
        rf: rf.as_ref().map(RfFiles::figures),
        files: names.iter().map(|name| path(name).display().to_string()).collect(),
    };
    disk::replace(&path(SUMMARY), |file| writeln!(file, "{:#}", serde_json::json!(export)))?;
    for (name, bytes) in texts {
        disk::replace(&path(&name), |file| file.write_all(&bytes))?;
    }
    if let Some(samples) = samples {
        disk::replace(&path(SAMPLES_CSV), |file| samples.write_csv(file))?;
        disk::replace(&path(SAMPLES_NPY), |file| samples.write_npy(file))?;
    }
    for (name, segments) in &arrays {
        disk::replace(&path(name), |file| rf::write_npy(segments, file))?;
    }
    Ok(Done { result: export, outcome })
}

fn limits(inputs: &Inputs, bits: Option<u32>) -> Vec<ChannelLimits> {
    let Some(bits) = bits else { return inputs.hardware.limits() };
    let full_scale = (1 << bits) - 1;
    let rescaled = inputs.hardware.tweezers.iter().map(|channel| {
        let max_word = (channel.max_drive * f64::from(full_scale)) as u32;
        ChannelLimits { full_scale, max_word, ..channel.limits() }
    });
    rescaled.collect()
}

/// The files of an earlier export. Any other file that is in the way of `names` is refused.
fn replaceable(out: &Path, names: &[&str]) -> Result<Vec<PathBuf>> {
    let summary = fs::read(out.join(SUMMARY)).ok();
    let summary: Option<Value> = summary.and_then(|bytes| serde_json::from_slice(&bytes).ok());
    let listed = summary.iter().filter_map(|summary| summary["files"].as_array()).flatten();
    let listed = listed.filter_map(|path| Path::new(path.as_str()?).file_name());
    let earlier: Vec<_> = listed.map(|name| out.join(name)).filter(|path| path.exists()).collect();
    let mut paths = names.iter().map(|name| out.join(name));
    match paths.find(|path| path.exists() && !earlier.contains(path)) {
        None => Ok(earlier),
        Some(path) => {
            Err(Error::input(format!("{} exists, and `compile` did not write it", path.display()))
                .with_help("give --out another directory"))
        }
    }
}
