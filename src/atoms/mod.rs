//! The many-atom model: what the light does to the atoms.
