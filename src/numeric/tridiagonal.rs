//! Eigenvectors of real symmetric tridiagonal matrices.
