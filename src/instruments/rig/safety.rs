//! After a failure: makes the light safe, and tells the user where it is.

use super::{Member, Rig, RigState};
use crate::base::error::Error;
use crate::instruments::driver::Light;

/// Where one instrument's light was left.
pub(super) enum LightState {
    /// One entry a channel.
    Known(Vec<Light>),
    /// Nothing was sent that could change it.
    Untouched,
    /// Making it safe failed for this reason.
    Unknown(Error),
}

impl Rig {
    /// Makes the light safe after a failure of the caller's own between two calls, and returns
    /// that `error` with where the light is. It leaves alone an error that the rig returned.
    pub fn fail(&mut self, error: Error) -> Error {
        match self.state {
            RigState::Failed => return error,
            RigState::Connected => self.leave_untouched(),
            _ => self.make_safe(),
        }
        self.with_light(error)
    }

    /// `error`, followed by where the rig left the light when it failed, if it has.
    pub fn with_light(&self, error: Error) -> Error {
        let sentences = self.members.iter().filter_map(Member::describe_light);
        let lines: Vec<_> = [error.to_string()].into_iter().chain(sentences).collect();
        error.reworded(lines.join("\n"))
    }

    fn leave_untouched(&mut self) {
        self.state = RigState::Failed;
        self.members.iter_mut().for_each(|member| member.light = Some(LightState::Untouched));
    }

    pub(super) fn make_safe(&mut self) {
        self.state = RigState::Failed;
        self.session.making_safe.set(true);
        let is_shared = self.members.len() > 1;
        // Nothing may stay armed while another instrument takes its time.
        for member in self.members.iter_mut().filter(|it| is_shared && it.light.is_none()) {
            member.driver.disarm().ok();
        }
        for member in self.members.iter_mut().filter(|it| it.light.is_none()) {
            let made_safe = member.driver.make_safe();
            member.light = Some(made_safe.map_or_else(LightState::Unknown, LightState::Known));
            let sentence = member.describe_light().unwrap_or_default();
            self.session.log(&member.identity.name, '#', &sentence);
        }
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        if self.state == RigState::Armed {
            let report = self.fail(Error::instrument("the run ended between arming and playing"));
            self.session.progress.warn(&report.to_string());
        }
    }
}

impl Member {
    fn describe_light(&self) -> Option<String> {
        let name = &self.identity.name;
        let describe = |(n, light): (&usize, &Light)| match light {
            Light::Held => format!("tweezer {} is on and holds its level", n + 1),
            Light::AtDrive(drive) => format!("tweezer {} is on at drive {drive:.4}", n + 1),
            Light::AsFound => format!("tweezer {} is on, as it was found", n + 1),
            Light::Off => format!("tweezer {} is off", n + 1),
        };
        Some(match self.light.as_ref()? {
            LightState::Known(lights) => {
                let states: Vec<_> = self.tweezers.iter().zip(lights).map(describe).collect();
                format!("The light on `{name}`: {}.", states.join(", "))
            }
            LightState::Untouched => {
                format!("The light on `{name}` was not touched; its state is unknown.")
            }
            LightState::Unknown(cause) => format!(
                "The state of the light on `{name}` is unknown, and it may still be armed: {cause}."
            ),
        })
    }
}
