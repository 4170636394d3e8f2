//! The two outputs of an instrument over time, as an oscilloscope would show them.

use std::collections::VecDeque;

/// A channel's output from this time on.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Sample {
    pub time_us: f64,
    /// From 0.
    pub channel: usize,
    /// The amplitude word of an XRF, or the volts at a generator's load. It is 0 when the output
    /// is off, and NaN while a waveform runs free.
    pub level: f64,
    /// A table or a waveform starts here.
    pub starts: bool,
}

/// The levels of two outputs: present, to come, and not yet collected.
#[derive(Default)]
pub(crate) struct Scope {
    pub now_us: f64,
    levels: [f64; 2],
    coming: [VecDeque<Sample>; 2],
    past: Vec<Sample>,
}

impl Scope {
    pub fn advance(&mut self, now_us: f64) {
        self.now_us = now_us;
        for channel in 0..2 {
            let due = self.coming[channel].partition_point(|sample| sample.time_us <= now_us);
            for sample in self.coming[channel].drain(..due) {
                if sample.starts || sample.level.to_bits() != self.levels[channel].to_bits() {
                    self.levels[channel] = sample.level;
                    self.past.push(sample);
                }
            }
        }
    }

    /// Sets the level now, in place of whatever was to come.
    pub fn set(&mut self, channel: usize, level: f64) {
        self.play(channel, self.now_us, false, [(level, 0.0)]);
    }

    /// Plays levels with their durations from `start_us`, in place of whatever was to come, and
    /// returns when they end. The last level stays.
    pub fn play(
        &mut self,
        channel: usize,
        start_us: f64,
        mut starts: bool,
        steps: impl IntoIterator<Item = (f64, f64)>,
    ) -> f64 {
        self.cancel(channel);
        let mut time_us = start_us;
        for (level, duration_us) in steps {
            self.coming[channel].push_back(Sample { time_us, channel, level, starts });
            (time_us, starts) = (time_us + duration_us, false);
        }
        self.advance(self.now_us);
        time_us
    }

    /// Holds the present level.
    pub fn cancel(&mut self, channel: usize) {
        self.coming[channel].clear();
    }

    /// What has happened since the last call, in order.
    pub fn take(&mut self) -> Vec<Sample> {
        self.past.sort_by(|a, b| a.time_us.total_cmp(&b.time_us));
        std::mem::take(&mut self.past)
    }
}
