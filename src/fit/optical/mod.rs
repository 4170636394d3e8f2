//! Fits of AOM curves, responses and trap frequencies.
