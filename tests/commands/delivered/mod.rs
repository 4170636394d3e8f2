//! delivered
