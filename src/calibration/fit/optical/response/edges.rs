//! Finds the edges of a trace of any length, through its noise.

use std::ops::Range;

use crate::base::numeric::statistics::{extremes, quantile};

/// Statistics of long stretches come from about this many of their values.
const ENOUGH: usize = 20_000;
/// Blocks grow until the trace spans this many times their noise.
const CLEAR_CONTRAST: f64 = 20.0;
/// Noise alone stays below this.
const LEAST_CONTRAST: f64 = 10.0;

/// A trace averaged in blocks, and where it passes from one level to the other.
pub(super) struct Edges {
    blocks: Vec<f64>,
    size: usize,
    /// The noise of one block.
    sigma: f64,
    /// The block at which each edge is 70 % done, and whether the signal rises there.
    switches: Vec<(usize, bool)>,
}

/// One edge, roughly. Positions are indices of readings.
pub(super) struct Edge {
    pub before: f64,
    pub after: f64,
    /// The last reading short of 10 %, and the first past 90 %.
    pub ramp: [usize; 2],
    /// The edge with the rest on either side, clear of its neighbours.
    pub window: Range<usize>,
    /// Whether the signal settles between this edge and its neighbours.
    pub rests: bool,
}

/// The median of the five values around `i`: the value itself on any edge, but not on a glitch.
fn median_at(values: &[f64], i: usize) -> f64 {
    let start = i.saturating_sub(2).min(values.len() - 5);
    let mut five: [f64; 5] = std::array::from_fn(|k| values[start + k]);
    five.sort_unstable_by(f64::total_cmp);
    five[2]
}

/// `raw` with each lone spike replaced by its neighbours' median. `height` is the edge's.
pub(super) fn without_glitches(raw: &[f64], height: f64) -> Vec<f64> {
    let glitch = (8.0 * noise(raw)).max(0.2 * height.abs());
    let inner = 2..raw.len() - 2;
    let calm = |i: usize| {
        let median = median_at(raw, i);
        if inner.contains(&i) && (raw[i] - median).abs() > glitch { median } else { raw[i] }
    };
    (0..raw.len()).map(calm).collect()
}

/// The noise of single values, from the differences of nearby ones.
pub(super) fn noise(values: &[f64]) -> f64 {
    let lag = (values.len() / 2000).clamp(1, 16);
    let pairs = values.iter().zip(&values[lag..]).step_by(values.len() / ENOUGH + 1);
    // Four in five differences of normal noise are below 1.81 sigma.
    quantile(pairs.map(|(a, b)| (a - b).abs()), 0.8) / 1.81
}

impl Edges {
    /// `None` if nothing stands out of the noise. `signal` has at least five readings.
    pub fn find(signal: &[f64]) -> Option<Self> {
        let mut blocks: Vec<f64> = (0..signal.len()).map(|i| median_at(signal, i)).collect();
        let (mut size, mut sigma) = (1, noise(signal));
        let [low, high] = loop {
            let [low, high] = extremes(blocks.iter().copied());
            let needed = if blocks.len() < 100 { LEAST_CONTRAST } else { CLEAR_CONTRAST };
            if high - low > needed * sigma {
                break [low, high];
            }
            if blocks.len() < 50 {
                return None;
            }
            let half = blocks.len() / 2;
            (0..half).for_each(|i| blocks[i] = (blocks[2 * i] + blocks[2 * i + 1]) / 2.0);
            blocks.truncate(half);
            (size, sigma) = (2 * size, noise(&blocks).max(sigma / 2f64.sqrt()));
        };
        let (mut state, mut switches) = (None, Vec::new());
        for (i, value) in blocks.iter().enumerate() {
            let share = (value - low) / (high - low);
            let is_high = share > 0.5;
            if (share - 0.5).abs() > 0.2 && state.replace(is_high) == Some(!is_high) {
                switches.push((i, is_high));
            }
        }
        (!switches.is_empty()).then_some(Self { blocks, size, sigma, switches })
    }

    /// For each edge, its number, a reading within it, and whether the signal rises.
    pub fn list(&self) -> impl Iterator<Item = (usize, usize, bool)> {
        self.switches.iter().enumerate().map(|(k, &(block, rises))| (k, block * self.size, rises))
    }

    pub fn edge(&self, k: usize) -> Edge {
        let ([before, after], [start, end]) = self.outline(k);
        let width = end - start;
        let clear_from = k.checked_sub(1).map_or(0, |previous| {
            let (_, [from, to]) = self.outline(previous);
            (to + 2 * (to - from)).min((to + 3 * start) / 4)
        });
        let clear_to = if k + 1 < self.switches.len() {
            let (_, [from, to]) = self.outline(k + 1);
            from.saturating_sub((to - from) / 2).max(end + 1)
        } else {
            self.blocks.len()
        };
        let first = start.saturating_sub(10 * width + 20).max(clear_from.min(start));
        let last = (end + 20 * width + 20).min(clear_to);
        let ramp = [start, end].map(|block| block * self.size + self.size / 2);
        let rests = k.checked_sub(1).is_none_or(|previous| self.rests_after(previous, 1.2))
            && (k + 1 == self.switches.len() || self.rests_after(k, 0.5));
        Edge { before, after, ramp, window: first * self.size..last * self.size, rests }
    }

    /// Whether the signal stays level from edge `k` to the next, for `least` times their width.
    /// A waveform that only turns round there has no levels to time an edge between.
    fn rests_after(&self, k: usize, least: f64) -> bool {
        let (([before, after], [start, from]), (_, [to, end])) =
            (self.outline(k), self.outline(k + 1));
        let Some(rest) = self.blocks.get(from..=to) else { return false };
        let (length, width) = (rest.len().div_ceil(4), (from - start).max(end - to) - 1);
        // A long rest may begin with ringing.
        let quarters = rest.chunks(length).skip(usize::from(rest.len() > 8 * width));
        let medians = quarters.map(|quarter| quantile(quarter.iter().copied(), 0.5));
        let [low, high] = extremes(medians);
        let chance = 5.0 * self.sigma / (length as f64).sqrt();
        rest.len() as f64 >= least * width as f64
            && high - low < 0.15 * (after - before).abs() + chance
    }

    /// The levels on either side of edge `k`, and the blocks just outside 10 and 90 % of it.
    fn outline(&self, k: usize) -> ([f64; 2], [usize; 2]) {
        let from = k.checked_sub(1).map_or(0, |previous| self.switches[previous].0);
        let to = self.switches.get(k + 1).map_or(self.blocks.len(), |next| next.0);
        let switch = self.switches[k].0;
        let level = |blocks: &[f64]| {
            quantile(blocks.iter().copied().step_by(blocks.len() / ENOUGH + 1), 0.5)
        };
        let [before, after] = [level(&self.blocks[from..switch]), level(&self.blocks[switch..to])];
        let done = |i: usize| (self.blocks[i] - before) / (after - before);
        let start = (from..switch).rfind(|&i| done(i) <= 0.1).unwrap_or(from);
        let end = (switch..to).find(|&i| done(i) >= 0.9).unwrap_or(to - 1);
        ([before, after], [start, end])
    }
}
