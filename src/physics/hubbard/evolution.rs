//! States carried through a sequence in two wells, with their exact derivatives.
//!
//! In the eigenbasis of a step, ∂ exp(−iHt) has the entries (∂H)ₐᵦ (e^(−iEₐt) − e^(−iEᵦt)) / (Eₐ − Eᵦ).

use nalgebra::DMatrix;
use num_complex::Complex64;

use super::model::{Hubbard, Propagator};
use crate::physics::task::Step;

/// An evolution, with what its derivatives need.
pub(crate) struct Evolution {
    model: Hubbard,
    /// Each step, with the states that enter it in its eigenbasis.
    steps: Vec<(Propagator, Vec<Complex64>)>,
    pub reached: DMatrix<Complex64>,
}

/// How the reached states change with one parameter.
pub(crate) struct Derivative {
    /// Without the part that only turns the common phase.
    pub amplitudes: DMatrix<Complex64>,
    /// How fast each amplitude's phase would turn if it merely rode along through this step.
    pub idle_turns: Vec<f64>,
}

impl Evolution {
    pub fn new(model: Hubbard, initial: &DMatrix<Complex64>, steps: &[Step]) -> Self {
        let mut reached = initial.clone();
        let through = |step| {
            let propagator = model.propagator(initial.nrows() - 1, step);
            let entering = propagator.apply(reached.as_mut_slice());
            (propagator, entering)
        };
        let steps = steps.iter().map(through).collect();
        Self { model, steps, reached }
    }

    /// Calls `take` for every parameter: 2k is the tilt of step k, and 2k + 1 its time.
    pub fn derivatives(&self, mut take: impl FnMut(usize, &mut Derivative)) {
        let size = self.reached.nrows();
        // The product of all later steps, with its real part above its imaginary part so that
        // fast real matrix products apply. `onward` is that product from a step's eigenbasis.
        let mut later = DMatrix::identity(2 * size, size);
        let mut onward = later.clone();
        let (mut transposed, mut tilting) =
            (DMatrix::zeros(size, size), DMatrix::zeros(size, size));
        let mut kick = vec![Complex64::ZERO; self.reached.len()];
        let mut derivative =
            Derivative { amplitudes: self.reached.clone(), idle_turns: vec![0.0; size] };
        for (k, (step, entering)) in self.steps.iter().enumerate().rev() {
            later.mul_to(&step.vectors, &mut onward);
            step.vectors.transpose_to(&mut transposed);
            for (n, mut column) in transposed.column_iter_mut().enumerate() {
                column *= self.model.energy_per_tilt(size - 1, n);
            }
            transposed.mul_to(&step.vectors, &mut tilting);

            tilt_kick(step, &tilting, entering, &mut kick);
            let rates = |a| step.time * tilting[(a, a)];
            derivative.fill(&onward, &kick, &self.reached, rates);
            take(2 * k, &mut derivative);

            let rates = |a: usize| self.model.clock * step.energies[a];
            for (i, (kick, weight)) in kick.iter_mut().zip(entering).enumerate() {
                *kick = -Complex64::I * rates(i % size) * step.phases[i % size] * weight;
            }
            derivative.fill(&onward, &kick, &self.reached, rates);
            take(2 * k + 1, &mut derivative);

            if k > 0 {
                let columns = onward.as_mut_slice().chunks_exact_mut(2 * size);
                for (column, phase) in columns.zip(&step.phases) {
                    let (re, im) = column.split_at_mut(size);
                    for (re, im) in re.iter_mut().zip(im) {
                        Complex64 { re: *re, im: *im } = Complex64::new(*re, *im) * phase;
                    }
                }
                step.vectors.transpose_to(&mut transposed);
                onward.mul_to(&transposed, &mut later);
            }
        }
    }
}

/// The derivative of exp(−iHt) by the tilt, applied to `entering`, all in H's eigenbasis.
/// `tilting` is dH/dε, whose entries are weighted by divided differences of the phases.
fn tilt_kick(
    step: &Propagator,
    tilting: &DMatrix<f64>,
    entering: &[Complex64],
    kick: &mut [Complex64],
) {
    let size = step.energies.len();
    kick.fill(Complex64::ZERO);
    for (a, couplings) in tilting.as_slice().chunks_exact(size).enumerate() {
        for (b, coupling) in couplings[..=a].iter().enumerate() {
            let gap = step.energies[a] - step.energies[b];
            let weight = if (gap * step.time).abs() > 1e-5 {
                (step.phases[a] - step.phases[b]) * (coupling / gap)
            } else {
                (step.phases[a] + step.phases[b]) * Complex64::new(0.0, -coupling * step.time / 2.0)
            };
            let mut first = 0;
            while first < kick.len() {
                kick[first + a] += weight * entering[first + b];
                if a != b {
                    kick[first + b] += weight * entering[first + a];
                }
                first += size;
            }
        }
    }
}

impl Derivative {
    /// Carries `kick` to the end. `rates` are the eigenstates' own rates of phase.
    fn fill(
        &mut self,
        onward: &DMatrix<f64>,
        kick: &[Complex64],
        reached: &DMatrix<Complex64>,
        rates: impl Fn(usize) -> f64,
    ) {
        let size = reached.nrows();
        let columns = || onward.as_slice().chunks_exact(2 * size).map(|c| c.split_at(size));
        self.amplitudes.fill(Complex64::ZERO);
        for (state, kick) in
            self.amplitudes.as_mut_slice().chunks_exact_mut(size).zip(kick.chunks_exact(size))
        {
            for ((re, im), kick) in columns().zip(kick) {
                for ((amplitude, &re), &im) in state.iter_mut().zip(re).zip(im) {
                    *amplitude += Complex64::new(re, im) * kick;
                }
            }
        }
        let along = reached
            .iter()
            .zip(self.amplitudes.as_slice())
            .map(|(at, change)| (at.conj() * change).im);
        let common = along.sum::<f64>() / reached.ncols() as f64;
        for (change, at) in self.amplitudes.as_mut_slice().iter_mut().zip(reached.as_slice()) {
            *change -= Complex64::new(0.0, common) * at;
        }
        self.idle_turns.fill(-common);
        for (a, (re, im)) in columns().enumerate() {
            let rate = rates(a);
            for ((turn, re), im) in self.idle_turns.iter_mut().zip(re).zip(im) {
                *turn -= rate * (re * re + im * im);
            }
        }
    }
}
