//! The quantities in which a lab may differ from its calibration, and how well each is known.

use std::ops::{Index, IndexMut};

/// A quantity of the calibration that may be off. Every error is relative.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ErrorSource {
    /// The difference between neighbouring depths, over the working depth.
    Balance,
    Waist,
    /// All depths together.
    Depth,
    ScatteringLength,
    /// The bias that one word makes.
    Slope,
    Separation,
    /// The balance of wells 2 and 3, where [`Self::Balance`] is that of wells 1 and 2.
    SecondBalance,
    /// The instrument's clock.
    Time,
}

impl ErrorSource {
    /// The sources that have a key in `[uncertainty]`.
    pub const ALL: [Self; 6] = [
        Self::Balance,
        Self::Waist,
        Self::Depth,
        Self::ScatteringLength,
        Self::Slope,
        Self::Separation,
    ];

    /// Every source.
    pub const IN_A_LAB: [Self; 8] = {
        let [a, b, c, d, e, f] = Self::ALL;
        [a, b, c, d, e, f, Self::SecondBalance, Self::Time]
    };

    /// Whether a row of so many wells can have this error.
    pub fn exists_with(self, wells: usize) -> bool {
        self != Self::SecondBalance || wells > 2
    }

    /// Its key in `[uncertainty]`, which also names its line in the error budget.
    pub fn key(self) -> &'static str {
        match self {
            Self::Balance | Self::SecondBalance => "balance",
            Self::Waist => "waist",
            Self::Depth => "depth",
            Self::ScatteringLength => "scattering_length",
            Self::Slope => "slope",
            Self::Separation => "separation",
            Self::Time => "time",
        }
    }
}

const SOURCES: usize = ErrorSource::ALL.len();

/// The calibration's standard errors, indexed by [`ErrorSource::ALL`]; zero where none is known.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct Uncertainty {
    sigmas: [f64; SOURCES],
    /// Symmetric. The diagonal is not used.
    correlations: [[f64; SOURCES]; SOURCES],
}

impl Uncertainty {
    /// The same with a new standard error for `source`, which is independent of the others.
    pub fn with(mut self, source: ErrorSource, sigma: f64) -> Self {
        self[source] = sigma;
        ErrorSource::ALL.into_iter().for_each(|other| self.correlate(source, other, 0.0));
        self
    }

    /// The standard error of any source. `balance` holds for each pair, and the clock is exact.
    pub fn sigma(&self, source: ErrorSource) -> f64 {
        match source {
            ErrorSource::SecondBalance => self[ErrorSource::Balance],
            ErrorSource::Time => 0.0,
            _ => self[source],
        }
    }

    /// Of any two sources. The second pair's balance is independent of all others.
    pub fn covariance(&self, a: ErrorSource, b: ErrorSource) -> f64 {
        let is_stated = a == b || [a, b].iter().all(|it| ErrorSource::ALL.contains(it));
        if is_stated { self.sigma(a) * self.sigma(b) * self.correlation(a, b) } else { 0.0 }
    }

    pub fn correlation(&self, a: ErrorSource, b: ErrorSource) -> f64 {
        if a == b { 1.0 } else { self.correlations[a as usize][b as usize] }
    }

    pub fn correlate(&mut self, a: ErrorSource, b: ErrorSource, correlation: f64) {
        self.correlations[a as usize][b as usize] = correlation;
        self.correlations[b as usize][a as usize] = correlation;
    }

    /// Every pair of different sources, once.
    pub fn pairs() -> impl Iterator<Item = (ErrorSource, ErrorSource)> {
        let all = ErrorSource::ALL;
        (0..SOURCES).flat_map(move |a| (a + 1..SOURCES).map(move |b| (all[a], all[b])))
    }
}

impl Index<ErrorSource> for Uncertainty {
    type Output = f64;

    fn index(&self, source: ErrorSource) -> &f64 {
        &self.sigmas[source as usize]
    }
}

impl IndexMut<ErrorSource> for Uncertainty {
    fn index_mut(&mut self, source: ErrorSource) -> &mut f64 {
        &mut self.sigmas[source as usize]
    }
}
