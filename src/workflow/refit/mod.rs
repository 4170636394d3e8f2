//! From measurement files to a new calibration.
