//! Changes to a calibration file, and every earlier version of it.
