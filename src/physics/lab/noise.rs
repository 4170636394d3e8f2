//! What changes from shot to shot, and what spoils a shot.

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

/// Each beam's own relative intensity noise, as a one-sided density in 1/Hz.
#[derive(Debug, Clone, PartialEq)]
pub(crate) enum IntensityNoise {
    White(f64),
    /// Frequencies in Hz, rising, each with its density. The density follows a power law between
    /// two points, and stays at the end's value beyond either end.
    Spectrum(Vec<(f64, f64)>),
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
