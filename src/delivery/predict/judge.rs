//! The best model that a waveform can afford.

use num_complex::Complex64;

use super::prediction::ModelKind;
use crate::atoms::{self, Amplitudes};
use crate::delivery::errors::Errors;
use crate::delivery::scene::Scene;
use crate::error::Result;
use crate::light::Waveform;

/// The floating-point operations that the many-atom model may take: some tens of seconds.
const MAX_WORK: f64 = 5e11;
/// The share of that work for a small model beside the lowest-band one.
const SMALL_SHARE: f64 = 0.15;
/// Smaller models can agree with each other and still be off.
const FEWEST_ORBITALS: usize = 10;

pub(super) struct Judge<'a> {
    scene: &'a Scene<'a>,
    light: &'a Waveform,
    span: &'a [[f64; 2]],
    method: Method,
}

#[derive(Clone, Copy, PartialEq)]
enum Method {
    ManyAtom,
    /// The lowest-band model, plus what folding takes from a many-atom model of this many orbitals.
    Mended(usize),
    LowestBand,
}

impl<'a> Judge<'a> {
    /// For models of up to `orbitals`. `span` holds the tilts of `light`, with their errors.
    pub fn new(
        scene: &'a Scene<'a>,
        light: &'a Waveform,
        span: &'a [[f64; 2]],
        orbitals: usize,
    ) -> Result<Self> {
        let method =
            if scene.work(&scene.many_atom(scene.calibration, orbitals)?, light) <= MAX_WORK {
                Method::ManyAtom
            } else {
                scene
                    .affordable(light, SMALL_SHARE * MAX_WORK)?
                    .map_or(Method::LowestBand, Method::Mended)
            };
        Ok(Self { scene, light, span, method })
    }

    /// What each branch reaches in a lab with `errors`.
    pub fn reached(&self, errors: Errors, orbitals: usize) -> Result<Vec<Amplitudes>> {
        let scene = self.scene;
        let (calibration, light) =
            (errors.calibration(scene.calibration), errors.light(scene, self.light));
        let in_full =
            |orbitals| scene.reached_in_full(&scene.many_atom(&calibration, orbitals)?, &light);
        let folded = |orbitals| {
            scene
                .folded(&calibration, orbitals, self.span)
                .map(|bands| scene.reached(&bands, &light))
        };
        match self.method {
            Method::ManyAtom => in_full(orbitals),
            Method::LowestBand => folded(orbitals),
            Method::Mended(small) if small == orbitals => in_full(small),
            Method::Mended(small) => {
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
        let states = atoms::dimension(self.scene.goal.most_atoms(), orbitals);
        let sizes = format!(
            "{orbitals} orbitals ({states} states), checked against {}",
            self.scene.orbitals
        );
        let too_large = "as the many-atom model is too large to evolve";
        match self.method {
            Method::ManyAtom if self.is_large_enough(orbitals) => {
                format!("many-atom model with {sizes}")
            }
            Method::ManyAtom => format!(
                "words from the lowest-band model, in a many-atom model cut to {sizes}, as a converged one is too large"
            ),
            Method::Mended(small) => format!(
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
    use crate::light::{Calibration, Piece};
    use crate::task::Task;
    use crate::watch::Watch;

    #[test]
    fn a_small_model_mends_most_of_what_folding_loses() {
        let (calibration, watch) = (Calibration::reference(), Watch::default());
        let scene =
            Scene::new(&Task::Noon { atoms: 3, phase_rad: None }, &calibration, &watch).unwrap();
        let at = |tilt: f64| scene.frame.depths_hz(&[tilt]);
        let pieces =
            [-2.0, 0.0, 2.0].map(|tilt| Piece { depths_hz: at(tilt), duration_s: 1.1e-3 }).into();
        let light =
            Waveform { first_hz: at(-5.0), start_s: 0.0, pieces, last_hz: at(5.0), tail_s: 0.0 };
        let span = scene.frame.span(&light, 0.1);
        let [exact, mended, folded] = [Method::ManyAtom, Method::Mended(6), Method::LowestBand]
            .map(|method| {
                let judge = Judge { scene: &scene, light: &light, span: &span, method };
                judge.reached(Errors::default(), 10).unwrap()[0]
                    .map(|amplitude| amplitude.norm_sqr())
            });
        assert!((mended - &exact).norm() < 0.4 * (folded - &exact).norm());
    }
}
