//! The closed loop: find each resonance, then measure in rounds of ever longer pulses.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::Plan;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::calibration::fit::atoms::{Designer, Estimate, Pulse, Scan, Tally};
use crate::control::compile::ChannelLimits;
use crate::physics::trap::Calibration;

/// Each round's share of the shots that are left. The last, with the longest pulses, tells most.
const ROUNDS: [f64; 5] = [0.07, 0.1, 0.15, 0.3, 1.0];
const PULSES_PER_PAIR: usize = 12;
/// Fewer shots than this are not worth an upload.
const LEAST_SHOTS: u64 = 8;
const MOST_SCAN_SHOTS: u64 = 40;

/// Plays a pulse for a number of shots, and counts the atoms.
type Measure<'a> = &'a mut dyn FnMut(&Pulse, u64) -> Result<Tally>;

pub(super) struct Campaign<'a> {
    pub estimate: Estimate,
    pub tallies: Vec<Tally>,
    pub shots_taken: u64,
    plan: Plan,
    limits: Vec<ChannelLimits>,
    progress: &'a Progress,
}

impl<'a> Campaign<'a> {
    /// Fails if the hardware cannot play pulses for this trap.
    pub fn new(
        calibration: &Calibration,
        limits: Vec<ChannelLimits>,
        plan: Plan,
        progress: &'a Progress,
    ) -> Result<Self> {
        let estimate = Estimate::new(calibration)?;
        let campaign =
            Self { estimate, tallies: Vec::new(), shots_taken: 0, plan, limits, progress };
        campaign.designer()?;
        Ok(campaign)
    }

    pub fn run(&mut self, measure: Measure<'_>) -> Result<()> {
        let pairs = self.limits.len() - 1;
        for pair in 0..pairs {
            self.scan(Scan { pair, atoms: 1 }, measure)?;
        }
        if self.plan.most_atoms() > 1 {
            self.scan(Scan { pair: 0, atoms: 2 }, measure)?;
        }
        let mut random = ChaCha8Rng::seed_from_u64(self.plan.seed);
        for (round, share) in ROUNDS.into_iter().enumerate() {
            let budget = (share * self.shots_left() as f64) as u64;
            let count = ((PULSES_PER_PAIR * pairs) as u64).min(budget / LEAST_SHOTS);
            let Some(shots) = budget.checked_div(count) else { continue };
            let (designer, most_atoms) = (self.designer()?, self.plan.most_atoms());
            let pulses = designer.most_telling(
                &self.tallies,
                most_atoms,
                count as usize,
                shots,
                &mut random,
            )?;
            for pulse in pulses {
                self.take(
                    &format!("round {} of {}", round + 1, ROUNDS.len()),
                    &pulse,
                    shots,
                    measure,
                )?;
            }
            self.estimate.refine(&self.tallies, self.progress)?;
        }
        Ok(())
    }

    fn scan(&mut self, scan: Scan, measure: Measure<'_>) -> Result<()> {
        let sought = match scan.atoms {
            1 => format!("the balance of tweezers {} and {}", scan.pair + 1, scan.pair + 2),
            _ => "the resonance of two atoms".to_owned(),
        };
        let doing = format!("looking for {sought}");
        let shots = (self.plan.most_shots() / 600).clamp(LEAST_SHOTS, MOST_SCAN_SHOTS);
        let designer = self.designer()?;
        let mut outward = designer.outward(scan).into_iter();
        let bias_hz = loop {
            let Some((bias_hz, pulse)) = outward.next().filter(|_| self.shots_left() >= shots)
            else {
                return Err(self.not_found(&sought, scan, shots));
            };
            if Tally::any_resonant(&[self.take(&doing, &pulse, shots, measure)?]) {
                break bias_hz;
            }
        };
        let affordable = (self.shots_left() / shots) as usize;
        for pulse in designer.around(scan, bias_hz).iter().take(affordable) {
            self.take(&doing, pulse, shots, measure)?;
        }
        self.estimate.search(&self.tallies, self.progress)
    }

    fn not_found(&self, sought: &str, scan: Scan, shots: u64) -> Error {
        Error::input(format!("{sought} was not found in {} shots", self.shots_taken)).with_help(
            match scan.atoms {
                _ if self.shots_left() < shots => "allow more with --shots",
                1 => "no pulse moved the atom: check the waist, the separation and each `full_depth`, \
                      and that each shot's trigger comes while the atoms are held",
                _ => "check `scattering_length`, or leave it alone with --one-atom",
            },
        )
    }

    fn take(
        &mut self,
        doing: &str,
        pulse: &Pulse,
        shots: u64,
        measure: Measure<'_>,
    ) -> Result<&Tally> {
        self.progress.check()?;
        self.progress.status(&format!(
            "{doing}: {} of {} shots",
            self.shots_taken,
            self.plan.most_shots()
        ));
        let tally = measure(pulse, shots)?;
        self.shots_taken += shots;
        self.tallies.push(tally);
        Ok(&self.tallies[self.tallies.len() - 1])
    }

    fn shots_left(&self) -> u64 {
        self.plan.most_shots() - self.shots_taken
    }

    fn designer(&self) -> Result<Designer> {
        Designer::new(&self.estimate, &self.limits, self.plan.longest_pulse_s)
    }
}
