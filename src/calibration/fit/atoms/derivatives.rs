//! The derivatives of a forecast.
//!
//! Most unknowns act through a few terms of the pulse's Hamiltonian: each depth, and each of the
//! trap's offsets. Only those are differenced, and the chain rule does the rest.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector, RowDVector};

use super::Tally;
use super::forecast::{Forecast, STEP, Shot};
use super::model::scaled;
use super::readout::Readout;
use super::unknown::Unknown;
use crate::base::error::Result;
use crate::physics::trap::Calibration;

/// The largest change of a pulse's phase in a finite difference, in radians.
const PHASE_STEP: f64 = 1e-4;

impl<'a> Forecast<'a> {
    /// Prepares for derivatives.
    pub fn linearised(self) -> Result<Linearised<'a>> {
        let Self { unknowns, x, camera, .. } = self;
        let moved = |index: usize, step: f64| {
            let mut x = x.to_vec();
            x[index] += step;
            x
        };
        let (mut lights, mut readouts) = (Vec::new(), Vec::new());
        for (i, unknown) in unknowns.list.iter().enumerate() {
            if unknowns.spreads[i] > 0.0 && unknown.reshapes_light() {
                let [less, more] = [-1e-4, 1e-4].map(|step| unknowns.reshaped(&moved(i, step)));
                lights.push((i, [less?, more?], 2e-4));
            } else if unknowns.spreads[i] > 0.0 && unknown.is_of_readout() {
                readouts.push((i, Readout::new(unknowns, &moved(i, STEP), camera)));
            }
        }
        Ok(Linearised { forecast: self, lights, readouts })
    }
}

/// A forecast with its neighbours along the unknowns that are not held, each by its index.
pub(super) struct Linearised<'a> {
    forecast: Forecast<'a>,
    /// On either side, and this far apart.
    lights: Vec<(usize, [Calibration; 2], f64)>,
    readouts: Vec<(usize, Readout)>,
}

impl Linearised<'_> {
    /// The chances, and the change of each (rows) with each unknown (columns).
    pub fn derivatives(&self, tally: &Tally) -> Result<(DVector<f64>, DMatrix<f64>)> {
        let Forecast { unknowns, readout, .. } = &self.forecast;
        let (pulse, mut shot) = (&tally.pulse, self.forecast.shot(tally)?);
        let (pair, populations) = (shot.pair, shot.populations(None));
        let read = |populations: &DVector<f64>| readout.chances(pulse, pair, populations);
        let chances = read(&populations);
        let mut slopes = DMatrix::zeros(chances.len(), unknowns.list.len());
        for (term_hz, by_unknowns) in self.terms(tally, &shot)? {
            let step = PHASE_STEP / (TAU * pulse.time_s().max(1e-6) * term_hz.amax().max(1e-9));
            let moved = shot.populations(Some(&(term_hz * step)));
            slopes += read(&((moved - &populations) / step)) * by_unknowns;
        }
        for (index, readout) in &self.readouts {
            let moved = readout.chances(pulse, pair, &populations);
            slopes.set_column(*index, &((moved - &chances) / STEP));
        }
        let by_jitter = read(&shot.by_variance()) * unknowns.balance_per_j.powi(2);
        slopes.set_column(unknowns.index(Unknown::Jitter), &by_jitter);
        let fading = -pulse.time_s() * unknowns.j_hz;
        shot.coherence = 0.0;
        let by_damping = read(&(populations - shot.populations(None))) * fading;
        slopes.set_column(unknowns.index(Unknown::Damping), &by_damping);
        Ok((chances, slopes))
    }

    /// For each covariance, the largest error among the frequencies at which a pulse moves its atoms.
    pub fn frequency_errors_hz<const N: usize>(
        &self,
        tally: &Tally,
        covariances: [&DMatrix<f64>; N],
    ) -> Result<[f64; N]> {
        let shot = self.forecast.shot(tally)?;
        let terms = self.terms(tally, &shot)?;
        let shift = |level: DVector<f64>| -> RowDVector<f64> {
            let parts = terms.iter().map(|(term_hz, by)| by * level.dot(&(term_hz * &level)));
            parts.fold(RowDVector::zeros(self.forecast.x.len()), |sum, part| sum + part)
        };
        let shifts: Vec<_> = shot.evolution.occupied_levels().into_iter().map(shift).collect();
        let beats = (0..shifts.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        let beats: Vec<_> = beats.map(|(a, b)| &shifts[a] - &shifts[b]).collect();
        Ok(covariances
            .map(|it| beats.iter().map(|beat| (beat * it).dot(beat)).fold(0.0, f64::max).sqrt()))
    }

    /// The change of each depth's logarithm (rows) with each unknown (columns).
    pub fn light_slopes(&self, drives: &[f64], shot: f64) -> Result<DMatrix<f64>> {
        let mut slopes = self.forecast.unknowns.gain_weights(shot);
        for (index, [less, more], apart) in &self.lights {
            let (less, more) = (less.depths_hz(drives)?, more.depths_hz(drives)?);
            for (well, (less, more)) in less.iter().zip(more).enumerate() {
                slopes[(well, *index)] = if *less > 0.0 { (more / less).ln() / apart } else { 0.0 };
            }
        }
        Ok(slopes)
    }

    /// Each term of the Hamiltonian that can change, with its change by each unknown.
    fn terms(&self, tally: &Tally, shot: &Shot) -> Result<Vec<(DMatrix<f64>, RowDVector<f64>)>> {
        let Forecast { model, unknowns, offsets, .. } = self.forecast;
        let (atoms, Shot { depths, evolution, .. }) = (tally.pulse.atoms(), shot);
        let light = self.light_slopes(&tally.pulse.drives, tally.middle_shot())?;
        let of_depth = |well: usize| {
            let alone = |other| f64::from(other == well);
            (
                self.forecast.by_depths_hz(tally, depths, evolution, alone),
                light.row(well).into_owned(),
            )
        };
        let alone =
            |index: usize| RowDVector::from_fn(unknowns.list.len(), |_, i| f64::from(i == index));
        let of_offset = |index: usize| {
            let (mut moved, step) = (offsets, [STEP, 1e-3, 1.0][index]);
            moved[index] += unknowns.offsets(&[step; 3])[index];
            let there_hz = model.hamiltonian_hz(atoms, &depths.pulse_hz, moved);
            (
                (self.forecast.corrected(atoms, there_hz) - &evolution.hamiltonian_hz) / step,
                alone(index),
            )
        };
        let mut terms: Vec<_> =
            (0..unknowns.wells()).map(of_depth).chain((0..atoms).map(of_offset)).collect();
        if atoms > 1 {
            let plain_hz = model.hamiltonian_hz(atoms, &depths.pulse_hz, offsets);
            for (unknown, diagonal) in
                [(Unknown::Detuning(atoms), 1.0), (Unknown::Hopping(atoms), 0.0)]
            {
                terms.push((
                    scaled(plain_hz.clone(), diagonal, 1.0 - diagonal),
                    alone(unknowns.index(unknown)),
                ));
            }
        }
        Ok(terms)
    }
}
