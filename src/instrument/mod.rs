//! Drivers that upload, verify and play the words.
