//! The atoms' way through a waveform in the lowest-band model, with exact derivatives.

use std::f64::consts::{PI, TAU};

use nalgebra::{DMatrix, DVector};
use num_complex::Complex64;

use super::LowestBand;
use super::parked::{Amplitudes, Parked, real_times};
use crate::base::numeric::symmetric::Spectrum;
use crate::physics::trap::Waveform;

/// An evolution, with what its derivatives need.
#[derive(Debug, Clone)]
pub(crate) struct Trajectory {
    /// In the last level's parked states.
    pub reached: Amplitudes,
    stages: Vec<Stage>,
    last: Parked,
}

#[derive(Debug, Clone)]
struct Stage {
    levels: Spectrum,
    /// The phase that each level gathers in half of the piece.
    half_turn: DVector<Complex64>,
    /// The state in those levels, half-way through the piece.
    middle: Amplitudes,
}

/// How the reached amplitudes follow one piece.
#[derive(Debug, Clone)]
pub(crate) struct Sensitivity {
    pub per_second: Amplitudes,
    /// One for each direction of the depths that was asked for.
    pub per_direction: Vec<Amplitudes>,
}

impl LowestBand {
    /// From the first level's parked states to the last one's.
    pub fn evolve(&self, light: &Waveform, initial: &Amplitudes) -> Trajectory {
        let [first, last] =
            [&light.first_hz, &light.last_hz].map(|d| Parked::of(self.hamiltonian_hz(d)));
        let mut state = real_times(&first.states, initial);
        let mut stages = Vec::with_capacity(light.pieces.len());
        for piece in &light.pieces {
            let levels = Spectrum::of(self.hamiltonian_hz(&piece.depths_hz));
            let half_turn = levels.values.map(|hz| Complex64::cis(-PI * hz * piece.duration_s));
            let middle = turned(real_times(&levels.vectors.transpose(), &state), &half_turn);
            state = real_times(&levels.vectors, &turned(middle.clone(), &half_turn));
            stages.push(Stage { levels, half_turn, middle });
        }
        let mut reached = real_times(&last.states.transpose(), &state);
        last.rewind(&mut reached, light.tail_s);
        Trajectory { reached, stages, last }
    }

    /// One entry a piece of the `light` that made `trajectory`.
    pub fn sensitivities(
        &self,
        light: &Waveform,
        trajectory: &Trajectory,
        directions_hz: &[Vec<f64>],
    ) -> Vec<Sensitivity> {
        let size = trajectory.reached.nrows();
        let mut rewind = Amplitudes::identity(size, size);
        trajectory.last.rewind(&mut rewind, light.tail_s);
        // The transpose of all that happens after a point in time.
        let mut later = real_times(&trajectory.last.states, &rewind);
        let mut all = Vec::with_capacity(light.pieces.len());
        for (piece, stage) in light.pieces.iter().zip(&trajectory.stages).rev() {
            let Spectrum { values, vectors } = &stage.levels;
            let transposed = vectors.transpose();
            let from_middle = turned(real_times(&transposed, &later), &stage.half_turn);
            let outcome =
                |change: Amplitudes| from_middle.tr_mul(&change) * Complex64::new(0.0, -TAU);
            let mean_beat = |a: usize, b: usize| {
                let angle = PI * (values[a] - values[b]) * piece.duration_s;
                let sine = (stage.half_turn[b] * stage.half_turn[a].conj()).im;
                piece.duration_s * if angle.abs() < 1e-6 { 1.0 } else { sine / angle }
            };
            let mean_beats = DMatrix::from_fn(size, size, mean_beat);
            let along = |direction_hz: &Vec<f64>| {
                let slope = &transposed * self.slope_hz(&piece.depths_hz, direction_hz) * vectors;
                outcome(real_times(&slope.component_mul(&mean_beats), &stage.middle))
            };
            all.push(Sensitivity {
                per_second: outcome(stage.middle.map_with_location(|a, _, z| z * values[a])),
                per_direction: directions_hz.iter().map(along).collect(),
            });
            later = real_times(vectors, &turned(from_middle, &stage.half_turn));
        }
        all.reverse();
        all
    }
}

impl Trajectory {
    /// The number states' amplitudes at `time_s` after the start of piece `piece` of `light`.
    pub fn within(&self, light: &Waveform, piece: usize, time_s: f64) -> Amplitudes {
        let Stage { levels, middle, .. } = &self.stages[piece];
        let since_middle_s = time_s - light.pieces[piece].duration_s / 2.0;
        let turn = levels.values.map(|hz| Complex64::cis(-TAU * hz * since_middle_s));
        real_times(&levels.vectors, &turned(middle.clone(), &turn))
    }
}

fn turned(mut amplitudes: Amplitudes, phases: &DVector<Complex64>) -> Amplitudes {
    for column in amplitudes.as_mut_slice().chunks_mut(phases.len()) {
        column.iter_mut().zip(phases.as_slice()).for_each(|(amplitude, phase)| *amplitude *= phase);
    }
    amplitudes
}
