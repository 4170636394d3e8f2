//! Simulated instruments that speak the wire protocols.
