//! Chooses pulses: first a scan for each resonance, then those that are expected to tell most.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};
use rand::{Rng, RngExt};

use super::likelihood::{Forecast, information};
use super::linearised::LinearisedHubbard;
use super::unknowns::{Unknown, Unknowns};
use super::{Estimate, Pulse, Tally};
use crate::base::error::{Error, Result};
use crate::control::compile::ChannelLimits;
use crate::physics::trap::{Calibration, Tweezer};

/// The standard error that a pulse's phase may have, in radians. A wrong peak lies 2π away.
const PHASE_DOUBT: f64 = 0.35;
/// No pulse is more times longer than those before, so that a later fit can follow the same path.
const GROWTH: f64 = 3.0;
const CANDIDATES: usize = 400;
const MAX_SCAN_STEPS: f64 = 400.0;

/// Makes pulses that the instrument can play, for the trap as it is now believed to be.
pub(crate) struct Designer {
    unknowns: Unknowns,
    x: Vec<f64>,
    covariance: DMatrix<f64>,
    limits: Vec<ChannelLimits>,
    calibration: Calibration,
    sketch: LinearisedHubbard,
    /// Each pair's bias between pulses.
    park_hz: Vec<f64>,
    longest_s: f64,
}

/// The search for one resonance.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Scan {
    pub pair: usize,
    pub atoms: usize,
}

impl Designer {
    /// No pulse lasts longer than `longest_s`, which is ten tunnelling periods if not given.
    pub fn new(
        estimate: &Estimate,
        limits: &[ChannelLimits],
        longest_s: Option<f64>,
    ) -> Result<Self> {
        let calibration = estimate.calibration()?;
        let sketch = LinearisedHubbard::new(&calibration)?;
        // Far from every resonance, short of the next band, and with no two wells level.
        let shares: &[f64] = if sketch.trap.wells() == 2 { &[0.45] } else { &[0.36, 0.29] };
        let park_hz = shares.iter().map(|share| share * sketch.trap.row_gap_hz()).collect();
        let playable =
            limits.iter().map(|limit| limit.max_row_ticks.min(limit.max_total_ticks / 2));
        let playable_s = playable.min().unwrap_or(0) as f64 * Pulse::TICK.seconds();
        let longest_s = longest_s.unwrap_or(10.0 / sketch.trap.j_hz()).min(playable_s);
        let mut designer = Self {
            unknowns: estimate.unknowns.clone(),
            x: estimate.x.clone(),
            covariance: estimate.covariance(),
            limits: limits.to_vec(),
            calibration,
            sketch,
            park_hz,
            longest_s,
        };
        while let Err(error) = designer.drives(&designer.park_hz, 0.0) {
            designer.park_hz.iter_mut().for_each(|bias| *bias *= 0.9);
            if designer.park_hz[0] < 5.0 * designer.sketch.trap.j_hz() {
                return Err(error.within("cannot park the atoms"));
            }
        }
        Ok(designer)
    }

    /// Pulses that step outward from where the resonance is expected, each with its bias.
    ///
    /// They are followed by a second, finer pass, which serves if J is far less than believed.
    pub fn outward(&self, scan: Scan) -> Vec<(f64, Pulse)> {
        let centre_hz = if scan.atoms == 1 { 0.0 } else { -self.sketch.dressed_u_hz() };
        let reach_hz =
            if scan.atoms == 1 { 0.8 * self.park_hz[scan.pair] } else { centre_hz.abs() };
        let pass = |share: f64| {
            let coupling_hz = share * self.coupling_hz(scan);
            let step_hz = 1.25 * coupling_hz;
            let steps = (reach_hz / step_hz).min(MAX_SCAN_STEPS) as i32;
            let offsets = (0..=steps).flat_map(|step| [-step, step]).skip(1);
            offsets.filter_map(move |step| {
                let bias_hz = centre_hz + f64::from(step) * step_hz;
                Some((bias_hz, self.scan_pulse(scan, bias_hz, 0.4 / coupling_hz)?))
            })
        };
        [1.0, 0.4].into_iter().flat_map(pass).collect()
    }

    /// Pulses that trace the resonance found near `bias_hz`.
    pub fn around(&self, scan: Scan, bias_hz: f64) -> Vec<Pulse> {
        let coupling_hz = self.coupling_hz(scan);
        let pulse = |step: i32| {
            let periods = [0.25, 0.45, 0.75][step.rem_euclid(3) as usize];
            let bias_hz = bias_hz + 0.25 * f64::from(step) * coupling_hz;
            self.scan_pulse(scan, bias_hz, periods / coupling_hz)
        };
        (-6..=6).filter_map(pulse).collect()
    }

    /// The `count` pulses, of `shots` each, that are expected to shrink the errors most.
    pub fn most_telling(
        &self,
        so_far: &[Tally],
        most_atoms: usize,
        count: usize,
        shots: u64,
        random: &mut impl Rng,
    ) -> Result<Vec<Pulse>> {
        let Self { unknowns, x, .. } = self;
        let mut covariance = self.covariance.clone();
        let neighbours = self.neighbours()?;
        let mut candidates = Vec::new();
        for _ in 0..CANDIDATES * (unknowns.wells() - 1) {
            let Some(pulse) = self.random_level(most_atoms, random) else { continue };
            let alike = so_far.iter().filter(|tally| tally.pulse.atoms() == pulse.atoms());
            let grown_s = GROWTH * alike.map(|tally| tally.pulse.time_s()).fold(0.0, f64::max);
            let safe_s = PHASE_DOUBT / (TAU * self.doubt_hz(&pulse, &neighbours, &covariance)?);
            let time_s = safe_s.min(grown_s).min(self.longest_s) * random.random_range(0.5..1.0);
            candidates.push(Pulse { ticks: ticks(time_s), ..pulse });
        }
        // A camera that is believed perfect would draw every pulse to the ends of its swing.
        let mut x = x.clone();
        for index in (0..unknowns.wells()).map(|well| unknowns.index(Unknown::Misread(well))) {
            x[index] = x[index].max(0.02);
        }
        let forecast =
            Forecast { model: &self.sketch, unknowns, pulses: candidates.iter().collect() };
        let populations = forecast.populations(&x)?;
        let (chances, slopes) =
            (forecast.chances(&x, &populations), forecast.derivatives(&x, &populations)?);
        let mut first = 0;
        let mut offers = Vec::new();
        for (pulse, cells) in candidates.iter().zip(populations.iter().map(Vec::len)) {
            let (slopes, chances) = (slopes.rows(first, cells), chances.rows(first, cells));
            let shots = DVector::repeat(cells, shots as f64);
            offers.push((pulse, information(&slopes.into(), &chances.into(), &shots)));
            first += cells;
        }
        let identity = DMatrix::identity(x.len(), x.len());
        let mut chosen = Vec::new();
        while chosen.len() < count {
            // The expected information is half the logarithm of this matrix's determinant.
            let shrinkage = |offer: usize| &identity + &covariance * &offers[offer].1;
            // Two atoms tell more, but alone they confuse U with the slopes, and mislead the fit.
            let atoms = 1 + chosen.len() % most_atoms;
            let in_turn = (0..offers.len()).filter(|&offer| offers[offer].0.atoms() == atoms);
            let gains = in_turn.map(|offer| (shrinkage(offer).determinant(), offer));
            let Some((_, best)) = gains.max_by(|a, b| a.0.total_cmp(&b.0)) else { break };
            covariance = shrinkage(best).lu().solve(&covariance).unwrap_or(covariance);
            chosen.push(offers.swap_remove(best).0.clone());
        }
        Ok(chosen)
    }

    fn coupling_hz(&self, scan: Scan) -> f64 {
        self.sketch.trap.j_hz() * (scan.atoms as f64).sqrt()
    }

    fn scan_pulse(&self, scan: Scan, bias_hz: f64, time_s: f64) -> Option<Pulse> {
        let level = self.level(scan.pair, [0, scan.atoms], bias_hz, 0.0)?;
        Some(Pulse { ticks: ticks(time_s.min(self.longest_s)), ..level })
    }

    /// A level near some resonance, with all beams a little deeper or shallower than usual.
    fn random_level(&self, most_atoms: usize, random: &mut impl Rng) -> Option<Pulse> {
        let pair = random.random_range(0..self.park_hz.len());
        let atoms = random.random_range(1..=most_atoms);
        let left = random.random_range(0..=atoms);
        let side = if left == 2 || left == 1 && random.random() { 1.0 } else { -1.0 };
        let resonance_hz = if atoms == 1 { 0.0 } else { side * self.sketch.dressed_u_hz() };
        let bias_hz = resonance_hz + random.random_range(-2.0..2.0) * self.sketch.trap.j_hz();
        let deeper = [-0.01, 0.0, 0.0, 0.01][random.random_range(0..4)];
        self.level(pair, [left, atoms - left], bias_hz, deeper)
    }

    /// A pulse of no length yet; none if the instrument cannot play it.
    fn level(&self, pair: usize, atoms: [usize; 2], bias_hz: f64, deeper: f64) -> Option<Pulse> {
        let mut start = vec![0; self.limits.len()];
        start[pair..pair + 2].copy_from_slice(&atoms);
        let mut biases_hz = self.park_hz.clone();
        biases_hz[pair] = bias_hz;
        let park = self.drives(&self.park_hz, 0.0).ok()?;
        Some(Pulse { start, park, drives: self.drives(&biases_hz, deeper).ok()?, ticks: 0 })
    }

    /// The drives of whole words that come nearest to these biases.
    fn drives(&self, biases_hz: &[f64], deeper: f64) -> Result<Vec<f64>> {
        let trap = &self.sketch.trap;
        let untilted = DVector::from_column_slice(trap.untilted_hz());
        let lift = untilted.scale(deeper);
        let wanted = DVector::from_column_slice(biases_hz) - &self.sketch.bias_by_depth * &lift;
        let depths = untilted + lift + &self.sketch.depth_by_bias * wanted;
        let drives = self.calibration.drives(depths.as_slice())?;
        let rounded = |((drive, limit), tweezer): ((&f64, &ChannelLimits), &Tweezer)| {
            let word = (drive * f64::from(limit.full_scale)).round();
            if word > f64::from(limit.max_word) {
                return Err(Error::input(format!(
                    "drive {drive:.4} is above the hardware's limit"
                ))
                .with_help("raise `max_drive` in the hardware file, or lower the depth"));
            }
            let drive = word / f64::from(limit.full_scale);
            tweezer.depth_hz(drive).map(|_| drive)
        };
        drives.iter().zip(&self.limits).zip(&self.calibration.tweezers).map(rounded).collect()
    }

    /// The calibration with each unknown moved a little, and the size of that move.
    fn neighbours(&self) -> Result<Vec<(Calibration, f64)>> {
        let Self { unknowns, x, .. } = self;
        let moved = |(index, unknown): (usize, &Unknown)| {
            let (mut x, step) = (x.clone(), unknown.step());
            x[index] += step;
            Ok((unknowns.calibration(&x)?, step))
        };
        unknowns.list.iter().enumerate().map(moved).collect()
    }

    /// A bound on the standard error of the frequencies at which this level moves the atoms.
    fn doubt_hz(
        &self,
        pulse: &Pulse,
        neighbours: &[(Calibration, f64)],
        covariance: &DMatrix<f64>,
    ) -> Result<f64> {
        let rates = |calibration| {
            let terms = self.sketch.terms(calibration, pulse)?;
            let (atoms, interacts) = (pulse.atoms() as f64, f64::from(pulse.atoms() > 1));
            let rates = terms.map(|(_, t)| vec![t.j * atoms, t.bias.abs() - interacts * t.u.abs()]);
            Ok(DVector::from_vec(rates.unwrap_or(vec![0.0; 2])))
        };
        let here = rates(&self.calibration)?;
        let columns = neighbours.iter().map(|(there, step)| Ok((rates(there)? - &here) / *step));
        let slopes = DMatrix::from_columns(&columns.collect::<Result<Vec<_>>>()?);
        Ok((&slopes * covariance * slopes.transpose()).trace().sqrt())
    }
}

fn ticks(time_s: f64) -> u64 {
    ((time_s / Pulse::TICK.seconds()).round() as u64).max(1)
}
