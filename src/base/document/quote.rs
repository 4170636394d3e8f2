//! Shows a user's own text in an error.

use std::ops::Range;

use crate::base::error::{Error, Place};
use crate::base::source::Source;

pub(super) fn located(error: Error, source: &Source, bytes: Range<usize>) -> Error {
    error.at(Place { file: source.origin.to_string(), text: source.text.clone(), bytes })
}

/// The start of a user's text, short enough for a message.
pub(super) fn excerpt(text: &str) -> String {
    let mut characters = text.chars().map(|c| if c.is_control() { ' ' } else { c });
    let start: String = characters.by_ref().take(60).collect();
    if characters.next().is_some() { start + "…" } else { start }
}
