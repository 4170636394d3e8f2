//! An axis with round ticks, for any finite data.

use std::ops::Range;

use plotters::coord::ranged1d::{KeyPointHint, NoDefaultFormatting, Ranged, ValueFormatter};

use crate::base::numeric::statistics::extremes;

/// Works on positions: a position is the value itself, or its decimal logarithm.
#[derive(Debug, Clone)]
pub(super) struct Axis {
    low: f64,
    high: f64,
    step: f64,
    log: bool,
}

/// Where `value` lies on an axis, if it can be shown at all.
pub(super) fn position(value: f64, log: bool) -> Option<f64> {
    // The bound keeps differences of positions finite.
    Some(if log { value.log10() } else { value }).filter(|position| position.abs() < 1e300)
}

impl Axis {
    /// Holds every position, with `margin` of the span free at either end.
    pub fn around(positions: impl Iterator<Item = f64>, log: bool, margin: f64) -> Self {
        let [mut low, mut high] = extremes(positions);
        if low > high {
            (low, high) = (0.0, 1.0);
        }
        let size = low.abs().max(high.abs());
        if high - low <= 1e-12 * size.max(1e-280) {
            let half = if log || size < 1e-280 { 0.5 } else { 0.05 * size };
            (low, high) = (low - half, high + half);
        }
        if !log && (0.0..0.02 * high).contains(&low) {
            low = 0.0;
        }
        let free = margin * (high - low);
        let (low, high) = (low - free, high + free);
        let mut step = round_step((high - low) / 8.0);
        if log {
            step = step.max(1.0);
        }
        Self { low, high, step, log }
    }

    pub fn low(&self) -> f64 {
        self.low
    }

    fn ticks(&self) -> Vec<f64> {
        let span = self.high - self.low;
        if self.log && span < 0.8 {
            let values = [self.low, self.high].map(|end| 10_f64.powf(end));
            let linear = Self::around(values.into_iter(), false, 0.0);
            return linear.ticks().into_iter().map(f64::log10).collect();
        }
        let within: &[f64] = if self.log && span < 2.5 { &[1.0, 2.0, 5.0] } else { &[1.0] };
        let first = (self.low / self.step).floor();
        let slack = 1e-9 * span;
        (0..12)
            .map(|count| (first + f64::from(count)) * self.step)
            .flat_map(|tick| within.iter().map(move |factor| tick + factor.log10()))
            .filter(|tick| (self.low - slack..=self.high + slack).contains(tick))
            .collect()
    }

    fn label(&self, position: f64) -> String {
        let rounded = |value: f64| format!("{value:.5e}").parse().unwrap_or(value);
        let text = if self.log {
            let value: f64 = rounded(10_f64.powf(position));
            let plain = self.low > -3.5 && self.high < 5.0;
            if plain { format!("{value}") } else { format!("{value:e}") }
        } else {
            let size = self.low.abs().max(self.high.abs());
            let last_digit = (self.step.log10() + 1e-9).floor();
            if (1e-3..1e6).contains(&size) {
                format!("{:.*}", (-last_digit).max(0.0) as usize, position + 0.0)
            } else if position == 0.0 {
                "0".to_owned()
            } else {
                let digits = (position.abs().log10() + 1e-9).floor() - last_digit;
                format!("{position:.*e}", digits.max(0.0) as usize)
            }
        };
        text.replace('-', "−")
    }
}

/// The least of 1, 2 or 5 times a power of ten that is at least `rough`.
fn round_step(rough: f64) -> f64 {
    let decade = 10_f64.powf(rough.log10().floor());
    let mut steps = [1.0, 2.0, 5.0].into_iter().map(|factor| factor * decade);
    steps.find(|&step| step >= rough).unwrap_or(10.0 * decade)
}

impl Ranged for Axis {
    type FormatOption = NoDefaultFormatting;
    type ValueType = f64;

    fn map(&self, position: &f64, (from, to): (i32, i32)) -> i32 {
        let fraction = (position - self.low) / (self.high - self.low);
        from + (fraction * f64::from(to - from)).round() as i32
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        let wanted = hint.max_num_points() > 0 && !hint.weight().allow_light_points();
        if wanted { self.ticks() } else { Vec::new() }
    }

    fn range(&self) -> Range<f64> {
        self.low..self.high
    }
}

impl ValueFormatter<f64> for Axis {
    fn format_ext(&self, position: &f64) -> String {
        self.label(*position)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(low: f64, high: f64, log: bool) -> String {
        let ends = [low, high].into_iter().filter_map(|value| position(value, log));
        let axis = Axis::around(ends, log, 0.0);
        axis.ticks().iter().map(|&tick| axis.label(tick)).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn ticks_are_round_and_tell_neighbours_apart() {
        assert_eq!(labels(-1.0, 1.0, false), "−1.0 −0.5 0.0 0.5 1.0");
        assert_eq!(labels(0.9998, 1.0, false), "0.99980 0.99985 0.99990 0.99995 1.00000");
        assert_eq!(labels(0.0, 2e-6, false), "0 5e−7 1.0e−6 1.5e−6 2.0e−6");
        assert_eq!(labels(1e-6, 1e-3, true), "1e−6 1e−5 1e−4 1e−3");
        assert_eq!(labels(1.0, 40.0, true), "1 2 5 10 20");
    }

    #[test]
    fn any_range_has_ticks() {
        let values = [0.0, 1.0, 1.0 + 1e-15, -1e299, 1e299, 5e-324, f64::NAN, f64::INFINITY];
        for (low, high) in values.iter().flat_map(|&low| values.map(|high| (low, high))) {
            for log in [false, true] {
                assert!(labels(low, high, log).contains(' '), "{low} to {high}, log {log}");
            }
        }
    }
}
