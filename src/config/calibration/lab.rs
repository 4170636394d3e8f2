//! The calibration's `[uncertainty]`, `[noise]` and `[loss]` tables.

use nalgebra::DMatrix;

use crate::base::document::Entry;
use crate::base::error::Result;
use crate::base::units::Dimension::{Frequency, Length, NoiseDensity, Rate, ThreeBodyLoss, Time};
use crate::physics::lab::{ErrorSource, IntensityNoise, Loss, Noise, Uncertainty};

const MAX_SPECTRUM_POINTS: usize = 5000;

pub(super) fn uncertainty(entry: &Entry<'_>) -> Result<Uncertainty> {
    let keys = ErrorSource::ALL.map(ErrorSource::key);
    let table = entry.table(&[&keys[..], &["correlation"]].concat())?;
    let mut uncertainty = Uncertainty::default();
    for source in ErrorSource::ALL {
        uncertainty[source] =
            table.optional(source.key(), |it| it.number(0.0..=1.0))?.unwrap_or(0.0);
    }
    table.optional("correlation", |entry| correlate(entry, &mut uncertainty))?;
    Ok(uncertainty)
}

/// Reads a table such as `{ waist.depth = -0.9 }`.
fn correlate(entry: &Entry<'_>, uncertainty: &mut Uncertainty) -> Result<()> {
    let (all, keys) = (ErrorSource::ALL, ErrorSource::ALL.map(ErrorSource::key));
    let table = entry.table(&keys)?;
    for a in all {
        let Some(row) = table.optional(a.key(), |it| it.table(&keys))? else { continue };
        for (b, entry) in all.into_iter().filter_map(|b| Some((b, row.get(b.key())?))) {
            if uncertainty.correlation(a, b) != 0.0 {
                return Err(entry
                    .error("this correlation is already known")
                    .with_help("give each pair of two different quantities once"));
            }
            uncertainty.correlate(a, b, entry.number(-1.0..=1.0)?);
        }
    }
    let size = all.len();
    let matrix = DMatrix::from_fn(size, size, |a, b| uncertainty.correlation(all[a], all[b]));
    // Correlations written with few digits can make a singular matrix slightly negative.
    if matrix.symmetric_eigenvalues().min() < -1e-3 {
        return Err(entry
            .error("no errors can have all of these correlations at once")
            .with_help("copy them from one fit, with more digits, or remove them"));
    }
    Ok(())
}

pub(super) fn noise(entry: &Entry<'_>) -> Result<Noise> {
    let table = entry.table(&["balance", "depth", "separation", "intensity", "balance_drift"])?;
    let relative = |key| table.get(key).map_or(Ok(0.0), |entry| entry.number(0.0..=0.2));
    let separation = table.optional("separation", |it| it.quantity(Length, 0.0..=1e-6))?;
    Ok(Noise {
        balance: relative("balance")?,
        depth: relative("depth")?,
        separation_m: separation.unwrap_or(0.0),
        intensity: table.optional("intensity", intensity)?,
        balance_drift: table
            .optional("balance_drift", |it| it.number(-1e-3..=1e-3))?
            .unwrap_or(0.0),
    })
}

/// One density, or a list of `[frequency, density]` pairs.
fn intensity(entry: &Entry<'_>) -> Result<IntensityNoise> {
    let density = |entry: &Entry<'_>| {
        entry.quantity(NoiseDensity, -300.0..=30.0).map(|decibels| 10f64.powf(decibels / 10.0))
    };
    if !entry.is_list() {
        return density(entry).map(IntensityNoise::White);
    }
    let mut points: Vec<(f64, f64)> = Vec::new();
    for point in entry.list_of(2..=MAX_SPECTRUM_POINTS)? {
        let pair = point.list_of(2..=2)?;
        let frequency_hz = pair[0].quantity(Frequency, 1e-6..=1e9)?;
        if points.last().is_some_and(|last| last.0 >= frequency_hz) {
            return Err(pair[0].error("the frequencies must rise").with_help("sort the list"));
        }
        points.push((frequency_hz, density(&pair[1])?));
    }
    Ok(IntensityNoise::Spectrum(points))
}

pub(super) fn loss(entry: &Entry<'_>) -> Result<Loss> {
    let table = entry.table(&["scattering_rate", "three_body", "lifetime", "ground_state"])?;
    Ok(Loss {
        scattering_rate_per_s: table
            .optional("scattering_rate", |it| it.quantity(Rate, 0.0..=1e6))?,
        three_body_m6_per_s: table
            .optional("three_body", |it| it.quantity(ThreeBodyLoss, 0.0..=1e-30))?,
        lifetime_s: table.optional("lifetime", |it| it.quantity(Time, 1e-4..=1e9))?,
        ground_state: table.optional("ground_state", |it| it.number(0.01..=1.0))?,
    })
}
