//! An AOM's rise time and delay from photodiode traces of a step or a pulse.

mod edges;
mod shapes;
mod step;
#[cfg(test)]
mod tests;
mod timing;

pub(crate) use step::Step;

use super::samples::{Sample, binned, grid, points, rms};
use super::{Estimate, INVERTED, is_negative, percent};
use crate::base::error::{Error, Result};
use crate::base::numeric::statistics::extremes;
use crate::base::units::format_digits;
use crate::calibration::fit::{Change, Fit, Goodness, Trace};
use edges::{Edge, Edges};

const MIN_READINGS: usize = 12;
const MAX_SAMPLES: usize = 2000;
const MAX_RELATIVE_SIGMA: f64 = 0.2;
/// The longest rise time that a calibration file takes.
const MAX_TIME_S: f64 = 0.1;

pub(crate) struct Recording {
    pub name: String,
    pub times_s: Vec<f64>,
    pub light: Vec<f64>,
    /// For the plot, as in "signal (mV)".
    pub label: String,
    pub step: Step,
}

struct Measured {
    model: &'static str,
    rise: Estimate,
    onset: Estimate,
    goodness: Goodness,
    trace: Trace,
    objections: Vec<String>,
}

pub(crate) fn fit(recordings: &[Recording], tweezer: usize) -> Result<Fit> {
    let mut fit = Fit::default();
    let (mut rises, mut falls, mut delays) = (Vec::new(), Vec::new(), Vec::new());
    for recording in recordings {
        let within = |error: Error| error.within(&recording.name);
        let (edge, fall) = measure_edges(recording, &mut fit).map_err(within)?;
        let latest_s = edge.onset.value + edge.rise.value;
        let step = recording.step.time(&recording.times_s, latest_s).map_err(within)?;
        delays.push(Estimate {
            value: edge.onset.value - step.value,
            sigma: edge.onset.sigma.hypot(step.sigma),
        });
        rises.push(edge.rise);
        falls.extend(fall);
        fit.model = edge.model.into();
        fit.points += recording.times_s.len();
        fit.goodness.include(edge.goodness);
        fit.traces.push(edge.trace);
        fit.objections.extend(edge.objections);
    }
    let (rise, delay) = (Estimate::combined(&rises), Estimate::combined(&delays));
    fit.parameters = vec![rise.named("rise_time", "s"), delay.named("delay", "s")];
    fit.parameters
        .extend((!falls.is_empty()).then(|| Estimate::combined(&falls).named("fall_time", "s")));
    fit.changes.push(Change::RiseTime { tweezer, seconds: rise.value });
    let [fastest, slowest] = extremes(rises.iter().map(|rise| rise.value));
    if slowest > 1.5 * fastest
        && rises.iter().any(|one| (one.value - rise.value).abs() > 4.0 * one.sigma)
    {
        fit.objections.push(format!(
            "the traces' rise times range from {} to {}; if one file is the drive, give it with --reference",
            format_digits(fastest, "s", 3),
            format_digits(slowest, "s", 3)
        ));
    }
    if !rise.is_known_within(MAX_RELATIVE_SIGMA) {
        fit.objections.push(format!(
            "the rise time is uncertain by more than {}",
            percent(MAX_RELATIVE_SIGMA)
        ));
    }
    if rise.value > MAX_TIME_S {
        return Err(Error::input(format!(
            "a rise time of {} is not an AOM's",
            format_digits(rise.value, "s", 3)
        ))
        .with_help("if the times are not in seconds, give their unit with --x-unit"));
    }
    if recordings.iter().any(|recording| matches!(recording.step, Step::Unknown)) {
        fit.notes.push(
            "the delay counts from the trace's time zero and is not stored; if the drive stepped \
             then, add --step-at 0s, or name the drive's column with --reference"
                .into(),
        );
    } else {
        // An edge that starts gently is half way sooner than a lag would be.
        if delay.value < -0.25 * rise.value - 3.0 * delay.sigma {
            fit.objections.push("the light changes before the drive does".into());
        }
        fit.changes.push(Change::Delay { tweezer, seconds: delay.value.max(0.0) });
    }
    Ok(fit)
}

/// The edge on which the light comes on, and the time of the next one if it can be had.
fn measure_edges(recording: &Recording, fit: &mut Fit) -> Result<(Measured, Option<Estimate>)> {
    let Recording { times_s, light, .. } = recording;
    if times_s.len() < MIN_READINGS {
        return Err(Error::input(format!("{} readings are too few for an edge", times_s.len()))
            .with_help("record the step with some rest before and after it"));
    }
    if let Some(i) = times_s.windows(2).position(|pair| pair[1] < pair[0]) {
        return Err(Error::input(format!("the time runs backwards at row {} of the data", i + 2))
            .with_help("check --x; pick one of several traces with --where"));
    }
    let no_edge = || {
        Error::input("no step or pulse stands out of the noise")
            .with_help("check --y, or average more traces on the scope")
    };
    let edges = Edges::find(light).ok_or_else(no_edge)?;
    let first = edges.edge(0);
    let inverted = is_negative(extremes([first.before, first.after]));
    if inverted {
        fit.notes.push(INVERTED.into());
    }
    let zero = if let Step::At { seconds } = recording.step { seconds } else { 0.0 };
    let mut candidates: Vec<_> = edges.list().filter(|edge| edge.2 != inverted).collect();
    if candidates.is_empty() {
        fit.notes.push(
            "the light only goes off in this trace, so its fall time stands for the rise time"
                .into(),
        );
        candidates.extend(edges.list());
    }
    // An edge that the step has caused comes after it, or at it if the scope triggered on the light.
    let distance = |index: usize| (times_s[index] - zero).max(10.0 * (zero - times_s[index]));
    let nearest = candidates.iter().min_by(|a, b| distance(a.1).total_cmp(&distance(b.1)));
    let &(number, index, _) = nearest.ok_or_else(no_edge)?;
    if candidates.len() > 1 {
        let (count, time) = (candidates.len(), format_digits(times_s[index], "s", 4));
        fit.notes.push(format!("of {count} like edges, the one near {time} was fitted"));
    }
    let edge = measure(recording, &edges.edge(number)).ok_or_else(|| {
        Error::input("the edge has too few readings to be timed")
            .with_help("sample faster, with some rest on either side of the edge")
    })?;
    let next =
        edges.list().nth(number + 1).and_then(|next| measure(recording, &edges.edge(next.0)));
    let fall = next
        .filter(|next| next.objections.is_empty() && next.rise.is_known_within(MAX_RELATIVE_SIGMA));
    Ok((edge, fall.map(|fall| fall.rise)))
}

fn measure(recording: &Recording, edge: &Edge) -> Option<Measured> {
    let (times, raw) =
        (&recording.times_s[edge.window.clone()], &recording.light[edge.window.clone()]);
    let [start, end] = edge.ramp.map(|i| recording.times_s[i]);
    let (middle, width, height) = ((start + end) / 2.0, end - start, edge.after - edge.before);
    if raw.len() < MIN_READINGS || !width.is_normal() || !height.is_normal() {
        return None;
    }
    let light = edges::without_glitches(raw, height);
    let scaled =
        |s: Sample| Sample { x: (s.x - middle) / width, y: (s.y - edge.before) / height, ..s };
    let mut samples: Vec<Sample> =
        binned(times, &light, MAX_SAMPLES).into_iter().map(scaled).collect();
    let timing = timing::measure(&mut samples)?;

    let ([from, to], rise) = (timing.ramp, timing.rise.value);
    let span = extremes(samples.iter().map(|sample| sample.x));
    let relative_rms = rms(&samples, &timing.level) / timing.height.abs();
    let faults = [
        (
            rise < 1.5 * (span[1] - span[0]) / samples.len() as f64,
            "the edge is faster than the sampling",
        ),
        (
            span[0] > from - 0.04 * rise || span[1] < to + 0.4 * rise || !edge.rests,
            "the light does not rest before and after the edge",
        ),
        (relative_rms > 0.25, "the trace is not a step between two levels"),
        (is_clipped(raw, edge), "the trace is cut off at the scope's range"),
    ];
    let (size, unit) = time_unit(width);
    let time = |x: f64| (middle + width * x) / size;
    let signal = |y: f64| edge.before + height * y;
    let shown = [span[0].max(from - 3.0 * rise), span[1].min(to + 8.0 * rise)];
    let near = points(&samples, &timing.level)
        .into_iter()
        .filter(|p| (shown[0]..=shown[1]).contains(&p.x));
    Some(Measured {
        model: timing.model,
        rise: timing.rise.scaled(width),
        onset: Estimate {
            value: middle + width * timing.onset.value,
            sigma: width * timing.onset.sigma,
        },
        goodness: Goodness {
            degrees_of_freedom: samples.len().saturating_sub(timing.freedom),
            reduced_chi_squared: None,
            relative_rms: Some(relative_rms),
            outliers: light.iter().zip(raw).filter(|(calm, raw)| calm != raw).count(),
        },
        trace: Trace {
            title: format!("Edge in {}", recording.name),
            x_label: format!("time ({unit})"),
            y_label: recording.label.clone(),
            points: near.map(|p| p.scaled(time(p.x), signal)).collect(),
            line: grid(shown, 600).map(|x| (time(x), signal((timing.level)(x)))).collect(),
        },
        objections: faults.iter().filter(|fault| fault.0).map(|fault| fault.1.into()).collect(),
    })
}

/// The size and the symbol of the unit in which to plot an edge that takes `width_s`.
fn time_unit(width_s: f64) -> (f64, &'static str) {
    let units = [(1e-3, "ms"), (1e-6, "µs")];
    units.into_iter().find(|(size, _)| width_s > 0.2 * size).unwrap_or((1e-9, "ns"))
}

/// Whether the noise, plain on one side of the edge, vanishes at the trace's extreme on the other.
fn is_clipped(raw: &[f64], edge: &Edge) -> bool {
    let [start, end] = edge.ramp.map(|i| (i - edge.window.start).min(raw.len()));
    let (resting, settled) = (&raw[..start / 2], &raw[(end + raw.len()) / 2..]);
    let changes = resting.windows(2).filter(|pair| pair[0] != pair[1]).count();
    let turns = resting
        .windows(3)
        .filter(|three| (three[1] - three[0]) * (three[2] - three[1]) < 0.0)
        .count();
    settled.len() >= 20
        && 3 * changes > 2 * resting.len()
        && 3 * turns > resting.len()
        && settled.iter().all(|&value| value == settled[0])
        && extremes(raw.iter().copied()).contains(&settled[0])
}
