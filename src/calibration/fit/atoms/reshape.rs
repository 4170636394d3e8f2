//! Changes an AOM's curve about its working drive, and keeps the depth there.

use std::f64::consts::FRAC_PI_2;

use crate::base::error::Result;
use crate::base::numeric::root;
use crate::physics::trap::{Curve, Tweezer};

/// A bend fades at about this relative distance from the working intensity.
const BEND_REACH: f64 = 0.15;
/// A table that is to be bent has at least this many intervals.
const FINE_INTERVALS: f64 = 100.0;
/// Above the working drive, its neighbouring drives differ by no more than this share.
const FINE_SHARE: f64 = 0.02;

/// Multiplies the slope at `drive` by `factor`.
pub(super) fn steepen(tweezer: &mut Tweezer, drive: f64, factor: f64) -> Result<()> {
    if factor == 1.0 {
        return Ok(());
    }
    let curve = &tweezer.curve;
    let working = tweezer.depth_hz(drive)? / tweezer.full_depth_hz;
    let raised = |points| remapped(points, |intensity| steeper(intensity, working, factor));
    let new = match steeper_saturation(curve, drive, factor) {
        Some(saturation) => Curve::sin_squared(saturation, Some(curve.drive_range())),
        None if curve.saturation().is_some() => raised(finely_tabulated(curve, drive)),
        None => raised(curve.points()),
    };
    replace(tweezer, drive, new?)
}

/// Like [`steepen`], and adds `curvature` to the logarithm of the intensity, over its old one.
pub(super) fn bend(tweezer: &mut Tweezer, drive: f64, factor: f64, curvature: f64) -> Result<()> {
    let working = tweezer.depth_hz(drive)? / tweezer.full_depth_hz;
    let bent = |intensity: f64| {
        let square = (intensity.max(f64::MIN_POSITIVE) / working).ln().powi(2) / 2.0;
        steeper(intensity, working, factor)
            * (curvature * square * (-square / BEND_REACH.powi(2)).exp()).exp()
    };
    let points = finely_tabulated(&tweezer.curve, drive);
    let curve = remapped(points, bent)?;
    replace(tweezer, drive, curve)
}

/// A power law about the `working` intensity that fades far from it, where the counts say nothing.
/// So a shallow trap's slope does not move the depth at which its atoms are loaded.
fn steeper(intensity: f64, working: f64, factor: f64) -> f64 {
    intensity * ((factor - 1.0) * (intensity / working).ln().tanh()).exp()
}

fn replace(tweezer: &mut Tweezer, drive: f64, curve: Curve) -> Result<()> {
    let depth_hz = tweezer.depth_hz(drive)?;
    tweezer.curve = curve;
    tweezer.full_depth_hz *= depth_hz / tweezer.depth_hz(drive)?;
    Ok(())
}

/// The curve through `points` with new intensities, scaled to keep the peak.
fn remapped(points: Vec<(f64, f64)>, new_intensity: impl Fn(f64) -> f64) -> Result<Curve> {
    let scale = points.last().map_or(1.0, |&(_, peak)| peak / new_intensity(peak));
    let new = |(drive, intensity)| (drive, scale * new_intensity(intensity));
    let (drives, intensities): (Vec<_>, Vec<_>) = points.into_iter().map(new).unzip();
    Curve::through(&drives, &intensities)
}

/// None for a table, and at the foot of a sin², where the saturation hardly changes the shape.
fn steeper_saturation(curve: &Curve, drive: f64, factor: f64) -> Option<f64> {
    let saturation = curve.saturation().filter(|saturation| drive > 0.4 * saturation)?;
    let relative_slope =
        |saturation: f64| 1.0 / (saturation * (FRAC_PI_2 * drive / saturation).tan());
    let wanted = factor * relative_slope(saturation);
    root::between(|saturation| relative_slope(saturation) - wanted, drive, 2.0 * saturation, 1e-15)
}

/// The curve's own points, with more between those that lie far apart.
fn finely_tabulated(curve: &Curve, working_drive: f64) -> Vec<(f64, f64)> {
    let [low, high] = curve.drive_range();
    let step =
        |drive: f64| ((high - low) / FINE_INTERVALS).min(FINE_SHARE * drive.max(working_drive));
    let own: Vec<f64> = match curve.saturation() {
        Some(_) => {
            let next =
                |&drive: &f64| Some(drive + step(drive)).filter(|it| it + step(drive) / 2.0 < high);
            std::iter::successors(Some(low), next).chain([high]).collect()
        }
        None => curve.points().into_iter().map(|(drive, _)| drive).collect(),
    };
    let divided = |ends: &[f64]| {
        let (start, width) = (ends[0], ends[1] - ends[0]);
        let parts = (width / step(start)).round().max(1.0);
        (0..parts as u32).map(move |part| start + width * f64::from(part) / parts)
    };
    let drives = own.windows(2).flat_map(divided).chain([high]);
    drives.filter_map(|drive| Some((drive, curve.intensity(drive)?))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::trap::Calibration;

    #[test]
    fn a_steeper_curve_keeps_its_working_depth() {
        let old = Calibration::reference().tweezers.remove(0);
        for (drive, stays_a_sine) in [(0.29, true), (0.1, false)] {
            let mut new = old.clone();
            steepen(&mut new, drive, 1.02).unwrap();
            let depth = |tweezer: &Tweezer, by: f64| tweezer.depth_hz(drive + by).unwrap();
            let rise = |tweezer| depth(tweezer, 1e-3) - depth(tweezer, -1e-3);
            assert!((depth(&new, 0.0) / depth(&old, 0.0) - 1.0).abs() < 1e-12);
            assert!((rise(&new) / rise(&old) - 1.02).abs() < 1e-3);
            // A sine's peak follows its saturation; a table's moves by no more than the factor.
            assert!(stays_a_sine || (new.full_depth_hz / old.full_depth_hz - 1.0).abs() < 0.021);
            assert_eq!(new.curve.saturation().is_some(), stays_a_sine);
        }
    }

    #[test]
    fn a_bend_is_local_and_keeps_the_peak() {
        let old = Calibration::reference().tweezers.remove(0);
        let mut new = old.clone();
        bend(&mut new, 0.29, 1.0, 1.5).unwrap();
        let gain = |drive| (new.depth_hz(drive).unwrap() / old.depth_hz(drive).unwrap()).ln();
        let distance = (old.depth_hz(0.295).unwrap() / old.depth_hz(0.29).unwrap()).ln();
        assert!((gain(0.295) / (0.75 * distance * distance) - 1.0).abs() < 0.02);
        assert!(gain(0.29).abs() < 1e-12 && gain(0.1).abs() < 1e-9);
        assert!((new.curve.intensity_range()[1] - 1.0).abs() < 1e-12);
    }
}
