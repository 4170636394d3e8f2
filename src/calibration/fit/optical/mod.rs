//! Fits of what a power meter, a photodiode or a trap-frequency measurement gives.

pub(crate) mod curve;
pub(crate) mod noise;
mod regression;
pub(crate) mod response;
mod samples;
mod smooth;
pub(crate) mod trap_frequency;
mod uncertainty;

const INVERTED: &str = "the signal is negative, so more light is taken to lower it";

/// Whether a signal between these levels comes from a detector that gives negative volts.
fn is_negative([low, high]: [f64; 2]) -> bool {
    low < 0.0 && high.abs() < 0.2 * low.abs()
}

/// A measured number with its standard error, which is NaN where none is known.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Estimate {
    pub value: f64,
    pub sigma: f64,
}

impl Estimate {
    /// A value that was not measured, and so has no error.
    fn assumed(value: f64) -> Self {
        Self { value, sigma: f64::NAN }
    }

    /// The mean of repeated measurements. Its error grows if they disagree more than they should.
    fn combined(all: &[Self]) -> Self {
        if let [only] = all {
            return *only;
        }
        let weighted = all.iter().all(|one| one.sigma > 0.0);
        let weight = |one: &Self| if weighted { one.sigma.powi(-2) } else { 1.0 };
        let total: f64 = all.iter().map(weight).sum();
        let value = all.iter().map(|one| weight(one) * one.value).sum::<f64>() / total;
        let squares: f64 = all.iter().map(|one| weight(one) * (one.value - value).powi(2)).sum();
        let scatter = squares / (all.len() - 1) as f64;
        Self { value, sigma: (if weighted { scatter.max(1.0) } else { scatter } / total).sqrt() }
    }

    fn scaled(self, factor: f64) -> Self {
        Self { value: self.value * factor, sigma: self.sigma * factor.abs() }
    }

    fn relative_sigma(self) -> f64 {
        self.sigma / self.value.abs()
    }

    /// False also if either number is NaN.
    fn is_known_within(self, fraction: f64) -> bool {
        self.relative_sigma() <= fraction
    }

    fn named(self, name: &str, unit: &'static str) -> super::Parameter {
        super::Parameter::new(name, self.value, self.sigma, unit)
    }
}

fn percent(fraction: f64) -> String {
    format!("{} %", crate::base::units::format_digits(100.0 * fraction, "", 2))
}

/// Simulated measurements, and the check that error bars cover the truth as often as they claim.
#[cfg(test)]
mod trials {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use crate::calibration::fit::{Fit, Parameter};

    /// A source of standard normal numbers.
    pub fn noise(seed: u64) -> impl FnMut() -> f64 {
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        move || random.sample(rand_distr::StandardNormal)
    }

    pub fn parameter<'a>(fit: &'a Fit, name: &str) -> &'a Parameter {
        let found = fit.parameters.iter().find(|parameter| parameter.name == name);
        found.unwrap_or_else(|| panic!("no {name} in {}", fit.model))
    }

    /// Over 200 seeds the share within one sigma is itself uncertain by 3.3 points.
    #[track_caller]
    pub fn assert_honest(case: &str, truths: &[(&str, f64)], fit: impl Fn(u64) -> Fit) {
        let fits: Vec<Fit> = (0..200).map(fit).collect();
        assert_eq!(fits.iter().find_map(|fit| fit.objections.first()), None, "{case}");
        for &(name, truth) in truths {
            let found = fits.iter().flat_map(|fit| &fit.parameters).filter(|p| p.name == name);
            let pulls: Vec<f64> = found.map(|p| (p.value - truth).abs() / p.sigma).collect();
            let within = |sigmas| pulls.iter().filter(|&&pull| pull <= sigmas).count() as f64 / 2.0;
            println!(
                "{case}, {name}: {} fits, {} % within 1 sigma, {} % within 3",
                pulls.len(),
                within(1.0),
                within(3.0)
            );
            assert!((58.0..=78.0).contains(&within(1.0)) && within(3.0) >= 96.0, "{case}, {name}");
        }
    }
}
