//! What was counted after one pulse, and when.

use std::ops::Range;

use super::{Camera, Pulse};

/// The atoms found in each tweezer, and in how many shots.
pub(crate) type Count = (Vec<usize>, u64);

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Tally {
    pub pulse: Pulse,
    pub counts: Vec<Count>,
    /// Its place among all shots in their order, which is the clock of the drift.
    pub shots: Range<u64>,
}

impl Tally {
    /// For `counts` that were taken right after the `earlier` ones.
    pub fn after(earlier: &[Self], pulse: Pulse, counts: Vec<Count>) -> Self {
        let first = Self::end(earlier);
        Self { pulse, shots: first..first + counts.iter().map(|it| it.1).sum::<u64>(), counts }
    }

    /// The number of the shot that would follow `tallies`.
    pub fn end(tallies: &[Self]) -> u64 {
        tallies.iter().map(|tally| tally.shots.end).max().unwrap_or(0)
    }

    pub(super) fn middle_shot(&self) -> f64 {
        (self.shots.start + self.shots.end) as f64 / 2.0
    }

    /// The shots of each of the camera's readings. Those that lost or gained an atom are left
    /// out, so that loss biases nothing.
    pub(super) fn seen_by(&self, camera: Camera) -> Vec<u64> {
        let shots = |reading: Vec<usize>| {
            self.counts.iter().filter(|count| count.0 == reading).map(|count| count.1).sum()
        };
        camera.readings(self.pulse.atoms(), self.pulse.start.len()).into_iter().map(shots).collect()
    }

    /// The shots in which atoms moved, and all that may have kept their atoms, on either camera.
    pub fn movement(&self) -> Movement {
        let (start, atoms) = (&self.pulse.start, self.pulse.atoms());
        let mut movement = Movement::default();
        for (found, shots) in &self.counts {
            if Camera::Numbers.keeps(atoms, found) || Camera::Parity.keeps(atoms, found) {
                let has_stayed = found == start || *found == Camera::Parity.sees(start);
                movement.moved += if has_stayed { 0 } else { *shots };
                movement.shots += shots;
            }
        }
        movement
    }

    /// Whether more atoms moved in some of `tallies` than wrong counts would explain.
    pub(super) fn any_resonant(tallies: &[&Self]) -> bool {
        let lively = |tally: &&Self| {
            let least = 0.2 + 0.12 * tally.pulse.atoms().min(2) as f64;
            Some(tally.movement()).filter(|it| it.share() > least)
        };
        tallies.iter().filter_map(lively).sum::<Movement>().moved >= 4
    }
}

/// How many of some shots moved atoms.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Movement {
    pub moved: u64,
    pub shots: u64,
}

impl Movement {
    pub fn share(self) -> f64 {
        self.moved as f64 / self.shots.max(1) as f64
    }
}

impl std::iter::Sum for Movement {
    fn sum<I: Iterator<Item = Self>>(parts: I) -> Self {
        let add = |a: Self, b: Self| Self { moved: a.moved + b.moved, shots: a.shots + b.shots };
        parts.fold(Self::default(), add)
    }
}
