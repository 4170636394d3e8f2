//! What is wanted of the atoms, and every Hamiltonian. It holds no search and no I/O.

pub(crate) mod atoms;
pub(crate) mod hubbard;
pub(crate) mod lab;
pub(crate) mod task;
pub(crate) mod trap;
