//! Where the trap rests before and after a sequence, and where a third well waits.

use super::rounding::word_hz;
use crate::base::error::{Error, Result};
use crate::control::compile::{self, Channel};
use crate::control::problem::TrapProblem;
use crate::physics::atoms::Amplitudes;
use crate::physics::task::{Step, occupations, tilt_of_u, tilt_unit};
use crate::physics::trap::Geometry;

/// A parked state may have this much of other number states in it.
const IMPURITY: f64 = 0.01;
const NOTABLE_IMPURITY: f64 = 0.1;
/// Parking goes no further towards the next band than this share of the gap, unless it must.
const SHARE_OF_GAP: f64 = 0.75;
/// The outer wells of three tunnel far more weakly than this share of J, but their resonances
/// are not known as exactly and need the room.
const OUTER_TUNNELLING: f64 = 0.4;
/// A resting instrument cannot dither. If one word is more of a tilt than this, the level is
/// chosen among those that whole words make.
const COARSE_TILT: f64 = 0.25;

/// A level at which the trap rests.
#[derive(Debug, Clone)]
pub(super) struct Park {
    /// One a pair.
    pub tilts: Vec<f64>,
    pub depths_hz: Vec<f64>,
    /// The weight of other number states in a stationary state here, over that of its own.
    pub impurity: f64,
}

/// The size of the tilt whose bias is `multiple` times J.
pub(super) fn tilt_of_j(problem: &TrapProblem, multiple: f64) -> f64 {
    multiple / tilt_unit(problem.model.u_over_j()).abs()
}

/// The size of the largest tilt that keeps well clear of the next band.
pub(super) fn room(problem: &TrapProblem) -> f64 {
    // An atom can also tunnel to the other well's second level along the beams.
    let [row_hz, _, axial_hz] = problem.model.excitation_frequencies_hz();
    let is_in_space = matches!(problem.model.trap.geometry, Geometry::Beams { .. });
    let gap_hz = if is_in_space { row_hz.min(2.0 * axial_hz) } else { row_hz };
    SHARE_OF_GAP * gap_hz / problem.model.tilt_unit_hz().abs()
}

/// Every pair's tilt during `step`. The pair that waits is tilted past all of its resonances,
/// with the middle well the higher one of the pair if the atoms repel each other.
pub(super) fn tilts_of(problem: &TrapProblem, step: &Step) -> Vec<f64> {
    let atoms = problem.goal.most_atoms() as f64;
    let clearance = tilt_of_j(problem, 5.0 * atoms.sqrt()).max(2.5);
    match (problem.model.wells(), step.pair) {
        (2, _) => vec![step.tilt],
        (_, 1) => vec![step.tilt, -clearance],
        _ => vec![(1.0 - atoms) * tilt_of_u(problem.model.u_over_j()) - clearance, step.tilt],
    }
}

/// The levels before and after `steps`. `epsilon` is the user's choice of |ε|.
pub(super) fn parks(
    problem: &TrapProblem,
    channels: &[Channel],
    steps: &[Step],
    epsilon: Option<f64>,
) -> Result<[Park; 2]> {
    let size = epsilon.map(|epsilon| epsilon * tilt_of_u(problem.model.u_over_j()));
    if size == Some(0.0) {
        return Err(Error::input("`park` is in units of U, and U is zero")
            .with_help("remove `park` from [light]"));
    }
    let branches = problem.goal.branches.iter();
    let initial = weights(problem, branches.clone().map(|branch| (branch.atoms, &branch.initial)));
    let target = weights(problem, branches.map(|branch| (branch.atoms, &branch.target)));
    let ends = [(initial, steps[0]), (target, steps[steps.len() - 1])];
    let [first, last] = ends.map(|(states, step)| {
        let mut tilts = park(problem, channels, &states, step, size);
        let mut depths_hz = problem.model.depths_hz(&tilts)?;
        let playable_hz = compile::playable_hz(channels, &depths_hz)?;
        if has_coarse_words(problem, channels) {
            depths_hz = playable_hz;
            tilts = problem.model.tilts(&depths_hz);
        }
        let mixed = states.iter().map(|state| impurity(state, &tilts, problem.model.u_over_j()));
        let impurity = mixed.fold(0.0, f64::max);
        Ok::<_, Error>(Park { tilts, depths_hz, impurity })
    });
    let within = |error: Error| error.within("parking");
    Ok([first.map_err(within)?, last.map_err(within)?])
}

fn has_coarse_words(problem: &TrapProblem, channels: &[Channel]) -> bool {
    word_hz(problem, channels) > COARSE_TILT * problem.model.tilt_unit_hz().abs()
}

/// The tilts that the nearest words make of these.
fn playable(problem: &TrapProblem, channels: &[Channel], tilts: &[f64]) -> Option<Vec<f64>> {
    let depths_hz = compile::playable_hz(channels, &problem.frame.depths_hz(tilts)).ok()?;
    Some(problem.frame.coordinates(&depths_hz).as_slice()[..tilts.len()].to_vec())
}

/// Tells the user if the parked states are far from number states.
pub(super) fn warn_if_mixed(problem: &TrapProblem, parks: &[Park; 2]) {
    let impurity = parks[0].impurity.max(parks[1].impurity);
    if impurity > NOTABLE_IMPURITY {
        problem.progress.warn(&format!(
            "the parked states are only about {:.0} % number states: the figures hold if the \
             barrier is lowered before the sequence, and raised after it, slowly enough for the \
             atoms to follow, as [loading] in the hardware file does",
            100.0 / (1.0 + impurity)
        ));
    }
}

/// A state as its number states' occupations and probabilities.
type Weights = Vec<(Vec<usize>, f64)>;

fn weights<'a>(
    problem: &TrapProblem,
    states: impl Iterator<Item = (usize, &'a Amplitudes)>,
) -> Vec<Weights> {
    let mut all = Vec::new();
    for (atoms, columns) in states {
        for column in columns.column_iter() {
            let weights = occupations(atoms, problem.model.wells())
                .into_iter()
                .zip(column.iter().map(|z| z.norm_sqr()));
            all.push(weights.filter(|(_, weight)| *weight > 0.0).collect());
        }
    }
    all
}

/// The nearest tilts to `beside` at which `states` are nearly stationary, or else the best ones.
fn park(
    problem: &TrapProblem,
    channels: &[Channel],
    states: &[Weights],
    beside: Step,
    size: Option<f64>,
) -> Vec<f64> {
    let active = beside.pair - 1;
    let u_over_j = problem.model.u_over_j();
    // The well that holds more of the atoms is the lower one. Atoms that attract each other
    // strongly start in the higher one, since their first resonance lies on that side.
    let surplus = |(state, weight): &(Vec<usize>, f64)| {
        weight * (state[active] as f64 - state[active + 1] as f64)
    };
    let surplus: f64 = states.iter().flatten().map(surplus).sum();
    let side = if surplus.abs() <= 0.1 || problem.goal.branches[0].initial.ncols() > 1 {
        beside.tilt.signum()
    } else if -1.0 < u_over_j && u_over_j < 0.0 {
        -surplus.signum()
    } else {
        surplus.signum()
    };

    let near = tilts_of(problem, &beside);
    let least = (problem.goal.most_atoms() + 1) as f64;
    // Whole tilts, and no closer than half of J.
    let stride = tilt_of_j(problem, 0.5).ceil();
    let usual_sizes = || (0..200).map(|i| least + f64::from(i) * stride).collect();
    let sizes = size.map_or_else(usual_sizes, |size| vec![size]);
    let shifts = if near.len() == 1 { 0..1 } else { -40..41 };
    let mut candidates = Vec::new();
    for (size, shift) in
        sizes.iter().flat_map(|size| shifts.clone().map(move |shift| (size, shift)))
    {
        let mut tilts: Vec<f64> =
            near.iter().map(|tilt| tilt + f64::from(shift) * stride / 2.0).collect();
        tilts[active] = side * size;
        candidates.push(tilts);
    }
    let distance = |tilts: &[f64]| tilts.iter().zip(&near).map(|(a, b)| (a - b).abs()).sum::<f64>();
    candidates.sort_by(|a, b| distance(a).total_cmp(&distance(b)));

    let room = room(problem).max(sizes[0]);
    let possible =
        |tilts: &&Vec<f64>| energy_span(tilts) <= room && has_light(problem, channels, tilts);
    let impurity = |tilts: &[f64]| {
        states.iter().map(|state| impurity(state, tilts, u_over_j)).fold(0.0, f64::max)
    };
    let is_coarse = has_coarse_words(problem, channels);
    // Each candidate with its impurity as it is played, which must still be past the resonances.
    let judged = candidates.iter().filter(possible).filter_map(|tilts| {
        let played = if is_coarse { playable(problem, channels, tilts)? } else { tilts.clone() };
        (side * played[active] > sizes[0] - 0.5).then(|| (tilts, impurity(&played)))
    });
    let pure = judged.clone().find(|it| it.1 <= IMPURITY);
    let best = pure.or_else(|| judged.min_by(|a, b| a.1.total_cmp(&b.1)));
    best.map_or(&candidates[0], |best| best.0).clone()
}

pub(super) fn has_light(problem: &TrapProblem, channels: &[Channel], tilts: &[f64]) -> bool {
    // A little to spare, since the exact depths differ from these in second order.
    let beyond: Vec<f64> = tilts.iter().map(|tilt| 1.01 * tilt).collect();
    compile::words(channels, &problem.frame.depths_hz(&beyond)).is_ok()
}

/// Each well's energy in the unit of tilts.
fn energies(tilts: &[f64]) -> Vec<f64> {
    (0..=tilts.len()).map(|well| tilts[..well].iter().sum()).collect()
}

fn energy_span(tilts: &[f64]) -> f64 {
    let energies = energies(tilts);
    energies.iter().flat_map(|a| energies.iter().map(move |b| a - b)).fold(0.0, f64::max)
}

/// The weight that one hop mixes into `state`, to first order in the Bose-Hubbard model.
fn impurity(state: &Weights, tilts: &[f64], u_over_j: f64) -> f64 {
    let energies = energies(tilts);
    let mut sum = 0.0;
    for (occupation, weight) in state {
        for (from, &leaving) in occupation.iter().enumerate() {
            for (to, &joined) in
                occupation.iter().enumerate().filter(|&(to, _)| to != from && leaving > 0)
            {
                let strength = if from.abs_diff(to) == 1 { 0.5 } else { 0.5 * OUTER_TUNNELLING };
                let detuning = (energies[to] - energies[from]) * tilt_unit(u_over_j)
                    + (joined as f64 - (leaving - 1) as f64) * u_over_j;
                sum += weight * (leaving * (joined + 1)) as f64 * (strength / detuning).powi(2);
            }
        }
    }
    sum
}
