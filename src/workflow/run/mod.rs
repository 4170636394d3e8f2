//! From a sequence to a played and recorded run.
