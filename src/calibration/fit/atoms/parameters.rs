//! The fitted values, with their errors.

use nalgebra::DVector;

use super::conclusion::Motion;
use super::errors::Errors;
use super::response::Barrier;
use super::unknown::Unknown;
use super::{Aim, Estimate};
use crate::base::error::Result;
use crate::calibration::fit::Parameter;
use crate::physics::trap::{Calibration, TrapModel};

/// How well a waist that is not fitted is taken to be known.
const WAIST_SPREAD: f64 = 0.01;

impl Estimate {
    /// `new` is the fitted calibration and `trap` its solution.
    pub(super) fn parameters(
        &self,
        new: &Calibration,
        trap: &TrapModel,
        errors: &Errors<'_>,
        motion: &Motion,
    ) -> Result<Vec<Parameter>> {
        let (wells, overall) = (self.unknowns.wells(), errors.with_depth());
        let of_pair = |name: &str, pair: usize| match wells {
            2 => name.to_owned(),
            _ => format!("{name}_{}", pair + 1),
        };
        let mut found = Vec::new();
        for pair in (0..wells - 1).filter(|&pair| errors.fixes(Unknown::Balance(pair))) {
            let weights = self.unknowns.balance_weights(pair, self.now);
            let balance = weights.dot(&DVector::from_column_slice(&self.x));
            let sigma = overall.of_balance(&weights);
            found.push(Parameter::new(of_pair("balance", pair), balance, sigma, "1"));
        }
        found.push(Parameter::new("balance_noise", motion.jitter.0, motion.jitter.1, "1"));
        let fastest = motion.drifts.iter().max_by(|a, b| a.0.abs().total_cmp(&b.0.abs()));
        found.extend(fastest.map(|it| Parameter::new("balance_drift", it.0, it.1, "1")));
        for (pair, drift) in motion.drifts.iter().enumerate().filter(|_| wells > 2) {
            found.push(Parameter::new(of_pair("balance_drift", pair), drift.0, drift.1, "1"));
        }
        if self.unknowns.aim != Aim::Balance {
            found.extend(self.of_trap(new, trap, errors, &overall)?);
        }
        let misreads =
            (0..wells).map(|it| (format!("detection_error_{}", it + 1), Unknown::Misread(it)));
        for (name, unknown) in misreads.chain([("hot_atoms".into(), Unknown::Stuck(1))]) {
            if errors.fixes(unknown) {
                found.push(Parameter::new(name, self.value(unknown), overall.of(unknown), "1"));
            }
        }
        Ok(found)
    }

    /// J, U and the biases are what the atoms see, so the common depth adds nothing to their errors.
    fn of_trap(
        &self,
        new: &Calibration,
        trap: &TrapModel,
        errors: &Errors<'_>,
        overall: &Errors<'_>,
    ) -> Result<Vec<Parameter>> {
        use Unknown::{Compression, ScatteringLength, Slope, ThreeBodyShift};
        let (response, felt) = (self.response(), self.sensitivities(self.now)?.remove(0));
        let relative = |name: &str, value: f64, sigma: f64, unit| {
            Parameter::new(name, value, value.abs() * sigma, unit)
        };
        let mut found = Vec::new();
        if errors.fixes(Unknown::Barrier) {
            found.push(relative("j", trap.j_hz(), errors.of_sum(&felt.j), "Hz"));
            let mut sigma = overall.of(Unknown::Barrier);
            if self.unknowns.barrier == Barrier::Separation {
                let narrower = Barrier::Waist.scaled(new.trap, 1.0 - WAIST_SPREAD);
                let change =
                    (TrapModel::of(new.atom, narrower, trap.wells())?.j_hz() / trap.j_hz()).ln();
                let own = sigma.hypot(change / response.by_barrier.j);
                found.push(relative("separation", new.trap.separation_m, own, "m"));
                sigma = WAIST_SPREAD;
            }
            found.push(relative("waist", new.trap.waist_m, sigma, "m"));
        }
        if errors.fixes(ScatteringLength) {
            found.push(Parameter::new("u", trap.u_hz(), errors.of_sum(&felt.u_hz), "Hz"));
            let sigma = overall.of(ScatteringLength) * self.unknowns.length_m.abs();
            found.push(Parameter::new(
                "scattering_length",
                new.atom.scattering_length_m,
                sigma,
                "m",
            ));
        }
        if errors.fixes(ThreeBodyShift) {
            let (shift_hz, sigma) = (new.atom.three_body_shift_hz, overall.of(ThreeBodyShift));
            found.push(Parameter::new("three_body_shift", shift_hz, sigma, "Hz"));
        }
        if errors.fixes(Compression) {
            let (factor, sigma) = (new.deflector.cross_compression, overall.of(Compression));
            found.push(Parameter::new("cross_compression", factor, sigma, "1"));
        }
        let drives = &self.unknowns.working_drives;
        for well in (0..trap.wells()).filter(|&well| errors.fixes(Slope(well))) {
            let mut less = drives.clone();
            less[well] -= 1e-7;
            let bias_hz = |drives| {
                Ok(response.biases_hz(&new.depths_hz(drives)?)[well.min(trap.wells() - 2)])
            };
            let rise: Result<f64> =
                bias_hz(drives).and_then(|here: f64| Ok(here - bias_hz(&less)?));
            let name = format!("bias_per_drive_{}", well + 1);
            found.push(relative(&name, rise? / 1e-7, errors.of(Slope(well)), "Hz"));
        }
        Ok(found)
    }
}
