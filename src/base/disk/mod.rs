//! Bytes on the disk, whatever they mean: their encoding, their checksum, and safe writing.

pub(crate) mod text;
mod write;

pub(crate) use write::{make_directory, replace, replace_durably};

use sha2::{Digest, Sha256};

/// SHA-256 in hexadecimal, as `sha256sum` prints it.
pub(crate) fn checksum(bytes: &[u8]) -> String {
    checksum_of_stream(Sha256::new_with_prefix(bytes))
}

/// The [`checksum`] of all that `digest` has been fed.
pub(crate) fn checksum_of_stream(digest: Sha256) -> String {
    digest.finalize().iter().map(|byte| format!("{byte:02x}")).collect()
}

/// The present time as stored files state it: in UTC, as in 2026-03-01T14:05:09Z.
pub(crate) fn timestamp() -> String {
    format!("{:.0}", jiff::Timestamp::now())
}
