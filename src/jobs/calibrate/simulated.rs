//! Simulated atoms and a simulated camera. Nothing else knows the true calibration.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Binomial, Distribution};

use crate::base::error::Result;
use crate::calibration::counts::Count;
use crate::calibration::fit::atoms::{ManyAtom, Model, Pulse, misread};
use crate::physics::trap::Calibration;

/// The chance that an atom is counted in a neighbouring tweezer.
pub(super) const DETECTION_ERROR: f64 = 0.01;
/// The chance that an atom is lost.
const LOSS: f64 = 0.02;

pub(super) struct SimulatedAtoms {
    truth: Calibration,
    model: ManyAtom,
    random: ChaCha8Rng,
}

impl SimulatedAtoms {
    pub fn new(truth: Calibration, seed: u64) -> Self {
        // The choice of pulses draws on the same seed's first stream.
        let mut random = ChaCha8Rng::seed_from_u64(seed);
        random.set_stream(1);
        Self { truth, model: ManyAtom::default(), random }
    }

    /// A shot that loses an atom is reported as empty.
    pub fn count(&mut self, pulse: &Pulse, shots: u64) -> Result<Vec<Count>> {
        let populations = self.model.populations(&self.truth, &[pulse]);
        let populations = populations.map_err(|error| error.within("in the simulated lab"))?;
        let (outcomes, wells) = (pulse.outcomes(), pulse.start.len());
        let chances = misread(&outcomes, &populations[0], &vec![DETECTION_ERROR; wells]);
        let kept = (1.0 - LOSS).powi(pulse.atoms() as i32);
        let (mut counts, mut shots_left, mut chance_left) = (Vec::new(), shots, 1.0);
        for (found, chance) in outcomes.into_iter().zip(chances) {
            let binomial = Binomial::new(shots_left, (kept * chance / chance_left).clamp(0.0, 1.0));
            let count = binomial.map_or(0, |binomial| binomial.sample(&mut self.random));
            (shots_left, chance_left) = (shots_left - count, chance_left - kept * chance);
            counts.push((found, count));
        }
        counts.push((vec![0; wells], shots_left));
        counts.retain(|&(_, shots)| shots > 0);
        Ok(counts)
    }
}
