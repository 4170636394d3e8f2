//! Calibration with the atoms themselves.
