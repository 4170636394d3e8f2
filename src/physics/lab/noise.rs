//! What changes from shot to shot, and what spoils a shot.

use super::{ErrorSource, Uncertainty};

/// The `[noise]` table. Sizes are the rms of Gaussian noise; zero where none is known.
#[derive(Debug, Clone, PartialEq, Default)]
pub(crate) struct Noise {
    /// Of (A₁ − A₂) / A, independently for each pair of neighbours.
    pub balance: f64,
    /// Of all depths together, relative.
    pub depth: f64,
    pub separation_m: f64,
    pub intensity: Option<IntensityNoise>,
    /// The steady change of the balance from one shot to the next. Only a simulated lab has it.
    pub balance_drift: f64,
}

impl Noise {
    /// The errors from shot to shot, as relative ones in a trap of this separation.
    pub fn spread(&self, separation_m: f64) -> Uncertainty {
        Uncertainty::default()
            .with(ErrorSource::Balance, self.balance)
            .with(ErrorSource::Depth, self.depth)
            .with(ErrorSource::Separation, self.separation_m / separation_m)
    }
}

/// Each beam's own relative intensity noise, as a one-sided density in 1/Hz.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum IntensityNoise {
    White(f64),
    /// Frequencies in Hz, rising, each with its density. The density follows a power law between
    /// two points, and stays at the end's value beyond either end.
    Spectrum(Vec<(f64, f64)>),
}

impl IntensityNoise {
    /// The integral of the density between two frequencies: the variance of the noise in that band.
    pub fn power(&self, low_hz: f64, high_hz: f64) -> f64 {
        let points = match self {
            Self::White(density) => return density * (high_hz - low_hz),
            Self::Spectrum(points) => points,
        };
        let (first, last) = (points[0], points[points.len() - 1]);
        let beyond = first.1 * (high_hz.min(first.0) - low_hz).max(0.0)
            + last.1 * (high_hz - low_hz.max(last.0)).max(0.0);
        let start = points.partition_point(|point| point.0 <= low_hz).saturating_sub(1);
        let segments = points[start..].windows(2).take_while(|pair| pair[0].0 < high_hz);
        let within = segments.map(|pair| {
            let (from_hz, to_hz) = (low_hz.max(pair[0].0), high_hz.min(pair[1].0));
            let exponent = (pair[1].1 / pair[0].1).ln() / (pair[1].0 / pair[0].0).ln();
            let span = (to_hz / from_hz).ln();
            let rise = (exponent + 1.0) * span;
            let growth = if rise == 0.0 { 1.0 } else { rise.exp_m1() / rise };
            pair[0].1 * (from_hz / pair[0].0).powf(exponent) * from_hz * span * growth
        });
        beyond + within.sum::<f64>()
    }
}

/// The `[loss]` table; `None` where nothing is stated.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Loss {
    /// The photons that one atom scatters at the calibration's working depth.
    pub scattering_rate_per_s: Option<f64>,
    /// L in dn/dt = −L n³, as measured in a condensate.
    pub three_body_m6_per_s: Option<f64>,
    /// Of one atom, against background gas.
    pub lifetime_s: Option<f64>,
    /// The chance that an atom starts in the motional ground state.
    pub ground_state: Option<f64>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spectrum_follows_power_laws_and_is_flat_beyond_its_ends() {
        let noise = IntensityNoise::Spectrum(vec![(10.0, 1.0), (100.0, 0.1), (1000.0, 1e-3)]);
        let whole = 10.0 + 10.0 * 10f64.ln() + 1e3 * (1e-2 - 1e-3) + 1e-3 * 500.0;
        assert!((noise.power(0.0, 1500.0) - whole).abs() < 1e-9);
        assert!((noise.power(200.0, 400.0) - 2.5).abs() < 1e-12);
    }
}
