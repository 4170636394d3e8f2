//! What a fit of counts writes into the calibration.

use nalgebra::DVector;

use super::errors::{Errors, Sensitivity};
use super::response::Barrier;
use super::unknown::Unknown;
use super::{Aim, Estimate};
use crate::base::error::Result;
use crate::base::numeric::statistics::mean;
use crate::calibration::fit::{Change, Fit};
use crate::physics::lab::{ErrorSource, Uncertainty};
use crate::physics::trap::{Calibration, TrapModel};

/// Makes the calibration say whether its values come from simulated atoms.
pub(crate) fn mark_origin(fit: &mut Fit, old: &Calibration, is_simulated: bool) {
    let is_barrier =
        |change: &Change| matches!(change, Change::Waist { .. } | Change::Separation { .. });
    if is_simulated && !old.is_simulated && !fit.changes.is_empty() {
        fit.changes.push(Change::Simulated(true));
    } else if !is_simulated && old.is_simulated && fit.changes.iter().any(is_barrier) {
        fit.changes.push(Change::Simulated(false));
        if !fit.changes.iter().any(|change| matches!(change, Change::ScatteringLength { .. })) {
            fit.warnings.push(
                "these counts leave `scattering_length` as a dry run had it; check it, or \
                 calibrate with two atoms"
                    .into(),
            );
        }
    }
}

impl Estimate {
    /// `new` is the fitted calibration and `trap` its solution.
    pub(super) fn changes(
        &self,
        new: &Calibration,
        trap: &TrapModel,
        errors: &Errors<'_>,
    ) -> Result<Vec<Change>> {
        let old = &self.unknowns.base;
        let mut changes = match self.unknowns.aim {
            Aim::Balance => between(old, &rebalanced(old, &new.drives(trap.untilted_hz())?)?),
            Aim::Trap { .. } => between(old, new),
        };
        let uncertainty = self.uncertainty(trap, errors)?;
        if uncertainty != old.uncertainty {
            changes.push(Change::Uncertainty(uncertainty.into()));
        }
        Ok(changes)
    }

    /// The new table, from the `errors` at a known common depth.
    ///
    /// The errors of waist, separation and depth cancel in J, so the entry of the fitted length
    /// stands for all three, and the other two are cleared.
    fn uncertainty(&self, trap: &TrapModel, errors: &Errors<'_>) -> Result<Uncertainty> {
        let (response, pairs) = (self.response(), self.sensitivities(self.now)?);
        let worst = |of: &dyn Fn(usize, &Sensitivity) -> DVector<f64>| {
            let each = pairs.iter().enumerate().map(|(pair, it)| of(pair, it));
            each.max_by(|a, b| errors.of_sum(a).total_cmp(&errors.of_sum(b))).unwrap_or_default()
        };
        let (mut table, mut found) = (self.unknowns.base.uncertainty, Vec::new());
        if (0..pairs.len()).all(|pair| errors.fixes(Unknown::Balance(pair))) {
            let balance = worst(&|pair, it| &it.bias_hz / response.hz_per_balance(pair));
            found.push((ErrorSource::Balance, errors.of_balance(&balance), balance));
        }
        let is_of_trap = self.unknowns.aim != Aim::Balance;
        let mut add = |source, weights| found.push((source, errors.of_sum(&weights), weights));
        let barrier = &pairs[0].j / response.by_barrier.j;
        if errors.fixes(Unknown::ScatteringLength) && trap.u_hz() != 0.0 {
            let length = &pairs[0].u_hz / trap.u_hz() - &barrier * response.by_barrier.u;
            add(ErrorSource::ScatteringLength, length);
        }
        if is_of_trap && errors.fixes(Unknown::Barrier) {
            let all = [ErrorSource::Waist, ErrorSource::Separation, ErrorSource::Depth];
            table = all.into_iter().fold(table, |table, source| table.with(source, 0.0));
            add(all[usize::from(self.unknowns.barrier == Barrier::Separation)], barrier);
        }
        let slope = worst(&|_, it| it.slope.clone());
        if is_of_trap && errors.of_sum(&slope) < 0.3 * self.unknowns.spread(Unknown::Slope(0)) {
            add(ErrorSource::Slope, slope);
        }
        for (source, sigma, _) in &found {
            table = table.with(*source, sigma.min(1.0));
        }
        // One entry stands for the balances of two pairs, and has no correlations of its own.
        found.retain(|it| it.1 > 0.0 && (pairs.len() == 1 || it.0 != ErrorSource::Balance));
        for (index, a) in found.iter().enumerate() {
            for b in &found[..index] {
                let correlation = errors.between(&a.2, &b.2) / (a.1 * b.1);
                table.correlate(a.0, b.0, correlation.clamp(-1.0, 1.0));
            }
        }
        Ok(table)
    }
}

/// `old` with only its balances changed, so that it is level at these `drives`.
fn rebalanced(old: &Calibration, drives: &[f64]) -> Result<Calibration> {
    let (level, depths_hz) = (TrapModel::new(old)?, old.depths_hz(drives)?);
    let gains = level.untilted_hz().iter().zip(depths_hz).map(|(level, now)| (level / now).ln());
    let gains: Vec<f64> = gains.collect();
    let mut new = old.clone();
    for (tweezer, gain) in new.tweezers.iter_mut().zip(&gains) {
        tweezer.full_depth_hz *= (gain - mean(&gains)).exp();
    }
    Ok(new)
}

fn between(old: &Calibration, new: &Calibration) -> Vec<Change> {
    let entries = |it: &Calibration| {
        let mut entries = vec![
            Change::Waist { metres: it.trap.waist_m },
            Change::Separation { metres: it.trap.separation_m },
            Change::ScatteringLength { metres: it.atom.scattering_length_m },
            Change::ThreeBodyShift { hz: it.atom.three_body_shift_hz },
            Change::CrossCompression { factor: it.deflector.cross_compression },
        ];
        let position = it.deflector.position_m_per_hz;
        entries.extend(position.map(|metres_per_hz| Change::DeflectorPosition { metres_per_hz }));
        for (tweezer, it) in it.tweezers.iter().enumerate() {
            entries.push(Change::FullDepth { tweezer, hz: it.full_depth_hz });
            entries.push(Change::Curve { tweezer, curve: it.curve.clone() });
        }
        entries
    };
    let pairs = entries(new).into_iter().zip(entries(old));
    pairs.filter(|(new, old)| new != old).map(|(new, _)| new).collect()
}
