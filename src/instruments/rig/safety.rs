//! After a failure: makes the light safe, and tells the user where it is.

use super::{Member, Rig, Stage};
use crate::base::error::{Error, ErrorKind};
use crate::instruments::driver::Light;

impl Rig {
    /// Makes the light safe because of `error`, and adds to it where the light is. For failures
    /// of the caller's own between two calls; it leaves alone an error that the rig returned.
    pub fn fail(&mut self, error: Error) -> Error {
        if std::mem::replace(&mut self.stage, Stage::Failed) == Stage::Failed {
            return error;
        }
        let interrupted = self.session.progress.is_interrupted();
        self.session.making_safe.set(true);
        // Nothing may stay armed while another instrument takes its time.
        for member in self.members.iter_mut().rev().filter(|_| self.hardware.instruments.len() > 1)
        {
            member.driver.disarm().ok();
        }
        let mut error = error;
        for member in &mut self.members {
            let report = member.make_safe();
            self.session.log(&member.identity.name, '#', &report);
            error = followed_by(error, &report);
        }
        if interrupted { Error::new(ErrorKind::Interrupted, error.to_string()) } else { error }
    }
}

impl Drop for Rig {
    fn drop(&mut self) {
        if self.stage == Stage::Armed {
            let report = self.fail(Error::instrument("the run ended between arming and playing"));
            self.session.progress.warn(&report.to_string());
        }
    }
}

impl Member {
    /// Returns a sentence on where the light is.
    fn make_safe(&mut self) -> String {
        let name = &self.identity.name;
        let describe = |(n, light): (&usize, Light)| match light {
            Light::Held => format!("tweezer {} is on and holds its level", n + 1),
            Light::AtDrive(drive) => format!("tweezer {} is on at drive {drive:.4}", n + 1),
            Light::AsFound => format!("tweezer {} is on, as it was found", n + 1),
            Light::Off => format!("tweezer {} is off", n + 1),
        };
        match self.driver.make_safe() {
            Ok(lights) => {
                let states: Vec<_> = self.tweezers.iter().zip(lights).map(describe).collect();
                format!("The light on `{name}`: {}.", states.join(", "))
            }
            Err(cause) => format!(
                "The state of the light on `{name}` is unknown, and it may still be armed: {cause}."
            ),
        }
    }
}

pub(super) fn followed_by(error: Error, sentence: &str) -> Error {
    let longer = Error::new(error.kind(), format!("{error}\n{sentence}"));
    error.help().into_iter().fold(longer, Error::with_help)
}
