//! How many rows a table may take.

use crate::control::compile::Channel;
use crate::physics::task::Task;

/// An upload takes about 5 ms a row, so tables stay this short where they can.
pub(super) const USUAL: usize = 400;
/// A step takes its ramp's rows, and these for a hold that alternates words.
pub(super) const OF_A_HOLD: usize = 3;

pub(super) fn limit(channels: &[Channel]) -> usize {
    channels.iter().map(|channel| channel.limits.max_rows).min().unwrap_or(0)
}

/// Gates and arbitrary states may need more rows than usual.
pub(super) fn budget(channels: &[Channel], task: &Task) -> usize {
    let is_simple = matches!(task, Task::Transfer { .. } | Task::Noon { .. });
    limit(channels).min(if is_simple { USUAL } else { 5 * USUAL })
}
