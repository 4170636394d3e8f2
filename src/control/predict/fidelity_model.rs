//! The best model that a waveform can afford.

use num_complex::Complex64;

use super::prediction::ModelKind;
use crate::base::error::Result;
use crate::control::lab_errors::LabErrors;
use crate::control::problem::TrapProblem;
use crate::control::residual::residuals;
use crate::physics::atoms::{self, Amplitudes};
use crate::physics::trap::{Calibration, Waveform};

/// The floating-point operations that the many-atom model may take: some tens of seconds.
const MAX_WORK: f64 = 5e11;
/// The share of that work for a small model beside the lowest-band one.
const SMALL_SHARE: f64 = 0.15;
/// Smaller models can agree with each other and still be off.
const FEWEST_ORBITALS: usize = 10;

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

pub(super) struct FidelityModel<'a> {
    problem: &'a TrapProblem<'a>,
    light: &'a Waveform,
    span: &'a [[f64; 2]],
    method: Method,
}

#[derive(Clone, Copy, PartialEq)]
enum Method {
    ManyAtom,
    /// The lowest-band model, plus what folding takes from a many-atom model of this many orbitals.
    LeakageCorrected(usize),
    LowestBand,
}

impl<'a> FidelityModel<'a> {
    /// For models of up to `orbitals`. `span` holds the tilts of `light`, with their errors.
    pub fn new(
        problem: &'a TrapProblem<'a>,
        light: &'a Waveform,
        span: &'a [[f64; 2]],
        orbitals: usize,
    ) -> Result<Self> {
        let method = if problem.work(&problem.many_atom(problem.calibration, orbitals)?, light)
            <= MAX_WORK
        {
            Method::ManyAtom
        } else {
            problem
                .affordable(light, SMALL_SHARE * MAX_WORK)?
                .map_or(Method::LowestBand, Method::LeakageCorrected)
        };
        Ok(Self { problem, light, span, method })
    }

    /// The model that judges `light`. `span` holds its tilts, with their errors.
    pub fn of(
        problem: &'a TrapProblem<'a>,
        light: &'a Waveform,
        span: &'a [[f64; 2]],
    ) -> Result<Self> {
        Self::new(problem, light, span, problem.orbitals + problem.model.wells())
    }

    pub fn assess(&self) -> Result<Assessment> {
        let problem = self.problem;
        let larger = problem.orbitals + problem.model.wells();
        let with = |orbitals| self.reached_with(problem.calibration, self.light, orbitals);
        let (reached, rougher) = rayon::join(|| with(larger), || with(problem.orbitals));
        let (reached, rougher) = (reached?, rougher?);
        // Two fidelities can agree by chance while their states differ.
        let apart = residuals(&problem.goal, &reached) - residuals(&problem.goal, &rougher);
        let change = (problem.fidelity(&reached) - problem.fidelity(&rougher)).abs();
        let uncertainty = change.max(apart.norm_squared());
        Ok(Assessment {
            reached,
            uncertainty,
            converged: self.is_large_enough(larger) && uncertainty <= 2e-3,
            caveats: Vec::new(),
            kind: self.kind(),
            has_leakage: self.has_leakage(),
            description: self.description(larger),
            transverse_change: None,
        })
    }

    /// What each branch reaches in a lab whose trap and light differ a little from the believed.
    pub fn reached_in(
        &self,
        calibration: &Calibration,
        light: &Waveform,
    ) -> Result<Vec<Amplitudes>> {
        self.reached_with(calibration, light, self.problem.orbitals + self.problem.model.wells())
    }

    /// What each branch reaches in a lab with `errors`.
    pub fn reached(&self, errors: LabErrors, orbitals: usize) -> Result<Vec<Amplitudes>> {
        let light = errors.light(self.problem, self.light);
        self.reached_with(&errors.calibration(self.problem.calibration), &light, orbitals)
    }

    fn reached_with(
        &self,
        calibration: &Calibration,
        light: &Waveform,
        orbitals: usize,
    ) -> Result<Vec<Amplitudes>> {
        let problem = self.problem;
        let in_full =
            |orbitals| problem.reached_in_full(&problem.many_atom(calibration, orbitals)?, light);
        let folded = |orbitals| {
            problem
                .folded(calibration, orbitals, self.span)
                .map(|bands| problem.reached(&bands, light))
        };
        match self.method {
            Method::ManyAtom => in_full(orbitals),
            Method::LowestBand => folded(orbitals),
            Method::LeakageCorrected(small) if small == orbitals => in_full(small),
            Method::LeakageCorrected(small) => {
                let (large, small, small_in_full) =
                    (folded(orbitals)?, folded(small)?, in_full(small)?);
                Ok((0..large.len())
                    .map(|i| mended(&large[i], &small[i], &small_in_full[i]))
                    .collect())
            }
        }
    }

    pub fn kind(&self) -> ModelKind {
        if self.method == Method::ManyAtom { ModelKind::ManyAtom } else { ModelKind::LowestBand }
    }

    pub fn is_large_enough(&self, orbitals: usize) -> bool {
        self.method == Method::ManyAtom && orbitals >= FEWEST_ORBITALS
    }

    pub fn has_leakage(&self) -> bool {
        self.method != Method::LowestBand
    }

    pub fn description(&self, orbitals: usize) -> String {
        let states = atoms::dimension(self.problem.goal.most_atoms(), orbitals);
        let sizes = format!(
            "{orbitals} orbitals ({states} states), checked against {}",
            self.problem.orbitals
        );
        let too_large = "as the many-atom model is too large to evolve";
        match self.method {
            Method::ManyAtom if self.is_large_enough(orbitals) => {
                format!("many-atom model with {sizes}")
            }
            Method::ManyAtom => format!(
                "words from the lowest-band model, in a many-atom model cut to {sizes}, as a converged one is too large"
            ),
            Method::LeakageCorrected(small) => format!(
                "lowest-band model, {too_large}; folded from {sizes}, with the leakage of {small}"
            ),
            Method::LowestBand => {
                format!("lowest-band model without leakage, {too_large}; folded from {sizes}")
            }
        }
    }
}

/// `large`, plus the difference between a small model in full and folded.
fn mended(large: &Amplitudes, small: &Amplitudes, small_in_full: &Amplitudes) -> Amplitudes {
    // Each model has a global phase of its own.
    let in_phase = |state: &Amplitudes| state * Complex64::cis(state.dotc(small).arg());
    let kept = small_in_full.norm();
    let whole = in_phase(small_in_full).scale(small.norm() / kept.max(f64::MIN_POSITIVE));
    (in_phase(large) + whole - small).normalize().scale(kept)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::progress::Progress;
    use crate::physics::task::Task;
    use crate::physics::trap::Piece;

    #[test]
    fn a_small_model_mends_most_of_what_folding_loses() {
        let (calibration, progress) = (Calibration::reference(), Progress::default());
        let problem =
            TrapProblem::new(&Task::Noon { atoms: 3, phase_rad: None }, &calibration, &progress)
                .unwrap();
        let at = |tilt: f64| problem.frame.depths_hz(&[tilt]);
        let pieces =
            [-2.0, 0.0, 2.0].map(|tilt| Piece { depths_hz: at(tilt), duration_s: 1.1e-3 }).into();
        let light =
            Waveform { first_hz: at(-5.0), start_s: 0.0, pieces, last_hz: at(5.0), tail_s: 0.0 };
        let span = problem.frame.span(&light, 0.1);
        let [exact, mended, folded] =
            [Method::ManyAtom, Method::LeakageCorrected(6), Method::LowestBand].map(|method| {
                let fidelity_model =
                    FidelityModel { problem: &problem, light: &light, span: &span, method };
                fidelity_model.reached_with(&calibration, &light, 10).unwrap()[0]
                    .map(|amplitude| amplitude.norm_sqr())
            });
        assert!((mended - &exact).norm() < 0.4 * (folded - &exact).norm());
    }
}
