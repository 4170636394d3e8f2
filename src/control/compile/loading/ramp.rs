//! One loading ramp as words, as short as the atoms can follow.

use super::cost::{Chances, stairs};
use super::path::Path;
use crate::base::error::{Error, Result};
use crate::base::numeric::statistics::extremes;
use crate::control::compile::channel::{overhead_ticks, rounded, wait_ticks, words};
use crate::control::compile::dither::Dither;
use crate::control::compile::{Channel, Program, ToneSpacing, Tones, tick_of};
use crate::physics::trap::loading::{Beams, RampModel};

/// With this many stairs in a period of the trap, their own frequency excites nothing.
const STAIRS_A_PERIOD: f64 = 6.0;
/// Words that are closer than this share of the trap frequency are not dithered.
const FINE_WORD: f64 = 1e-4;
/// A slow modulator is given this many of its lags to settle at the parked level.
const SETTLING: f64 = 16.0;
/// Lags that differ by less than this leave the beams in step.
const LIKE_LAGS_S: f64 = 1e-6;
/// A ramp is made slower while it excites or moves the atoms with a greater chance than this.
const TOLERATED: f64 = 3e-5;
const SLOWER: f64 = 1.35;
const MAX_TRIES: usize = 10;
/// After this many tries that gained little, the cause is not the ramp's speed.
const PATIENCE: usize = 3;

/// What a ramp joins.
pub(super) struct Ends<'a> {
    pub channels: &'a [Channel<'a>],
    pub model: &'a RampModel,
    /// The parked level and the loading level.
    pub beams: [&'a Beams; 2],
    pub is_down: bool,
    /// The number states that may be parked.
    pub states: &'a [Vec<usize>],
    pub max_rows: usize,
}

impl Ends<'_> {
    pub fn ramp(&self) -> Result<Program> {
        let path = Path::new(self.model, self.beams, self.states)?;
        let (mut slower, mut failures) = ([1.0; 2], 0);
        let mut best: Option<(f64, Program)> = None;
        for _ in 0..MAX_TRIES {
            let ramp = self.program(&path, &path.schedule(slower))?;
            let light = stairs(&ramp, self.channels[0].calibration, self.is_down)?;
            let chances = Chances::of(self.model, &light, self.states);
            let worst =
                |chance: fn(&Chances) -> f64| chances.iter().map(chance).fold(0.0, f64::max);
            let worst = [worst(|it| it.excitation), worst(|it| it.hopping)];
            let sum = worst[0] + worst[1];
            failures += 1;
            if best.as_ref().is_none_or(|best| sum < 0.8 * best.0) {
                (best, failures) = (Some((sum, ramp)), 0);
            }
            if failures == PATIENCE || worst.iter().all(|&chance| chance <= TOLERATED) {
                break;
            }
            for (slower, _) in slower.iter_mut().zip(worst).filter(|it| it.1 > TOLERATED) {
                *slower *= SLOWER;
            }
        }
        best.map(|best| best.1).ok_or_else(|| Error::input("no ramp was found"))
    }

    fn trap_hz(&self, path: &Path, way: f64) -> f64 {
        self.model.trap.frequencies_hz(&self.model.atom)[0] * path.deepening(way).sqrt()
    }

    /// Each stair's share of the way and its ticks, in order of time, `coarser` than is best.
    fn steps(&self, path: &Path, schedule: &[(f64, f64)], coarser: f64) -> Vec<(f64, u64)> {
        let tick_s = tick_of(self.channels).seconds();
        let way_at = |time_s: f64| {
            let after = schedule.partition_point(|it| it.0 <= time_s).max(1);
            let Some(&[(from_s, from), (to_s, to)]) = schedule.get(after - 1..=after) else {
                return 1.0;
            };
            from + (to - from) * (time_s - from_s) / (to_s - from_s)
        };
        let (mut steps, mut now_s) = (Vec::new(), 0.0);
        while now_s < schedule[schedule.len() - 1].0 {
            let stair_s = coarser / (STAIRS_A_PERIOD * self.trap_hz(path, way_at(now_s)));
            let ticks = (stair_s / tick_s).floor().max(1.0);
            steps.push((way_at(now_s + ticks * tick_s / 2.0), ticks as u64));
            now_s += ticks * tick_s;
        }
        if self.is_down {
            steps.reverse();
        }
        // Beams that are slowed to match another go on changing until that has settled.
        let [quickest_s, slowest_s] = self.lags_s();
        if let Some(&(_, ticks)) = steps.last().filter(|_| slowest_s - quickest_s > LIKE_LAGS_S) {
            let count = (SETTLING * slowest_s / (ticks as f64 * tick_s)) as usize;
            steps.extend(std::iter::repeat_n((f64::from(!self.is_down), ticks), count));
        }
        steps
    }

    /// The least and the greatest lag of the modulators.
    fn lags_s(&self) -> [f64; 2] {
        extremes(self.channels.iter().map(|channel| channel.tweezer.lag_s()))
    }

    /// The beams to ask for at each of `steps`. A beam that lagged behind another would tilt the
    /// wells enormously, so each is given the part of the slowest one's lag that it lacks.
    fn requests(&self, path: &Path, steps: &[(f64, u64)]) -> Vec<Beams> {
        let [quickest_s, slowest_s] = self.lags_s();
        let mut requests: Vec<Beams> = steps.iter().map(|step| path.beams(step.0)).collect();
        if slowest_s - quickest_s <= LIKE_LAGS_S {
            return requests;
        }
        for (beam, channel) in self.channels.iter().enumerate() {
            let lacking = 1.0 - channel.tweezer.lag_s() / slowest_s;
            let mut lagged_hz = self.beams[usize::from(self.is_down)].depths_hz[beam];
            for (request, &(_, ticks)) in requests.iter_mut().zip(steps) {
                let lags = ticks as f64 * channel.limits.tick.seconds() / slowest_s;
                let gained_hz = (request.depths_hz[beam] - lagged_hz) * -(-lags).exp_m1();
                lagged_hz += gained_hz;
                request.depths_hz[beam] -= lacking * gained_hz / lags;
            }
        }
        requests
    }

    fn program(&self, path: &Path, schedule: &[(f64, f64)]) -> Result<Program> {
        let (channels, calibration) = (self.channels, self.channels[0].calibration);
        let whole_words = |beams: &Beams| words(channels, &beams.depths_hz).map(|it| rounded(&it));
        let mut levels = [whole_words(self.beams[0])?, whole_words(self.beams[1])?];
        let is_coarse = |(channel, &word): (&Channel, &u32)| {
            channel.step_hz(word) > FINE_WORD * self.trap_hz(path, 0.0)
        };
        let most_stairs = self.max_rows.saturating_sub(2);
        if most_stairs < 2 {
            return Err(Error::input("the sequence leaves no rows of the table for the ramps")
                .with_help("use fewer steps, or optimise again with this hardware file"));
        }
        let (mut steps, mut coarser) = (self.steps(path, schedule, 1.0), 1.0);
        while steps.len() > most_stairs {
            coarser *= 1.1;
            steps = self.steps(path, schedule, coarser);
        }
        // A dithered stair takes up to three rows, and fine stairs matter more than fine words.
        let is_dithered =
            channels.iter().zip(&levels[0]).any(is_coarse) && 3 * steps.len() <= most_stairs;

        let settling = SETTLING * self.lags_s()[1] / tick_of(channels).seconds();
        let mut rests = [settling.ceil() as u64, 0];
        let mut spreads = [1.0, self.beams[1].separation_m / calibration.trap.separation_m];
        if self.is_down {
            levels.reverse();
            rests.reverse();
            spreads.reverse();
        }
        let start = |(index, channel)| {
            Dither::new(channel, levels[0][index], rests[0] + wait_ticks(channels, index))
        };
        let mut dithers: Vec<Dither> = channels.iter().enumerate().map(start).collect();
        let (lead, overhead) = (wait_ticks(channels, 0), overhead_ticks(channels));
        let mut movement = vec![ToneSpacing { factor: spreads[0], ticks: rests[0] + lead }];
        for (beams, &(_, ticks)) in self.requests(path, &steps).iter().zip(&steps) {
            for (dither, word) in dithers.iter_mut().zip(words(channels, &beams.depths_hz)?) {
                dither.hold(word, ticks as f64, is_dithered.then_some(f64::INFINITY));
            }
            let factor = beams.separation_m / calibration.trap.separation_m;
            movement.push(ToneSpacing { factor, ticks });
        }
        movement.push(ToneSpacing { factor: spreads[1], ticks: rests[1] + overhead - lead });
        let finish = |(index, dither): (usize, Dither)| {
            dither.finish(levels[1][index], rests[1] + overhead - wait_ticks(channels, index))
        };
        let moves = spreads[0] != spreads[1];
        let tones = moves.then(|| Tones { frequencies_hz: Vec::new(), movement });
        let tracks = dithers.into_iter().enumerate().map(finish).collect();
        Ok(Program { tones, ..Program::new(tracks) }.with_tones(calibration))
    }
}
