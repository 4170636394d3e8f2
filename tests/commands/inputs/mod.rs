//! Starter files, and input as people type and save it.

mod folder;
mod init;
mod kept;
