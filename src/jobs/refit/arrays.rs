//! Refits from arrays in memory, with the checks, the history and the outcome of those from files.

use sha2::{Digest, Sha256};

use super::request::{Log, Request, put_earliest_first};
use super::{Outcome, Policy, Selection};
use crate::base::disk::checksum_of_stream;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::base::source::Source;
use crate::base::units::counted;
use crate::calibration::fit::optical::Estimate;
use crate::calibration::fit::optical::curve::Sweep;
use crate::calibration::fit::optical::noise::PowerLog;
use crate::calibration::fit::optical::response::{Recording, Step};
use crate::calibration::fit::optical::trap_frequency::{self, Axis, Measurement, Reading, Unknown};
use crate::calibration::tables::{DataFile, OVERLOAD};
use crate::config::calibration;

/// Stands for a file's name.
const NAME: &str = "the given arrays";

/// One measurement in SI units. Tweezers count from 1, and drives are fractions of full scale.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Arrays<'a> {
    Curve {
        tweezer: usize,
        drives: &'a [f64],
        powers_w: &'a [f64],
    },
    /// The delay is stored only with the `drive` at the same times, or with the time of its step.
    Response {
        tweezer: usize,
        times_s: &'a [f64],
        light: &'a [f64],
        drive: Option<&'a [f64]>,
        step_s: Option<f64>,
    },
    /// The other fields are those of a [`Measurement`].
    TrapFrequency {
        tweezer: Option<usize>,
        data: FrequencyData<'a>,
        axis: Axis,
        harmonic: Option<f64>,
        drive: Option<f64>,
        unknown: Option<Unknown>,
    },
    /// One to three neighbouring beams, in any unit that goes as their power.
    Noise {
        times_s: &'a [f64],
        beams: &'a [&'a [f64]],
    },
}

#[derive(Debug, Clone, Copy)]
pub(crate) enum FrequencyData<'a> {
    List { frequencies_hz: &'a [f64], sigmas_hz: Option<&'a [f64]> },
    Oscillation { times_s: &'a [f64], signal: &'a [f64] },
    Scan { frequencies_hz: &'a [f64], signal: &'a [f64] },
}

/// Fits `arrays`, and makes the result the next version of `calibration`.
pub(crate) fn from_arrays(
    arrays: Arrays<'_>,
    calibration: Source,
    policy: Policy,
    progress: &Progress,
) -> Result<Outcome> {
    let tweezer = match arrays {
        Arrays::Curve { tweezer, .. } | Arrays::Response { tweezer, .. } => Some(tweezer),
        Arrays::TrapFrequency { tweezer, .. } => tweezer,
        Arrays::Noise { .. } => None,
    };
    let selection = Selection::default();
    let request = Request {
        files: &[],
        selection,
        tweezer,
        full_scale: None,
        hardware: None,
        calibration,
        policy,
        progress,
    };
    let mut log = Log::default();
    match arrays {
        Arrays::Curve { drives, powers_w, .. } => {
            let [drives, powers] = pair([("drives", drives), ("powers", powers_w)], &mut log)?;
            request.fit_curve(
                &Sweep { readings: drives.into_iter().zip(powers).collect(), power_unit: "W" },
                log,
            )
        }
        Arrays::Response { times_s, light, drive, step_s, .. } => {
            if step_s.is_some_and(|seconds| !seconds.is_finite() || drive.is_some()) {
                return Err(Error::input("the drive's step is given twice, or at no finite time")
                    .with_help("give the drive's trace or the time of its step"));
            }
            let named = [("times", times_s), ("light", light)]
                .into_iter()
                .chain(drive.map(|it| ("drive", it)));
            let mut columns = checked(&named.collect::<Vec<_>>(), &mut log)?;
            put_earliest_first(&mut columns);
            let (times_s, light) = (columns.remove(0), columns.remove(0));
            let step =
                columns.pop().map(Step::Recorded).or(step_s.map(|seconds| Step::At { seconds }));
            let (name, label, step) = (NAME.into(), "light".into(), step.unwrap_or(Step::Unknown));
            request.fit_response(&[Recording { name, times_s, light, label, step }], log)
        }
        Arrays::TrapFrequency { data, axis, harmonic, drive, unknown, .. } => {
            let mut all = Measurement { harmonic, drive, unknown, ..Measurement::default() };
            data.add_to(&mut all, axis, &request.calibration, &mut log)?;
            request.fit_frequencies(all, log)
        }
        Arrays::Noise { times_s, beams } => {
            if !(1..=3).contains(&beams.len()) {
                return Err(Error::input(format!("there are {}", counted(beams.len(), "beam")))
                    .with_help("give one array of powers for each of one to three beams"));
            }
            let named =
                [("times", times_s)].into_iter().chain(beams.iter().map(|&it| ("powers", it)));
            let mut beams = checked(&named.collect::<Vec<_>>(), &mut log)?;
            put_earliest_first(&mut beams);
            let times_s = beams.remove(0);
            request
                .fit_noise(&[PowerLog { name: NAME.into(), times_s, beams, dc_level: None }], log)
        }
    }
}

impl FrequencyData<'_> {
    fn add_to(
        self,
        all: &mut Measurement,
        axis: Axis,
        source: &Source,
        log: &mut Log,
    ) -> Result<()> {
        match self {
            Self::List { frequencies_hz, sigmas_hz } => {
                let named = [("frequencies", frequencies_hz)]
                    .into_iter()
                    .chain(sigmas_hz.map(|it| ("errors", it)));
                let columns = checked(&named.collect::<Vec<_>>(), log)?;
                all.readings.extend(columns[0].iter().enumerate().map(|(i, &value)| {
                    let sigma = columns.get(1).map_or(f64::NAN, |sigmas| sigmas[i].abs());
                    Reading { axis, frequency_hz: Estimate { value, sigma }, drive: None }
                }));
            }
            Self::Oscillation { times_s, signal } => {
                let [times_s, signal] = pair([("times", times_s), ("signal", signal)], log)?;
                all.add(trap_frequency::oscillation(&times_s, &signal)?, axis);
            }
            Self::Scan { frequencies_hz, signal } => {
                let [scanned, signal] =
                    pair([("frequencies", frequencies_hz), ("signal", signal)], log)?;
                let scan = all.scan(axis, false, &calibration::parse(source)?)?;
                all.add(trap_frequency::resonance(&scanned, &signal, scan)?, axis);
            }
        }
        Ok(())
    }
}

fn pair(named: [(&str, &[f64]); 2], log: &mut Log) -> Result<[Vec<f64>; 2]> {
    let mut columns = checked(&named, log)?;
    Ok([columns.remove(0), columns.remove(0)])
}

/// The rows in which every array has a reading. Logs them, with the SHA-256 of the arrays as given,
/// one after another as little-endian doubles.
fn checked(named: &[(&str, &[f64])], log: &mut Log) -> Result<Vec<Vec<f64>>> {
    let length = named[0].1.len();
    let listed: Vec<String> =
        named.iter().map(|(name, it)| format!("{name} ({})", it.len())).collect();
    if named.iter().any(|(_, array)| array.len() != length) {
        return Err(Error::input(format!("the arrays differ in length: {}", listed.join(", ")))
            .with_help("give each one value for every reading"));
    }
    let is_whole = |&row: &usize| named.iter().all(|(_, array)| array[row].abs() < OVERLOAD);
    let kept = |array: &[f64]| (0..length).filter(is_whole).map(|row| array[row]).collect();
    let columns: Vec<Vec<f64>> = named.iter().map(|(_, array)| kept(array)).collect();
    let rows = columns[0].len();
    if rows == 0 {
        return Err(Error::input("the arrays hold no readings").with_help("give finite numbers"));
    }
    if let Some(first) = (0..length).find(|row| !is_whole(row)) {
        let skipped = counted(length - rows, "row");
        log.warnings.push(format!("skipped {skipped} with a missing reading, from index {first}"));
    }
    let mut digest = Sha256::new();
    named.iter().flat_map(|(_, array)| *array).for_each(|value| digest.update(value.to_le_bytes()));
    let sha256 = checksum_of_stream(digest);
    log.data.push(DataFile { file: NAME.into(), sha256, rows, used: listed.join(", ") });
    Ok(columns)
}
