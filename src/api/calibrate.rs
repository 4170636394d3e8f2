//! Calibrating with atoms, through a function of the lab's.

use std::time::Duration;

use super::{Lab, Refit, RefitOptions};
use crate::base::error::{Cause, Error};
use crate::config::hardware;
use crate::jobs::calibrate::{self, CountSource, Options, Plan, Request, Scope};

/// What [`Lab::calibrate`] measures, and how long it may take.
#[derive(Debug, Clone, Default)]
#[must_use]
pub struct CalibrateOptions {
    scope: Scope,
    shots: Option<u64>,
    longest_pulse: Option<Duration>,
    refit: RefitOptions,
}

impl CalibrateOptions {
    /// Says what is measured. The default takes one atom and two.
    pub fn scope(self, scope: Scope) -> Self {
        Self { scope, ..self }
    }

    /// Limits the shots. The default is that of `calc-hw calibrate`.
    pub fn shots(self, shots: u64) -> Self {
        Self { shots: Some(shots), ..self }
    }

    /// Limits the length of a pulse.
    pub fn longest_pulse(self, limit: Duration) -> Self {
        Self { longest_pulse: Some(limit), ..self }
    }

    /// Says what to do with the fit, and where the counts go.
    pub fn refit(self, refit: RefitOptions) -> Self {
        Self { refit, ..self }
    }
}

impl Lab {
    /// Measures the trap with the atoms themselves, and updates the calibration as
    /// [`refit`](Self::refit) does. It opens no instrument.
    ///
    /// `measure` plays each pulse by the lab's own means. It returns each outcome, as the atoms
    /// found in each tweezer, with the number of shots that ended so.
    ///
    /// ```
    /// use calc_hw::{CalibrateOptions, Lab, RefitOptions};
    ///
    /// let out = tempfile::tempdir()?;
    /// let options = CalibrateOptions::default().refit(RefitOptions::default().preview().out(out.path()));
    /// let mut pulses = 0;
    /// let failure = Lab::find()?.calibrate(&options, |pulse| {
    ///     pulses += 1;
    ///     match pulses {
    ///         ..=3 => Ok(vec![(pulse.initial.clone(), pulse.shots)]),
    ///         _ => Err("the camera is gone"),
    ///     }
    /// });
    /// assert!(failure.unwrap_err().kept().is_some_and(|counts| counts.exists()));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    ///
    /// Whatever fails, the counts so far are in the file that [`Error::kept`] names, and
    /// `calc-hw refit atoms` fits them. An error of `measure` is the returned one's source.
    pub fn calibrate<E: Into<Box<dyn std::error::Error + Send + Sync>>>(
        &mut self,
        options: &CalibrateOptions,
        mut measure: impl FnMut(&Request) -> Result<Vec<(Vec<usize>, u64)>, E>,
    ) -> Result<Refit, Error> {
        let mut count = |pulse: &Request| {
            measure(pulse).map_err(Into::into).map_err(|cause: Cause| {
                Error::instrument(format!("the measuring function failed: {cause}"))
                    .caused_by(cause)
            })
        };
        let (progress, hardware_source) = (self.progress.for_job(), &self.any_hardware()?);
        let hardware = &hardware::parse(hardware_source)?;
        let longest_pulse_s = options.longest_pulse.map(|limit| limit.as_secs_f64());
        let plan =
            Plan { scope: options.scope, shots: options.shots, longest_pulse_s, seed: self.seed };
        let mut taken = None;
        let refit = self.update(&options.refit, |calibration, policy| {
            let options = Options {
                plan,
                hardware,
                hardware_source,
                calibration: &calibration,
                policy,
                may_switch_off: Box::new(|_| false),
                may_replace: Box::new(|_| true),
            };
            let done = calibrate::calibrate(CountSource::Function(&mut count), options, &progress)?;
            done.refusal()?;
            taken = Some((done.counts, done.shots));
            Ok((done.outcome, progress.warnings()))
        })?;
        let (counts, shots) = taken.unzip();
        Ok(Refit { counts, shots, ..refit })
    }
}
