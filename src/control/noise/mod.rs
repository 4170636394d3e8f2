//! The two factors of the expected fidelity: the mean over errors that last a whole shot, and the
//! share of shots that noise and loss leave unspoilt.

mod decoherence;
mod distribution;
mod filter;
#[cfg(test)]
mod tests;

pub(super) use decoherence::{Decoherence, LossExposure, Process, Survival};
pub(super) use distribution::ErrorDistribution;
