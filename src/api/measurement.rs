//! Refitting the calibration from measurements in memory.

use super::{Lab, Refit, RefitOptions};
use crate::base::error::Error;
use crate::calibration::fit::optical::trap_frequency::Axis;
use crate::jobs::refit::{self, Arrays, FrequencyData};

/// Data of one kind of `calc-hw refit`, in SI units. Tweezers count from 1, at the left.
#[derive(Debug, Clone, Copy)]
pub struct Measurement<'a>(Arrays<'a>);

/// The motion whose frequency was measured.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Motion {
    /// Sloshing or sidebands across the beam, at the trap frequency.
    Radial,
    /// Breathing or parametric heating across the beam, at twice the trap frequency.
    RadialBreathing,
    /// Sloshing or sidebands along the beam.
    Axial,
    /// Breathing or parametric heating along the beam.
    AxialBreathing,
}

impl<'a> Measurement<'a> {
    /// An AOM's optical power against its drive, where 1 is the channel's full scale.
    pub fn curve(tweezer: usize, drives: &'a [f64], powers_w: &'a [f64]) -> Self {
        Self(Arrays::Curve { tweezer, drives, powers_w })
    }

    /// A photodiode's trace of one or more steps. With the `drive` that was recorded beside it,
    /// it gives the delay as well as the rise time.
    pub fn response(
        tweezer: usize,
        times_s: &'a [f64],
        light: &'a [f64],
        drive: Option<&'a [f64]>,
    ) -> Self {
        Self(Arrays::Response { tweezer, times_s, light, drive, step_s: None })
    }

    /// One or more measured frequencies of a `motion`, with their standard errors if known.
    pub fn frequencies(
        tweezer: usize,
        motion: Motion,
        frequencies_hz: &'a [f64],
        sigmas_hz: Option<&'a [f64]>,
    ) -> Self {
        Self::of_trap(tweezer, motion, FrequencyData::List { frequencies_hz, sigmas_hz })
    }

    /// A signal that oscillates with a `motion`, such as the recapture after a kick.
    pub fn oscillation(
        tweezer: usize,
        motion: Motion,
        times_s: &'a [f64],
        signal: &'a [f64],
    ) -> Self {
        Self::of_trap(tweezer, motion, FrequencyData::Oscillation { times_s, signal })
    }

    /// A signal against the frequency of a modulation, with a resonance or sidebands of a `motion`.
    pub fn resonance(
        tweezer: usize,
        motion: Motion,
        frequencies_hz: &'a [f64],
        signal: &'a [f64],
    ) -> Self {
        Self::of_trap(tweezer, motion, FrequencyData::Scan { frequencies_hz, signal })
    }

    /// The powers of one to three beams against time, in any unit, for `[noise]`.
    pub fn noise(times_s: &'a [f64], beams: &'a [&'a [f64]]) -> Self {
        Self(Arrays::Noise { times_s, beams })
    }

    /// Says at which drive a trap frequency was measured, if not at the working depth. Other
    /// measurements stay as they are.
    #[must_use]
    pub fn at_drive(mut self, measured_at: f64) -> Self {
        if let Arrays::TrapFrequency { drive, .. } = &mut self.0 {
            *drive = Some(measured_at);
        }
        self
    }

    fn of_trap(tweezer: usize, motion: Motion, data: FrequencyData<'a>) -> Self {
        let (axis, harmonic) = match motion {
            Motion::Radial => (Axis::Radial, 1.0),
            Motion::RadialBreathing => (Axis::Radial, 2.0),
            Motion::Axial => (Axis::Axial, 1.0),
            Motion::AxialBreathing => (Axis::Axial, 2.0),
        };
        let (tweezer, harmonic) = (Some(tweezer), Some(harmonic));
        Self(Arrays::TrapFrequency { tweezer, data, axis, harmonic, drive: None, unknown: None })
    }
}

impl Lab {
    /// Fits a measurement, and makes the result this lab's calibration. A calibration file gets a
    /// new version, and keeps the old one in its history.
    ///
    /// ```
    /// use calc_hw::{Calibration, Hardware, Lab, Measurement, RefitOptions};
    ///
    /// let in_memory = Calibration::from_text(Calibration::find()?.text())?;
    /// let mut lab = Lab::new(in_memory, Hardware::find()?);
    /// let drives: Vec<f64> = (0..=30).map(|step| f64::from(step) / 50.0).collect();
    /// let powers_w: Vec<f64> = drives.iter().map(|drive| 0.05 * (3.0 * drive).sin().powi(2)).collect();
    /// let refit = lab.refit(Measurement::curve(1, &drives, &powers_w), &RefitOptions::default())?;
    /// assert!((refit.parameters["peak_power"].value - 0.05).abs() < 1e-4);
    /// # Ok::<(), calc_hw::Error>(())
    /// ```
    pub fn refit(
        &mut self,
        measurement: Measurement<'_>,
        options: &RefitOptions,
    ) -> Result<Refit, Error> {
        let progress = self.progress.for_job();
        self.update(options, |source, policy| {
            let outcome = refit::from_arrays(measurement.0, source, policy, &progress)?;
            outcome.refusal().map(|()| (outcome, progress.warnings()))
        })
    }
}
