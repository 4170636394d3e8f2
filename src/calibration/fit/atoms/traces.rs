//! Plots of the counts beside the fit.

use super::{Camera, Estimate, Pulse, Tally};
use crate::base::error::Result;
use crate::base::numeric::statistics::share_interval;
use crate::base::units;
use crate::calibration::fit::{Point, Trace};

const LINE_POINTS: u32 = 240;
/// Fewer pulses than this make no series of their own.
const LEAST_SERIES: usize = 4;
const MOST_SERIES: usize = 6;
const MOVED: &str = "share of shots in which atoms moved";

/// Every pulse against its forecast; then each tilt scan and each oscillation among them.
pub(super) fn draw(estimate: &Estimate, tallies: &[&Tally]) -> Result<Vec<Trace>> {
    let (forecast, camera) = (estimate.forecast(&estimate.x)?, estimate.camera);
    let moved = |tally: &Tally| Ok(1.0 - forecast.chances(tally)?[unmoved(&tally.pulse, camera)]);
    let fitted = tallies.iter().map(|it| moved(it)).collect::<Result<Vec<f64>>>()?;
    let point = |i: usize, x: f64| {
        let seen = tallies[i].seen_by(camera);
        let shots = seen.iter().sum::<u64>() as f64;
        let share = 1.0 - seen[unmoved(&tallies[i].pulse, camera)] as f64 / shots;
        Point {
            error_bar: Some(share_interval(share, shots)),
            ..Point::new(x, share, Some(fitted[i]))
        }
    };
    let mut traces = vec![Trace {
        title: "Every pulse".into(),
        x_label: "fitted share".into(),
        y_label: MOVED.into(),
        points: (0..tallies.len()).map(|i| point(i, fitted[i])).collect(),
        line: vec![(0.0, 0.0), (1.0, 1.0)],
    }];
    let biases = tallies.iter().map(|it| forecast.bias_hz(it)).collect::<Result<Vec<_>>>()?;
    let pulse = |i: usize| &tallies[i].pulse;
    let scans =
        series(tallies, |a, b| pulse(a).ticks == pulse(b).ticks && biases[a].0 == biases[b].0);
    let oscillations = series(tallies, |a, b| pulse(a).drives == pulse(b).drives);
    let all =
        scans.into_iter().map(|s| (true, s)).chain(oscillations.into_iter().map(|s| (false, s)));
    for (is_scan, mut members) in all {
        let x = |i: usize| if is_scan { biases[i].1 } else { 1e3 * pulse(i).time_s() };
        members.sort_by(|&a, &b| x(a).total_cmp(&x(b)));
        let (first, last) = (tallies[members[0]], pulse(members[members.len() - 1]));
        let on_line = |step: u32| {
            let pulse = blend(&first.pulse, last, step);
            let tally = Tally { pulse, counts: Vec::new(), shots: first.shots.clone() };
            let x = if is_scan { forecast.bias_hz(&tally)?.1 } else { 1e3 * tally.pulse.time_s() };
            Ok((x, moved(&tally)?))
        };
        let (title, x_label) = match is_scan {
            true => (format!("Pulses of {}", units::format(last.time_s(), "s")), "bias (Hz)"),
            false => ("Oscillation".to_owned(), "time (ms)"),
        };
        traces.push(Trace {
            title: format!("{title}, starting with atoms {:?}", last.start),
            x_label: x_label.into(),
            y_label: MOVED.into(),
            points: members.iter().map(|&i| point(i, x(i))).collect(),
            line: (0..=LINE_POINTS).map(on_line).collect::<Result<_>>()?,
        });
    }
    Ok(traces)
}

/// The place among the camera's readings of atoms that stayed.
fn unmoved(pulse: &Pulse, camera: Camera) -> usize {
    let readings = camera.readings(pulse.atoms(), pulse.start.len());
    readings.binary_search(&camera.sees(&pulse.start)).unwrap_or_default()
}

/// The largest groups of pulses that start and park alike and are otherwise `alike`, by their indices.
fn series(tallies: &[&Tally], alike: impl Fn(usize, usize) -> bool) -> Vec<Vec<usize>> {
    let mut groups: Vec<Vec<usize>> = Vec::new();
    for (i, Tally { pulse, .. }) in tallies.iter().enumerate() {
        let joins = |other: usize| {
            let Pulse { start, park, .. } = &tallies[other].pulse;
            *start == pulse.start && *park == pulse.park && alike(other, i)
        };
        match groups.iter_mut().find(|group| joins(group[0])) {
            Some(group) => group.push(i),
            None => groups.push(vec![i]),
        }
    }
    let varies =
        |group: &[usize]| group.iter().any(|&i| tallies[i].pulse != tallies[group[0]].pulse);
    groups.retain(|group| group.len() >= LEAST_SERIES && varies(group));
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
