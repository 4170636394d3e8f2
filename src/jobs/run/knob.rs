//! Decides which trap the words are made for. Software cannot turn a knob on the optical table.

use crate::base::error::{Error, Result};
use crate::base::units::{format, format_digits};
use crate::config::sequence::Saved;
use crate::jobs::record::KnobSetting;
use crate::physics::trap::{self, Adjust, Calibration, Trap, TrapModel};

/// A trap this close to the wanted U/J, relatively, is left alone.
const EXACT: f64 = 1e-4;
/// A trap further than this from the wanted U/J is taken for a knob that nobody turned.
const TOLERATED: f64 = 0.25;

/// What the user says the optics are set to.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Optics {
    pub waist_m: Option<f64>,
    pub separation_m: Option<f64>,
}

impl Optics {
    pub fn applied_to(self, trap: Trap) -> Trap {
        let waist_m = self.waist_m.unwrap_or(trap.waist_m);
        Trap { waist_m, separation_m: self.separation_m.unwrap_or(trap.separation_m), ..trap }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    RealRun,
    DryRun,
    /// Words for later: those of a real run if it could go ahead, else for the solved trap.
    Preparation,
}

pub(super) struct Request<'a> {
    pub calibration: &'a Calibration,
    pub optics: Optics,
    pub u_over_j: Option<f64>,
    pub saved: Option<&'a Saved>,
    pub has_motor: bool,
    pub purpose: Purpose,
}

pub(super) struct Setting {
    /// With the trap that the atoms will be in.
    pub calibration: Calibration,
    pub model: TrapModel,
    pub origin: KnobSetting,
    /// The optics are not yet set like this, and the program cannot do it.
    pub needs_hand: bool,
}

impl Request<'_> {
    /// The calibration with the optics as the user says they are.
    pub fn present(&self) -> Calibration {
        with_trap(self.calibration, self.optics.applied_to(self.calibration.trap))
    }

    /// Whether the quantity that sets U/J is taken to have whatever value is needed.
    pub fn may_turn(&self) -> bool {
        !self.is_given() && (self.is_automatic() || self.purpose == Purpose::DryRun)
    }

    /// Whether the user has named the value of the quantity that sets U/J.
    fn is_given(&self) -> bool {
        match self.calibration.trap.adjust {
            Adjust::Waist => self.optics.waist_m.is_some(),
            Adjust::Separation => self.optics.separation_m.is_some(),
            Adjust::Depth => false,
        }
    }

    /// Whether a real run sets that quantity itself.
    fn is_automatic(&self) -> bool {
        match self.calibration.trap.adjust {
            Adjust::Waist => self.has_motor,
            Adjust::Separation => self.calibration.deflector.sets_separation(),
            Adjust::Depth => true,
        }
    }

    pub fn settle(&self) -> Result<Setting> {
        let (present, is_given, is_automatic) =
            (self.present(), self.is_given(), self.is_automatic());
        let as_it_is = |calibration, model| Setting {
            calibration,
            model,
            origin: if is_given { KnobSetting::Given } else { KnobSetting::Calibration },
            needs_hand: false,
        };
        let model = TrapModel::new(&present);
        let Some(wanted) = self.u_over_j else { return Ok(as_it_is(present, model?)) };

        let tolerance = if self.may_turn() { EXACT } else { TOLERATED };
        let found = match model {
            Ok(model) if deviation(model.u_over_j(), wanted) <= tolerance => {
                return Ok(as_it_is(present, model));
            }
            other => other.map(|model| model.u_over_j()),
        };
        let (trap, origin) = match self.saved {
            Some(saved) => {
                let Saved { waist_m, separation_m, depth_hz, .. } = *saved;
                let knob = Trap { waist_m, separation_m, depth_hz, ..present.trap }.knob();
                (present.trap.with_knob(knob), KnobSetting::Saved)
            }
            None => (trap::adjusted(&present, wanted)?, KnobSetting::Solved),
        };
        if is_given || (self.purpose == Purpose::RealRun && !is_automatic) {
            return Err(unturned(&present.trap, found, wanted, &trap));
        }
        let calibration = with_trap(&present, trap);
        let model = TrapModel::new(&calibration)?;
        Ok(Setting { calibration, model, origin, needs_hand: !is_automatic })
    }
}

/// `calibration` with another trap. Its stated scattering rate is for its own depth.
pub(super) fn with_trap(calibration: &Calibration, trap: Trap) -> Calibration {
    let mut changed = calibration.with_trap(trap);
    if let Some(rate) = changed.loss.as_mut().and_then(|loss| loss.scattering_rate_per_s.as_mut()) {
        *rate *= trap.depth_hz / calibration.trap.depth_hz;
    }
    changed
}

/// Whether a trap that cannot be turned is used as it is.
pub(super) fn is_tolerated(u_over_j: f64, wanted: f64) -> bool {
    deviation(u_over_j, wanted) <= TOLERATED
}

/// How far U/J is from the wanted one, relatively. A positive wish names only the size, so that
/// one sequence serves atoms that attract as well.
pub(super) fn deviation(u_over_j: f64, wanted: f64) -> f64 {
    let u_over_j = if wanted > 0.0 { u_over_j.abs() } else { u_over_j };
    if u_over_j == wanted { 0.0 } else { (u_over_j / wanted - 1.0).abs() }
}

/// The value of the quantity that sets U/J, with its unit.
pub(super) fn knob_text(trap: &Trap) -> String {
    format(trap.knob(), if trap.adjust == Adjust::Depth { "Hz" } else { "m" })
}

fn unturned(present: &Trap, found: Result<f64>, wanted: f64, needed: &Trap) -> Error {
    let (name, now, needed) = (present.adjust.name(), knob_text(present), knob_text(needed));
    let gives = match found {
        Ok(ratio) => format!("gives U/J = {}", format_digits(ratio, "", 4)),
        Err(error) => format!("gives no working trap ({error})"),
    };
    Error::input(format!(
        "the {name} of {now} {gives}, but the sequence asks for U/J = {}: set the {name} to {needed}",
        format(wanted, "")
    ))
    .with_help(format!(
        "once the optics are set, add --{name} \"{needed}\" or change `{name}` in the calibration; \
         to use the trap as it is, remove `u_over_j` from the sequence"
    ))
}

/// The simulated lab's trap, after the turns that took the believed trap from `before` to `after`.
pub(super) fn turned_alike(truth: &Trap, before: &Trap, after: &Trap) -> Trap {
    Trap {
        waist_m: truth.waist_m * (after.waist_m / before.waist_m),
        separation_m: truth.separation_m * (after.separation_m / before.separation_m),
        depth_hz: truth.depth_hz * (after.depth_hz / before.depth_hz),
        ..*truth
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn settle(adjust: Adjust, u_over_j: f64, purpose: Purpose) -> Result<(f64, KnobSetting)> {
        let mut calibration = Calibration::reference();
        calibration.trap.adjust = adjust;
        let request = Request {
            calibration: &calibration,
            optics: Optics::default(),
            u_over_j: Some(u_over_j),
            saved: None,
            has_motor: false,
            purpose,
        };
        request.settle().map(|it| ((it.model.u_over_j() * 100.0).round() / 100.0, it.origin))
    }

    #[test]
    fn only_what_can_be_turned_is_turned() {
        use {Adjust::*, KnobSetting::Solved, Purpose::*};
        let untouched = (4.0, KnobSetting::Calibration);
        assert_eq!(settle(Waist, 4.0, DryRun).unwrap(), untouched);
        assert_eq!(settle(Waist, 4.5, DryRun).unwrap(), (4.5, Solved));
        assert_eq!(settle(Waist, 5.3, RealRun).unwrap(), untouched);
        assert_eq!(settle(Waist, 5.3, Preparation).unwrap(), untouched);
        assert_eq!(settle(Waist, 5.4, Preparation).unwrap(), (5.4, Solved));
        assert_eq!(settle(Depth, 5.4, RealRun).unwrap(), (5.4, Solved));
        for (adjust, wanted) in [(Waist, 5.4), (Waist, 3.1), (Separation, 10.0)] {
            let refusal = settle(adjust, wanted, RealRun).unwrap_err().to_string();
            assert!(refusal.contains(&format!("set the {} to", adjust.name())), "{refusal}");
        }
    }
}
