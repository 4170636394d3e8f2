//! The last fit, and the decision on which of the lab's flaws the counts really show.

use super::errors::Errors;
use super::estimate::{Tolerance, covariance};
use super::unknown::Unknown;
use super::{Aim, Estimate, Tally, traces};
use crate::base::error::Result;
use crate::base::numeric::least_squares::Region;
use crate::base::progress::Progress;
use crate::calibration::fit::{Change, Fit, Goodness};
use crate::physics::trap::TrapModel;

/// The model's name in the history, by which a calibration's user is told of an outdated fit.
pub(crate) const MODEL: &str = "counts of atoms, in the many-atom model, with jitter and drift";
/// Jitter is taken for real if it lowers the deviance by this much. Chance does so once in 4000.
const JITTER_EVIDENCE: f64 = 12.0;
/// So many standard errors make a drift or a change real.
pub(super) const SIGNIFICANT: f64 = 3.5;

/// What the counts show of a balance that moves.
pub(super) struct Motion {
    /// The rms from shot to shot, zero unless it is real, and its standard error.
    pub jitter: (f64, f64),
    /// Each pair's change with each shot, and its standard error.
    pub drifts: Vec<(f64, f64)>,
    /// The order of the pulses hides any drift, so that none is assumed.
    pub is_drift_hidden: bool,
}

impl Estimate {
    /// The final fit. What the counts do not see keeps the calibration's value.
    pub fn conclude(&mut self, tallies: &[Tally], progress: &Progress) -> Result<Fit> {
        self.take_in(tallies);
        let is_counted = |tally: &&Tally| tally.seen_by(self.camera).iter().any(|&shots| shots > 0);
        let all: Vec<&Tally> = tallies.iter().filter(is_counted).collect();
        self.weigh(&all)?;
        let is_of_trap = self.unknowns.aim != Aim::Balance;
        if is_of_trap && !self.unknowns.has_bends() {
            self.try_bends(&all, self.likelihood(&all).cost(&self.x)?, progress)?;
        }
        let hidden_drifts = self.hold_hidden_drifts();
        let mut region = self.unknowns.region();
        for &unseen in self.unknowns.list.iter().filter(|&&it| it.is_of_trap() && !self.is_seen(it))
        {
            self.hold(&mut region, unseen);
        }
        let cost = self.climb(&all, &region, Tolerance::FINE, progress)?;
        self.weigh(&all)?;

        let (new, errors) = (self.calibration()?, Errors::at_depth(self));
        let trap = TrapModel::new(&new)?;
        let drift = |pair| (self.value(Unknown::Drift(pair)), errors.of(Unknown::Drift(pair)));
        let motion = Motion {
            jitter: self.jitter(&all, region, cost, progress)?,
            is_drift_hidden: hidden_drifts.is_some(),
            drifts: hidden_drifts.unwrap_or_else(|| (0..trap.wells() - 1).map(drift).collect()),
        };
        let mut fit = Fit {
            model: MODEL.into(),
            points: all.len(),
            parameters: self.parameters(&new, &trap, &errors, &motion)?,
            changes: self.changes(&new, &trap, &errors)?,
            traces: traces::draw(self, &all)?,
            notes: self.notes(&errors, &motion)?,
            ..Fit::default()
        };
        if is_of_trap {
            fit.changes.extend(self.noise_change(motion.jitter.0, &errors));
        }
        fit.warnings.extend(self.warnings(&errors, &motion));
        self.judge(&mut fit, &errors);
        Ok(fit)
    }

    fn hold(&self, region: &mut Region, unknown: Unknown) {
        let i = self.unknowns.index(unknown);
        (region.lower[i], region.upper[i]) = (self.unknowns.start[i], self.unknowns.start[i]);
    }

    /// Holds the drifts at zero if the counts show none, and allowing for one would throw away
    /// most of what they tell of the balance. Returns them with their errors if so.
    fn hold_hidden_drifts(&mut self) -> Option<Vec<(f64, f64)>> {
        let (errors, pairs) = (Errors::at_depth(self), 0..self.unknowns.wells() - 1);
        let mut steady = self.unknowns.clone();
        steady.set_spreads(|it| matches!(it, Unknown::Drift(_)), 0.0);
        let without = covariance(&self.information, &steady.spreads);
        let is_hidden = |pair: usize| {
            let balance = self.unknowns.balance_weights(pair, self.now);
            errors.of_sum(&balance) > 5.0 * balance.dot(&(&without * &balance)).sqrt()
        };
        let drifts = pairs.clone().map(Unknown::Drift);
        let is_seen = |drift| self.value(drift).abs() > 2.5 * errors.of(drift);
        if self.wanders() || drifts.clone().any(is_seen) || !pairs.clone().any(is_hidden) {
            return None;
        }
        let drifts = drifts.map(|drift| (0.0, errors.of(drift))).collect();
        self.unknowns = steady;
        Some(drifts)
    }

    /// The jitter and its error, by the ratio of the likelihoods with it, at `cost`, and without.
    fn jitter(
        &self,
        all: &[&Tally],
        mut region: Region,
        cost: f64,
        progress: &Progress,
    ) -> Result<(f64, f64)> {
        let (variance, error) =
            (self.value(Unknown::Jitter), Errors::at_depth(self).of(Unknown::Jitter));
        self.hold(&mut region, Unknown::Jitter);
        let is_real = variance > 6.0 * error
            || variance > error && {
                let without = self.likelihood(all).climb(&self.x, &region, 0.5, progress)?;
                without.cost - cost > JITTER_EVIDENCE * self.agreement.reduced().max(1.0)
            };
        let unit = self.unknowns.balance_per_j;
        Ok(match is_real {
            true => (variance.sqrt() * unit, error / (2.0 * variance.sqrt()) * unit),
            false => (0.0, (variance + error).sqrt() * unit),
        })
    }

    /// A stated jitter stays until the counts show another, or rule it out.
    fn noise_change(&self, jitter: f64, errors: &Errors<'_>) -> Option<Change> {
        let stated = self.unknowns.base.noise.as_ref().map_or(0.0, |noise| noise.balance);
        let most = self.value(Unknown::Jitter) + SIGNIFICANT * errors.of(Unknown::Jitter);
        let is_ruled_out = stated > most.sqrt() * self.unknowns.balance_per_j;
        (jitter > 0.0 || is_ruled_out).then_some(Change::BalanceNoise { rms: jitter })
    }

    /// Records the goodness of fit, and any reason not to use it.
    fn judge(&self, fit: &mut Fit, errors: &Errors<'_>) {
        let (agreement, unknowns) = (self.agreement, &self.unknowns);
        let scatter = format!(
            "the counts scatter {:.1} times more than shot noise, jitter and drift allow; a jump \
             of the balance or a wrong trap would do that, and shorter pulses suffer less",
            agreement.reduced().sqrt()
        );
        if agreement.degrees_of_freedom == 0 {
            fit.objections.push("there are too few pulses to test the fit".into());
        } else {
            fit.goodness = Goodness {
                degrees_of_freedom: agreement.degrees_of_freedom,
                reduced_chi_squared: Some(agreement.reduced()),
                ..Goodness::default()
            };
            if agreement.is_poor() {
                fit.objections.push(scatter);
            } else if agreement.scatter() > 1.0 {
                fit.warnings.push(scatter + ". The errors are widened to match");
            }
        }
        fit.objections.extend(self.rivals.iter().map(|&(pair, distance)| {
            format!(
                "{} has two values that fit, {} apart; add short pulses at other tilts",
                Unknown::Balance(pair).describe(unknowns.barrier),
                super::notes::percent(distance)
            )
        }));
        if !unknowns.list.iter().any(|&unknown| unknown.is_of_trap() && errors.fixes(unknown)) {
            fit.objections.push("the counts fix nothing; add pulses near a resonance".into());
        }
        let region = unknowns.region();
        for (i, unknown) in
            unknowns.list.iter().enumerate().filter(|it| unknowns.spreads[it.0] > 0.0)
        {
            let is_too_low = self.x[i] <= region.lower[i] && self.x[i] < 0.0;
            if is_too_low || self.x[i] >= region.upper[i] {
                let name = unknown.describe(unknowns.barrier);
                fit.objections.push(format!("{name} ran to the end of its range"));
            }
        }
        fit.objections.dedup();
    }
}
