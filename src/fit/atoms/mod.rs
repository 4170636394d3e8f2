//! Maximum-likelihood fits of atom counts.
