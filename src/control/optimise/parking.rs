//! Where the trap rests before and after a sequence, and where a third well waits.

use crate::base::error::Result;
use crate::control::compile::Channel;
use crate::control::problem::TrapProblem;
use crate::physics::atoms::Amplitudes;
use crate::physics::task::{Step, occupations};

/// A parked state may have this much of other number states in it.
const IMPURITY: f64 = 0.01;
/// Parking goes no further towards the next band than this share of the gap, unless it must.
const SHARE_OF_GAP: f64 = 0.75;
/// The outer wells of three tunnel far more weakly than this share of J, but their resonances
/// are not known as exactly and need the room.
const OUTER_TUNNELLING: f64 = 0.4;

/// Every pair's tilt during `step`. The pair that waits is tilted past all of its resonances,
/// with the middle well the higher one of the pair.
pub(super) fn tilts_of(problem: &TrapProblem, step: &Step) -> Vec<f64> {
    let atoms = problem.goal.most_atoms() as f64;
    let clearance = (5.0 * atoms.sqrt() / problem.model.u_over_j()).max(2.5);
    match (problem.model.wells(), step.pair) {
        (2, _) => vec![step.tilt],
        (_, 1) => vec![step.tilt, -clearance],
        _ => vec![1.0 - atoms - clearance, step.tilt],
    }
}

/// The tilts before and after `steps`. `size` is the user's choice of |ε|.
pub(super) fn parks(
    problem: &TrapProblem,
    channels: &[Channel],
    steps: &[Step],
    size: Option<f64>,
) -> Result<[Vec<f64>; 2]> {
    let branches = problem.goal.branches.iter();
    let initial = weights(problem, branches.clone().map(|branch| (branch.atoms, &branch.initial)));
    let target = weights(problem, branches.map(|branch| (branch.atoms, &branch.target)));
    let parks = [(initial, steps[0]), (target, steps[steps.len() - 1])]
        .map(|(states, step)| park(problem, channels, &states, step, size));
    for park in &parks {
        problem.model.depths_hz(park).map_err(|error| error.within("parking"))?;
    }
    Ok(parks)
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
    // The well that holds more of the atoms is the lower one.
    let surplus = |(state, weight): &(Vec<usize>, f64)| {
        weight * (state[active] as f64 - state[active + 1] as f64)
    };
    let surplus: f64 = states.iter().flatten().map(surplus).sum();
    let side = if surplus.abs() > 0.1 && problem.goal.branches[0].initial.ncols() == 1 {
        surplus
    } else {
        beside.tilt
    }
    .signum();

    let near = tilts_of(problem, &beside);
    let least = (problem.goal.most_atoms() + 1) as f64;
    let sizes =
        size.map_or_else(|| (0..200).map(|i| least + f64::from(i)).collect(), |size| vec![size]);
    let shifts = if near.len() == 1 { 0..1 } else { -40..41 };
    let mut candidates = Vec::new();
    for (size, shift) in
        sizes.iter().flat_map(|size| shifts.clone().map(move |shift| (size, shift)))
    {
        let mut tilts: Vec<f64> = near.iter().map(|tilt| tilt + f64::from(shift) / 2.0).collect();
        tilts[active] = side * size;
        candidates.push(tilts);
    }
    let distance = |tilts: &[f64]| tilts.iter().zip(&near).map(|(a, b)| (a - b).abs()).sum::<f64>();
    candidates.sort_by(|a, b| distance(a).total_cmp(&distance(b)));

    let room = (SHARE_OF_GAP * problem.model.row_gap_hz() / problem.model.u_hz()).max(sizes[0]);
    let possible =
        |tilts: &&Vec<f64>| energy_span(tilts) <= room && has_light(problem, channels, tilts);
    let impurity = |tilts: &[f64]| {
        states
            .iter()
            .map(|state| impurity(state, tilts, problem.model.u_over_j()))
            .fold(0.0, f64::max)
    };
    let possible = candidates.iter().filter(possible);
    let pure = possible.clone().find(|tilts| impurity(tilts) <= IMPURITY);
    let best = pure.or_else(|| possible.min_by(|a, b| impurity(a).total_cmp(&impurity(b))));
    best.unwrap_or(&candidates[0]).clone()
}

pub(super) fn has_light(problem: &TrapProblem, channels: &[Channel], tilts: &[f64]) -> bool {
    // A little to spare, since the exact depths differ from these in second order.
    let beyond: Vec<f64> = tilts.iter().map(|tilt| 1.01 * tilt).collect();
    channels
        .iter()
        .zip(problem.frame.depths_hz(&beyond))
        .all(|(channel, depth_hz)| channel.word(depth_hz).is_ok())
}

/// Each well's energy in units of U.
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
                let detuning = energies[to] - energies[from] + joined as f64 - (leaving - 1) as f64;
                sum += weight
                    * (leaving * (joined + 1)) as f64
                    * (strength / (detuning * u_over_j)).powi(2);
            }
        }
    }
    sum
}
