//! What one trace or log of the light shows: its slow changes, and its spectrum.

use super::SLOW_HZ;
use super::spectrum::{self, Band};
use crate::base::error::{Error, Result};
use crate::base::numeric::statistics::{mean, quantile};
use crate::base::units::format_digits;
use crate::calibration::fit::optical::samples::{binned, redundancy, robust_sigma};
use crate::calibration::fit::optical::{Estimate, percent};

const MIN_READINGS: usize = 10;
/// Statistics of long logs come from about this many of their readings.
const ENOUGH: usize = 20_000;

pub(crate) struct PowerLog {
    pub name: String,
    pub times_s: Vec<f64>,
    /// One to three neighbouring beams, each in any unit that goes as its power.
    pub beams: Vec<Vec<f64>>,
    /// The steady level that an AC-coupled trace has lost.
    pub dc_level: Option<f64>,
}

pub(super) struct Analysis {
    pub duration_s: f64,
    /// The rms of the beams' mean, and of the difference of neighbours, slower than [`SLOW_HZ`].
    pub depth: Option<Estimate>,
    pub balance: Option<Estimate>,
    pub bands: Vec<Band>,
    /// The beams' mean, and then each difference of neighbours, against time.
    pub courses: Vec<Vec<(f64, f64)>>,
    pub warnings: Vec<String>,
    pub objections: Vec<String>,
}

impl PowerLog {
    /// Below `heating_hz` noise matters only where it tilts the wells.
    pub(super) fn analyse(&self, heating_hz: f64) -> Result<Analysis> {
        let times_s = &self.times_s;
        let duration_s = self.duration_s()?;
        let (mut warnings, mut objections) = (Vec::new(), Vec::new());
        let beams: Vec<Vec<f64>> = self
            .beams
            .iter()
            .map(|beam| self.relative(beam, &mut objections))
            .collect::<Result<_>>()?;
        let pairs = || beams.windows(2).map(|pair| move |i: usize| pair[0][i] - pair[1][i]);
        if beams.windows(2).any(|pair| pair[0] == pair[1]) {
            return Err(Error::input("two beams have the very same readings")
                .with_help("pick one with --y"));
        }

        let shows_slow = self.dc_level.is_none() && duration_s > 5.0 / SLOW_HZ;
        let common = |i: usize| beams.iter().map(|beam| beam[i]).sum::<f64>() / beams.len() as f64;
        let depth = shows_slow.then(|| slow_rms(times_s, common));
        let balances = pairs().filter(|_| shows_slow).map(|pair| slow_rms(times_s, pair));
        let balance = balances.max_by(|a, b| a.value.total_cmp(&b.value));

        let even = unbroken(times_s);
        if even.len() < times_s.len() {
            warnings.push(format!(
                "{} has pauses, so its spectrum is that of its longest stretch",
                self.name
            ));
        }
        let interval_s = (times_s[even.end - 1] - times_s[even.start]) / (even.len() - 1) as f64;
        let bands_of = |reading: &dyn Fn(usize) -> f64| {
            let count = if interval_s.is_normal() { even.len() } else { 0 };
            spectrum::bands(count, interval_s, |i| reading(even.start + i))
        };
        let mut bands = averaged(beams.iter().map(|beam| bands_of(&|i| beam[i])).collect());
        // What neighbours share tilts nothing, so there each beam's own noise is half the difference's.
        let differences = averaged(pairs().map(|pair| bands_of(&pair)).collect());
        for (band, difference) in bands.iter_mut().zip(differences) {
            if band.edges_hz[1] < heating_hz {
                band.density = difference.density / 2.0;
            }
        }
        let steps = beams[0].windows(2).take(ENOUGH).map(|pair| (pair[1] - pair[0]).abs());
        let resolution = steps.filter(|&step| step > 1e-14).fold(f64::INFINITY, f64::min);
        if quantile(bands.iter().map(|band| band.density), 0.5)
            < resolution.powi(2) * interval_s / 2.0
        {
            warnings.push(format!(
                "{} hardly resolves its noise, in steps of {}; use more gain, or AC coupling with --dc-level",
                self.name,
                percent(resolution)
            ));
        }
        let course = |values: Vec<f64>| {
            binned(times_s, &values, 2000).iter().map(|s| (s.x - times_s[0], s.y)).collect()
        };
        let mut courses = vec![course((0..times_s.len()).map(common).collect())];
        courses.extend(pairs().map(|pair| course((0..times_s.len()).map(pair).collect())));
        Ok(Analysis { duration_s, depth, balance, bands, courses, warnings, objections })
    }

    fn duration_s(&self) -> Result<f64> {
        let times_s = &self.times_s;
        if let Some(i) = times_s.windows(2).position(|pair| pair[1] < pair[0]) {
            return Err(Error::input(format!(
                "the time runs backwards at row {} of the data",
                i + 2
            ))
            .with_help("check --x; pick one of several logs with --where"));
        }
        let duration_s = times_s.last().map_or(0.0, |last| last - times_s[0]);
        if times_s.len() < MIN_READINGS || !duration_s.is_normal() {
            return Err(Error::input(format!(
                "noise needs {MIN_READINGS} or more readings, at different times"
            ))
            .with_help("record for longer; check --x"));
        }
        Ok(duration_s)
    }

    /// The changes of a beam, as shares of its steady level.
    fn relative(&self, beam: &[f64], objections: &mut Vec<String>) -> Result<Vec<f64>> {
        if beam.iter().all(|&reading| reading == beam[0]) {
            return Err(Error::input("the readings never change")
                .with_help("check --y, and that the detector is not saturated"));
        }
        let centre = mean(beam);
        let changes: Vec<f64> =
            beam.iter().map(|it| (it - centre) / self.dc_level.unwrap_or(centre)).collect();
        let rms =
            (changes.iter().map(|change| change * change).sum::<f64>() / beam.len() as f64).sqrt();
        if rms > 0.2 || rms.is_nan() {
            return Err(Error::input("this is not steady light: it varies by more than 20 % of its mean").with_help(
                "record the beam while it is on, and check --y; give an AC-coupled trace's level with --dc-level",
            ));
        }
        let some = || changes.iter().copied().step_by(beam.len() / ENOUGH + 1);
        let usual = quantile(some(), 0.5);
        let limit = (10.0 * robust_sigma(some().map(|change| change - usual))).max(0.1);
        if let Some(i) = changes.iter().position(|change| (change - usual).abs() > limit) {
            objections.push(format!(
                "in {} the light is off its level by {} after {}, which is no noise; cut that part out",
                self.name,
                percent((changes[i] - usual).abs()),
                format_digits(self.times_s[i] - self.times_s[0], "s", 4)
            ));
        }
        Ok(changes)
    }
}

/// The mean of spectra that have the same bands.
pub(super) fn averaged(spectra: Vec<Vec<Band>>) -> Vec<Band> {
    let count = spectra.len() as f64;
    let band = |(i, band): (usize, &Band)| Band {
        density: spectra.iter().map(|bands| bands[i].density).sum::<f64>() / count,
        ..*band
    };
    spectra.first().into_iter().flatten().enumerate().map(band).collect()
}

/// The rms of the means over stretches whose noise bandwidth is [`SLOW_HZ`].
fn slow_rms(times_s: &[f64], reading: impl Fn(usize) -> f64) -> Estimate {
    let stretch = |time_s: f64| ((time_s - times_s[0]) * 2.0 * SLOW_HZ).floor();
    let (mut means, mut start) = (Vec::new(), 0);
    for times in times_s.chunk_by(|&a, &b| stretch(a) == stretch(b)) {
        means.push((start..start + times.len()).map(&reading).sum::<f64>() / times.len() as f64);
        start += times.len();
    }
    // The last stretch is cut short, and would bring in fast noise.
    means.truncate((means.len() - 1).max(1));
    let centre = mean(&means);
    let value = (means.iter().map(|it| (it - centre).powi(2)).sum::<f64>()
        / (means.len() as f64 - 1.0).max(1.0))
    .sqrt();
    let samples = binned(&means, &means, 4000);
    let independent = samples.len() as f64 / redundancy(&samples, |_| centre);
    Estimate { value, sigma: value / (2.0 * independent).sqrt() }
}

/// The longest run of readings without a pause.
fn unbroken(times_s: &[f64]) -> std::ops::Range<usize> {
    let steps = || times_s.windows(2).map(|pair| pair[1] - pair[0]);
    // Times that are printed with few digits repeat, and then jump by several steps.
    let usual = quantile(steps().filter(|&step| step > 0.0).take(ENOUGH), 0.5);
    let (mut longest, mut start) = (0..0, 0);
    for run in times_s.chunk_by(|a, b| b - a < 20.0 * usual) {
        if run.len() > longest.len() {
            longest = start..start + run.len();
        }
        start += run.len();
    }
    longest
}
