//! States the result: values with their errors, and what the counts leave open.

use super::errors::{Errors, FIXING};
use super::linearised::LinearisedHubbard;
use super::search::counted;
use super::unknowns::Unknown;
use super::{Estimate, Tally, changes, traces};
use crate::base::error::Result;
use crate::base::numeric::symmetric::Spectrum;
use crate::base::progress::Progress;
use crate::base::units;
use crate::calibration::fit::{Fit, Goodness, Parameter};
use crate::physics::trap::Calibration;

impl Estimate {
    /// The final fit. What the counts do not see keeps the calibration's value.
    pub fn conclude(&mut self, tallies: &[Tally], progress: &Progress) -> Result<Fit> {
        let counted = counted(tallies);
        let (mut region, start) = (self.unknowns.region(), self.unknowns.start());
        let unseen: Vec<usize> =
            (0..start.len()).filter(|&i| !self.is_seen(self.unknowns.list[i])).collect();
        for &i in &unseen {
            (region.lower[i], region.upper[i]) = (start[i], start[i]);
        }
        let mut likelihood = self.likelihood(tallies);
        let x = likelihood.climb(&self.x, &region, 0.1, progress)?.x;
        let peak = likelihood.peak(&x)?;
        let cells = (peak.outcomes.round() as usize).saturating_sub(counted.len());
        let fixed = self.whitened().values.iter().filter(|&&gain| gain > 1.0).count();
        let mut fit = Fit {
            model: "counts of atoms, in the many-atom model".into(),
            points: counted.len(),
            ..Fit::default()
        };
        let scatter = judge(&mut fit, peak.deviance, cells.saturating_sub(fixed));
        (self.x, self.information) = (x, peak.information / scatter);

        let new = self.calibration()?;
        let sketch = LinearisedHubbard::new(&new)?;
        let at_depth = Errors::at_depth(self);
        let overall = at_depth.with_depth();
        fit.parameters = self.parameters(&new, &sketch, &overall, &at_depth)?;
        let uncertainty =
            changes::uncertainty(&new, &self.unknowns.working_drives, &sketch, &at_depth)?;
        fit.changes = changes::between(&self.unknowns.base, &new, uncertainty);
        fit.traces = traces::draw(self, &sketch, &counted, &peak.chances)?;
        fit.notes.extend(self.left_open(&sketch, &at_depth));
        self.object(&mut fit, &at_depth);
        Ok(fit)
    }

    /// The information in units of the spreads, without the common depth and what is not seen.
    fn whitened(&self) -> Spectrum {
        let list = &self.unknowns.list;
        let counts = |i: usize| list[i] != Unknown::Depth && self.is_seen(list[i]);
        let spread = |i: usize| if counts(i) { list[i].spread() } else { 0.0 };
        Spectrum::of(self.information.map_with_location(|i, j, entry| {
            entry * spread(i) * spread(j) - f64::from(i == j && !counts(i))
        }))
    }

    /// J, U and the biases are what the atoms see, so the common depth adds nothing to their errors.
    fn parameters(
        &self,
        new: &Calibration,
        sketch: &LinearisedHubbard,
        overall: &Errors<'_>,
        at_depth: &Errors<'_>,
    ) -> Result<Vec<Parameter>> {
        use Unknown::{Balance, Misread, ScatteringLength, Slope, Waist};
        let wells = self.unknowns.wells();
        let value = |unknown| self.x[self.unknowns.index(unknown)];
        let relative = |name: &str, value: f64, sigma: f64, unit| {
            Parameter::new(name, value, value.abs() * sigma, unit)
        };
        let mut found = Vec::new();
        for pair in (0..wells - 1).filter(|&pair| at_depth.fixes(Balance(pair))) {
            let name = if wells == 2 { "balance".into() } else { format!("balance_{}", pair + 1) };
            let terms = self.unknowns.whole_balance(pair);
            let balance = self.unknowns.sum(&self.x, &terms);
            found.push(Parameter::new(name, balance, overall.of_sum(&terms), "1"));
        }
        if at_depth.fixes(Waist) {
            let sigma = at_depth.of_sum(&[(Waist, sketch.by_waist[0])]);
            found.push(relative("j", sketch.trap.j_hz(), sigma, "Hz"));
            found.push(relative("waist", new.trap.waist_m, overall.of(Waist), "m"));
        }
        if at_depth.fixes(ScatteringLength) {
            let sigma = at_depth.of_sum(&[(Waist, sketch.by_waist[1]), (ScatteringLength, 1.0)]);
            found.push(relative("u", sketch.trap.u_hz(), sigma, "Hz"));
            let (length, sigma) = (new.atom.scattering_length_m, overall.of(ScatteringLength));
            found.push(relative("scattering_length", length, sigma, "m"));
        }
        for well in (0..wells).filter(|&well| at_depth.fixes(Slope(well))) {
            let (tweezer, drive) = (&new.tweezers[well], self.unknowns.working_drives[well]);
            let rise = (tweezer.depth_hz(drive)? - tweezer.depth_hz(drive - 1e-7)?) / 1e-7;
            let bias = rise * sketch.bias_by_depth[(well.min(wells - 2), well)];
            let name = format!("bias_per_drive_{}", well + 1);
            found.push(relative(&name, bias, at_depth.of(Slope(well)), "Hz"));
        }
        for well in (0..wells).filter(|&well| at_depth.fixes(Misread(well))) {
            let name = format!("detection_error_{}", well + 1);
            found.push(Parameter::new(name, value(Misread(well)), overall.of(Misread(well)), "1"));
        }
        Ok(found)
    }

    fn left_open(&self, sketch: &LinearisedHubbard, at_depth: &Errors<'_>) -> Vec<String> {
        let list = &self.unknowns.list;
        let mut notes = Vec::new();
        if at_depth.fixes(Unknown::Waist) {
            notes.push(format!(
                "the counts fix J, but hardly tell the waist from the common depth. The depth is \
                 taken to be right to 1 %, which is worth {} % of the waist; `refit \
                 trap-frequency` measures it",
                units::format_digits((sketch.by_depth[0] / sketch.by_waist[0]).abs(), "", 2)
            ));
        }
        if self.unknowns.has_bends() {
            notes.push(
                "the curves bend otherwise than the calibration had them, so they are now tables, \
                 corrected near the working drives"
                    .into(),
            );
        }
        let unseen = list.iter().filter(|&&it| it != Unknown::Depth && !self.is_seen(it));
        let unseen: Vec<String> = unseen.map(|unknown| unknown.describe()).collect();
        if !unseen.is_empty() {
            notes.push(format!("not fixed by these counts, and left alone: {}", unseen.join("; ")));
        }
        let Spectrum { values, vectors } = self.whitened();
        for (_, direction) in values
            .iter()
            .zip(vectors.column_iter())
            .filter(|(gain, _)| (-0.5..FIXING).contains(*gain))
        {
            let largest = direction.amax();
            let involved =
                list.iter().zip(&direction).filter(|(_, part)| part.abs() > 0.02 * largest);
            let names: Vec<String> = involved.map(|(unknown, _)| unknown.describe()).collect();
            notes.push(format!(
                "these trade against each other, so only their joint effect is fixed: {}",
                names.join("; ")
            ));
        }
        notes
    }

    fn object(&self, fit: &mut Fit, at_depth: &Errors<'_>) {
        for &(pair, distance) in &self.rivals {
            fit.objections.push(format!(
                "{} has two values that fit, {} % apart; add short pulses at other tilts",
                Unknown::Balance(pair).describe(),
                units::format_digits(100.0 * distance, "", 2)
            ));
        }
        let of_trap = |unknown: &&Unknown| !matches!(unknown, Unknown::Depth | Unknown::Misread(_));
        if !self.unknowns.list.iter().filter(of_trap).any(|&unknown| at_depth.fixes(unknown)) {
            fit.objections.push("the counts fix nothing; add pulses near a resonance".into());
        }
        let region = self.unknowns.region();
        for (i, unknown) in self.unknowns.list.iter().enumerate() {
            let is_too_low =
                self.x[i] <= region.lower[i] && !matches!(unknown, Unknown::Misread(_));
            if *unknown != Unknown::Depth && (is_too_low || self.x[i] >= region.upper[i]) {
                fit.objections.push(format!("{} ran to the end of its range", unknown.describe()));
            }
        }
    }
}

/// Records the goodness of fit, and returns the factor by which the variances must grow.
fn judge(fit: &mut Fit, deviance: f64, degrees_of_freedom: usize) -> f64 {
    if degrees_of_freedom == 0 {
        fit.objections.push("there are too few pulses to test the fit".into());
        return 1.0;
    }
    let reduced = deviance / degrees_of_freedom as f64;
    let by_chance = (2.0 / degrees_of_freedom as f64).sqrt();
    fit.goodness =
        Goodness { degrees_of_freedom, reduced_chi_squared: Some(reduced), ..Goodness::default() };
    let scatter = format!(
        "the counts scatter {:.1} times more than shot noise allows; drift, dephasing or a wrong \
         trap would do that, and shorter pulses suffer less",
        reduced.sqrt()
    );
    if reduced > 2.5 + 4.0 * by_chance {
        fit.objections.push(scatter);
    } else if reduced > 1.0 + 4.0 * by_chance {
        fit.warnings.push(scatter + ". The errors are widened to match");
    } else {
        return 1.0;
    }
    reduced
}
