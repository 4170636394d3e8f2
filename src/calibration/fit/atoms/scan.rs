//! The pulses that look for a resonance, outward from where it is expected.

use nalgebra::DVector;

use super::response::balance_weight;
use super::{Designer, Pulse};
use crate::base::error::Result;

/// The largest imbalance that is searched.
const REACH: f64 = 0.065;
const MAX_STEPS: f64 = 1500.0;
/// A second, finer pass serves if the first misses, or if J is far less than believed. It reaches
/// an offset when the first has come this many times as far.
const FINE_LAG: f64 = 8.0;

/// The search for one resonance.
pub(crate) struct Scan<'a> {
    designer: Designer<'a>,
    pair: usize,
    atoms: usize,
    expected_hz: f64,
    /// The resonance's Rabi frequency, which is also its half width.
    pub coupling_hz: f64,
}

/// One place to look.
#[derive(Debug, Clone, Copy)]
pub(crate) struct ScanStep {
    /// From the expected resonance.
    pub offset_hz: f64,
    time_s: f64,
}

/// Pulses, and the designer that knows the lab which they suppose.
pub(crate) type Trial<'a> = (Designer<'a>, Vec<Pulse>);

impl<'a> Scan<'a> {
    /// For the resonance at which one of `atoms` leaves the right well of `pair`.
    pub fn new(designer: Designer<'a>, pair: usize, atoms: usize) -> Result<Self> {
        let expected_hz = designer.resonance_hz(pair, atoms, 0)?;
        let coupling_hz = designer.j_hz() * (atoms as f64).sqrt();
        Ok(Self { designer, pair, atoms, expected_hz, coupling_hz })
    }

    pub fn steps(&self) -> Vec<ScanStep> {
        let park_hz = self.designer.park_hz[self.pair];
        let by_balance_hz = self.designer.estimate.response().hz_per_balance(self.pair).abs();
        let reach_hz = match self.atoms {
            1 => (REACH * by_balance_hz).max(0.8 * park_hz),
            _ => self.expected_hz.abs().max(2.0 * self.coupling_hz),
        };
        let pass = |share: f64, lag: f64| {
            let coupling_hz = share * self.coupling_hz;
            let count = (reach_hz / (1.25 * coupling_hz)).ceil().min(MAX_STEPS) as i32;
            (0..=count).flat_map(|step| [-step, step]).skip(1).map(move |step| {
                let offset_hz = 1.25 * coupling_hz * f64::from(step);
                let turn = lag * offset_hz.abs() + (lag - 1.0) * self.coupling_hz;
                (turn, ScanStep { offset_hz, time_s: 0.4 / coupling_hz })
            })
        };
        let mut steps: Vec<_> = pass(1.0, 1.0).chain(pass(0.4, FINE_LAG)).collect();
        if self.atoms == 1 {
            // Were the resonance at the parked level, every pulse would seem to find it.
            let at_park = ScanStep { offset_hz: park_hz, time_s: 0.4 / self.coupling_hz };
            steps.push((4.0 * self.coupling_hz, at_park));
        }
        steps.sort_by(|a, b| a.0.total_cmp(&b.0));
        steps.into_iter().map(|it| it.1).collect()
    }

    /// The pulse that tries `step`, if the instrument can play it.
    ///
    /// Far out, the atoms are parked among the biases that have been ruled out, and in the lower
    /// well, where they meet no excited level of the other.
    pub fn at(&self, ScanStep { offset_hz, time_s }: ScanStep) -> Trial<'a> {
        let park_hz = self.designer.park_hz[self.pair];
        let is_far = self.atoms == 1 && offset_hz.abs() > 0.8 * park_hz;
        let level_hz =
            if is_far { (4.0 * offset_hz / park_hz).round() * park_hz / 4.0 } else { 0.0 };
        let mut designer = self.level_at(level_hz);
        let mut atoms = [0, self.atoms];
        if level_hz > 0.0 {
            designer.park_hz.iter_mut().for_each(|bias| *bias = -*bias);
            atoms.reverse();
        }
        let bias_hz = self.expected_hz + offset_hz - level_hz;
        let pulse = designer.pulse(self.pair, atoms, bias_hz, 0.0, time_s);
        (designer, pulse.into_iter().collect())
    }

    /// Pulses that trace a resonance near `step`.
    pub fn around(&self, step: ScanStep) -> Trial<'a> {
        let periods = |index: i32| [0.25, 0.45, 0.75][index.rem_euclid(3) as usize];
        self.near(step, (-6..=6).map(|index| (0.25 * f64::from(index), periods(index))))
    }

    /// A pulse too brief to move atoms, which shows how often they only seem to move.
    pub fn background(&self, step: ScanStep) -> Trial<'a> {
        self.near(step, [(0.0, 0.01)].into_iter())
    }

    /// For detunings in units of the coupling, each with a length in its periods.
    fn near(&self, step: ScanStep, settings: impl Iterator<Item = (f64, f64)>) -> Trial<'a> {
        let level_hz = if self.atoms == 1 { step.offset_hz } else { 0.0 };
        let designer = self.level_at(level_hz);
        let pulse = |(detuning, periods): (f64, f64)| {
            let bias_hz =
                self.expected_hz + step.offset_hz - level_hz + detuning * self.coupling_hz;
            designer.pulse(self.pair, [0, self.atoms], bias_hz, 0.0, periods / self.coupling_hz)
        };
        let pulses = settings.filter_map(pulse).collect();
        (designer, pulses)
    }

    /// The designer for a lab whose pair is level at what is now believed to be `bias_hz`.
    fn level_at(&self, bias_hz: f64) -> Designer<'a> {
        let mut designer = self.designer.clone();
        let wells = designer.calibration.tweezers.len();
        let biases_hz =
            DVector::from_fn(wells - 1, |pair, _| -bias_hz * f64::from(pair == self.pair));
        for (pair, balance) in designer.estimate.response().balances(&biases_hz).iter().enumerate()
        {
            for (well, tweezer) in designer.calibration.tweezers.iter_mut().enumerate() {
                tweezer.full_depth_hz *= (balance * balance_weight(pair, well, wells)).exp();
            }
        }
        designer
    }
}
