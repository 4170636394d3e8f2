//! Words on the even time grid of a waveform generator that calc-hw does not drive.

use std::io::{self, Write};

use npyz::WriterBuilder;

use crate::base::error::{Error, Result};
use crate::control::compile::{Program, Row, Track};

/// For each tweezer.
const MOST_SAMPLES: f64 = 16_777_216.0;

/// A program's words, sampled at an even rate.
pub(super) struct Samples {
    rate_hz: f64,
    /// What was sampled.
    source: Program,
    /// One list a tweezer, all equally long.
    words: Vec<Vec<u32>>,
}

impl Samples {
    /// Each change moves to the nearest sample. The parked levels keep at least one sample each.
    pub fn of(program: &Program, rate_hz: f64) -> Result<Self> {
        let count = (program.duration_s() * rate_hz).round().max(2.0);
        if count > MOST_SAMPLES {
            return Err(Error::input(format!(
                "the waveform would have {count} samples, but the limit is {MOST_SAMPLES}"
            ))
            .with_help("lower --sample-rate; the words change at most once a tick"));
        }
        let sample = |track: &Track| {
            let (mut words, mut now) = (vec![track.rows[0].word], 0);
            for row in &track.rows {
                now += row.ticks;
                let end =
                    (now as f64 * track.tick.seconds() * rate_hz).round().clamp(1.0, count - 1.0);
                words.resize(end as usize, row.word);
            }
            words.resize(count as usize, track.rows[track.rows.len() - 1].word);
            words
        };
        let words = program.tracks.iter().map(sample).collect();
        Ok(Self { rate_hz, source: program.clone(), words })
    }

    pub fn count(&self) -> usize {
        self.words[0].len()
    }

    /// What the samples play, with times to the nearest tick.
    pub fn program(&self) -> Program {
        let per_tick = self.rate_hz * self.source.tick().seconds();
        let tick_of = |sample: f64| (sample / per_tick).round() as u64;
        let track = |(words, source): (&Vec<u32>, &Track)| {
            let (mut rows, mut count, mut start) = (Vec::new(), 0, 0);
            for run in words.chunk_by(|a, b| a == b) {
                count += run.len();
                let end = tick_of(count as f64);
                rows.push(Row { word: run[0], ticks: end - start });
                start = end;
            }
            rows.retain(|row| row.ticks > 0);
            Track { rows, ..*source }
        };
        let tracks = self.words.iter().zip(&self.source.tracks).map(track).collect();
        let mut played = Program { tracks, ..self.source.clone() };
        if played.has_loading() {
            // The parked levels keep their samples: the ramps end before them and start after.
            let [down, up] = self.source.loading_ticks;
            let start = tick_of((down as f64 * per_tick).floor());
            let end = tick_of(((self.source.ticks() - up) as f64 * per_tick).ceil());
            played.loading_ticks = [start, played.ticks().saturating_sub(end)];
        }
        played
    }

    pub fn write_csv(&self, out: &mut impl Write) -> io::Result<()> {
        let names: String = (1..=self.words.len()).map(|n| format!(",word{n},drive{n}")).collect();
        writeln!(out, "time_s{names}")?;
        for index in 0..self.count() {
            write!(out, "{}", index as f64 / self.rate_hz)?;
            for (word, drive) in self.at(index) {
                write!(out, ",{word},{drive}")?;
            }
            writeln!(out)?;
        }
        Ok(())
    }

    /// The words, with one row a sample and one column a tweezer.
    pub fn write_npy(&self, out: &mut impl Write) -> io::Result<()> {
        let shape = [self.count() as u64, self.words.len() as u64];
        let options = npyz::WriteOptions::<u32>::new().default_dtype().shape(&shape);
        let mut writer = options.writer(out).begin_nd()?;
        writer.extend((0..self.count()).flat_map(|index| self.at(index).map(|(word, _)| word)))?;
        writer.finish()
    }

    /// Each tweezer's word and drive.
    fn at(&self, index: usize) -> impl Iterator<Item = (u32, f64)> {
        let words = self.words.iter().zip(&self.source.tracks);
        words.map(move |(words, track)| (words[index], track.drive(words[index])))
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::control::compile::Tick;

    #[test]
    fn whole_megahertz_change_nothing_and_any_rate_keeps_the_parked_levels() {
        let mut random = rand_chacha::ChaCha8Rng::seed_from_u64(1);
        for _ in 0..200 {
            let count = random.random_range(2..20);
            let rows = (0..count).map(|word| Row { word, ticks: random.random_range(1..50) });
            let program = Program::new(vec![Track {
                full_scale: 99,
                tick: Tick::MICROSECOND,
                rows: rows.collect(),
            }]);
            let whole = 1e6 * f64::from(random.random_range(1..9));
            assert_eq!(Samples::of(&program, whole).unwrap().program(), program);

            let rate_hz = 10_f64.powf(random.random_range(3.0..7.0));
            let played = Samples::of(&program, rate_hz).unwrap().program();
            let rows = &played.tracks[0].rows;
            assert_eq!((rows[0].word, rows[rows.len() - 1].word), (0, count - 1));
            assert!((played.duration_s() - program.duration_s()).abs() <= 2.0 / rate_hz + 1e-6);
        }
    }
}
