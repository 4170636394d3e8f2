//! The models of the trap and the atoms, against independent references.
