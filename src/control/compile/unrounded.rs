//! The compiler: an outline becomes words, and the instants at which they change become ticks.

use std::f64::consts::TAU;

use super::channel::{depths_hz, overhead_ticks, rounded, wait_ticks, words};
use super::{Channel, Program, Row, SmoothLight, Track, tick_of};
use crate::base::error::Result;
use crate::physics::trap::{Piece, Waveform};

/// The phase in radians that a hold's rounded word may add before the hold alternates words.
const HARMLESS_PHASE: f64 = 5e-4;
/// One word's phase over one cycle of alternation stays near this, if the rows allow.
const PHASE_A_CYCLE: f64 = 0.04;

/// Integer words that change at instants which are not yet rounded.
#[derive(Debug, Clone)]
pub(crate) struct UnroundedProgram<'a> {
    channels: &'a [Channel<'a>],
    first: Vec<u32>,
    /// In order of time. The first ends the parking, and the last resumes it.
    edges: Vec<Edge>,
}

#[derive(Debug, Clone)]
struct Edge {
    time_s: f64,
    /// Each channel that changes, with its new word.
    changes: Vec<(usize, u32)>,
}

impl<'a> UnroundedProgram<'a> {
    /// Holds alternate between neighbouring words so that their mean is the wanted depth, as far
    /// as that fits in `max_rows` a channel.
    pub fn of(outline: &SmoothLight, channels: &'a [Channel<'a>], max_rows: usize) -> Result<Self> {
        let words = |depths_hz: &[f64]| words(channels, depths_hz);
        let first = rounded(&words(&outline.levels_hz[0])?);
        let last = rounded(&words(&outline.levels_hz[outline.levels_hz.len() - 1])?);
        let stairs = outline.stairs();
        let max_cycles =
            max_rows.saturating_sub(stairs.len() + 2) / (2 * outline.holds_s.len().max(1));

        let mut unrounded = Self { channels, first, edges: Vec::new() };
        // What a ramp's rounding leaves out, in word-seconds, is made up for by the next stair.
        let (mut time_s, mut owed) = (0.0, vec![0.0; channels.len()]);
        for (index, &stair) in stairs.iter().enumerate() {
            let exact = words(&outline.depths_hz(stair))?;
            let repaid = |((word, owed), channel): ((&f64, &f64), &Channel)| {
                let [low, high] = channel.word_range().map(f64::from);
                (word + (owed / stair.duration_s.max(tick_of(channels).seconds())).clamp(-0.5, 0.5))
                    .clamp(low, high)
            };
            let wanted: Vec<f64> = exact.iter().zip(&owed).zip(channels).map(repaid).collect();
            let mut nearest = rounded(&wanted);
            // Phases refer to the ends of parking, so a ramp's gentle ends must not round away.
            for (parked, is_beside) in
                [(&unrounded.first, index == 0), (&last, index + 1 == stairs.len())]
            {
                for ((word, wanted), parked) in nearest.iter_mut().zip(&wanted).zip(parked) {
                    if is_beside && stair.onward > 0.0 && word == parked {
                        *word = other_neighbour(*wanted);
                    }
                }
            }
            for ((owed, exact), &word) in owed.iter_mut().zip(&exact).zip(&nearest) {
                let more = (exact - f64::from(word)) * stair.duration_s;
                *owed = if stair.onward == 0.0 { 0.0 } else { *owed + more };
            }
            unrounded
                .edges
                .push(Edge { time_s, changes: nearest.into_iter().enumerate().collect() });
            if stair.onward == 0.0 {
                for (channel, &word) in wanted.iter().enumerate() {
                    unrounded.alternate(channel, word, [time_s, stair.duration_s], max_cycles)?;
                }
            }
            time_s += stair.duration_s;
        }
        unrounded.edges.push(Edge { time_s, changes: last.into_iter().enumerate().collect() });
        unrounded.edges.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
        Ok(unrounded)
    }

    fn alternate(
        &mut self,
        channel: usize,
        word: f64,
        hold_s: [f64; 2],
        max_cycles: usize,
    ) -> Result<()> {
        let ([start_s, duration_s], near, far) =
            (hold_s, word.round() as u32, other_neighbour(word));
        let share = (word - word.round()).abs();
        let word_hz =
            self.channels[channel].depth_hz(far)? - self.channels[channel].depth_hz(near)?;
        let phase = TAU * word_hz.abs() * duration_s;
        // Every part must last some ticks, to survive their rounding and tuning.
        let fitting = (share * duration_s / (2.0 * tick_of(self.channels).seconds())) as usize;
        let cycles = ((phase / PHASE_A_CYCLE).ceil() as usize).min(max_cycles).min(fitting);
        for cycle in (0..cycles).filter(|_| phase * share > HARMLESS_PHASE) {
            for (side, word) in [(-share, far), (share, near)] {
                let time_s =
                    start_s + (cycle as f64 + 0.5 + side / 2.0) * duration_s / cycles as f64;
                self.edges.push(Edge { time_s, changes: vec![(channel, word)] });
            }
        }
        Ok(())
    }

    /// When each edge comes, in ticks from the end of parking.
    pub fn instants(&self) -> Vec<f64> {
        self.edges.iter().map(|edge| edge.time_s / tick_of(self.channels).seconds()).collect()
    }

    /// The light of instant AOMs: one piece between each two edges.
    pub fn light(&self) -> Result<Waveform> {
        let (mut words, mut pieces) = (self.first.clone(), Vec::new());
        for (index, edge) in self.edges.iter().enumerate() {
            for &(channel, word) in &edge.changes {
                words[channel] = word;
            }
            if let Some(next) = self.edges.get(index + 1) {
                let depths_hz = depths_hz(self.channels, &words)?;
                pieces.push(Piece { depths_hz, duration_s: next.time_s - edge.time_s });
            }
        }
        let (first_hz, last_hz) =
            (depths_hz(self.channels, &self.first)?, depths_hz(self.channels, &words)?);
        Ok(Waveform { first_hz, start_s: 0.0, pieces, last_hz, tail_s: 0.0 })
    }

    /// Rounds each instant, and not each duration, so that errors cannot add up.
    pub fn rounded(&self) -> Result<Program> {
        self.program(&self.instants().iter().map(|ticks| ticks.round() as u64).collect::<Vec<_>>())
    }

    /// The tables with the edges at these `instants`, checked against the channels' limits.
    pub fn program(&self, instants: &[u64]) -> Result<Program> {
        let total = instants.iter().max().unwrap_or(&0) + overhead_ticks(self.channels);
        let track = |(channel, &first): (usize, &u32)| {
            let lead = wait_ticks(self.channels, channel);
            let mut starts = vec![(0, first)];
            for (edge, instant) in self.edges.iter().zip(instants) {
                for &(_, word) in edge.changes.iter().filter(|change| change.0 == channel) {
                    // A word that lasts no tick gives way to the next one.
                    let start = (lead + instant).max(starts[starts.len() - 1].0);
                    starts.pop_if(|before| before.0 == start);
                    starts.push((start, word));
                }
            }
            starts.push((total, 0));
            let row = |pair: &[(u64, u32)]| Row { word: pair[0].1, ticks: pair[1].0 - pair[0].0 };
            Track::fitted(starts.windows(2).map(row), &self.channels[channel].limits)
        };
        Program::on(self.channels, self.first.iter().enumerate().map(track).collect())
    }
}

/// The neighbouring integer that rounding does not choose.
fn other_neighbour(word: f64) -> u32 {
    (word.floor() + word.ceil() - word.round()) as u32
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::control::compile::{ChannelLimits, Ramp, Tick};
    use crate::physics::trap::Calibration;

    const LIMITS: ChannelLimits = ChannelLimits {
        full_scale: 16383,
        tick: Tick::MICROSECOND,
        max_word: 8000,
        max_rows: 8000,
        max_row_ticks: 900,
        max_total_ticks: 10_000_000,
    };

    fn random_outline(random: &mut ChaCha8Rng, holds: usize) -> SmoothLight {
        let level = |change: f64| vec![70e3 + change, 70e3 - change];
        SmoothLight {
            levels_hz: (0..holds + 2).map(|_| level(random.random_range(-3e3..3e3))).collect(),
            holds_s: (0..holds).map(|_| random.random_range(0.0..2e-3)).collect(),
            ramps: vec![
                Ramp::within(random.random_range(0.0..2e-4), 6, 1e4, LIMITS.tick);
                holds + 1
            ],
        }
    }

    #[test]
    fn random_outlines_keep_their_duration_and_their_light() {
        let mut random = ChaCha8Rng::seed_from_u64(5);
        let mut calibration = Calibration::reference();
        calibration.tweezers[0].delay_s = 7e-6;
        let channels = Channel::all(&calibration, &[LIMITS; 2]).unwrap();
        for holds in [1, 2, 5, 20, 20, 20, 300] {
            let outline = random_outline(&mut random, holds);
            let program =
                UnroundedProgram::of(&outline, &channels, 8000).unwrap().rounded().unwrap();
            assert_eq!(program.tracks[0].ticks(), program.tracks[1].ticks());
            assert_eq!(program.tracks[1].rows[0].ticks, program.tracks[0].rows[0].ticks + 7);
            let (wanted, got) = (
                outline.light(calibration.tweezers[0].lag_s()),
                program.light(&calibration).unwrap(),
            );
            assert!((wanted.duration_s() - got.duration_s()).abs() <= 0.501e-6);
            let mean_hz = |light: &Waveform| {
                let area: f64 = light.pieces.iter().map(|p| p.depths_hz[0] * p.duration_s).sum();
                area / light.duration_s()
            };
            // One word is 21 Hz.
            assert!((mean_hz(&wanted) - mean_hz(&got)).abs() < 2.0);
        }
    }

    #[test]
    fn a_depth_above_the_ceiling_is_refused_and_a_row_budget_is_kept() {
        let outline = random_outline(&mut ChaCha8Rng::seed_from_u64(1), 20);
        let calibration = Calibration::reference();
        let dim = Channel::all(&calibration, &[LIMITS, ChannelLimits { max_word: 4700, ..LIMITS }])
            .unwrap();
        let error = UnroundedProgram::of(&outline, &dim, 400).unwrap_err().to_string();
        assert!(error.starts_with("tweezer 2: too little light"), "{error}");

        let channels =
            Channel::all(&calibration, &[ChannelLimits { max_row_ticks: 9999, ..LIMITS }; 2])
                .unwrap();
        let program = UnroundedProgram::of(&outline, &channels, 160).unwrap().rounded().unwrap();
        assert!(program.tracks.iter().all(|track| track.rows.len() <= 160));
    }
}
