//! Simulated atoms and a simulated camera, shot by shot. Nothing else knows the true calibration.
//!
//! Each shot draws its own balance, depth and separation from the truth's `[noise]`, and its hot
//! and lost atoms from its `[loss]`. The fit's own account of hot atoms is a simpler one.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use nalgebra::DVector;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;

use crate::base::error::Result;
use crate::base::progress::Progress;
use crate::calibration::fit::atoms::{
    BandModel, Barrier, Count, Depths, Evolution, Pulse, balance_weight,
};
use crate::physics::lab::{Loss, Noise};
use crate::physics::trap::Calibration;

/// The chance that an atom is counted in a neighbouring tweezer.
pub(super) const DETECTION_ERROR: f64 = 0.01;
/// The chance that an atom is lost before its picture, whatever the pulse.
const LOSS: f64 = 0.02;
/// The share of hot atoms that are excited along the row, and so tunnel freely. The others stay.
const FREE_SHARE: f64 = 1.0 / 3.0;

pub(super) struct SimulatedAtoms {
    truth: Calibration,
    noise: Noise,
    loss: Loss,
    model: BandModel,
    random: ChaCha8Rng,
    shots_taken: u64,
}

impl SimulatedAtoms {
    pub fn new(
        truth: Calibration,
        most_atoms: usize,
        seed: u64,
        progress: &Progress,
    ) -> Result<Self> {
        let model = BandModel::new(&truth, Barrier::Separation, most_atoms, 1, progress);
        let model = model.map_err(|error| error.within("in the simulated lab"))?;
        // The choice of pulses draws on the same seed's first stream.
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(1);
        let (noise, loss) =
            (truth.noise.clone().unwrap_or_default(), truth.loss.unwrap_or_default());
        Ok(Self { truth, noise, loss, model, random, shots_taken: 0 })
    }

    pub fn count(&mut self, pulse: &Pulse, shots: u64) -> Result<Vec<Count>> {
        let at =
            |drives| self.truth.depths_hz(drives).map_err(|it| it.within("in the simulated lab"));
        let depths = Depths { park_hz: at(&pulse.park)?, pulse_hz: at(&pulse.drives)? };
        let Noise { balance, depth, separation_m, balance_drift, .. } = self.noise;
        let is_steady = [balance, depth, separation_m, balance_drift] == [0.0; 4];
        let (mut counts, mut known) = (BTreeMap::new(), BTreeMap::new());
        for _ in 0..shots {
            let (cold, mut found) = self.heat(pulse);
            if cold.atoms() > 0 {
                if !is_steady || !known.contains_key(&cold.start) {
                    known.insert(cold.start.clone(), self.populations(&cold, &depths));
                }
                let mut left = self.random.random::<f64>();
                let is_drawn = |population: &f64| {
                    left -= population;
                    left < 0.0
                };
                let outcome = known[&cold.start].iter().position(is_drawn).unwrap_or_default();
                found
                    .iter_mut()
                    .zip(&cold.outcomes()[outcome])
                    .for_each(|(sum, atoms)| *sum += atoms);
            }
            *counts.entry(self.picture(&found, pulse.time_s())).or_insert(0) += 1;
            self.shots_taken += 1;
        }
        Ok(counts.into_iter().collect())
    }

    /// The pulse for the atoms that stay cold throughout, and where the others end.
    fn heat(&mut self, pulse: &Pulse) -> (Pulse, Vec<usize>) {
        let photons = self.loss.scattering_rate_per_s.unwrap_or(0.0) * pulse.time_s();
        let stays_cold = self.loss.ground_state.unwrap_or(1.0) * (-photons).exp();
        let (mut cold, mut hot) = (pulse.clone(), vec![0; pulse.start.len()]);
        for well in each_atom(&pulse.start) {
            if !self.random.random_bool(stays_cold) {
                cold.start[well] -= 1;
                hot[self.strayed(well, FREE_SHARE / 2.0)] += 1;
            }
        }
        (cold, hot)
    }

    fn populations(&mut self, pulse: &Pulse, depths: &Depths) -> DVector<f64> {
        let (noise, wells) = (&self.noise, pulse.start.len());
        let mut draw = |rms: f64| rms * self.random.sample::<f64, _>(StandardNormal);
        let mut gains = vec![draw(noise.depth); wells];
        for pair in 0..wells - 1 {
            let balance = draw(noise.balance) + noise.balance_drift * self.shots_taken as f64;
            (0..wells).for_each(|well| gains[well] += balance * balance_weight(pair, well, wells));
        }
        let shaken =
            |depths: &[f64]| depths.iter().zip(&gains).map(|(hz, gain)| hz * gain.exp()).collect();
        let depths =
            Depths { park_hz: shaken(&depths.park_hz), pulse_hz: shaken(&depths.pulse_hz) };
        let offsets = [draw(noise.separation_m) / self.truth.trap.separation_m, 0.0, 0.0];
        let coherence =
            (-self.dephasing_rate_per_s() * pulse.atoms() as f64 * pulse.time_s()).exp();
        let at = |depths_hz: &[f64]| self.model.hamiltonian_hz(pulse.atoms(), depths_hz, offsets);
        Evolution::new(at, &self.truth.tweezers, pulse, &depths).populations(None, coherence)
    }

    /// Intensity noise that gives the bias the density S at J damps a resonant atom at π² S / 2.
    fn dephasing_rate_per_s(&self) -> f64 {
        let response = &self.model.response;
        let j_hz = response.trap.j_hz();
        let density =
            self.noise.intensity.as_ref().map_or(0.0, |it| it.power(0.5 * j_hz, 1.5 * j_hz) / j_hz);
        let by_depth = response.bias_by_depth.row(0);
        let beams = by_depth.iter().zip(response.trap.untilted_hz());
        PI * PI / 2.0 * density * beams.map(|(by, depth_hz)| (by * depth_hz).powi(2)).sum::<f64>()
    }

    /// What the camera counts of atoms that ended so.
    fn picture(&mut self, atoms: &[usize], time_s: f64) -> Vec<usize> {
        let mut picture = vec![0; atoms.len()];
        if let Some(well) = atoms.iter().position(|&atoms| atoms == 3) {
            // Three atoms in one orbital recombine at the rate 2 L ∫|φ|⁶.
            let integral = self.model.response.trap.sixth_power_integrals_per_m6()[well];
            let events = 2.0 * self.loss.three_body_m6_per_s.unwrap_or(0.0) * integral * time_s;
            if !self.random.random_bool((-events).exp()) {
                return picture;
            }
        }
        let kept = (1.0 - LOSS) * self.loss.lifetime_s.map_or(1.0, |it| (-time_s / it).exp());
        for well in each_atom(atoms) {
            if self.random.random_bool(kept) {
                picture[self.strayed(well, DETECTION_ERROR)] += 1;
            }
        }
        picture
    }

    /// `well`, or with this `chance` one of its neighbours.
    fn strayed(&mut self, well: usize, chance: f64) -> usize {
        if !self.random.random_bool(chance) {
            return well;
        }
        let is_last = well + 1 == self.truth.tweezers.len();
        if well > 0 && (is_last || self.random.random()) { well - 1 } else { well + 1 }
    }
}

/// The well of each atom.
fn each_atom(atoms: &[usize]) -> impl Iterator<Item = usize> {
    atoms.iter().enumerate().flat_map(|(well, &atoms)| std::iter::repeat_n(well, atoms))
}
