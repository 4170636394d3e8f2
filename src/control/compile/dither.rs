//! Depths between two words, as a fast alternation of the two (pulse-width modulation).
//!
//! Each cycle holds the lower word, with a pulse of the higher one at its middle. What a pulse of
//! whole ticks leaves out is carried into the next cycle, so the light's integral stays within half
//! a word for one tick, and the error lies far above the trap's frequencies.

use super::channel::{overhead_ticks, rounded, wait_ticks, words};
use super::{Channel, Program, Row, SmoothLight, Track, tick_of};
use crate::base::error::Result;

/// One channel's table, while it is written.
pub(super) struct Dither<'a> {
    channel: &'a Channel<'a>,
    rows: Vec<Row>,
    /// How far the rows reach beyond what has been asked for, in ticks.
    ahead: f64,
    /// The word that was last asked for.
    word: f64,
    /// What the rows lack so far, in words times ticks.
    owed: f64,
    /// Whether the next pulse that cannot be centred comes half a tick early, or late.
    is_early: bool,
}

impl<'a> Dither<'a> {
    /// Starts with `word`, for so many ticks.
    pub fn new(channel: &'a Channel<'a>, word: u32, ticks: u64) -> Self {
        let rows = vec![Row { word, ticks }];
        Self { channel, rows, ahead: 0.0, word: word.into(), owed: 0.0, is_early: false }
    }

    /// Holds a mean of `word`, in cycles of about `period` ticks. With none, words are only rounded.
    pub fn hold(&mut self, word: f64, ticks: f64, period: Option<f64>) {
        self.owed += (word - self.word) * self.ahead;
        let whole = (ticks - self.ahead).round().max(0.0);
        (self.word, self.ahead) = (word, self.ahead + whole - ticks);
        let cycles = period.map_or(1.0, |period| (whole / period).round().max(1.0)).min(whole);
        let [low, high] = self.channel.word_range().map(f64::from);
        for cycle in 0..cycles as u64 {
            let end = |cycle: u64| (cycle as f64 * whole / cycles).round();
            let length = end(cycle + 1) - end(cycle);
            let area = word * length + self.owed;
            let step = if period.is_some() { 1.0 } else { length };
            let played = ((area / step).round() * step).clamp(low * length, high * length);
            self.owed = area - played;
            self.cycle(played as u64, length as u64);
        }
    }

    fn cycle(&mut self, area: u64, length: u64) {
        let (word, pulse) = ((area / length) as u32, area % length);
        self.is_early ^= (length - pulse) % 2 == 1;
        let before = (length - pulse + u64::from(!self.is_early)) / 2;
        let parts = [(word, before), (word + 1, pulse), (word, length - pulse - before)];
        self.rows.extend(parts.map(|(word, ticks)| Row { word, ticks }));
    }

    /// Plays `word` for one tick at once, and makes up for it afterwards.
    fn mark(&mut self, word: u32) {
        self.rows.push(Row { word, ticks: 1 });
        (self.word, self.ahead) = (word.into(), self.ahead + 1.0);
    }

    /// Ends with `word`, for so many ticks.
    pub fn finish(mut self, word: u32, ticks: u64) -> Track {
        self.rows.push(Row { word, ticks });
        Track::fitted(self.rows, &self.channel.limits)
    }
}

impl SmoothLight {
    /// The words that follow this outline by alternating at `frequency_hz`, or as fast as the
    /// tables' rows and ticks allow.
    pub fn dithered(&self, channels: &[Channel], frequency_hz: f64) -> Result<Program> {
        let (stairs, tick_s) = (self.stairs(), tick_of(channels).seconds());
        let total = stairs.iter().map(|stair| stair.duration_s).sum::<f64>() / tick_s;
        let least_period = |channel: &Channel| {
            let split = total / channel.limits.max_row_ticks as f64;
            let spare = channel.limits.usable_rows() as f64 - 3.0 * stairs.len() as f64 - 8.0;
            2.0 * total / (spare - split.min(0.9 * spare)).max(1.0)
        };
        let period =
            channels.iter().map(least_period).fold(1.0 / (frequency_hz * tick_s), f64::max);
        let exact = stairs.iter().map(|&stair| words(channels, &self.depths_hz(stair)));
        let exact = exact.collect::<Result<Vec<_>>>()?;
        let first = rounded(&words(channels, &self.levels_hz[0])?);
        let last = rounded(&words(channels, &self.levels_hz[self.levels_hz.len() - 1])?);

        let track = |(index, channel): (usize, &Channel)| {
            let lead = wait_ticks(channels, index);
            let mut dither = Dither::new(channel, first[index], lead);
            // Phases refer to the ends of parking, which a gentle ramp would blur: so one channel
            // leaves its parked word for the first tick and the last.
            let is_marked = index == 0 && total >= 2.0;
            let marks = [(first[index], 0), (last[index], stairs.len().saturating_sub(1))];
            let marks = is_marked.then(|| marks.map(|it| channel.beside(it.0, exact[it.1][index])));
            marks.inspect(|marks| dither.mark(marks[0]));
            let mut left = total.round() - f64::from(is_marked);
            for (number, (stair, exact)) in (1..).zip(stairs.iter().zip(&exact)) {
                let mut ticks = (stair.duration_s / tick_s).min(left);
                if number == stairs.len() {
                    ticks = left;
                    dither.owed += marks.map_or(0.0, |it| exact[index] - f64::from(it[1]));
                }
                dither.hold(exact[index], ticks, Some(period));
                left -= ticks;
            }
            marks.inspect(|marks| dither.mark(marks[1]));
            dither.finish(last[index], overhead_ticks(channels) - lead)
        };
        Program::on(channels, channels.iter().enumerate().map(track).collect())
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::control::compile::{ChannelLimits, Ramp, Tick, playable_hz};
    use crate::physics::trap::{Calibration, Waveform};

    #[test]
    fn any_output_keeps_its_limits_and_the_integral_of_the_light() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(4);
        let mut calibration = Calibration::reference();
        calibration.tweezers.iter_mut().for_each(|tweezer| tweezer.rise_time_s = 0.0);
        for _ in 0..60 {
            let full_scale = (1 << random.random_range(7..=16)) - 1;
            let limits = ChannelLimits {
                full_scale,
                tick: Tick::from_seconds(10_f64.powf(random.random_range(-8.0..-4.8))),
                max_word: full_scale,
                max_rows: random.random_range(150..3000),
                max_row_ticks: 1 << 20,
                max_total_ticks: 1 << 40,
            };
            let channels = Channel::all(&calibration, &[limits; 2]).unwrap();
            let level = |_| {
                let change_hz = random.random_range(-3e3..3e3);
                playable_hz(&channels, &[70e3 + change_hz, 70e3 - change_hz]).unwrap()
            };
            let outline = SmoothLight {
                levels_hz: (0..5).map(level).collect(),
                holds_s: (0..3).map(|_| random.random_range(0.0..2e-3)).collect(),
                ramps: vec![Ramp::within(random.random_range(0.0..2e-4), 6, 1e4, limits.tick); 4],
            };
            let program = outline.dithered(&channels, 1e5).unwrap();
            assert_eq!(program.tracks[0].ticks(), program.tracks[1].ticks());
            let (wanted, got) = (outline.light(0.0), program.light(&calibration).unwrap());
            let tick_s = limits.tick.seconds();
            assert!((wanted.duration_s() - got.duration_s()).abs() <= 0.501 * tick_s);
            let area = |light: &Waveform| -> f64 {
                light.pieces.iter().map(|it| (it.depths_hz[1] - 70e3) * it.duration_s).sum()
            };
            // A word is at most 350 kHz over the full scale, and bends the curve a little.
            let word_hz = 350e3 / f64::from(full_scale);
            let allowed = (word_hz + 2e3) * tick_s + 1e-6 * word_hz.powi(2) * wanted.duration_s();
            assert!((area(&wanted) - area(&got)).abs() < allowed, "{limits:?}");
        }
    }
}
