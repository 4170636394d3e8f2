//! Several atoms in the real potential, from parked state to parked state.
//!
//! A [`OrbitalBasis`] of a trap's orbitals gives a [`ManyAtom`] model of any size. That folds into a
//! [`LowestBand`] model, which is thousands of times faster and has exact derivatives.

mod basis;
mod cache;
mod fock;
mod lowest_band;
mod many_atom;
mod parked;
#[cfg(test)]
mod tests;
mod trajectory;
mod two_atoms;

pub(crate) use basis::OrbitalBasis;
pub(crate) use cache::Cache;
pub(crate) use fock::dimension;
pub(crate) use lowest_band::{LowestBand, TiltCoordinates};
pub(crate) use many_atom::ManyAtom;
pub(crate) use parked::{Amplitudes, Parked};
pub(crate) use trajectory::Trajectory;
