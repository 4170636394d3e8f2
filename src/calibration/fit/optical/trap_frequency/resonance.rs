//! The frequency in a scan: Lorentzians of one width, added for as long as each stands out of the
//! noise. One is a resonance; a row of them is a carrier and its sidebands.

use super::signal::{Found, Scaled};
use crate::base::error::Result;
use crate::base::units::format_digits;
use crate::calibration::fit::optical::regression::Regression;
use crate::calibration::fit::optical::samples::{Sample, grid, squares};

const MIN_READINGS: usize = 7;
const MAX_PEAKS: usize = 5;
/// The gain in χ² that a sideband needs. Noise gives as much in about one scan of a hundred.
const FAINT: f64 = 12.0;
const CLEAR: f64 = 30.0;

/// What is known of a scan besides its readings.
#[derive(Clone, Copy)]
pub(crate) struct Scan {
    /// The position was modulated or a transition driven, so sidebands may show.
    pub may_have_sidebands: bool,
    /// The frequencies count from a carrier.
    pub is_detuning: bool,
    /// Where the calibration would put the resonance. It only chooses among several.
    pub expected_hz: f64,
}

/// The parameters are the background, ln(half width), and each peak's height and centre.
fn lorentzians(values: &[f64], x: f64) -> f64 {
    let width = values[1].exp();
    let peak = |peak: &[f64]| peak[0] / (1.0 + ((x - peak[1]) / width).powi(2));
    values[0] + values[2..].chunks(2).map(peak).sum::<f64>()
}

/// The frequency as Σ factor × centre, over (factor, peak) terms.
type Terms = Vec<(f64, usize)>;

pub(crate) fn resonance(frequencies_hz: &[f64], signal: &[f64], scan: Scan) -> Result<Found> {
    let scaled = Scaled::new(frequencies_hz, signal, MIN_READINGS)?;
    let samples = &scaled.samples;
    let (fit, gains) = peaks(samples, scan.may_have_sidebands);
    let centre_hz = |values: &[f64], peak: usize| scaled.unscaled(values[3 + 2 * peak]);
    let centres_hz: Vec<f64> = (0..gains.len()).map(|peak| centre_hz(&fit.values, peak)).collect();
    let width = fit.values[1].exp();

    let lowest_hz = scaled.unscaled(0.0);
    // A narrow scan of a high frequency, such as an AOM's, is centred on the carrier.
    let is_offset = lowest_hz.abs() > 20.0 * scaled.span();
    let carrier_hz = if is_offset {
        Some(scaled.unscaled(0.5))
    } else {
        (scan.is_detuning || lowest_hz < 0.0).then_some(0.0)
    };
    let peaks =
        Peaks { centres_hz, width_hz: width * scaled.span(), expected_hz: scan.expected_hz };
    let sidebands = scan.may_have_sidebands.then(|| peaks.sidebands(carrier_hz)).flatten();
    let (terms, reading) = sidebands.clone().unwrap_or_else(|| peaks.single());
    let frequency = fit.estimate(|values| {
        terms.iter().map(|&(factor, peak)| factor * centre_hz(values, peak)).sum::<f64>().abs()
    });

    let plain = squares(samples, |_| 0.0);
    let mut found =
        scaled.found(lorentzians, &fit, plain, frequency, ("Resonance", "frequency (kHz)", 1e3));
    if gains.len() > 1 {
        let listed: Vec<String> = peaks
            .centres_hz
            .iter()
            .map(|&hz| format_digits(hz, "Hz", 8 - 4 * usize::from(!is_offset)))
            .collect();
        let is_plain = sidebands.is_some()
            && (gains.len() == 3 || gains.len() == 2 && terms[0].0 == 0.5 && !is_offset);
        let remarks = if is_plain { &mut found.notes } else { &mut found.warnings };
        remarks.push(format!(
            "the scan has peaks at {}; the frequency is {reading}",
            listed.join(", ")
        ));
    }
    if sidebands.is_none() && scan.may_have_sidebands && carrier_hz == Some(0.0) {
        found.warnings.push(
            "only one sideband stands out, so the carrier is taken to be at 0; any shift of it, \
             such as the trap's light shift, is an error of the frequency"
                .into(),
        );
    }
    for &(_, peak) in &terms {
        let middle = fit.values[3 + 2 * peak];
        if middle < width || middle + width > 1.0 {
            found.objections.push("the scan does not cover both flanks of a resonance".into());
        } else if samples.iter().filter(|s| (s.x - middle).abs() < 3.0 * width).count() < 2 {
            found.objections.push("the resonance is narrower than the scan's steps".into());
        } else if gains[peak] < CLEAR {
            let hz = format_digits(peaks.centres_hz[peak], "Hz", 4);
            found.warnings.push(format!("the peak at {hz} is faint; check it in the plot"));
        }
    }
    found.objections.dedup();
    Ok(found)
}

/// The fit of every peak that stands out, and the gain in χ² that each brought.
fn peaks(samples: &[Sample], may_be_faint: bool) -> (Regression, Vec<f64>) {
    let starts =
        [-1.5, -2.25, -3.0, -3.75, -4.5].map(|log_width| with_peak(samples, &[0.0, log_width]));
    let fits = starts.iter().flatten().map(|start| Regression::new(lorentzians, samples, start));
    let best = fits.min_by(|a, b| a.squares.total_cmp(&b.squares));
    let mut fit =
        best.unwrap_or_else(|| Regression::new(lorentzians, samples, &[0.0, -2.5, 1.0, 0.5]));
    let mut gains = vec![f64::INFINITY];
    let (least_gain, least_height) = if may_be_faint { (FAINT, 0.02) } else { (CLEAR, 0.2) };
    while gains.len() < MAX_PEAKS && samples.len() > 2 * fit.values.len() + 4 {
        let Some(start) = with_peak(samples, &fit.values) else { break };
        let next = Regression::new(lorentzians, samples, &start);
        let gain = (fit.squares / next.squares).ln() * (samples.len() - start.len()) as f64;
        let (old, new) = next.values.split_at(start.len() - 2);
        if !(gain > least_gain && new[0] / old[2] > least_height && is_apart(old, new[1])) {
            break;
        }
        gains.push(gain);
        fit = next;
    }
    (fit, gains)
}

/// Whether `centre` is clear of the flanks of the peaks in `values`, whose shape may be imperfect.
fn is_apart(values: &[f64], centre: f64) -> bool {
    values[2..].chunks(2).all(|peak| (peak[1] - centre).abs() > 4.0 * values[1].exp())
}

/// `values` and one more peak, of the same sign, where that explains most of what they leave.
fn with_peak(samples: &[Sample], values: &[f64]) -> Option<Vec<f64>> {
    let left: Vec<f64> = samples.iter().map(|s| s.y - lorentzians(values, s.x)).collect();
    let (total, width) = (samples.iter().map(|s| s.weight).sum::<f64>(), values[1].exp());
    let trial = |centre: f64| {
        let (mut sum, mut square, mut overlap) = (0.0, 0.0, 0.0);
        for (sample, left) in samples.iter().zip(&left) {
            let shape = 1.0 / (1.0 + ((sample.x - centre) / width).powi(2));
            sum += sample.weight * shape;
            square += sample.weight * shape * shape;
            overlap += sample.weight * shape * left;
        }
        let height = overlap / (square - sum * sum / total);
        (height * overlap, height, centre, height * sum / total)
    };
    let centres = grid([0.0, 1.0], (2 * samples.len()).min(400)).filter(|&it| is_apart(values, it));
    let trials = centres
        .map(trial)
        .filter(|it| it.0.is_finite() && values.get(2).is_none_or(|first| first * it.1 > 0.0));
    let (_, height, centre, level) = trials.max_by(|a, b| a.0.total_cmp(&b.0))?;
    Some([&[values[0] - level], &values[1..], &[height, centre]].concat())
}

/// The peaks of a scan, the most telling first.
struct Peaks {
    centres_hz: Vec<f64>,
    width_hz: f64,
    expected_hz: f64,
}

impl Peaks {
    /// The frequency that the spacing of sidebands gives, and how in words. `carrier_hz` is
    /// roughly where the carrier lies, if the scan has one.
    fn sidebands(&self, carrier_hz: Option<f64>) -> Option<(Terms, &'static str)> {
        let hz = &self.centres_hz;
        let pairs = || (0..hz.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        let middle = |(a, b): (usize, usize)| (hz[a] + hz[b]) / 2.0;
        let spacing = |(a, b): (usize, usize)| (hz[a] - hz[b]).abs();
        let is_near = |place_hz: f64, trap_hz: f64| {
            carrier_hz.is_some_and(|it| (place_hz - it).abs() < 0.4 * trap_hz)
        };
        let misfit = |trap_hz: f64| (trap_hz / self.expected_hz).ln().abs();
        let nearest = |factor: f64, is_fit: &dyn Fn((usize, usize)) -> bool| {
            let misfit = |&pair: &(usize, usize)| misfit(factor * spacing(pair));
            let (a, b) = pairs()
                .filter(|&pair| is_fit(pair))
                .min_by(|a, b| misfit(a).total_cmp(&misfit(b)))?;
            Some(vec![(factor, a), (-factor, b)])
        };
        let has_carrier = |pair| hz.iter().any(|it| (it - middle(pair)).abs() < self.width_hz);
        let both = nearest(0.5, &has_carrier)
            .or_else(|| nearest(0.5, &|pair| is_near(middle(pair), spacing(pair) / 2.0)));
        let one =
            || nearest(1.0, &|(a, b)| [a, b].iter().any(|&it| is_near(hz[it], spacing((a, b)))));
        (both.map(|terms| (terms, "half the sidebands' spacing")))
            .or_else(|| one().map(|terms| (terms, "the spacing of a carrier and one sideband")))
    }

    /// The most telling peak among those that the calibration allows.
    fn single(&self) -> (Terms, &'static str) {
        let is_plausible = |hz: &f64| super::PLAUSIBLE.contains(&(hz.abs() / self.expected_hz));
        let peak = self.centres_hz.iter().position(is_plausible).unwrap_or(0);
        (vec![(1.0, peak)], "that of the strongest near the expected one")
    }
}
