//! Makes pulses that the instrument can play, for the trap as it is now believed to be.

use super::{Estimate, Pulse};
use crate::base::error::{Error, Result};
use crate::control::compile::ChannelLimits;
use crate::physics::task::occupations;
use crate::physics::trap::Calibration;

#[derive(Clone)]
pub(crate) struct Designer<'a> {
    pub(super) estimate: &'a Estimate,
    limits: &'a [ChannelLimits],
    /// The lab that the pulses are made for.
    pub calibration: Calibration,
    /// Each pair's bias between pulses.
    pub(super) park_hz: Vec<f64>,
    pub(super) longest_s: f64,
}

impl<'a> Designer<'a> {
    /// For pulses at about this `shot`. None lasts longer than `longest_s`, which is ten
    /// tunnelling periods if not given.
    pub fn new(
        estimate: &'a Estimate,
        limits: &'a [ChannelLimits],
        longest_s: Option<f64>,
        shot: u64,
    ) -> Result<Self> {
        let calibration = estimate.unknowns.calibration(&estimate.x, shot as f64)?;
        let trap = &estimate.response().trap;
        // Far from every resonance, short of the next band, and with no two wells level.
        let shares: &[f64] = if trap.wells() == 2 { &[0.45] } else { &[0.36, 0.29] };
        let park_hz = shares.iter().map(|share| share * trap.row_gap_hz()).collect();
        let playable_s = limits.iter().map(|limit| {
            limit.max_row_ticks.min(limit.max_total_ticks / 2) as f64 * limit.tick.seconds()
        });
        let longest_s = playable_s.fold(longest_s.unwrap_or(10.0 / trap.j_hz()), f64::min);
        let mut designer = Self { estimate, limits, calibration, park_hz, longest_s };
        while let Err(error) = designer.drives(&designer.park_hz, 0.0) {
            designer.park_hz.iter_mut().for_each(|bias| *bias *= 0.9);
            if designer.park_hz[0] < 5.0 * trap.j_hz() {
                return Err(error.within("cannot park the atoms"));
            }
        }
        Ok(designer)
    }

    pub(super) fn j_hz(&self) -> f64 {
        self.estimate.response().trap.j_hz()
    }

    /// With `atoms` in `pair`, the bias at which `left` of them on the left and one more have the
    /// same energy.
    pub(super) fn resonance_hz(&self, pair: usize, atoms: usize, left: usize) -> Result<f64> {
        let mut biases_hz = self.park_hz.clone();
        biases_hz[pair] = 0.0;
        let depths_hz = self.estimate.response().depths_hz(&biases_hz, 0.0);
        let hamiltonian_hz =
            self.estimate.forecast(&self.estimate.x)?.hamiltonian_hz(atoms, &depths_hz);
        let energy_hz = |left: usize| {
            let states = occupations(atoms, self.limits.len());
            let is_it = |state: &Vec<usize>| state[pair..pair + 2] == [left, atoms - left];
            states.iter().position(is_it).map_or(f64::NAN, |row| hamiltonian_hz[(row, row)])
        };
        Ok(energy_hz(left + 1) - energy_hz(left))
    }

    /// A pulse for these `atoms` in `pair`, with all beams `deeper` by that share; none if the
    /// instrument cannot play it.
    pub(super) fn pulse(
        &self,
        pair: usize,
        atoms: [usize; 2],
        bias_hz: f64,
        deeper: f64,
        time_s: f64,
    ) -> Option<Pulse> {
        let mut start = vec![0; self.limits.len()];
        start[pair..pair + 2].copy_from_slice(&atoms);
        let mut biases_hz = self.park_hz.clone();
        biases_hz[pair] = bias_hz;
        let (park, drives) =
            (self.drives(&self.park_hz, 0.0).ok()?, self.drives(&biases_hz, deeper).ok()?);
        Some(Pulse { start, park, drives, ticks: self.ticks(time_s) })
    }

    /// The nearest length that the instrument can play, in [`Pulse::TICK`]s.
    pub(super) fn ticks(&self, time_s: f64) -> u64 {
        let tick_s = self.limits.iter().map(|it| it.tick.seconds()).fold(0.0, f64::max);
        let time_s = (time_s.min(self.longest_s) / tick_s).round().max(1.0) * tick_s;
        ((time_s / Pulse::TICK.seconds()).round() as u64).max(1)
    }

    /// The drives of whole words that come nearest to these biases.
    fn drives(&self, biases_hz: &[f64], deeper: f64) -> Result<Vec<f64>> {
        let depths_hz = self.estimate.response().depths_hz(biases_hz, deeper);
        let rounded = |(drive, limit): (f64, &ChannelLimits)| {
            let word = (drive * f64::from(limit.full_scale)).round();
            if word > f64::from(limit.max_word) {
                return Err(Error::input(format!(
                    "drive {drive:.4} is above the hardware's limit"
                ))
                .with_help("raise `max_drive` in the hardware file, or lower the depth"));
            }
            Ok(word / f64::from(limit.full_scale))
        };
        let drives = self.calibration.drives(&depths_hz)?.into_iter().zip(self.limits);
        let drives = drives.map(rounded).collect::<Result<Vec<f64>>>()?;
        self.calibration.depths_hz(&drives).map(|_| drives)
    }
}
