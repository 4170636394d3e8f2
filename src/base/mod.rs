//! What every other folder builds on. It holds no physics.

pub(crate) mod disk;
pub(crate) mod document;
pub(crate) mod error;
pub(crate) mod numeric;
pub(crate) mod plot;
pub(crate) mod progress;
pub(crate) mod source;
pub(crate) mod units;
