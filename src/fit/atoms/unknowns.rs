//! What the fit may vary, and the calibration that a set of values stands for.

use crate::error::Result;
use crate::light::{Calibration, Curve, TrapModel, Tweezer};
use crate::numeric::least_squares::Region;
use crate::numeric::root;

/// All but `Misread` are logarithms of a new value over the calibration's.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Unknown {
    Waist,
    ScatteringLength,
    /// Of all beams together.
    Depth,
    /// Of a pair's left depth over its right one, at the working drives.
    Balance(usize),
    /// Of a tweezer's relative change of depth with its drive.
    Slope(usize),
    /// The chance that an atom in this tweezer is counted in a neighbour.
    Misread(usize),
}

impl Unknown {
    /// How far off a calibration may well be. This keeps what the counts do not fix in its
    /// place, and is far too wide to pull on what they do.
    pub fn spread(self) -> f64 {
        match self {
            Self::Waist | Self::Balance(_) | Self::Slope(_) => 0.05,
            Self::ScatteringLength => 0.3,
            Self::Depth => 0.01,
            Self::Misread(_) => 0.1,
        }
    }

    /// For finite differences. It is larger where the trap must be solved again, which adds noise.
    pub fn step(self) -> f64 {
        if matches!(self, Self::Waist | Self::ScatteringLength) { 1e-5 } else { 1e-8 }
    }

    pub fn describe(self) -> String {
        match self {
            Self::Waist => "the waist".into(),
            Self::ScatteringLength => "the scattering length".into(),
            Self::Depth => "the common depth".into(),
            Self::Balance(pair) => format!("the balance of tweezers {} and {}", pair + 1, pair + 2),
            Self::Slope(well) => format!("the slope of tweezer {}", well + 1),
            Self::Misread(well) => format!("the detection error of tweezer {}", well + 1),
        }
    }
}

#[derive(Clone)]
pub(super) struct Unknowns {
    pub list: Vec<Unknown>,
    pub base: Calibration,
    /// The drives that the base calibration takes to be untilted.
    pub working_drives: Vec<f64>,
}

impl Unknowns {
    pub fn new(base: &Calibration) -> Result<Self> {
        let wells = base.tweezers.len();
        let mut list = vec![Unknown::Waist, Unknown::ScatteringLength, Unknown::Depth];
        list.extend((0..wells - 1).map(Unknown::Balance));
        list.extend((0..wells).map(Unknown::Slope));
        list.extend((0..wells).map(Unknown::Misread));
        let working_drives = base.drives(TrapModel::new(base)?.untilted_hz())?;
        Ok(Self { list, base: base.clone(), working_drives })
    }

    pub fn wells(&self) -> usize {
        self.base.tweezers.len()
    }

    pub fn index(&self, unknown: Unknown) -> usize {
        self.list.iter().position(|&listed| listed == unknown).unwrap_or_default()
    }

    /// The base calibration, with a camera that is seldom wrong.
    pub fn start(&self) -> Vec<f64> {
        let start = |unknown: &Unknown| if let Unknown::Misread(_) = unknown { 0.02 } else { 0.0 };
        self.list.iter().map(start).collect()
    }

    pub fn region(&self) -> Region {
        let bounds = |unknown: &Unknown| match unknown {
            // With no error at all, one stray count would be infinitely unlikely.
            Unknown::Misread(_) => (1e-4, 0.3),
            _ => (-6.0 * unknown.spread(), 6.0 * unknown.spread()),
        };
        let (lower, upper) = self.list.iter().map(bounds).unzip();
        let scale = self.list.iter().map(|unknown| unknown.spread()).collect();
        Region { lower, upper, scale, budget: None }
    }

    pub fn misread<'a>(&self, x: &'a [f64]) -> &'a [f64] {
        &x[self.index(Unknown::Misread(0))..]
    }

    pub fn calibration(&self, x: &[f64]) -> Result<Calibration> {
        let value = |unknown| x[self.index(unknown)];
        let mut new = self.base.clone();
        new.trap.waist_m *= value(Unknown::Waist).exp();
        new.atom.scattering_length_m *= value(Unknown::ScatteringLength).exp();
        let below_first = |well| (0..well).map(|pair| value(Unknown::Balance(pair))).sum::<f64>();
        let mean = (0..self.wells()).map(below_first).sum::<f64>() / self.wells() as f64;
        for (well, tweezer) in new.tweezers.iter_mut().enumerate() {
            steepen(tweezer, self.working_drives[well], value(Unknown::Slope(well)).exp())?;
            tweezer.full_depth_hz *= (value(Unknown::Depth) + mean - below_first(well)).exp();
        }
        Ok(new)
    }
}

/// Multiplies the slope of the depth at `drive` by `factor`, and keeps the depth there.
fn steepen(tweezer: &mut Tweezer, drive: f64, factor: f64) -> Result<()> {
    if factor == 1.0 {
        return Ok(());
    }
    let depth_hz = tweezer.depth_hz(drive)?;
    let curve = &tweezer.curve;
    tweezer.curve = match steeper_saturation(curve, drive, factor) {
        Some(saturation) => Curve::sin_squared(saturation, Some(curve.drive_range()))?,
        None => {
            // A power of the intensity keeps the curve rising, and its peak at 1.
            let raised = |(drive, intensity): (f64, f64)| (drive, intensity.powf(factor));
            let (drives, intensities): (Vec<_>, Vec<_>) =
                tabulated(curve).into_iter().map(raised).unzip();
            Curve::through(&drives, &intensities)?
        }
    };
    tweezer.full_depth_hz *= depth_hz / tweezer.depth_hz(drive)?;
    Ok(())
}

/// None for a table, and at the foot of a sin², where the saturation hardly changes the shape.
fn steeper_saturation(curve: &Curve, drive: f64, factor: f64) -> Option<f64> {
    let saturation = curve.saturation().filter(|saturation| drive > 0.4 * saturation)?;
    let relative_slope = |saturation: f64| {
        1.0 / (saturation * (std::f64::consts::FRAC_PI_2 * drive / saturation).tan())
    };
    let wanted = factor * relative_slope(saturation);
    root::between(|saturation| relative_slope(saturation) - wanted, drive, 2.0 * saturation, 1e-15)
}

fn tabulated(curve: &Curve) -> Vec<(f64, f64)> {
    if curve.saturation().is_none() {
        return curve.points();
    }
    let [low, high] = curve.drive_range();
    let drives = (0..=100).map(|i| (low + (high - low) * f64::from(i) / 100.0).min(high));
    drives.filter_map(|drive| Some((drive, curve.intensity(drive)?))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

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
            assert_eq!(new.curve.saturation().is_some(), stays_a_sine);
        }
    }
}
