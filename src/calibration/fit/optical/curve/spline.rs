//! The rising branch as points of the smoothed sweep, for an AOM that is no sin².

use super::branch::{Branch, Detector, HIGH_START};
use super::smoothing::span;
use crate::base::error::{Error, Result};
use crate::base::numeric::root;
use crate::base::numeric::statistics::extremes;
use crate::base::units::format_digits;
use crate::calibration::fit::optical::samples::{Sample, grid};
use crate::calibration::fit::optical::smooth::Smooth;
use crate::calibration::fit::optical::{Estimate, percent};
use crate::physics::trap::Curve;

const STEPS: usize = 64;
/// Doubts about the curve within a gap, as shares of its height, that get a warning and a refusal.
const NOTABLE_DOUBT: f64 = 0.01;
const MAX_DOUBT: f64 = 0.04;

/// A stretch of drives without readings, much wider than the steps beside it.
struct Gap {
    ends: [f64; 2],
    /// How wrong the spline may be there, as a share of its height.
    doubt: f64,
}

/// The smoothed sweep up to its summit, made to rise strictly.
pub(super) fn branch(
    samples: &[Sample],
    smooth: Smooth,
    [mut lowest, summit]: [f64; 2],
    detector: Detector,
) -> Result<Branch> {
    let (mut notes, mut warnings, mut objections) = (Vec::new(), Vec::new(), Vec::new());
    let [first, last] = span(samples);
    let number = |value| format_digits(value, "", 4);
    let mut start = first.max(0.0);
    for Gap { ends: [from, to], doubt } in gaps(samples, &smooth, [first, summit]) {
        let gap = format!(
            "there is a gap in the readings between drives {} and {}",
            number(from),
            number(to)
        );
        if from == first && to < summit {
            // A lone dark reading, before a sweep of the working range.
            (lowest, start) = (first, to.max(start));
            notes.push(format!("{gap}, so the curve starts after it"));
        } else {
            let complaints = if doubt > MAX_DOUBT { &mut objections } else { &mut warnings };
            complaints.push(format!(
                "{gap}, where the curve is uncertain by {}; measure there",
                percent(doubt)
            ));
        }
    }
    let dark_terms = dark_terms(&smooth, [first, lowest, summit], detector);
    let below =
        |factor: f64| dark_terms.iter().map(move |&(weight, drive)| (-factor * weight, drive));
    let mut peak = smooth.sum(&below(1.0).chain([(1.0, summit)]).collect::<Vec<_>>());
    let dark = if dark_terms.is_empty() {
        Estimate::assumed(detector.zero)
    } else {
        smooth.sum(&dark_terms)
    };
    peak.value = smooth.value(summit) - dark.value;
    let intensity = |drive: f64| (smooth.value(drive) - dark.value) / peak.value;

    // Only drives from 0 to full scale can be played.
    let foot = lowest.max(start);
    let mut points = vec![(start, intensity(foot).max(0.0))];
    let mut dip: f64 = 0.0;
    for drive in grid([start, summit.min(1.0)], STEPS).filter(|&drive| drive > foot) {
        let value = if drive == summit { 1.0 } else { (intensity(drive) * 1e7).round() / 1e7 };
        let highest = points[points.len() - 1].1;
        dip = dip.max(highest - value);
        if value > highest + 1e-8 && (value < 1.0 || drive == summit) {
            points.push((drive, value));
        }
    }
    let (drives, intensities): (Vec<f64>, Vec<f64>) = points.into_iter().unzip();
    let curve =
        Curve::through(&drives, &intensities).ok().filter(|_| peak.value > 0.0 && summit > foot);
    let curve = curve.ok_or_else(|| {
        Error::input("the power does not rise with the drive, between drives 0 and 1")
            .with_help("check --x, --y and --full-scale")
    })?;
    let [_, early] = extremes(grid([first, lowest], STEPS).map(intensity));
    if dip > 0.03 || early - intensity(lowest) > 0.1 {
        objections.push("the power dips on its way to the peak".into());
    }
    let steepness = (1.0 - intensity(0.95 * summit)) / 0.05;
    if summit >= last && steepness > 0.15 {
        warnings.push(format!(
            "the power is still rising where the sweep ends, at drive {}: intensity 1 now means that \
             drive, so check that `full_depth` is the depth there, as `refit trap-frequency` can",
            number(last)
        ));
    } else if summit < last {
        notes.push(format!("the rising branch ends at drive {}", number(summit)));
    }
    let half = root::between(
        |drive| intensity(drive) - 0.5,
        if start > first.max(0.0) { foot } else { lowest },
        summit,
        1e-12,
    )
    .unwrap_or(f64::NAN);
    let balance: Vec<_> = below(0.5).chain([(1.0, half), (-0.5, summit)]).collect();
    let half_drive =
        Estimate { value: half, sigma: smooth.sum(&balance).sigma / smooth.slope(half).abs() };
    Ok(Branch {
        model: "a smoothing spline",
        curve,
        freedom: smooth.freedom,
        reading: Box::new(move |drive| smooth.value(drive)),
        dark,
        peak,
        half_drive,
        saturation: None,
        notes,
        warnings,
        objections,
    })
}

/// The dark reading, as (factor, drive) terms of the spline; none if the sweep does not show it.
fn dark_terms(
    smooth: &Smooth,
    [first, lowest, summit]: [f64; 3],
    detector: Detector,
) -> Vec<(f64, f64)> {
    let (level, slope) = (smooth.value(lowest), smooth.slope(lowest));
    let height = smooth.value(summit) - level;
    // A drive that swings about zero has no known point of darkness, unless the sweep is flat there.
    if first < 0.0 || lowest > first {
        let is_flat = lowest > first || slope * (summit - first) < 0.15 * height;
        return if is_flat { vec![(1.0, lowest)] } else { Vec::new() };
    }
    // Near zero drive the light grows as its square, which leads back to the dark reading. Further
    // out other powers of the drive are as likely, so only a plain offset is believed.
    let light = slope * first / 2.0;
    let offset = level - light - detector.zero;
    let is_plain = offset.abs() > light * if detector.may_have_offset { 0.25 } else { 1.2 };
    if light <= 0.01 * height || first <= HIGH_START * summit && is_plain || level < detector.zero {
        let step = 1e-3 * summit;
        return vec![(1.0 + first / 2.0 / step, first), (-first / 2.0 / step, first + step)];
    }
    Vec::new()
}

/// The gaps in the `rise` within which the spline is in doubt.
fn gaps(samples: &[Sample], smooth: &Smooth, rise: [f64; 2]) -> Vec<Gap> {
    let mut drives: Vec<f64> = samples.iter().map(|sample| sample.x).collect();
    drives.dedup();
    let width = |i: usize| {
        drives.get(i).zip(drives.get(i.wrapping_add(1))).map_or(f64::INFINITY, |(a, b)| b - a)
    };
    let is_wide = |&i: &usize| {
        width(i) > 0.1 * (rise[1] - rise[0])
            && width(i) > 2.5 * width(i.wrapping_sub(1)).min(width(i + 1))
    };
    let [floor, top] = extremes(drives.iter().map(|&drive| smooth.value(drive)));
    let gap = |i: usize| {
        let ends = [drives[i], drives[i + 1]];
        let [low, high] = extremes(ends.map(|drive| smooth.value(drive)));
        let doubt = |drive| {
            let Estimate { value, sigma } = smooth.sum(&[(1.0, drive)]);
            (2.0 * sigma).max(value - high).max(low - value)
        };
        Gap { ends, doubt: extremes(grid(ends, 20).map(doubt))[1] / (top - floor) }
    };
    let rising = (0..drives.len() - 1).take_while(|&i| drives[i] < rise[1]);
    rising.filter(is_wide).map(gap).filter(|gap| gap.doubt > NOTABLE_DOUBT).collect()
}
