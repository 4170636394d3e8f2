//! Chooses the pulses that are expected to tell most, in the lab as it is known so far.
//!
//! Of some hundred random pulses, the best is taken again and again. A pulse whose counts have the
//! whitened derivatives W shrinks the covariance C to C − C Wᵀ S⁻¹ W C, with S = 1 + W C Wᵀ. Its
//! worth is the fall in the logarithm of the expected infidelity, plus a little of ln det S, which
//! is what it tells of all the unknowns alike. The derivatives include the jitter and the dephasing,
//! so a pulse that is too long for them is worth little.

use std::f64::consts::TAU;
use std::ops::Range;

use nalgebra::DMatrix;
use rand::{Rng, RngExt};
use rayon::prelude::*;

use super::likelihood::LEAST_CHANCE;
use super::unknown::Unknown;
use super::{Aim, Designer, Estimate, Pulse, Tally};
use crate::base::error::Result;

/// The standard error that a pulse's phase may have, in radians. A wrong peak lies 2π away.
const PHASE_ERROR: f64 = 0.55;
/// The same if the balance wandered as fast as the counts allow.
const FEARED_PHASE_ERROR: f64 = 1.5;
/// No pulse is more times longer than those before, so that a later fit can follow the same path.
const GROWTH: f64 = 2.5;
/// No pulse is so long that the jitter's rms turns its atoms by more radians than this.
const MOST_JITTER_PHASE: f64 = 12.0;
const CANDIDATES_PER_PULSE: usize = 16;
/// The shots for each pair from which a round has checks.
const LONG_ROUND: u64 = 500;
/// The weight of ln det S.
const CURIOSITY: f64 = 0.1;

/// Pulses that are to follow some counts.
pub(crate) struct Round<'a> {
    so_far: &'a [Tally],
    shots: Range<u64>,
    pulses: usize,
    /// Of the unknowns, in the least steady lab that the counts allow.
    feared: DMatrix<f64>,
}

impl Estimate {
    /// Prepares for so many more `shots`, shared among so many `pulses`.
    pub fn next_round<'a>(
        &mut self,
        so_far: &'a [Tally],
        shots: u64,
        pulses: usize,
    ) -> Result<Round<'a>> {
        let shots = Tally::end(so_far)..Tally::end(so_far) + shots;
        Ok(Round { feared: self.look_ahead(so_far, shots.end)?, so_far, shots, pulses })
    }
}

impl Designer<'_> {
    /// The best pulses for the `round`.
    pub fn most_telling(&self, round: &Round<'_>, random: &mut impl Rng) -> Result<Vec<Pulse>> {
        let (estimate, shots, checks) = (self.estimate, &round.shots, self.checks(round)?);
        let (mut covariance, count) = (estimate.covariance(), round.pulses - checks.len());
        let mut offers = self.offers(round, random)?;
        let infidelity_rows = estimate.infidelity_rows(shots.end as f64)?.transpose();
        let mut chosen = Vec::new();
        while chosen.len() < count {
            let to_infidelity = &covariance * &infidelity_rows;
            let infidelity = to_infidelity.dot(&infidelity_rows);
            // More atoms tell more, but alone they confuse U with the slopes, and mislead the fit.
            let atoms = 1 + chosen.len() % estimate.unknowns.aim.most_atoms();
            let worth = |(index, (_, whitened)): (usize, &(Pulse, DMatrix<f64>))| {
                let (moved, cells) = (whitened * &covariance, whitened.nrows());
                let spread = &moved * whitened.transpose() + DMatrix::identity(cells, cells);
                let (spread, effect) = (spread.cholesky()?, whitened * &to_infidelity);
                let left = 1.0 - spread.solve(&effect).dot(&effect) / infidelity;
                let worth = CURIOSITY * spread.ln_determinant() - left.max(1e-6).ln();
                Some((worth, index, spread, moved))
            };
            let in_turn = offers.iter().enumerate().filter(|(_, it)| it.0.atoms() == atoms);
            let best = in_turn.filter_map(worth).max_by(|a, b| a.0.total_cmp(&b.0));
            let Some((_, index, spread, moved)) = best else { break };
            covariance -= moved.tr_mul(&spread.solve(&moved));
            chosen.push(offers.swap_remove(index).0);
        }
        // The best pulses come last, since the balance is wanted as it is at the end.
        let best: Vec<Pulse> = chosen.drain(..chosen.len() / 3).rev().collect();
        Ok([chosen, checks, best].concat())
    }

    /// Short pulses on either flank of each balance, for a long round. They cannot mistake one
    /// peak for another, and so show it if the balance has jumped.
    fn checks(&self, round: &Round<'_>) -> Result<Vec<Pulse>> {
        let (mut checks, pairs) = (Vec::new(), self.park_hz.len());
        if round.shots.end - round.shots.start >= LONG_ROUND * pairs as u64 {
            for (pair, side) in (0..pairs).flat_map(|pair| [(pair, -0.8), (pair, 0.8)]) {
                let bias_hz = self.resonance_hz(pair, 1, 0)? + side * self.j_hz();
                checks.extend(self.pulse(pair, [0, 1], bias_hz, 0.0, 0.5 / self.j_hz()));
            }
        }
        Ok(checks)
    }

    /// Random pulses, as long as their phases are known, each with its whitened derivatives.
    fn offers(
        &self,
        round: &Round<'_>,
        random: &mut impl Rng,
    ) -> Result<Vec<(Pulse, DMatrix<f64>)>> {
        let Round { so_far, shots, pulses: count, feared } = round;
        let (estimate, each) = (self.estimate, (shots.end - shots.start) / *count as u64);
        // A camera that is believed perfect would draw every pulse to the ends of its swing.
        let mut x = estimate.x.clone();
        for well in 0..estimate.unknowns.wells() {
            let index = estimate.unknowns.index(Unknown::Misread(well));
            x[index] = x[index].max(0.03);
        }
        let (linearised, covariance) =
            (estimate.forecast(&x)?.linearised()?, estimate.covariance());
        let jitter_hz = estimate.value(Unknown::Jitter).sqrt() * estimate.unknowns.j_hz;
        let offer = |(pulse, share): (Pulse, f64)| {
            let alike = so_far.iter().filter(|tally| tally.pulse.atoms() == pulse.atoms());
            let grown_s = GROWTH * alike.map(|tally| tally.pulse.time_s()).fold(0.0, f64::max);
            let steady_s = MOST_JITTER_PHASE / (TAU * jitter_hz * pulse.atoms() as f64);
            // The pulses are made for the middle of their shots, but must be safe at the end.
            let last = Tally { pulse, counts: Vec::new(), shots: shots.end - each..shots.end };
            let errors_hz = linearised.frequency_errors_hz(&last, [&covariance, feared])?;
            let safe_s = (PHASE_ERROR / errors_hz[0]).min(FEARED_PHASE_ERROR / errors_hz[1]) / TAU;
            let ticks = self.ticks(share * safe_s.min(grown_s).min(steady_s).min(self.longest_s));
            let first = (shots.start + shots.end - each) / 2;
            let pulse = Pulse { ticks, ..last.pulse };
            let tally = Tally { pulse, counts: Vec::new(), shots: first..first + each };
            let (chances, slopes) = linearised.derivatives(&tally)?;
            let weight = |cell: usize| (each as f64 / chances[cell].max(LEAST_CHANCE)).sqrt();
            Ok((tally.pulse, slopes.map_with_location(|cell, _, slope| slope * weight(cell))))
        };
        let mut candidates = Vec::new();
        for _ in 0..CANDIDATES_PER_PULSE * count {
            // Most are nearly as long as is safe; the rest serve where the atoms dephase sooner.
            let share = 0.12_f64.powf(random.random::<f64>().powi(2));
            candidates.extend(self.random_level(jitter_hz, random)?.map(|pulse| (pulse, share)));
        }
        candidates.into_par_iter().map(offer).collect::<Vec<_>>().into_iter().collect()
    }

    /// A level near some resonance, with all beams a little deeper or shallower than usual.
    fn random_level(&self, jitter_hz: f64, random: &mut impl Rng) -> Result<Option<Pulse>> {
        let aim = self.estimate.unknowns.aim;
        let pair = random.random_range(0..self.park_hz.len());
        let atoms = random.random_range(1..=aim.most_atoms());
        let lower = random.random_range(0..atoms);
        let detuning_hz = random.random_range(-2.0..2.0) * self.j_hz().hypot(jitter_hz);
        let bias_hz = self.resonance_hz(pair, atoms, lower)? + detuning_hz;
        // Only a change of all depths together tells a deflector's coupling from the slopes.
        let lift = match aim {
            Aim::Balance => 0.0,
            Aim::Trap { .. } if self.calibration.deflector.is_used() => 0.025,
            Aim::Trap { .. } => 0.01,
        };
        let deeper = lift * [-1.0, 0.0, 0.0, 1.0][random.random_range(0..4)];
        let left = lower + random.random_range(0..=1);
        Ok(self.pulse(pair, [left, atoms - left], bias_hz, deeper, 0.0))
    }
}
