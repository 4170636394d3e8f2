//! Finds the likelihood's true peak, by going from short pulses to long ones.
//!
//! Long pulses give the likelihood a peak for every whole oscillation that could have been
//! missed. Shorter ones say which peak is meant, so each stage starts from the one before.

use nalgebra::DVector;
use rayon::prelude::*;

use super::unknown::Unknown;
use super::{Estimate, Tally};
use crate::base::error::Result;
use crate::base::numeric::least_squares::Minimum;
use crate::base::progress::Progress;

/// Each stage takes in pulses this many times longer than the last.
const GROWTH: f64 = 1.8;
/// Pulses up to this many tunnelling periods are short enough to be searched on a grid.
const SHORT_PERIODS: f64 = 1.2;
/// The grid is searched with this many pulses, the nearest to the resonance.
const GRID_PULSES: usize = 32;
/// A second peak within this deviance of the best is not ruled out.
const RIVALRY: f64 = 9.0;

impl Estimate {
    /// Fits the pulses of `least_atoms` and more without trusting the values so far.
    pub fn search(
        &mut self,
        tallies: &[Tally],
        least_atoms: usize,
        progress: &Progress,
    ) -> Result<()> {
        self.take_in(tallies);
        let with = |which: &dyn Fn(usize) -> bool| -> Vec<&Tally> {
            tallies.iter().filter(|it| which(it.pulse.atoms()) && it.movement().shots > 0).collect()
        };
        for atoms in least_atoms..=self.unknowns.aim.most_atoms() {
            let (settled, fresh) = (with(&|n| n < atoms), with(&|n| n == atoms));
            if atoms == 1 {
                self.rivals.clear();
                for pair in 0..self.unknowns.wells() - 1 {
                    self.find_balance(pair, &fresh, progress)?;
                }
            } else if !fresh.is_empty() {
                self.find_interaction(atoms, &fresh)?;
            }
            for stage in self.stages(&settled, &fresh) {
                progress.status(&format!("fitting {} pulses", stage.len()));
                self.follow(&stage, progress)?;
            }
        }
        Ok(())
    }

    /// Whether the latest search left a balance with two values, which further counts may settle.
    pub fn has_rivals(&self) -> bool {
        !self.rivals.is_empty()
    }

    /// Searches as if nothing were known of the lab's flaws, and keeps what fits better.
    pub fn search_again(&mut self, tallies: &[Tally], progress: &Progress) -> Result<()> {
        let all: Vec<&Tally> = tallies.iter().collect();
        let (old, old_cost) = (self.x.clone(), self.likelihood(&all).cost(&self.x)?);
        for (i, _) in self.unknowns.list.iter().enumerate().filter(|it| !it.1.is_of_trap()) {
            self.x[i] = self.unknowns.start[i];
        }
        self.search(tallies, 1, progress)?;
        if self.likelihood(&all).cost(&self.x)? > old_cost + 1.0 {
            self.x = old;
            self.rivals.clear();
            self.refine(tallies, progress)?;
        }
        Ok(())
    }

    /// The `settled` tallies with ever longer ones of the `fresh`.
    fn stages<'a>(&self, settled: &[&'a Tally], fresh: &[&'a Tally]) -> Vec<Vec<&'a Tally>> {
        let (mut stages, mut limit_s, mut taken) = (Vec::new(), self.short_limit_s(fresh), 0);
        while taken < fresh.len() {
            let stage = up_to(fresh, limit_s);
            if stage.len() > taken {
                taken = stage.len();
                stages.push([settled, &stage].concat());
            }
            limit_s *= GROWTH;
        }
        stages
    }

    /// Tries balances that put the pulses which moved most atoms near resonance, at many J.
    fn find_balance(&mut self, pair: usize, singles: &[&Tally], progress: &Progress) -> Result<()> {
        let (forecast, j_hz) = (self.forecast(&self.x)?, self.response().trap.j_hz());
        let (mut own, mut settled) = (Vec::new(), Vec::new());
        for &tally in singles {
            match forecast.bias_hz(tally)? {
                (acts_on, bias_hz) if acts_on == pair => own.push((bias_hz, tally)),
                (acts_on, _) if acts_on < pair => settled.push(tally),
                _ => {}
            }
        }
        let all: Vec<&Tally> = own.iter().map(|it| it.1).collect();
        if !Tally::any_resonant(&all) {
            return Ok(());
        }
        let limit_s = self.short_limit_s(&all);
        own.retain(|it| it.1.pulse.time_s() <= limit_s);
        let short = near_resonance(own, j_hz);
        let mut peaks = Vec::new();
        for start in self.balance_dips(pair, &short)? {
            let mut best = Minimum { x: start, cost: 0.0, iterations: 0 };
            for stage in self.stages(&settled, &all) {
                best = self.likelihood(&stage).climb(
                    &best.x,
                    &self.unknowns.region(),
                    2.0,
                    progress,
                )?;
            }
            peaks.push(best);
        }
        peaks.sort_by(|a, b| a.cost.total_cmp(&b.cost));
        let Some(best) = peaks.first() else { return Ok(()) };
        let weights = self.unknowns.balance_weights(pair, self.now / 2.0);
        let balance = |peak: &Minimum| weights.dot(&DVector::from_column_slice(&peak.x));
        let distance = |peak: &Minimum| (balance(peak) - balance(best)).abs();
        let is_rival = |peak: &&Minimum| {
            peak.cost < best.cost + RIVALRY && distance(peak) > 0.3 * self.unknowns.balance_per_j
        };
        let rival = peaks.iter().find(is_rival).map(|peak| (pair, distance(peak)));
        self.rivals.extend(rival);
        self.x.clone_from(&best.x);
        Ok(())
    }

    /// The few best points of a grid in J and in the detuning of the first of the `short` pulses.
    fn balance_dips(&self, pair: usize, short: &[&Tally]) -> Result<Vec<Vec<f64>>> {
        let (response, likelihood) = (self.response(), self.likelihood(short));
        let tilted = |mut x: Vec<f64>, bias_hz: f64| {
            let mut biases_hz = DVector::zeros(self.unknowns.wells() - 1);
            biases_hz[pair] = bias_hz;
            for (pair, change) in response.balances(&biases_hz).into_iter().enumerate() {
                x[self.unknowns.index(Unknown::Balance(pair))] += change;
            }
            x
        };
        let mut centre = self.x.clone();
        for _ in 0..2 {
            let (_, bias_hz) = self.forecast(&centre)?.bias_hz(short[0])?;
            centre = tilted(centre, -bias_hz);
        }
        let region = self.unknowns.region();
        let j_step = (0.3 * self.unknowns.spread(Unknown::Barrier)).copysign(response.by_barrier.j);
        let best_j = |detuning: i32| {
            let x = tilted(centre.clone(), 0.2 * f64::from(detuning) * response.trap.j_hz());
            let trials = (-5..=5).map(|step| {
                let mut x = x.clone();
                x[self.unknowns.index(Unknown::Barrier)] += f64::from(step) * j_step;
                region.project(&mut x);
                Ok((likelihood.cost(&x)?, x))
            });
            cheapest(trials)
        };
        let profile: Vec<Result<_>> = (-11..=11).into_par_iter().map(best_j).collect();
        let profile = profile.into_iter().collect::<Result<Vec<_>>>()?;
        let cost = |i: usize| profile.get(i).map_or(f64::INFINITY, |point| point.0);
        let is_dip = |&i: &usize| cost(i) < cost(i.wrapping_sub(1)) && cost(i) <= cost(i + 1);
        let mut dips: Vec<usize> = (0..profile.len()).filter(is_dip).collect();
        dips.sort_by(|&a, &b| cost(a).total_cmp(&cost(b)));
        let hopeful = dips.iter().take(3).filter(|&&i| cost(i) < 2.0 * cost(dips[0]) + RIVALRY);
        Ok(hopeful.map(|&i| profile[i].1.clone()).collect())
    }

    /// Tries many values of the one unknown that so many `atoms` are the first to show.
    fn find_interaction(&mut self, atoms: usize, fresh: &[&Tally]) -> Result<()> {
        let likelihood = self.likelihood(&up_to(fresh, self.short_limit_s(fresh)));
        let u_hz = self.unknowns.u_per_length_hz.abs();
        let (unknown, range, hz_per_unit) = match atoms {
            2 => (Unknown::ScatteringLength, [-1.5, 1.5], u_hz),
            _ => (Unknown::ThreeBodyShift, [-u_hz, u_hz], 1.0),
        };
        let width = range[1] - range[0];
        let steps = (6.0 * width * hz_per_unit / self.unknowns.j_hz).clamp(20.0, 600.0) as u32;
        let trials = (0..=steps).map(|step| {
            let mut x = self.x.clone();
            x[self.unknowns.index(unknown)] = range[0] + width * f64::from(step) / f64::from(steps);
            Ok((likelihood.cost(&x)?, x))
        });
        self.x = cheapest(trials)?.1;
        Ok(())
    }

    /// The length up to which pulses count as short; longer if few of them are.
    fn short_limit_s(&self, tallies: &[&Tally]) -> f64 {
        let mut times: Vec<f64> = tallies.iter().map(|tally| tally.pulse.time_s()).collect();
        times.sort_by(f64::total_cmp);
        let fifth = times.get(4).or(times.last()).map_or(0.0, |&fifth| fifth);
        fifth.max(SHORT_PERIODS / self.response().trap.j_hz())
    }
}

/// Of pulses with their biases, those nearest to where most atoms moved, the nearest first.
fn near_resonance(mut pulses: Vec<(f64, &Tally)>, j_hz: f64) -> Vec<&Tally> {
    let excess = |&(bias_hz, tally): &(f64, &Tally)| {
        let movement = tally.movement();
        (bias_hz, movement.moved as f64 - 0.2 * movement.shots as f64)
    };
    let excesses: Vec<(f64, f64)> = pulses.iter().map(excess).collect();
    let near = |&(centre_hz, _): &(f64, f64)| {
        let weight = |bias_hz: f64| (1.0 - ((bias_hz - centre_hz) / j_hz).abs()).max(0.0);
        (excesses.iter().map(|&(bias_hz, excess)| weight(bias_hz) * excess).sum::<f64>(), centre_hz)
    };
    let best = excesses.iter().map(near).max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
    pulses.sort_by(|a, b| (a.0 - best.1).abs().total_cmp(&(b.0 - best.1).abs()));
    pulses.into_iter().take(GRID_PULSES).map(|it| it.1).collect()
}

fn cheapest(mut trials: impl Iterator<Item = Result<(f64, Vec<f64>)>>) -> Result<(f64, Vec<f64>)> {
    trials.try_fold((f64::INFINITY, Vec::new()), |best, trial| {
        trial.map(|trial| if trial.0 < best.0 { trial } else { best })
    })
}

fn up_to<'a>(tallies: &[&'a Tally], limit_s: f64) -> Vec<&'a Tally> {
    tallies.iter().copied().filter(|tally| tally.pulse.time_s() <= limit_s).collect()
}
