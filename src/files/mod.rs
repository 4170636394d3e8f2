//! The TOML files: sequence, hardware and calibration.
