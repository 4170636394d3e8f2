//! One deflector with several tones, and the ramps of the whole shot.
