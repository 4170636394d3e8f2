//! A deflector's RF signal, as segments of samples for a waveform generator.
//!
//! Every segment holds whole cycles of each tone and starts at the same phases, so any may follow
//! any other. Its length is chosen so that the tones come closest to whole cycles by themselves,
//! and what is left is taken up by a constant offset of each frequency.

mod synthesis;
#[cfg(test)]
mod tests;

use std::convert::Infallible;

use super::{Program, Tones};
use crate::base::error::{Error, Result};
use crate::base::units::format;
use synthesis::Synthesiser;

/// A loop lasts at least this long.
const SHORTEST_LOOP_S: f64 = 20e-6;
/// A segment is lengthened by at most this to suit its tones. A trigger waits for a loop's end.
const MOST_PADDING_S: f64 = 180e-6;
/// A length that leaves less of a cycle than this is taken at once.
const WHOLE_CYCLES: f64 = 1e-6;
/// Four gibibytes, which is all the memory of a large generator.
const MAX_SAMPLES: f64 = 2_147_483_648.0;

/// What a generator asks of its segments.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Sampling {
    pub rate_hz: f64,
    /// Lengths are multiples of this.
    pub granule: usize,
    /// The least length.
    pub shortest: usize,
}

/// One shot's signal.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Rf {
    /// A loop at the first level.
    pub wait: Segment,
    pub shot: Segment,
    /// A loop at the last level.
    pub rest: Segment,
}

/// A run of samples, which are computed when they are asked for.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Segment {
    stretches: Vec<Stretch>,
}

/// Samples during which no tone changes.
#[derive(Debug, Clone, PartialEq)]
struct Stretch {
    samples: usize,
    drives: Vec<f64>,
    /// Each tone's frequency, in cycles a sample.
    rates: Vec<f64>,
}

impl Rf {
    pub fn new(program: &Program, sampling: Sampling) -> Result<Self> {
        let tones = program.tones.as_ref().ok_or_else(|| {
            Error::input("these words are not for the tones of a deflector")
                .with_help("optimise again with this hardware file")
        })?;
        let per_tick = program.tick().seconds() * sampling.rate_hz;
        if program.ticks() as f64 * per_tick > MAX_SAMPLES {
            let (duration, most) = (program.duration_s(), MAX_SAMPLES / sampling.rate_hz);
            return Err(Error::input(format!(
                "the shot lasts {}, and {} of samples fit",
                format(duration, "s"),
                format(most, "s")
            ))
            .with_help("lower `sample_rate` in the hardware file, or shorten the sequence"));
        }
        let sample = |tick: u64| (tick as f64 * per_tick).round() as usize;
        let instants = program.instants();
        let mut stretches = Vec::new();
        for (index, instant) in instants.iter().enumerate() {
            let end = instants.get(index + 1).unwrap_or(instant).tick;
            let (samples, tones_hz) =
                (sample(end) - sample(instant.tick), tones.spread_hz(instant.spread));
            stretches.push(Stretch::new(&tones_hz, &instant.drives, samples, sampling)?);
        }
        let [wait, rest] =
            [0, stretches.len() - 1].map(|index| stretches[index].clone().looped(sampling));
        Ok(Self { wait, shot: Segment::closed(stretches, sampling), rest })
    }
}

impl Stretch {
    fn new(tones_hz: &[f64], drives: &[f64], samples: usize, sampling: Sampling) -> Result<Self> {
        Tones::check_sum(drives)?;
        let nyquist_hz = sampling.rate_hz / 2.0;
        if let Some(&tone_hz) = tones_hz.iter().find(|&&hz| !(hz > 0.0 && hz < nyquist_hz)) {
            return Err(Error::input(format!(
                "a tone of {} is needed, and this sample rate plays 0 to {}",
                format(tone_hz, "Hz"),
                format(nyquist_hz, "Hz")
            ))
            .with_help("check `sample_rate`, each `frequency`, `position` and the separations"));
        }
        let rates = tones_hz.iter().map(|hz| hz / sampling.rate_hz).collect();
        Ok(Self { samples, drives: drives.to_vec(), rates })
    }

    fn looped(self, sampling: Sampling) -> Segment {
        let samples = (SHORTEST_LOOP_S * sampling.rate_hz).ceil() as usize;
        Segment::closed(vec![Self { samples, ..self }], sampling)
    }
}

impl Segment {
    /// A loop of constant tones.
    pub fn steady(tones_hz: &[f64], drives: &[f64], sampling: Sampling) -> Result<Self> {
        Ok(Stretch::new(tones_hz, drives, 0, sampling)?.looped(sampling))
    }

    /// `stretches`, with the last one lengthened and the tones detuned to make whole cycles.
    fn closed(mut stretches: Vec<Stretch>, sampling: Sampling) -> Self {
        let given: usize = stretches.iter().map(|stretch| stretch.samples).sum();
        let last = stretches.len() - 1;
        let cycles =
            |tone: usize| stretches.iter().map(|it| it.samples as f64 * it.rates[tone]).sum();
        let cycles: Vec<f64> = (0..stretches[last].rates.len()).map(cycles).collect();
        let missing = |length: usize| {
            let padded = cycles.iter().zip(&stretches[last].rates);
            missing_cycles(padded.map(|(it, rate)| it + (length - given) as f64 * rate).collect())
        };
        let detuning = |&length: &usize| {
            let most = missing(length).iter().fold(0.0, |most, it| it.abs().max(most));
            if most < WHOLE_CYCLES { 0.0 } else { most / length as f64 }
        };
        let least = given.max(sampling.shortest).max(1).next_multiple_of(sampling.granule);
        let most = least + (MOST_PADDING_S * sampling.rate_hz) as usize;
        let lengths = (least..=most).step_by(sampling.granule).map(|it| (detuning(&it), it));
        let length = lengths.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(least, |best| best.1);
        let missing = missing(length);
        stretches[last].samples += length - given;
        for stretch in &mut stretches {
            for (rate, missing) in stretch.rates.iter_mut().zip(&missing) {
                *rate += missing / length as f64;
            }
        }
        Self { stretches }
    }

    /// The number of samples.
    pub fn len(&self) -> usize {
        self.stretches.iter().map(|stretch| stretch.samples).sum()
    }

    /// Hands the samples to `sink` in order, some hundreds at a time.
    pub fn stream<E>(
        &self,
        mut sink: impl FnMut(&[i16]) -> std::result::Result<(), E>,
    ) -> std::result::Result<(), E> {
        let mut synthesiser = Synthesiser::new(self.stretches[0].rates.len());
        self.stretches.iter().try_for_each(|stretch| synthesiser.play(stretch, &mut sink))
    }

    pub fn samples(&self) -> Vec<i16> {
        let mut samples = Vec::with_capacity(self.len());
        let Ok(()) = self.stream::<Infallible>(|block| {
            samples.extend_from_slice(block);
            Ok(())
        });
        samples
    }
}

/// What each tone lacks of a whole number of cycles. Three evenly spaced tones stay so.
fn missing_cycles(cycles: Vec<f64>) -> Vec<f64> {
    let mut whole: Vec<f64> = cycles.iter().map(|it| it.round()).collect();
    if let [first, middle, last] = cycles[..]
        && (first - 2.0 * middle + last).abs() < 1e-3
    {
        whole[2] = 2.0 * whole[1] - whole[0];
    }
    whole.iter().zip(cycles).map(|(whole, cycles)| whole - cycles).collect()
}
