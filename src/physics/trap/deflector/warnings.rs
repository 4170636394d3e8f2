//! What a deflector adds to the trap and the model leaves out: the beat, and the ghost beams.

use crate::base::error::{Error, Result};
use crate::base::units::{format, format_digits};
use crate::physics::trap::{Calibration, Trap};

/// A beat slower than this many trap frequencies drives atoms to higher levels.
const SLOWEST_BEAT: f64 = 6.0;
/// A beat faster than this many trap frequencies cannot excite them, even near the trap's edge.
const SAFE_BEAT: f64 = 20.0;
/// The relative change of J that costs a transfer about 10⁻⁵.
const HARMLESS_CHANGE: f64 = 1e-3;
/// A ghost with this share of a beam's depth changes J by some parts in a thousand.
const HARMLESS_GHOST: f64 = 1e-3;
/// The shift of an outer well against the middle one that is too small to mention.
const HARMLESS_SHIFT_HZ: f64 = 1.0;

impl Calibration {
    /// The ways in which the tones make a trap that differs from the model's. Fails if they
    /// would heat the atoms.
    pub fn deflector_warnings(&self) -> Result<Vec<String>> {
        if !self.deflector.is_used() {
            return Ok(Vec::new());
        }
        self.check_beat(self.trap.depth_hz)?;
        let warnings = [self.beat_warning(), self.ghost_warning(), self.spacing_warning()];
        Ok(warnings.into_iter().flatten().collect())
    }

    /// Refuses tones whose beat would heat atoms in tweezers of this depth.
    pub fn check_beat(&self, depth_hz: f64) -> Result<()> {
        let trap_hz = Trap { depth_hz, ..self.trap }.frequencies_hz(&self.atom)[0];
        // Uneven tones also beat at the difference of their spacings.
        let uneven_hz = self.has_uneven_tones().then(|| self.spacing_difference_hz());
        let beat_hz = uneven_hz.unwrap_or(f64::INFINITY).min(self.beat_hz());
        if beat_hz >= SLOWEST_BEAT * trap_hz {
            return Ok(());
        }
        Err(Error::input(format!(
            "the beams beat at {}, which heats atoms whose trap frequency is {}",
            hertz(beat_hz),
            hertz(trap_hz)
        ))
        .with_help(format!(
            "the tones must be at least {} apart, and better {}: check them and `position`, \
             space three evenly, or use a deflector that moves the beams less for each megahertz",
            hertz(SLOWEST_BEAT * trap_hz),
            hertz(SAFE_BEAT * trap_hz)
        )))
    }

    /// The least spacing of the tones; infinite without a deflector.
    fn beat_hz(&self) -> f64 {
        let tones_hz = self.tones_hz();
        tones_hz.windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(f64::INFINITY, f64::min)
    }

    /// A fast beat of force F acts as the potential F² / 4mΩ², which raises the barrier.
    fn beat_warning(&self) -> Option<String> {
        let Trap { depth_hz, separation_m, waist_m, .. } = self.trap;
        let (beat_hz, trap_hz) = (self.beat_hz(), self.trap.frequencies_hz(&self.atom)[0]);
        let midway_hz = 2.0 * depth_hz * (-0.5 * (separation_m / waist_m).powi(2)).exp();
        let force_hz_per_m = midway_hz * 2.0 / waist_m * (-0.5_f64).exp();
        let potential_hz = (force_hz_per_m / beat_hz).powi(2) * self.atom.kinetic_hz_m2() / 2.0;
        let change = 2.0 * potential_hz / trap_hz;
        (change > HARMLESS_CHANGE || beat_hz < SAFE_BEAT * trap_hz).then(|| {
            format!(
                "the beams beat at {}, only {:.0} times the trap frequency. That changes J by \
                 roughly {} % and may heat the atoms, which no fidelity here includes",
                hertz(beat_hz),
                beat_hz / trap_hz,
                format_digits(100.0 * change, "", 1)
            )
        })
    }

    fn ghost_warning(&self) -> Option<String> {
        let Trap { depth_hz, separation_m, waist_m, .. } = self.trap;
        let depths_hz = vec![depth_hz; self.tweezers.len()];
        let alone = self.shares(&self.alone_hz(&depths_hz).ok()?);
        let ghost = self.crystal().ghost(&alone) / self.shares(&depths_hz)[0];
        let shift_hz = ghost * depth_hz * (-2.0 * (separation_m / waist_m).powi(2)).exp();
        // Two wells are shifted alike.
        let is_biased = self.tweezers.len() > 2 && shift_hz > HARMLESS_SHIFT_HZ;
        (ghost > HARMLESS_GHOST || is_biased).then(|| {
            format!(
                "the tones mix into ghost beams beside the tweezers, with {} % of their depth. \
                 These lower the outer wells by about {} and change J, which no fidelity here \
                 includes; `calibrate` takes that up, and more laser power with less drive avoids it",
                format_digits(100.0 * ghost, "", 2),
                hertz(shift_hz)
            )
        })
    }

    fn spacing_warning(&self) -> Option<String> {
        let difference_hz = self.spacing_difference_hz();
        let differ = format!("the spacings of the three tones differ by {}", hertz(difference_hz));
        if self.has_uneven_tones() {
            return Some(format!(
                "{differ}, but every figure here is for evenly spaced wells; make the spacings \
                 equal, unless the optics even them out"
            ));
        }
        (difference_hz > 1.0).then(|| {
            let middle = format(self.tones_hz()[1], "Hz");
            format!(
                "{differ}, which would shake the wells, so the middle one is played at {middle}"
            )
        })
    }
}

fn hertz(frequency_hz: f64) -> String {
    format_digits(frequency_hz, "Hz", 3)
}
