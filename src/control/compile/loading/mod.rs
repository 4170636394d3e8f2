//! The whole shot: the ramps between the loading level and the parked ones.

mod cost;
mod path;
mod ramp;

pub(crate) use cost::LoadingCost;

use std::collections::BTreeSet;

use super::channel::{depths_hz, rounded, words};
use super::{Channel, ChannelLimits, Program, ToneSpacing, Tones, Track};
use crate::base::error::{Error, Result};
use crate::physics::task::{Goal, occupations};
use crate::physics::trap::Calibration;
use crate::physics::trap::loading::{Beams, RampModel};
use ramp::Ends;

/// The `[loading]` table: where the light waits between shots.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Loading {
    /// Of each beam. Left out, it is the working depth.
    pub depth_hz: Option<f64>,
    /// Left out, the tones stay where they are.
    pub separation_m: Option<f64>,
}

/// The number states that hold the atoms before and after a sequence.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct OccupiedStates([Vec<Vec<usize>>; 2]);

/// The ramps down to one parked level and up from another.
#[derive(Debug, Clone)]
pub(crate) struct LoadingRamps {
    down: Program,
    up: Program,
    limits: Vec<ChannelLimits>,
}

impl Loading {
    /// What the ramps leave of `limits` for the sequence between them.
    pub fn limits_of_sequence(&self, limits: &[ChannelLimits]) -> Vec<ChannelLimits> {
        limits.iter().map(|it| ChannelLimits { max_rows: it.max_rows * 3 / 5, ..*it }).collect()
    }

    /// Refuses a level that the tweezers cannot make, and otherwise gives its words and light.
    fn level(&self, channels: &[Channel]) -> Result<(Vec<u32>, Beams)> {
        let calibration = channels[0].calibration;
        if self.separation_m.is_some() && !calibration.deflector.sets_separation() {
            return Err(Error::input("`separation` needs tones of a deflector with a `position`")
                .with_help("give `position` in the calibration's [deflector], or remove it here"));
        }
        let depth_hz = self.depth_hz.unwrap_or(calibration.trap.depth_hz);
        calibration.check_beat(depth_hz)?;
        let words = rounded(&words(channels, &vec![depth_hz; channels.len()])?);
        let separation_m = self.separation_m.unwrap_or(calibration.trap.separation_m);
        let depths_hz = depths_hz(channels, &words)?;
        Ok((words, Beams { depths_hz, separation_m }))
    }

    /// Refuses, before any long work, a level that the tweezers cannot make.
    pub fn check(&self, calibration: &Calibration, limits: &[ChannelLimits]) -> Result<()> {
        let level = self.level(&Channel::all(calibration, limits)?);
        level.map(drop).map_err(|error| error.within("[loading]"))
    }

    /// Whether `program` already has ramps to this level.
    fn is_reached_by(&self, program: &Program, channels: &[Channel]) -> bool {
        let Ok((words, beams)) = self.level(channels) else { return false };
        let spread = beams.separation_m / channels[0].calibration.trap.separation_m;
        program.has_loading()
            && program.end_words().iter().all(|end| *end == words)
            && (program.waiting_spread() / spread - 1.0).abs() < 1e-9
    }
}

impl OccupiedStates {
    pub fn between(before: &[Vec<usize>], after: &[Vec<usize>]) -> Self {
        let distinct = |states: &[Vec<usize>]| states.iter().cloned().collect::<BTreeSet<_>>();
        Self([before, after].map(|states| distinct(states).into_iter().collect()))
    }

    /// For a goal that has one well for every tweezer.
    pub fn of(goal: &Goal) -> Self {
        let mut states = [Vec::new(), Vec::new()];
        for branch in &goal.branches {
            for (states, amplitudes) in states.iter_mut().zip([&branch.initial, &branch.target]) {
                let all =
                    occupations(branch.atoms, goal.wells).into_iter().zip(amplitudes.row_iter());
                states.extend(all.filter(|(_, row)| row.norm() > 0.0).map(|(state, _)| state));
            }
        }
        Self::between(&states[0], &states[1])
    }
}

impl LoadingRamps {
    /// The ramps to and from the parked levels of `program`.
    pub fn new(
        loading: &Loading,
        calibration: &Calibration,
        limits: &[ChannelLimits],
        program: &Program,
        occupied: &OccupiedStates,
    ) -> Result<Self> {
        loading.check(calibration, limits)?;
        let (channels, sequence) = (&Channel::all(calibration, limits)?, program.sequence());
        sequence.check(limits)?;
        let (_, top) = loading.level(channels)?;
        let model = &RampModel::new(calibration, &top)?;
        let spare = sequence
            .tracks
            .iter()
            .zip(limits)
            .map(|(it, all)| all.usable_rows().saturating_sub(it.rows.len()));
        let max_rows = spare.min().unwrap_or(0) / 2;
        let ramp = |end: usize| {
            let depths_hz = depths_hz(channels, &sequence.end_words()[end])?;
            let parked = Beams { depths_hz, separation_m: calibration.trap.separation_m };
            let (beams, states) = ([&parked, &top], &occupied.0[end]);
            let ends = Ends { channels, model, beams, is_down: end == 0, states, max_rows };
            ends.ramp().map_err(|error| error.within("[loading]"))
        };
        let (down, up) = rayon::join(|| ramp(0), || ramp(1));
        Ok(Self { down: down?, up: up?, limits: limits.to_vec() })
    }

    /// The sequence of `program` between these ramps. It must be parked where they end.
    pub fn around(&self, program: &Program) -> Result<Program> {
        let parts = [&self.down, &program.sequence(), &self.up];
        if parts.windows(2).any(|pair| pair[0].end_words()[1] != pair[1].end_words()[0]) {
            return Err(Error::input("the loading ramps were made for other parked levels"));
        }
        let track = |(index, limits): (usize, &ChannelLimits)| {
            Track::fitted(parts.iter().flat_map(|part| part.tracks[index].rows.clone()), limits)
        };
        let tones = self.down.tones.as_ref().zip(self.up.tones.as_ref()).map(|(down, up)| {
            let still = [ToneSpacing { factor: 1.0, ticks: parts[1].ticks() }];
            let still = if down.movement.is_empty() { &[][..] } else { &still };
            Tones { movement: [&down.movement, still, &up.movement].concat(), ..down.clone() }
        });
        let shot = Program {
            tracks: self.limits.iter().enumerate().map(track).collect(),
            tones,
            loading_ticks: [self.down.ticks(), self.up.ticks()],
        };
        shot.check(&self.limits).map_err(|error| error.within("with the ramps of [loading]"))?;
        Ok(shot)
    }
}

impl Program {
    /// This program's sequence on the tones of `calibration`, between the ramps of `loading`.
    /// Ramps that it already has are kept if they reach that level.
    pub fn whole_shot(
        &self,
        loading: Option<&Loading>,
        calibration: &Calibration,
        limits: &[ChannelLimits],
        occupied: &OccupiedStates,
    ) -> Result<Self> {
        let shot = match loading.filter(|it| it.depth_hz.or(it.separation_m).is_some()) {
            None => self.sequence(),
            Some(it) if it.is_reached_by(self, &Channel::all(calibration, limits)?) => self.clone(),
            Some(it) => LoadingRamps::new(it, calibration, limits, self, occupied)?.around(self)?,
        };
        let shot = shot.with_tones(calibration);
        shot.check(limits).map(|()| shot)
    }

    /// Each tweezer's first word, and each one's last.
    fn end_words(&self) -> [Vec<u32>; 2] {
        let ends = |track: &Track| Some([track.rows.first()?.word, track.rows.last()?.word]);
        [0, 1].map(|end| self.tracks.iter().filter_map(ends).map(|it| it[end]).collect())
    }
}
