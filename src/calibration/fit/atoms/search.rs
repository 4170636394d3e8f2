//! Finds the likelihood's true peak, by going from short pulses to long ones.
//!
//! Long pulses give the likelihood a peak for every whole oscillation that could have been
//! missed. Shorter ones say which peak is meant, so each stage starts from the one before.

use std::ops::Range;

use nalgebra::{DMatrix, DVector};

use super::likelihood::Likelihood;
use super::linearised::LinearisedHubbard;
use super::unknowns::{Unknown, Unknowns};
use super::{ManyAtom, Model, Tally};
use crate::base::error::Result;
use crate::base::numeric::least_squares::Minimum;
use crate::base::progress::Progress;
use crate::physics::trap::Calibration;

/// Each stage takes in pulses this many times longer than the last.
const GROWTH: f64 = 1.8;
/// Pulses up to this many tunnelling periods are short enough to be searched on a grid.
const SHORT_PERIODS: f64 = 1.2;
/// A second peak within this deviance of the best is not ruled out.
const RIVALRY: f64 = 9.0;
/// The curves are bent only if that lowers the deviance by this much. Chance does so once in 5000.
const BEND_EVIDENCE: f64 = 20.0;

/// The best values so far.
pub(crate) struct Estimate {
    pub(super) unknowns: Unknowns,
    pub(super) model: ManyAtom,
    pub(super) x: Vec<f64>,
    /// From the counts alone.
    pub(super) information: DMatrix<f64>,
    /// The pairs whose balance has two values that fit, each with the other one's distance.
    pub(super) rivals: Vec<(usize, f64)>,
}

impl Estimate {
    pub fn new(calibration: &Calibration) -> Result<Self> {
        let unknowns = Unknowns::new(calibration)?;
        let x = unknowns.start();
        let information = DMatrix::zeros(x.len(), x.len());
        Ok(Self { unknowns, model: ManyAtom::default(), x, information, rivals: Vec::new() })
    }

    pub(super) fn calibration(&self) -> Result<Calibration> {
        self.unknowns.calibration(&self.x)
    }

    /// Fits `tallies` without trusting the values so far.
    pub fn search(&mut self, tallies: &[Tally], progress: &Progress) -> Result<()> {
        let (singles, pairs): (Vec<_>, Vec<_>) =
            counted(tallies).into_iter().partition(|tally| tally.pulse.atoms() == 1);
        let sketch = LinearisedHubbard::new(&self.calibration()?)?;
        self.rivals.clear();
        let before = self.x.clone();
        for pair in 0..self.unknowns.wells() - 1 {
            self.find_balance(&sketch, pair, &singles, progress)?;
        }
        // The sketch knows no gap, so odd counts can lead it where the model has no answer.
        if Likelihood::new(&self.model, &self.unknowns, &singles).cost(&self.x).is_infinite() {
            self.x = before;
        }
        let period_s = sketch.trap.j_hz().recip();
        self.x = self.lengthen(&self.model, &[], &singles, &self.x, period_s, progress)?.x;
        if !pairs.is_empty() {
            self.find_interaction(&LinearisedHubbard::new(&self.calibration()?)?, &pairs);
            self.x = self.lengthen(&self.model, &singles, &pairs, &self.x, period_s, progress)?.x;
        }
        self.weigh(tallies)
    }

    /// Follows the peak to where it lies with all of `tallies`.
    pub fn refine(&mut self, tallies: &[Tally], progress: &Progress) -> Result<()> {
        let climb = |unknowns: &Unknowns, mut start: Vec<f64>| {
            start.resize(unknowns.list.len(), 0.0);
            let mut likelihood = Likelihood::new(&self.model, unknowns, &counted(tallies));
            likelihood.climb(&start, &unknowns.region(), 2.0, progress)
        };
        let mut best = climb(&self.unknowns, self.x.clone())?;
        if !self.unknowns.has_bends() {
            let bendable = self.unknowns.with_bends();
            // A curve that cannot be bent stays as it is.
            if let Ok(bent) = climb(&bendable, best.x.clone()) {
                let scatter = (bent.cost / tallies.len() as f64).max(1.0);
                if best.cost - bent.cost > BEND_EVIDENCE * scatter {
                    (self.unknowns, best) = (bendable, bent);
                }
            }
        }
        progress.check()?;
        self.x = best.x;
        self.weigh(tallies)
    }

    pub(super) fn likelihood<'a>(&'a self, tallies: &'a [Tally]) -> Likelihood<'a> {
        Likelihood::new(&self.model, &self.unknowns, &counted(tallies))
    }

    fn weigh(&mut self, tallies: &[Tally]) -> Result<()> {
        self.information = self.likelihood(tallies).peak(&self.x)?.information;
        Ok(())
    }

    /// The covariance of the unknowns if the common depth were known exactly.
    pub(super) fn covariance(&self) -> DMatrix<f64> {
        let list = &self.unknowns.list;
        let spread = |i: usize| if list[i] == Unknown::Depth { 0.0 } else { list[i].spread() };
        let scaled = |matrix: &DMatrix<f64>| {
            matrix.map_with_location(|i, j, entry| entry * spread(i) * spread(j))
        };
        let identity = DMatrix::identity(list.len(), list.len());
        scaled(&(scaled(&self.information) + &identity).try_inverse().unwrap_or(identity))
    }

    /// Fits the `settled` tallies with ever longer ones of the `fresh`.
    fn lengthen(
        &self,
        model: &dyn Model,
        settled: &[&Tally],
        fresh: &[&Tally],
        start: &[f64],
        period_s: f64,
        progress: &Progress,
    ) -> Result<Minimum> {
        let mut best = Minimum { x: start.to_vec(), cost: 0.0, iterations: 0 };
        let (mut limit_s, mut taken) = (short_limit_s(fresh, period_s), 0);
        while taken < fresh.len() {
            let stage = [settled, &up_to(fresh, limit_s)].concat();
            if stage.len() > settled.len() + taken {
                progress.status(&format!("fitting {} pulses", stage.len()));
                taken = stage.len() - settled.len();
                let mut likelihood = Likelihood::new(model, &self.unknowns, &stage);
                best = likelihood.climb(&best.x, &self.unknowns.region(), 2.0, progress)?;
            }
            limit_s *= GROWTH;
        }
        Ok(best)
    }

    /// Tries balances that put the pulses which moved most atoms near resonance, at many J.
    fn find_balance(
        &mut self,
        sketch: &LinearisedHubbard,
        pair: usize,
        singles: &[&Tally],
        progress: &Progress,
    ) -> Result<()> {
        let calibration = self.calibration()?;
        let terms = |tally: &Tally| sketch.terms(&calibration, &tally.pulse).ok().flatten();
        let acting_on = |pairs: Range<usize>| -> Vec<&Tally> {
            let acts = |tally: &&Tally| terms(tally).is_some_and(|(at, _)| pairs.contains(&at));
            singles.iter().copied().filter(acts).collect()
        };
        let period_s = sketch.trap.j_hz().recip();
        let own = acting_on(pair..pair + 1);
        if !Tally::any_resonant(&own) {
            return Ok(());
        }
        let (short, settled) =
            (liveliest(&own, period_s), liveliest(&acting_on(0..pair), period_s));
        let Some((_, anchor)) = short.first().and_then(|tally| terms(tally)) else { return Ok(()) };
        let [waist, first_balance, balance] =
            [Unknown::Waist, Unknown::Balance(0), Unknown::Balance(pair)]
                .map(|unknown| self.unknowns.index(unknown));
        let mut likelihood = Likelihood::new(sketch, &self.unknowns, &short);
        let mut best_by_detuning = vec![(f64::INFINITY, self.x.clone()); 41];
        for j_step in -8..=8 {
            for (step, best) in best_by_detuning.iter_mut().enumerate() {
                let mut biases_hz = DVector::zeros(self.unknowns.wells() - 1);
                biases_hz[pair] = (step as f64 - 20.0) * 0.15 / period_s - anchor.bias;
                let mut x = self.x.clone();
                x[waist] += 0.12 * f64::from(j_step) / sketch.by_waist[0];
                for (x, change) in x[first_balance..].iter_mut().zip(sketch.balances(&biases_hz)) {
                    *x += change;
                }
                let cost = likelihood.cost(&x);
                if cost < best.0 {
                    *best = (cost, x);
                }
            }
        }
        let mut peaks = Vec::new();
        for start in dips(&best_by_detuning).into_iter().take(3) {
            peaks.push(self.lengthen(sketch, &settled, &own, start, period_s, progress)?);
        }
        let hz_per_balance = sketch.hz_per_balance(pair);
        peaks.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        let Some(best) = peaks.first() else { return Ok(()) };
        let distance = |peak: &Minimum| (peak.x[balance] - best.x[balance]).abs();
        let is_rival = |peak: &&Minimum| {
            peak.cost < best.cost + RIVALRY && distance(peak) * hz_per_balance * period_s > 0.3
        };
        self.rivals.extend(peaks.iter().find(is_rival).map(|peak| (pair, distance(peak))));
        self.x.clone_from(&best.x);
        Ok(())
    }

    fn find_interaction(&mut self, sketch: &LinearisedHubbard, pairs: &[&Tally]) {
        let short = up_to(pairs, short_limit_s(pairs, sketch.trap.j_hz().recip()));
        let mut likelihood = Likelihood::new(sketch, &self.unknowns, &short);
        let index = self.unknowns.index(Unknown::ScatteringLength);
        let steps = (10.0 * sketch.trap.u_over_j().abs()).clamp(20.0, 300.0) as i32;
        let trials = (-steps..=steps).map(|step| {
            let mut x = self.x.clone();
            x[index] = f64::from(step) / f64::from(steps);
            (likelihood.cost(&x), x)
        });
        if let Some((_, x)) = trials.min_by(|a, b| a.0.total_cmp(&b.0)) {
            self.x = x;
        }
    }
}

pub(super) fn counted(tallies: &[Tally]) -> Vec<&Tally> {
    tallies.iter().filter(|tally| tally.shots() > 0).collect()
}

/// The short pulses that moved most atoms, in that order.
fn liveliest<'a>(tallies: &[&'a Tally], period_s: f64) -> Vec<&'a Tally> {
    let mut short = up_to(tallies, short_limit_s(tallies, period_s));
    short.sort_by(|a, b| b.moved_share().total_cmp(&a.moved_share()));
    short.truncate(60);
    short
}

/// The length up to which pulses count as short; longer if few of them are.
fn short_limit_s(tallies: &[&Tally], period_s: f64) -> f64 {
    let mut times: Vec<f64> = tallies.iter().map(|tally| tally.pulse.time_s()).collect();
    times.sort_by(f64::total_cmp);
    times.get(4).or(times.last()).map_or(0.0, |&fifth| fifth).max(SHORT_PERIODS * period_s)
}

fn up_to<'a>(tallies: &[&'a Tally], limit_s: f64) -> Vec<&'a Tally> {
    tallies.iter().copied().filter(|tally| tally.pulse.time_s() <= limit_s).collect()
}

/// The points that cost less than their neighbours, cheapest first.
fn dips(profile: &[(f64, Vec<f64>)]) -> Vec<&[f64]> {
    let cost = |i: usize| profile.get(i).map_or(f64::INFINITY, |point| point.0);
    let is_dip = |&i: &usize| cost(i) < cost(i.wrapping_sub(1)) && cost(i) <= cost(i + 1);
    let mut dips: Vec<usize> = (0..profile.len()).filter(is_dip).collect();
    dips.sort_by(|&a, &b| cost(a).total_cmp(&cost(b)));
    dips.into_iter().map(|i| &profile[i].1[..]).collect()
}
