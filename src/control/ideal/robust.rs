//! The ranges of a `[robust]` table in the ideal model, and the worst fidelity within them.

use nalgebra::DMatrix;
use num_complex::Complex64;

use crate::base::numeric::statistics::extremes;
use crate::base::progress::Progress;
use crate::control::worst_case::{self, WorstCase};
use crate::physics::hubbard::Hubbard;
use crate::physics::task::{Branch, Combine, Goal, Robust, Step, tilt_of_u};

const MOST_SAMPLES_INSIDE: usize = 25;
/// The points of a rough look, for each number of axes.
const ROUGH_POINTS: [usize; 5] = [1, 9, 25, 27, 81];
/// The work that a full search may take, and that nobody waits for, in about microseconds.
const MOST_WORK: f64 = 2e6;
const QUICK_WORK: f64 = 1e5;

/// The errors of tilt, J, U and time.
type Errors = [f64; 4];

/// The box of errors about one U/J.
#[derive(Debug, Clone, Copy)]
pub(super) struct Ranges {
    pub u_over_j: f64,
    widths: Errors,
}

impl Ranges {
    pub fn new(u_over_j: f64, robust: &Robust) -> Self {
        let tilt = robust.tilt * tilt_of_u(u_over_j);
        Self { u_over_j, widths: [tilt, robust.tunnelling, robust.interaction, robust.time] }
    }

    pub fn none(u_over_j: f64) -> Self {
        Self { u_over_j, widths: [0.0; 4] }
    }

    pub fn narrowed(&self, factor: f64) -> Self {
        Self { widths: self.widths.map(|width| width * factor), ..*self }
    }

    pub fn is_point(&self) -> bool {
        self.widths == [0.0; 4]
    }

    /// Models that stand for the whole box at the start of a search: its corners, its centre,
    /// and more points within the further that its errors turn the phases in `duration`.
    pub fn samples(&self, goal: &Goal, duration: f64) -> Vec<Hubbard> {
        let exact = Hubbard::exact(self.u_over_j);
        if self.is_point() {
            return vec![exact];
        }
        let spread = goal.branches.iter().map(widest_superposition).max().unwrap_or(1) as f64;
        let crowding = exact.interaction * goal.most_atoms() as f64 / 2.0;
        let biases = [exact.bias, 0.0, crowding, crowding];
        let rate = |axis: usize| (biases[axis] * self.widths[axis]).abs() * spread * duration;
        let rates: Vec<f64> = self.axes().map(rate).collect();
        let points = worst_case::samples(&rates, (1 << rates.len()) + MOST_SAMPLES_INSIDE);
        points.iter().map(|point| self.model(point, false)).collect()
    }

    /// The least fidelity at a few points: enough to rank sequences, and to see that one fails.
    /// It is taken even once `progress` says stop, unless that would keep the user waiting.
    pub fn roughly_worst(
        &self,
        goal: &Goal,
        steps: &[Step],
        progress: &Progress,
    ) -> WorstCase<Hubbard> {
        let points = ROUGH_POINTS[self.axes().count()];
        let is_quick = points as f64 * work(goal, steps) < QUICK_WORK;
        let progress = if is_quick { &Progress::default() } else { progress };
        self.lowest(goal, steps, points, progress)
    }

    /// The least fidelity in the box. Once `progress` says stop, it is only the least seen so far.
    pub fn worst(&self, goal: &Goal, steps: &[Step], progress: &Progress) -> WorstCase<Hubbard> {
        let points = (MOST_WORK / work(goal, steps)).clamp(200.0, 3e5);
        let fine = self.lowest(goal, steps, points as usize, progress);
        if fine.is_complete { fine } else { lower(fine, self.roughly_worst(goal, steps, progress)) }
    }

    fn lowest(
        &self,
        goal: &Goal,
        steps: &[Step],
        max_points: usize,
        progress: &Progress,
    ) -> WorstCase<Hubbard> {
        if self.is_point() {
            let at = Hubbard::exact(self.u_over_j);
            return WorstCase { fidelity: at.fidelity(goal, steps), at, is_complete: true };
        }
        let search = |bias_follows: bool| {
            let rates = self.rates(goal, steps, bias_follows);
            let fidelity = |point: &[f64]| self.model(point, bias_follows).fidelity(goal, steps);
            worst_case::search(&rates, max_points, fidelity, progress)
                .map(|point| self.model(&point, bias_follows))
        };
        // An error of U may leave the bias alone (a wrong scattering length) or take it along
        // (a wrong depth). The fidelity must hold either way.
        if self.widths[2] > 0.0 { lower(search(false), search(true)) } else { search(false) }
    }

    /// For each axis, a bound on the angle by which its whole error turns the state.
    fn rates(&self, goal: &Goal, steps: &[Step], bias_follows: bool) -> Vec<f64> {
        let (exact, axes) = (Hubbard::exact(self.u_over_j), self.axes().count());
        let of_axis = |axis: usize| {
            let end: Vec<f64> = (0..axes).map(|other| f64::from(other == axis)).collect();
            let wrong = self.model(&end, bias_follows);
            let of_branch = |branch: &Branch| {
                let hopping = (wrong.tunnelling * wrong.clock - 1.0).abs() * branch.atoms as f64;
                let of_step = |step: &Step| {
                    let change = |atoms: usize, n: usize| {
                        let energy = |model: &Hubbard| {
                            let outside = model.energy_of_well(branch.atoms - atoms);
                            (model.energy(atoms, n, step.tilt) + outside) * model.clock
                        };
                        energy(&wrong) - energy(&exact)
                    };
                    // With three wells, any number of the atoms may be in the step's pair.
                    let fewest = if goal.wells > 2 { 0 } else { branch.atoms };
                    let states =
                        (fewest..=branch.atoms).flat_map(|it| (0..=it).map(move |n| (it, n)));
                    let [low, high] = extremes(states.map(|(atoms, n)| change(atoms, n)));
                    (high - low + hopping) / 2.0 * step.time
                };
                steps.iter().map(of_step).sum::<f64>()
            };
            let rates = goal.branches.iter().map(of_branch);
            if goal.combine == Combine::Product { rates.sum() } else { rates.fold(0.0, f64::max) }
        };
        (0..axes).map(of_axis).collect()
    }

    fn axes(&self) -> impl Iterator<Item = usize> {
        (0..4).filter(|&axis| self.widths[axis] > 0.0)
    }

    /// `point` has an entry from −1 to 1 for each axis.
    fn model(&self, point: &[f64], bias_follows: bool) -> Hubbard {
        let (exact, mut errors) = (Hubbard::exact(self.u_over_j), Errors::default());
        self.axes().zip(point).for_each(|(axis, at)| errors[axis] = at * self.widths[axis]);
        let [tilt, tunnelling, interaction, time] = errors;
        Hubbard {
            tilt_offset: tilt,
            tunnelling: 1.0 + tunnelling,
            interaction: exact.interaction * (1.0 + interaction),
            bias: exact.bias * if bias_follows { 1.0 + interaction } else { 1.0 },
            clock: 1.0 + time,
        }
    }
}

/// The cost of one evolution, estimated from sizes alone so that it repeats exactly.
fn work(goal: &Goal, steps: &[Step]) -> f64 {
    let sizes = goal.branches.iter().map(|branch| (branch.atoms + 1) as f64);
    sizes.map(|size| 0.5 + size * size * (size + 30.0) / 1200.0).sum::<f64>() * steps.len() as f64
}

fn lower(a: WorstCase<Hubbard>, b: WorstCase<Hubbard>) -> WorstCase<Hubbard> {
    let is_complete = a.is_complete && b.is_complete;
    WorstCase { is_complete, ..if b.fidelity < a.fidelity { b } else { a } }
}

/// By how many atoms the states differ whose relative phase must come out right.
fn widest_superposition(branch: &Branch) -> usize {
    let is_number_state = |states: &DMatrix<Complex64>| {
        states.iter().filter(|&&amplitude| amplitude != Complex64::ZERO).count() == 1
    };
    let ends_freely = branch.free_phases || is_number_state(&branch.target);
    if ends_freely && is_number_state(&branch.initial) { 1 } else { branch.atoms }
}
