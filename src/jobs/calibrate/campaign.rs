//! The closed loop: find each resonance, then measure in rounds of ever longer pulses.

use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;

use super::Plan;
use crate::base::error::{Error, Result};
use crate::base::progress::Progress;
use crate::calibration::fit::atoms::{
    Count, Designer, Estimate, Movement, Pulse, Scan, ScanStep, Tally, Trial,
};
use crate::control::compile::ChannelLimits;
use crate::physics::trap::Calibration;

/// Each round takes this share of the shots of all the rounds before it, on top of the least.
const ROUND_GROWTH: f64 = 0.45;
/// For each pair and each number of atoms, in a round: the fewest shots, and the most pulses.
const LEAST_ROUND: u64 = 48;
const MOST_PULSES: u64 = 8;
/// Fewer shots than this are not worth an upload.
const LEAST_SHOTS: u64 = 4;
/// An infidelity from the fit's errors that no further shot is worth.
const NEGLIGIBLE: f64 = 1e-5;
/// Nor is a shot worth less than this share of what the jitter costs anyway.
const NEGLIGIBLE_BESIDE_JITTER: f64 = 1e-3;
/// The rounds that it takes to reach the longest pulses that a wandering balance allows.
const LEAST_ROUNDS: usize = 7;
/// After so many rounds in a row that no trap explains, further shots would be wasted.
const PATIENCE: usize = 3;
/// A scan finds a resonance where this much more of the atoms move than elsewhere.
const CONTRAST: f64 = 0.12;

/// Plays a pulse that is made for a calibration, for a number of shots, and counts the atoms.
type Measure<'a> = &'a mut dyn FnMut(&Pulse, &Calibration, u64) -> Result<Vec<Count>>;

pub(super) struct Campaign<'a> {
    pub estimate: Estimate,
    pub log: Log<'a>,
    /// The rounds ended before the shots did.
    pub stopped_early: bool,
    plan: Plan,
    limits: Vec<ChannelLimits>,
}

/// What has been measured.
pub(super) struct Log<'a> {
    pub tallies: Vec<Tally>,
    pub shots_taken: u64,
    most_shots: u64,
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
        let estimate = Estimate::new(calibration, plan.aim(), progress)?;
        Designer::new(&estimate, &limits, plan.longest_pulse_s, 0)?;
        let log =
            Log { tallies: Vec::new(), shots_taken: 0, most_shots: plan.most_shots(), progress };
        Ok(Self { estimate, log, stopped_early: false, plan, limits })
    }

    pub fn run(&mut self, measure: Measure<'_>) -> Result<()> {
        let (pairs, most_atoms) = (self.limits.len() - 1, self.plan.aim().most_atoms());
        let balances = (0..pairs).map(|pair| (pair, 1));
        for (pair, atoms) in balances.chain((2..=most_atoms).map(|atoms| (0, atoms))) {
            self.scan(pair, atoms, measure)?;
            self.estimate.search(&self.log.tallies, atoms, self.log.progress)?;
        }
        let mut random = ChaCha8Rng::seed_from_u64(self.plan.seed);
        let (kinds, scanned) = ((pairs * most_atoms) as u64, self.log.shots_taken);
        let (mut last, mut poor_rounds) = (f64::INFINITY, 0);
        for round in 1.. {
            let (left, so_far) = (self.log.shots_left(), self.log.shots_taken - scanned);
            let wanted = LEAST_ROUND * kinds + (ROUND_GROWTH * so_far as f64) as u64;
            let shots = if 2 * left < 3 * wanted { left } else { wanted };
            let count = (MOST_PULSES * kinds).min(shots / LEAST_SHOTS);
            if count == 0 || !self.round(round, shots, count, &mut random, measure)? {
                break;
            }
            let infidelity = self.estimate.infidelity()?;
            let is_poor = self.estimate.agreement.is_poor();
            poor_rounds = if is_poor { poor_rounds + 1 } else { 0 };
            // What a wandering balance leaves unknown does not fall with more shots.
            let is_stalled =
                self.estimate.wanders() && infidelity > 0.9 * last && round >= LEAST_ROUNDS;
            last = if self.estimate.wanders() { infidelity } else { f64::INFINITY };
            let enough = NEGLIGIBLE + NEGLIGIBLE_BESIDE_JITTER * self.estimate.jitter_infidelity();
            if poor_rounds == PATIENCE || !is_poor && (is_stalled || infidelity < enough) {
                self.stopped_early = self.log.shots_left() > 0;
                break;
            }
        }
        Ok(())
    }

    /// Shares `shots` among `count` new pulses, and fits them. Says whether there were any to play.
    fn round(
        &mut self,
        number: usize,
        shots: u64,
        count: u64,
        random: &mut ChaCha8Rng,
        measure: Measure<'_>,
    ) -> Result<bool> {
        let Self { estimate, log, limits, plan, .. } = self;
        let round = estimate.next_round(&log.tallies, shots, count as usize)?;
        let middle = Tally::end(&log.tallies) + shots / 2;
        let designer = Designer::new(estimate, limits, plan.longest_pulse_s, middle)?;
        let pulses = designer.most_telling(&round, random)?;
        for (index, pulse) in (0..).zip(&pulses) {
            let own = (shots + index) / count;
            log.take(&format!("round {number}"), pulse, &designer.calibration, own, measure)?;
        }
        estimate.refine(&log.tallies, log.progress)?;
        // A first search among few counts may have taken the wrong peak.
        if number == 1 || estimate.has_rivals() || estimate.agreement.is_poor() {
            estimate.search_again(&log.tallies, log.progress)?;
        }
        Ok(!pulses.is_empty())
    }

    /// Steps outward until atoms move, and traces the resonance there.
    fn scan(&mut self, pair: usize, atoms: usize, measure: Measure<'_>) -> Result<()> {
        let sought = match atoms {
            1 => format!("the balance of tweezers {} and {}", pair + 1, pair + 2),
            2 => "the resonance of two atoms".to_owned(),
            _ => "the resonance of three atoms".to_owned(),
        };
        let Self { estimate, log, limits, plan, .. } = self;
        let now = Tally::end(&log.tallies);
        let scan =
            Scan::new(Designer::new(estimate, limits, plan.longest_pulse_s, now)?, pair, atoms)?;
        let doing = format!("looking for {sought}");
        let shots = (plan.most_shots() / 2500).clamp(LEAST_SHOTS, 2 * LEAST_SHOTS);
        let mut tried: Vec<(ScanStep, Movement)> = Vec::new();
        for step in scan.steps() {
            let mut take = |trial, shots| log.take_all(&doing, trial, shots, measure);
            let is_far = |it: &&(ScanStep, _)| {
                (it.0.offset_hz - step.offset_hz).abs() > 2.0 * scan.coupling_hz
            };
            let mut elsewhere: Movement = tried.iter().filter(is_far).map(|it| it.1).sum();
            let stands_out = |here: Movement, elsewhere: Movement, contrast: f64| {
                let background = (elsewhere.moved as f64 + 0.5) / (elsewhere.shots as f64 + 10.0);
                here.share() > background.min(0.25) + contrast
            };
            let first = take(scan.at(step), shots)?;
            tried.push((step, first));
            if !stands_out(first, elsewhere, CONTRAST) {
                continue;
            }
            let both = [first, take(scan.at(step), 2 * shots)?].into_iter().sum();
            if !stands_out(both, elsewhere, 2.0 * CONTRAST) {
                continue;
            }
            if elsewhere.shots < 3 * shots {
                elsewhere = [elsewhere, take(scan.background(step), 3 * shots)?].into_iter().sum();
            }
            if stands_out(take(scan.around(step), shots)?, elsewhere, CONTRAST) {
                return Ok(());
            }
        }
        let help = match atoms {
            _ if log.shots_left() < 2 * shots => "allow more with --shots",
            1 => {
                "no pulse moved the atom: check the waist, the separation and each `full_depth`, \
                  and that each shot's trigger comes while the atoms are held"
            }
            2 => "check `scattering_length`, or leave it alone with --one-atom",
            _ => "check that three atoms are loaded, or leave out --three-atoms",
        };
        Err(Error::input(format!("{sought} was not found in {} shots", log.shots_taken))
            .with_help(help))
    }
}

impl Log<'_> {
    fn shots_left(&self) -> u64 {
        self.most_shots - self.shots_taken
    }

    /// Takes `shots` of each pulse, or as many as are left.
    fn take_all(
        &mut self,
        doing: &str,
        (designer, pulses): Trial<'_>,
        shots: u64,
        measure: Measure<'_>,
    ) -> Result<Movement> {
        pulses.iter().map(|it| self.take(doing, it, &designer.calibration, shots, measure)).sum()
    }

    fn take(
        &mut self,
        doing: &str,
        pulse: &Pulse,
        calibration: &Calibration,
        shots: u64,
        measure: Measure<'_>,
    ) -> Result<Movement> {
        self.progress.check()?;
        let shots = shots.min(self.shots_left());
        if shots == 0 {
            return Ok(Movement::default());
        }
        self.progress
            .status(&format!("{doing}: {} of {} shots", self.shots_taken, self.most_shots));
        let tally = Tally::after(&self.tallies, pulse.clone(), measure(pulse, calibration, shots)?);
        let movement = tally.movement();
        self.shots_taken += shots;
        self.tallies.push(tally);
        Ok(movement)
    }
}
