//! The largest model that a waveform can afford, and how far its fidelity can be trusted.

mod range;
#[cfg(test)]
mod tests;
mod uncertainty;

use super::prediction::ModelKind;
use crate::base::error::Result;
use crate::control::problem::TrapProblem;
use crate::physics::atoms::{Amplitudes, LowestBand};
use crate::physics::trap::{Calibration, Waveform};

/// The floating-point operations that an evolution may take: some 40 ms for a model
/// beyond the sufficient one, some seconds to need no folding, and some tens of seconds at most.
const SPARE_WORK: f64 = 1.2e9;
const WHOLE_WORK: f64 = 3e11;
const MAX_WORK: f64 = 6e11;
/// The orbitals a well that suffice for the leakage, and for the lowest band's energies. Smaller
/// models can agree with each other and still be off.
const SUFFICIENT: [usize; 2] = [4, 5];
/// A fidelity with a greater uncertainty than this is an estimate.
const CONVERGED: f64 = 2e-3;

/// What the atoms reach, and how far that can be trusted.
pub(super) struct Assessment {
    /// One entry a branch.
    pub reached: Vec<Amplitudes>,
    /// A bound on the error of the fidelity of `reached`.
    pub uncertainty: f64,
    /// False when that fidelity is only an estimate.
    pub converged: bool,
    /// Why it is only an estimate, as warnings.
    pub caveats: Vec<String>,
    pub kind: ModelKind,
    /// Whether the model has higher bands, so that what `reached` lacks in norm is the leakage.
    pub has_leakage: bool,
    /// The model in words, for people.
    pub description: String,
    /// For the one-dimensional model: roughly what the transverse directions would add to the
    /// fidelity.
    pub transverse_change: Option<f64>,
}

/// The model that judges one waveform.
pub(super) struct FidelityModel<'a> {
    problem: &'a TrapProblem<'a>,
    light: &'a Waveform,
    span: &'a [[f64; 2]],
    /// The orbitals of the model that gives the lowest band's energies.
    orbitals: usize,
    /// Those of the many-atom model that is evolved, if any is affordable.
    evolved: Option<usize>,
}

impl<'a> FidelityModel<'a> {
    /// `span` holds the tilts of `light`, with their errors.
    pub fn of(
        problem: &'a TrapProblem<'a>,
        light: &'a Waveform,
        span: &'a [[f64; 2]],
    ) -> Result<Self> {
        let wells = problem.model.wells();
        let orbitals = problem.orbitals + wells;
        let needed =
            problem.affordable_up_to(orbitals.min(SUFFICIENT[0] * wells), light, MAX_WORK)?;
        let evolved = needed.max(problem.affordable_up_to(orbitals, light, SPARE_WORK)?);
        let mut model = Self { problem, light, span, orbitals, evolved };
        // Folded models that have not converged correct each other less well than they should.
        if evolved < Some(orbitals)
            && !model.quick_model(problem.calibration)?.iter().all(LowestBand::is_converged)
        {
            let whole = problem.affordable_up_to(orbitals, light, WHOLE_WORK)?;
            model.evolved = whole.filter(|&whole| whole == orbitals).or(evolved);
        }
        Ok(model)
    }

    pub fn assess(&self) -> Result<Assessment> {
        let (problem, wells) = (self.problem, self.problem.model.wells());
        let smaller = Self {
            orbitals: self.orbitals - wells,
            evolved: self.evolved.map(|orbitals| orbitals - wells),
            ..*self
        };
        // Folding is parallel in itself, and what two tasks both need is built before them.
        self.fold()?;
        smaller.fold()?;
        let quick = self.quick_model(problem.calibration)?;
        let reached = |model: &Self| model.reached_in(problem.calibration, self.light);
        let (reached, (rougher, variants)) =
            rayon::join(|| reached(self), || (reached(&smaller), self.variants(&quick)));
        let (reached, variants) = (reached?, variants?);
        let uncertainty = self.uncertainty(&reached, &rougher?, &variants);

        let mut reasons = range::exceeded(problem, self.light);
        if self.evolved.is_none_or(|evolved| evolved < SUFFICIENT[0] * wells)
            || self.orbitals < SUFFICIENT[1] * wells
        {
            reasons.push(
                "a converged model of so many atoms and so long a sequence is too large".into(),
            );
        }
        if reasons.is_empty() && problem.interaction_error(self.orbitals)?.is_unbounded {
            reasons.push("the scattering length is too large beside the size of a well".into());
        }
        if uncertainty > CONVERGED {
            reasons.push(format!(
                "the model leaves it uncertain by {uncertainty:.1e}{}",
                variants.advice()
            ));
        }
        let is_many_atom = self.evolved >= Some(self.orbitals.min(SUFFICIENT[0] * wells));
        Ok(Assessment {
            reached,
            uncertainty,
            converged: reasons.is_empty(),
            caveats: reasons
                .iter()
                .map(|why| format!("the delivered fidelity is an estimate: {why}"))
                .collect(),
            kind: if is_many_atom { ModelKind::ManyAtom } else { ModelKind::LowestBand },
            has_leakage: self.evolved.is_some(),
            description: self.description()?,
            transverse_change: variants.transverse_change,
        })
    }

    /// What each branch reaches in a lab whose trap and light differ a little from the believed.
    pub fn reached_in(
        &self,
        calibration: &Calibration,
        light: &Waveform,
    ) -> Result<Vec<Amplitudes>> {
        let (problem, orbitals) = (self.problem, self.orbitals);
        match self.evolved {
            Some(evolved) => {
                problem.reached_corrected(calibration, [evolved, orbitals], light, self.span)
            }
            None => Ok(problem.reached(&problem.folded(calibration, orbitals, self.span)?, light)),
        }
    }

    /// Builds the lowest-band models that [`Self::reached_in`] uses, if any.
    fn fold(&self) -> Result<()> {
        if self.evolved != Some(self.orbitals) {
            for orbitals in self.evolved.into_iter().chain([self.orbitals]) {
                self.problem.folded(self.problem.calibration, orbitals, self.span)?;
            }
        }
        Ok(())
    }

    /// A small lowest-band model, which serves to find what a change does.
    fn quick_model(&self, calibration: &Calibration) -> Result<Vec<LowestBand>> {
        let (problem, wells) = (self.problem, self.problem.model.wells());
        let orbitals = (problem.orbitals - wells).max(2 * wells).min(problem.orbitals);
        problem.folded(calibration, orbitals, self.span)
    }

    fn description(&self) -> Result<String> {
        let (problem, orbitals) = (self.problem, self.orbitals);
        let models = problem.many_atom(problem.calibration, orbitals)?;
        let states = models.iter().map(|model| model.states()).max().unwrap_or(0);
        let sizes = format!("{orbitals} orbitals ({states} states)");
        let check = format!("checked against {}", problem.orbitals);
        Ok(match self.evolved {
            Some(evolved) if evolved == orbitals => {
                format!("many-atom model with {sizes}, {check}")
            }
            Some(evolved) => {
                format!("many-atom model with {sizes}, evolved in {evolved} and {check}")
            }
            None => format!(
                "lowest-band model without leakage, as the many-atom model is too large to evolve; \
                 folded from {sizes}, {check}"
            ),
        })
    }
}
