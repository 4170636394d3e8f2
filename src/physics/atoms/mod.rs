//! Several atoms in the real potential, from parked state to parked state.
//!
//! A trap's [`OrbitalBasis`] gives a [`ManyAtom`] model of any size. That folds into a
//! [`LowestBand`] model, which is thousands of times faster and has exact derivatives.

mod basis;
mod cache;
mod fock;
mod hamiltonian;
mod interaction;
mod lowest_band;
mod many_atom;
mod parked;
mod selection;
mod size;
#[cfg(test)]
mod tests;
mod tilt_coordinates;
mod trajectory;

pub(crate) use basis::OrbitalBasis;
pub(crate) use cache::Cache;
pub(crate) use interaction::InteractionError;
pub(crate) use lowest_band::LowestBand;
pub(crate) use many_atom::ManyAtom;
pub(crate) use parked::{Amplitudes, Parked};
pub(crate) use size::ModelSize;
pub(crate) use tilt_coordinates::TiltCoordinates;
pub(crate) use trajectory::Trajectory;
