//! The worst fidelity over the ranges of a `[robust]` table.

use nalgebra::DMatrix;
use num_complex::Complex64;

use crate::base::progress::Progress;
use crate::physics::hubbard::Hubbard;
use crate::physics::task::{Branch, Goal, Robust, Step};

const MOST_SAMPLES_INSIDE: usize = 24;

/// A place in the ranges: the errors of tilt, J, U and time, each from −1 to 1.
type Point = [f64; 4];

#[derive(Debug, Clone, Copy)]
pub(super) struct Worst {
    pub fidelity: f64,
    pub model: Hubbard,
}

/// The box of errors about one U/J.
#[derive(Debug, Clone, Copy)]
pub(super) struct Ranges {
    pub u_over_j: f64,
    widths: Point,
}

impl Ranges {
    pub fn new(u_over_j: f64, robust: &Robust) -> Self {
        Self { u_over_j, widths: [robust.tilt, robust.tunnelling, robust.interaction, robust.time] }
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
        if self.is_point() {
            return vec![Hubbard::exact(self.u_over_j)];
        }
        let mut points = self.grid(2);
        let [tilt, _, interaction, time] = self.widths;
        let spread = goal.branches.iter().map(widest_superposition).max().unwrap_or(1) as f64;
        let bias = self.u_over_j * (tilt + (interaction + time) * goal.most_atoms() as f64 / 2.0);
        let inside = ((0.7 * bias * spread * duration) as usize).min(MOST_SAMPLES_INSIDE);
        // Multiples of irrational numbers fill the box evenly, and no sequence can hide between
        // them by having their period.
        let filling = |i: usize| {
            [5f64.sqrt() / 2.0 - 0.5, 2f64.sqrt(), 3f64.sqrt(), 7f64.sqrt()]
                .map(|stride| 2.0 * (0.5 + i as f64 * stride).fract() - 1.0)
        };
        points.extend((0..=inside).map(filling));
        points.into_iter().map(|point| self.model(point, false)).collect()
    }

    /// The least fidelity on a coarse grid: enough to rank sequences, and to see that one fails.
    pub fn roughly_worst(&self, goal: &Goal, steps: &[Step]) -> Worst {
        self.lowest(goal, steps, [1, 9, 5, 3, 3], 1, &Progress::default())
    }

    /// The least fidelity in the box. Once `progress` says stop, it is only the least seen so far,
    /// the coarse grid included.
    pub fn worst(&self, goal: &Goal, steps: &[Step], progress: &Progress) -> Worst {
        let rough = self.roughly_worst(goal, steps);
        if self.is_point() {
            return rough;
        }
        let fine = self.lowest(goal, steps, [1, 129, 31, 11, 7], 6, progress);
        if fine.fidelity < rough.fidelity { fine } else { rough }
    }

    /// A grid, then descents from its lowest points. `counts` gives the points along an axis for
    /// each number of axes.
    fn lowest(
        &self,
        goal: &Goal,
        steps: &[Step],
        counts: [usize; 5],
        descents: usize,
        progress: &Progress,
    ) -> Worst {
        let (count, goes_on) = (counts[self.axes().count()], || progress.stop().is_none());
        // An error of U may leave the bias alone (a wrong scattering length) or take it along
        // (a wrong depth). The fidelity must hold either way.
        let readings: &[bool] = if self.widths[2] > 0.0 { &[false, true] } else { &[false] };
        let mut worst = Worst { fidelity: f64::INFINITY, model: Hubbard::exact(self.u_over_j) };
        for &bias_follows in readings {
            let at = |point| (self.model(point, bias_follows).fidelity(goal, steps), point);
            let mut found: Vec<_> =
                self.grid(count).into_iter().take_while(|_| goes_on()).map(at).collect();
            found.sort_by(|a, b| a.0.total_cmp(&b.0));
            for &start in found.iter().take(descents).take_while(|_| goes_on()) {
                let (fidelity, point) = self.descend(start, count, at);
                if fidelity < worst.fidelity {
                    worst = Worst { fidelity, model: self.model(point, bias_follows) };
                }
            }
        }
        worst
    }

    /// A compass search within about one cell of the grid.
    fn descend(
        &self,
        mut lowest: (f64, Point),
        count: usize,
        at: impl Fn(Point) -> (f64, Point),
    ) -> (f64, Point) {
        for halvings in 0..5 {
            for axis in self.axes() {
                let stride = 0.5f64.powi(halvings) / (count - 1) as f64;
                for stride in [-stride, stride] {
                    let mut point = lowest.1;
                    point[axis] += stride;
                    let trial = (point[axis].abs() <= 1.0).then(|| at(point));
                    lowest = trial.filter(|trial| trial.0 < lowest.0).unwrap_or(lowest);
                }
            }
        }
        lowest
    }

    fn axes(&self) -> impl Iterator<Item = usize> {
        (0..4).filter(|&axis| self.widths[axis] > 0.0)
    }

    fn grid(&self, count: usize) -> Vec<Point> {
        self.axes().fold(vec![[0.0; 4]], |points, axis| {
            let along = |mut point: Point| {
                (0..count).map(move |i| {
                    point[axis] = 2.0 * i as f64 / (count - 1) as f64 - 1.0;
                    point
                })
            };
            points.into_iter().flat_map(along).collect()
        })
    }

    fn model(&self, point: Point, bias_follows: bool) -> Hubbard {
        let error = |axis: usize| point[axis] * self.widths[axis];
        let interaction = self.u_over_j * (1.0 + error(2));
        Hubbard {
            tilt_offset: error(0),
            tunnelling: 1.0 + error(1),
            interaction,
            bias: if bias_follows { interaction } else { self.u_over_j },
            clock: 1.0 + error(3),
        }
    }
}

/// By how many atoms the states differ whose relative phase must come out right.
fn widest_superposition(branch: &Branch) -> usize {
    let is_number_state = |states: &DMatrix<Complex64>| {
        states.iter().filter(|&&amplitude| amplitude != Complex64::ZERO).count() == 1
    };
    let ends_freely = branch.free_phases || is_number_state(&branch.target);
    if ends_freely && is_number_state(&branch.initial) { 1 } else { branch.atoms }
}
