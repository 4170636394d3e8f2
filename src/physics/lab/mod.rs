//! How a real lab differs from a perfect one: what is uncertain, what is noisy, and what is lost.

mod noise;
mod species;
mod uncertainty;

pub(crate) use noise::{IntensityNoise, Loss, Noise};
pub(crate) use species::Species;
pub(crate) use uncertainty::{ErrorSource, Uncertainty};
