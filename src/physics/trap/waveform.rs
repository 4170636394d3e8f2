//! The light that reaches the atoms: each tweezer's levels after its AOM's delay and rise time.

use super::Tweezer;

/// A lag shorter than this acts on the atoms as a plain delay.
const QUICK_LAG_S: f64 = 1e-6;
/// A slower lag is followed for this many time constants.
const SETTLED: f64 = 12.0;

/// Depths that hold for a time.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Piece {
    pub depths_hz: Vec<f64>,
    pub duration_s: f64,
}

/// From the instant at which parking ends until the light has settled again.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Waveform {
    pub first_hz: Vec<f64>,
    /// From the start of the tables to the first piece.
    pub start_s: f64,
    pub pieces: Vec<Piece>,
    pub last_hz: Vec<f64>,
    /// How long the pieces go on after the instant at which parking resumes.
    pub tail_s: f64,
}

/// What one tweezer is told to do.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Levels {
    pub first_hz: f64,
    /// Each later depth in Hz, after its time in seconds.
    pub changes: Vec<(f64, f64)>,
}

impl Waveform {
    /// Every piece holds the exact mean of each tweezer's depth.
    pub fn through(tweezers: &[Tweezer], levels: &[Levels]) -> Self {
        let mut responses: Vec<_> = tweezers.iter().zip(levels).map(Response::new).collect();
        let told = |response: &Response| {
            let times = response.levels.changes.iter().map(|change| change.0 + response.delay_s);
            times.collect::<Vec<_>>()
        };
        let told: Vec<f64> = responses.iter().flat_map(told).collect();
        let leaves_s = told.iter().copied().reduce(f64::min).unwrap_or(0.0);
        let resumes_s = told.iter().copied().fold(leaves_s, f64::max);
        let mut cuts: Vec<f64> =
            responses.iter().flat_map(Response::cuts).chain([leaves_s]).collect();
        cuts.sort_by(f64::total_cmp);
        cuts.dedup_by(|later, earlier| *later - *earlier < 1e-12);
        let piece = |cut: &[f64]| Piece {
            depths_hz: responses.iter_mut().map(|r| r.advance(cut[0], cut[1])).collect(),
            duration_s: cut[1] - cut[0],
        };
        Self {
            first_hz: levels.iter().map(|levels| levels.first_hz).collect(),
            start_s: leaves_s,
            pieces: cuts.windows(2).map(piece).collect(),
            last_hz: levels.iter().map(|l| l.changes.last().map_or(l.first_hz, |c| c.1)).collect(),
            tail_s: cuts[cuts.len() - 1] - resumes_s,
        }
    }

    pub fn duration_s(&self) -> f64 {
        self.pieces.iter().map(|piece| piece.duration_s).sum()
    }

    /// Every set of depths, the parked ones included.
    pub fn levels_hz(&self) -> impl Iterator<Item = &[f64]> {
        let played = self.pieces.iter().map(|piece| piece.depths_hz.as_slice());
        played.chain([self.first_hz.as_slice(), self.last_hz.as_slice()])
    }

    /// With each depth passed through `change`, which also gets the tweezer's index.
    pub fn distorted(&self, change: impl Fn(usize, f64) -> f64, time_factor: f64) -> Self {
        let all = |depths: &[f64]| depths.iter().enumerate().map(|(i, &d)| change(i, d)).collect();
        let piece = |piece: &Piece| Piece {
            depths_hz: all(&piece.depths_hz),
            duration_s: piece.duration_s * time_factor,
        };
        Self {
            first_hz: all(&self.first_hz),
            start_s: self.start_s * time_factor,
            pieces: self.pieces.iter().map(piece).collect(),
            last_hz: all(&self.last_hz),
            tail_s: self.tail_s * time_factor,
        }
    }
}

/// One tweezer's depth, followed forward in time.
struct Response<'a> {
    levels: &'a Levels,
    delay_s: f64,
    /// The lag, either as a further delay or as a time constant.
    quick_s: f64,
    slow_s: f64,
    changes_seen: usize,
    aim_hz: f64,
    depth_hz: f64,
}

impl<'a> Response<'a> {
    fn new((tweezer, levels): (&Tweezer, &'a Levels)) -> Self {
        let lag_s = tweezer.lag_s();
        let (quick_s, slow_s) = if lag_s < QUICK_LAG_S { (lag_s, 0.0) } else { (0.0, lag_s) };
        let (aim_hz, depth_hz) = (levels.first_hz, levels.first_hz);
        Self {
            levels,
            delay_s: tweezer.delay_s,
            quick_s,
            slow_s,
            changes_seen: 0,
            aim_hz,
            depth_hz,
        }
    }

    fn start_s(&self, change: usize) -> Option<f64> {
        self.levels.changes.get(change).map(|(time_s, _)| time_s + self.delay_s + self.quick_s)
    }

    /// Where a new piece must begin: at each change, and ever more rarely while the light settles.
    fn cuts(&self) -> Vec<f64> {
        let mut cuts = Vec::new();
        let starts = (0..).map_while(|change| self.start_s(change));
        for (change, start_s) in starts.enumerate() {
            cuts.push(start_s);
            let next_s = self.start_s(change + 1).unwrap_or(f64::INFINITY);
            let mut since_s = 0.0;
            while since_s < SETTLED * self.slow_s {
                since_s += (0.3 * (self.slow_s + since_s)).max(3.0 * QUICK_LAG_S);
                if start_s + since_s >= next_s {
                    break;
                }
                cuts.push(start_s + since_s);
            }
        }
        cuts
    }

    /// The mean depth over an interval that follows the previous one and holds no change.
    fn advance(&mut self, from_s: f64, to_s: f64) -> f64 {
        while self.start_s(self.changes_seen).is_some_and(|start_s| start_s < (from_s + to_s) / 2.0)
        {
            self.aim_hz = self.levels.changes[self.changes_seen].1;
            self.changes_seen += 1;
        }
        let lags = (to_s - from_s) / self.slow_s;
        let gained_hz = (self.aim_hz - self.depth_hz) * -(-lags).exp_m1();
        self.depth_hz += gained_hz;
        self.aim_hz - gained_hz / lags
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::physics::trap::Calibration;

    #[test]
    fn a_step_rises_in_the_rise_time_and_loses_one_lag_of_light() {
        for rise_time_s in [0.5e-6, 400e-6] {
            let tweezer = Tweezer { rise_time_s, ..Calibration::reference().tweezers[0].clone() };
            let levels = Levels { first_hz: 0.0, changes: vec![(1e-3, 1.0)] };
            let light = Waveform::through(std::slice::from_ref(&tweezer), &[levels]);
            let lost: f64 =
                light.pieces.iter().map(|p| (1.0 - p.depths_hz[0]) * p.duration_s).sum();
            assert!((lost * 2.197_22 / rise_time_s - 1.0).abs() < 1e-4);
            assert!((light.tail_s - light.duration_s()).abs() < 1e-15);
            let rising = light.pieces.iter().filter(|p| (0.1..0.9).contains(&p.depths_hz[0]));
            let rising_s: f64 = rising.map(|piece| piece.duration_s).sum();
            assert!((rising_s - rise_time_s).abs() < 1e-6 + 0.3 * rise_time_s);
        }
    }
}
