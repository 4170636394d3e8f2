//! The parked levels of a search, and the bounds on its tilts.

use super::parking::{self, Park};
use crate::base::error::Result;
use crate::control::compile::Channel;
use crate::control::problem::TrapProblem;
use crate::physics::task::{Sequence, Step, tilt_of_u};

/// What stays fixed while the optimiser works.
#[derive(Debug, Clone)]
pub(super) struct Layout {
    /// Before and after the sequence.
    pub parks: [Park; 2],
    /// The least and the greatest tilt of each pair.
    pub bounds: Vec<[f64; 2]>,
    /// The same with the parking included.
    pub span: Vec<[f64; 2]>,
    /// The user's bound on the tilt of the pair that a step is named after.
    pub max_tilt: f64,
    /// A change of tilt that matters: a bias of U, or of 2 J where that is more.
    pub tilt_scale: f64,
}

impl Layout {
    /// Leaves `steps` room to move, as far as the gap, the light and the user allow.
    pub fn around(
        steps: &[Step],
        problem: &TrapProblem,
        channels: &[Channel],
        sequence: &Sequence,
    ) -> Result<Self> {
        let parks = parking::parks(problem, channels, steps, sequence.shape.park)?;
        let tilt_scale = parking::tilt_of_j(problem, 2.0).max(1.0);
        let (mut bounds, mut span) = (Vec::new(), Vec::new());
        for pair in 0..problem.frame.pairs() {
            let [first, last] = parks.each_ref().map(|park| park.tilts[pair]);
            let reach = |side: f64| {
                let used = steps.iter().map(|step| side * parking::tilts_of(problem, step)[pair]);
                let wanted = (used.fold(0.0, f64::max) + tilt_scale).min(parking::room(problem));
                let mut tilts = vec![0.0; problem.frame.pairs()];
                tilts[pair] = side * wanted.max(first.abs()).max(last.abs());
                while tilts[pair].abs() > 0.1 && !parking::has_light(problem, channels, &tilts) {
                    tilts[pair] *= 0.97;
                }
                tilts[pair]
            };
            let [low, high] = [reach(-1.0), reach(1.0)];
            span.push([low.min(first).min(last), high.max(first).max(last)]);
            bounds.push([low, high]);
        }
        // With no interaction ε is undefined, and bounds nothing.
        let max_tilt =
            sequence.optimize.max_tilt.map(|it| it * tilt_of_u(problem.model.u_over_j()));
        let max_tilt = max_tilt.filter(|&tilt| tilt > 0.0).unwrap_or(f64::INFINITY);
        Ok(Self { parks, bounds, span, max_tilt, tilt_scale })
    }
}
