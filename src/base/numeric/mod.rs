//! General numerical methods, with no physics in them.

pub(crate) mod chebyshev;
pub(crate) mod lattice;
pub(crate) mod least_squares;
pub(crate) mod root;
pub(crate) mod statistics;
pub(crate) mod subspace;
pub(crate) mod symmetric;
pub(crate) mod tridiagonal;
