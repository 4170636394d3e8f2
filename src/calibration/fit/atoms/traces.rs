//! Plots of the counts beside the fit.

use nalgebra::DVector;

use super::likelihood::Forecast;
use super::linearised::LinearisedHubbard;
use super::{Estimate, Pulse, Tally};
use crate::base::error::Result;
use crate::base::units;
use crate::calibration::fit::{Point, Trace};

const LINE_POINTS: u32 = 120;
/// Fewer pulses than this make no series of their own.
const LEAST_SERIES: usize = 4;
const MOST_SERIES: usize = 6;
const MOVED: &str = "share of shots in which atoms moved";

/// Every pulse against its forecast; then each tilt scan and each oscillation among them.
pub(super) fn draw(
    estimate: &Estimate,
    sketch: &LinearisedHubbard,
    tallies: &[&Tally],
    chances: &DVector<f64>,
) -> Result<Vec<Trace>> {
    let pulses: Vec<&Pulse> = tallies.iter().map(|tally| &tally.pulse).collect();
    let fitted = moved_shares(&pulses, chances);
    let point = |i: usize, x| Point::new(x, tallies[i].moved_share(), Some(fitted[i]));
    let mut traces = vec![Trace {
        title: "Every pulse".into(),
        x_label: "fitted share".into(),
        y_label: MOVED.into(),
        points: (0..pulses.len()).map(|i| point(i, fitted[i])).collect(),
        line: vec![(0.0, 0.0), (1.0, 1.0)],
    }];
    let calibration = estimate.calibration()?;
    let terms = |pulse: &Pulse| sketch.terms(&calibration, pulse).ok().flatten();
    let pair = |pulse: &Pulse| terms(pulse).map(|(pair, _)| pair);
    let scans = series(&pulses, |a, b| a.ticks == b.ticks && pair(a) == pair(b));
    let oscillations = series(&pulses, |a, b| a.drives == b.drives);
    let all =
        scans.into_iter().map(|s| (true, s)).chain(oscillations.into_iter().map(|s| (false, s)));
    for (is_scan, mut members) in all {
        let x = |pulse: &Pulse| match is_scan {
            true => terms(pulse).map_or(f64::NAN, |(_, terms)| terms.bias),
            false => 1e3 * pulse.time_s(),
        };
        members.sort_by(|&a, &b| x(pulses[a]).total_cmp(&x(pulses[b])));
        let (first, last) = (pulses[members[0]], pulses[members[members.len() - 1]]);
        let between: Vec<Pulse> = (0..=LINE_POINTS).map(|step| blend(first, last, step)).collect();
        let Estimate { model, unknowns, x: values, .. } = estimate;
        let forecast = Forecast { model, unknowns, pulses: between.iter().collect() };
        let chances = forecast.chances(values, &forecast.populations(values)?);
        let (title, x_label) = match is_scan {
            true => (format!("Pulses of {}", units::format(first.time_s(), "s")), "bias (Hz)"),
            false => ("Oscillation".to_owned(), "time (ms)"),
        };
        traces.push(Trace {
            title: format!("{title}, starting with atoms {:?}", first.start),
            x_label: x_label.into(),
            y_label: MOVED.into(),
            points: members.iter().map(|&i| point(i, x(pulses[i]))).collect(),
            line: between.iter().map(x).zip(moved_shares(&forecast.pulses, &chances)).collect(),
        });
    }
    Ok(traces)
}

fn moved_shares(pulses: &[&Pulse], chances: &DVector<f64>) -> Vec<f64> {
    let mut first = 0;
    let moved = |pulse: &&Pulse| {
        let stayed = chances[first + pulse.unmoved()];
        first += pulse.outcomes().len();
        1.0 - stayed
    };
    pulses.iter().map(moved).collect()
}

/// The largest groups of pulses that start alike and are otherwise `alike`.
fn series(pulses: &[&Pulse], alike: impl Fn(&Pulse, &Pulse) -> bool) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for (i, pulse) in pulses.iter().enumerate() {
        let joins = |other: &Pulse| other.start == pulse.start && alike(other, pulse);
        match groups.iter_mut().find(|group| joins(pulses[group[0]])) {
            Some(group) => group.push(i),
            None => groups.push(vec![i]),
        }
    }
    groups.retain(|group| group.len() >= LEAST_SERIES);
    groups.sort_by_key(|group| std::cmp::Reverse(group.len()));
    groups.truncate(MOST_SERIES);
    groups
}

fn blend(first: &Pulse, last: &Pulse, step: u32) -> Pulse {
    let mix = |a: f64, b: f64| a + (b - a) * f64::from(step) / f64::from(LINE_POINTS);
    Pulse {
        drives: first.drives.iter().zip(&last.drives).map(|(&a, &b)| mix(a, b)).collect(),
        ticks: mix(first.ticks as f64, last.ticks as f64).round() as u64,
        ..first.clone()
    }
}
