//! An AOM's relative intensity against its drive, on the rising branch.

use std::f64::consts::FRAC_PI_2;

use splines::{Interpolation, Key, Spline};

use crate::base::error::{Error, Result};
use crate::base::numeric::root;

/// Strictly rising, and defined only between its lowest and highest drive.
#[derive(Debug, Clone)]
pub(crate) struct Curve {
    form: Form,
    drives: [f64; 2],
}

#[derive(Debug, Clone)]
enum Form {
    Points(Spline<f64, f64>),
    SinSquared { saturation: f64 },
}

impl PartialEq for Curve {
    fn eq(&self, other: &Self) -> bool {
        (self.drives, self.saturation(), self.points())
            == (other.drives, other.saturation(), other.points())
    }
}

impl Curve {
    /// The monotone cubic (PCHIP) through the points.
    pub fn through(drive: &[f64], intensity: &[f64]) -> Result<Self> {
        if drive.len() != intensity.len() || drive.len() < 2 {
            let (drives, intensities) = (drive.len(), intensity.len());
            return Err(Error::input(format!(
                "the curve has {drives} values of `drive` and {intensities} of `intensity`"
            ))
            .with_help("give one intensity for each drive, and at least two of each"));
        }
        for (name, values) in [("drive", drive), ("intensity", intensity)] {
            if let Some(bad) = values.iter().find(|v| !(0.0..=f64::MAX).contains(*v)) {
                return Err(Error::input(format!("the curve's `{name}` holds {bad}"))
                    .with_help("use finite numbers that are not negative"));
            }
            if let Some(i) = (1..values.len()).find(|&i| values[i] <= values[i - 1]) {
                return Err(Error::input(format!(
                    "the curve's `{name}` does not rise: entry {} is {}, after {}",
                    i + 1,
                    values[i],
                    values[i - 1]
                ))
                .with_help("keep only the rising branch, or let `calc-hw refit curve` do so"));
            }
        }
        let last = drive.len() - 1;
        if drive[last] > 1.0 {
            return Err(Error::input(format!("the curve's `drive` reaches {}", drive[last]))
                .with_help("a drive is a fraction of the instrument's full scale, from 0 to 1"));
        }
        let slopes = monotone_slopes(drive, intensity);
        let key = |i: usize| {
            let handle = |j: usize| intensity[i] + slopes[i] * (drive[j] - drive[i]) / 3.0;
            let (before, after) = (handle(i.saturating_sub(1)), handle((i + 1).min(last)));
            Key::new(drive[i], intensity[i], Interpolation::StrokeBezier(before, after))
        };
        let spline = Spline::from_vec((0..=last).map(key).collect());
        Ok(Self { form: Form::Points(spline), drives: [drive[0], drive[last]] })
    }

    /// sin²(π/2 × drive / `saturation`), trusted between the drives of `range`.
    pub fn sin_squared(saturation: f64, range: Option<[f64; 2]>) -> Result<Self> {
        let [low, high] = range.unwrap_or([0.0, 1.0]);
        let drives = [low, high.min(saturation).min(1.0)];
        if !(saturation.is_finite() && high.is_finite() && low >= 0.0 && low < drives[1]) {
            return Err(Error::input(format!(
                "a curve with `saturation` {saturation} does not rise between drives {low} and {high}"
            ))
            .with_help("give a positive `saturation`, and a `range` that starts below it"));
        }
        Ok(Self { form: Form::SinSquared { saturation }, drives })
    }

    pub fn saturation(&self) -> Option<f64> {
        match self.form {
            Form::SinSquared { saturation } => Some(saturation),
            Form::Points(_) => None,
        }
    }

    /// Each (drive, intensity) of a spline; none for a sin².
    pub fn points(&self) -> Vec<(f64, f64)> {
        match &self.form {
            Form::Points(spline) => spline.keys().iter().map(|key| (key.t, key.value)).collect(),
            Form::SinSquared { .. } => Vec::new(),
        }
    }

    pub fn drive_range(&self) -> [f64; 2] {
        self.drives
    }

    pub fn intensity_range(&self) -> [f64; 2] {
        self.drives.map(|drive| self.sample(drive))
    }

    /// `None` outside the calibrated drives.
    pub fn intensity(&self, drive: f64) -> Option<f64> {
        (self.drives[0]..=self.drives[1]).contains(&drive).then(|| self.sample(drive))
    }

    /// `None` outside the calibrated intensities.
    pub fn drive(&self, intensity: f64) -> Option<f64> {
        let [low, high] = self.drives;
        root::between(|drive| self.sample(drive) - intensity, low, high, 1e-14)
            .map(|drive| drive.clamp(low, high))
    }

    fn sample(&self, drive: f64) -> f64 {
        match &self.form {
            Form::Points(spline) => spline.clamped_sample(drive).unwrap_or(f64::NAN),
            Form::SinSquared { saturation } => (FRAC_PI_2 * drive / saturation).sin().powi(2),
        }
    }
}

/// Fritsch and Butland's slopes for rising data, which `splines` does not offer.
fn monotone_slopes(x: &[f64], y: &[f64]) -> Vec<f64> {
    let width: Vec<f64> = x.windows(2).map(|x| x[1] - x[0]).collect();
    let secant: Vec<f64> = y.windows(2).zip(&width).map(|(y, h)| (y[1] - y[0]) / h).collect();
    let count = width.len();
    if count == 1 {
        return vec![secant[0]; 2];
    }
    let end = |near: usize, far: usize| {
        let lean = (secant[near] - secant[far]) * width[near] / (width[near] + width[far]);
        (secant[near] + lean).max(0.0)
    };
    let inner = (1..count).map(|i| {
        let (left, right) = (2.0 * width[i] + width[i - 1], width[i] + 2.0 * width[i - 1]);
        (left + right) / (left / secant[i - 1] + right / secant[i])
    });
    [end(0, 1)].into_iter().chain(inner).chain([end(count - 1, count - 2)]).collect()
}
