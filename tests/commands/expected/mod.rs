//! The fidelity that a lab with noise and loss can expect.
