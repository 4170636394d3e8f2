//! The best model that a waveform can afford.

use num_complex::Complex64;

use super::prediction::ModelKind;
use crate::base::error::Result;
use crate::control::lab_errors::LabErrors;
use crate::control::problem::TrapProblem;
use crate::physics::atoms::{self, Amplitudes};
use crate::physics::trap::Waveform;

/// The floating-point operations that the many-atom model may take: some tens of seconds.
const MAX_WORK: f64 = 5e11;
/// The share of that work for a small model beside the lowest-band one.
const SMALL_SHARE: f64 = 0.15;
/// Smaller models can agree with each other and still be off.
const FEWEST_ORBITALS: usize = 10;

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

    /// What each branch reaches in a lab with `errors`.
    pub fn reached(&self, errors: LabErrors, orbitals: usize) -> Result<Vec<Amplitudes>> {
        let problem = self.problem;
        let (calibration, light) =
            (errors.calibration(problem.calibration), errors.light(problem, self.light));
        let in_full =
            |orbitals| problem.reached_in_full(&problem.many_atom(&calibration, orbitals)?, &light);
        let folded = |orbitals| {
            problem
                .folded(&calibration, orbitals, self.span)
                .map(|bands| problem.reached(&bands, &light))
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
    use crate::physics::trap::{Calibration, Piece};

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
                fidelity_model.reached(LabErrors::default(), 10).unwrap()[0]
                    .map(|amplitude| amplitude.norm_sqr())
            });
        assert!((mended - &exact).norm() < 0.4 * (folded - &exact).norm());
    }
}
