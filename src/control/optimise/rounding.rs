//! Integer words and ticks that do what a smooth outline does.
//!
//! The AOMs are taken as instant here, so that their response is not mistaken for rounding.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector};

use super::rows;
use crate::base::error::Result;
use crate::base::numeric::lattice;
use crate::control::compile::{self, Channel, Program, SmoothLight, UnroundedProgram, tick_of};
use crate::control::problem::TrapProblem;
use crate::control::residual::{self, Residual};
use crate::physics::atoms::LowestBand;
use crate::physics::trap::Waveform;

/// About the element of a beam's relative intensity between the lowest band and the next.
const BAND_COUPLING: f64 = 0.1;
/// No edge moves more freely than one with this share of the largest jump.
const LEAST_JUMP: f64 = 0.08;
/// Beyond this many edges the rounding would take longer than it is worth.
const MAX_EDGES: usize = 1500;
/// A short table's slow alternation excites the atoms if one word is this share of the gap.
const COARSE_WORD: f64 = 0.008;
/// It also fails to average if one word adds this phase, in radians, in one of its cycles.
const COARSE_PHASE: f64 = 0.3;
/// A long table alternates at this many trap frequencies. The levels that it can excite lie at
/// one and two.
const DITHER_OVER_TRAP: f64 = 6.0;
/// The floating-point operations of one estimate of the words' leakage: about a second.
const MAX_LEAKAGE_WORK: f64 = 1.5e10;

/// The words of `outline`, made with no model of the atoms.
pub(super) fn plain(
    problem: &TrapProblem,
    channels: &[Channel],
    outline: &SmoothLight,
) -> Result<Program> {
    dithered(problem, channels, outline).map_or_else(|| unrounded(channels, outline)?.rounded(), Ok)
}

fn unrounded<'a>(channels: &'a [Channel], outline: &SmoothLight) -> Result<UnroundedProgram<'a>> {
    let rows = rows::USUAL.max(outline.stairs().len() + 2 * outline.holds_s.len() + 2);
    UnroundedProgram::of(outline, channels, rows.min(rows::limit(channels)))
}

/// Words that alternate far above the trap's frequencies, if a short table would be too coarse
/// and a long one fits.
fn dithered(problem: &TrapProblem, channels: &[Channel], outline: &SmoothLight) -> Option<Program> {
    let word_hz = word_hz(problem, channels);
    let cycle_s = outline.holds_s.iter().sum::<f64>() / (rows::USUAL / 2) as f64;
    let is_coarse = word_hz > COARSE_WORD * problem.model.row_gap_hz()
        || TAU * word_hz * cycle_s > COARSE_PHASE;
    let trap_hz = problem.calibration.trap.frequencies_hz(&problem.calibration.atom)[0];
    is_coarse.then(|| outline.dithered(channels, DITHER_OVER_TRAP * trap_hz).ok())?
}

/// The largest change of a tweezer's depth that one word makes in the untilted trap.
pub(super) fn word_hz(problem: &TrapProblem, channels: &[Channel]) -> f64 {
    let words = compile::words(channels, problem.model.untilted_hz()).unwrap_or_default();
    channels.iter().zip(words).map(|(it, word)| it.step_hz(word as u32)).fold(0.0, f64::max)
}

/// The words of `outline`, with their edges moved by a few ticks so that the rounding errors
/// cancel at the atoms.
pub(super) fn program(
    problem: &TrapProblem,
    bands: &[LowestBand],
    channels: &[Channel],
    outline: &SmoothLight,
) -> Result<Program> {
    if let Some(program) = dithered(problem, channels, outline) {
        return Ok(program);
    }
    let unrounded = unrounded(channels, outline)?;
    let (plain, light, instants) = (unrounded.rounded()?, unrounded.light()?, unrounded.instants());
    if instants.len() > MAX_EDGES {
        return Ok(plain);
    }
    let error = difference(problem, bands, &light, outline);
    let tick_s = tick_of(channels).seconds();
    let jacobian = per_tick(problem, bands, &light, error.len(), tick_s);
    let moved = lattice::round_together(
        &instants[1..],
        &jacobian,
        &error,
        &leakage_per_tick(problem, &light, tick_s),
    );
    let moved: Vec<u64> = [0].into_iter().chain(moved.iter().map(|&ticks| ticks as u64)).collect();

    // The moves rest on a linear model, so they are kept only if they really help.
    let cost = |program: &Program| {
        instant_light(problem, program).map(|it| difference(problem, bands, &it, outline).norm())
    };
    match unrounded.program(&moved) {
        Ok(tuned) if cost(&tuned)? < cost(&plain)? => Ok(tuned),
        _ => Ok(plain),
    }
}

/// The infidelity that `program` adds to `outline`: the squared distance between what they do in
/// the lowest band, and what the words alone lift out of it.
pub(super) fn cost(
    problem: &TrapProblem,
    bands: &[LowestBand],
    channels: &[Channel],
    program: &Program,
    outline: &SmoothLight,
) -> Result<f64> {
    let light = instant_light(problem, program)?;
    let in_band = difference(problem, bands, &light, outline).norm_squared();
    // An interruption leaves the words, and the part of their cost that is known.
    Ok(in_band + added_leakage(problem, channels, &light, outline).unwrap_or(0.0))
}

/// How much more `light` lifts into higher bands than `outline` does. Fine words add too little to
/// be worth the two evolutions.
fn added_leakage(
    problem: &TrapProblem,
    channels: &[Channel],
    light: &Waveform,
    outline: &SmoothLight,
) -> Option<f64> {
    if word_hz(problem, channels) <= COARSE_WORD * problem.model.row_gap_hz() {
        return None;
    }
    let orbitals = problem.affordable(light, MAX_LEAKAGE_WORK).ok()??;
    let models = problem.many_atom(problem.calibration, orbitals).ok()?;
    let kept =
        |light: &Waveform| Some(problem.kept(&problem.reached_in_full(&models, light).ok()?));
    let (smooth, rounded) = rayon::join(|| kept(&outline.light(0.0)), || kept(light));
    Some((smooth? - rounded?).max(0.0))
}

fn instant_light(problem: &TrapProblem, program: &Program) -> Result<Waveform> {
    let mut instant = problem.calibration.clone();
    instant.tweezers.iter_mut().for_each(|tweezer| tweezer.rise_time_s = 0.0);
    program.light(&instant)
}

fn difference(
    problem: &TrapProblem,
    bands: &[LowestBand],
    light: &Waveform,
    outline: &SmoothLight,
) -> DVector<f64> {
    let residuals =
        |light: &Waveform| residual::residuals(&problem.goal, &problem.reached(bands, light));
    residuals(light) - residuals(&outline.light(0.0))
}

/// How the residuals follow the end of each piece, which trades the next piece for this one.
fn per_tick(
    problem: &TrapProblem,
    bands: &[LowestBand],
    light: &Waveform,
    residuals: usize,
    tick_s: f64,
) -> DMatrix<f64> {
    let mut jacobian = DMatrix::zeros(residuals, light.pieces.len());
    let mut row = 0;
    for (band, branch) in bands.iter().zip(&problem.goal.branches) {
        let trajectory = band.evolve(light, &branch.initial);
        let pieces = band.sensitivities(light, &trajectory, &[]);
        let (miss, rows) =
            (Residual::new(branch, &trajectory.reached), 2 * trajectory.reached.len());
        for (index, piece) in pieces.iter().enumerate() {
            let longer = &piece.per_second;
            let change = pieces
                .get(index + 1)
                .map_or_else(|| longer.clone(), |next| longer - &next.per_second);
            jacobian
                .view_mut((row, index), (rows, 1))
                .copy_from_slice(&miss.derivative(&change.scale(tick_s)));
        }
        row += rows;
    }
    jacobian
}

/// The amplitude that moving the end of each piece lifts into higher bands, as it spoils a ramp.
fn leakage_per_tick(problem: &TrapProblem, light: &Waveform, tick_s: f64) -> Vec<f64> {
    let levels = light.pieces.iter().map(|piece| &piece.depths_hz).chain([&light.last_hz]);
    let levels: Vec<_> = levels.map(|depths_hz| DVector::from_column_slice(depths_hz)).collect();
    let jumps_hz: Vec<f64> = levels.windows(2).map(|pair| (&pair[1] - &pair[0]).norm()).collect();
    let least_hz = LEAST_JUMP * jumps_hz.iter().copied().fold(0.0, f64::max);
    let per_hz = TAU * tick_s * BAND_COUPLING * (problem.goal.most_atoms() as f64).sqrt();
    jumps_hz.iter().map(|jump_hz| per_hz * jump_hz.max(least_hz)).collect()
}
