//! All the instruments of an experiment, driven as one.

mod connect;
mod safety;
mod shot;

use std::rc::Rc;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::driver::{Driver, Job};
use super::session::Session;
use super::{Hardware, Make};
use crate::base::error::{Error, ErrorKind, Result};
use crate::control::compile::Program;
use safety::LightState;

/// The port of an instrument inside this process.
const SIMULATED: &str = "simulated";

/// An instrument as a record names it.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Identity {
    pub name: String,
    pub driver: String,
    /// "simulated" in a dry run.
    pub port: String,
    /// In the instrument's own words.
    pub identity: String,
}

/// How [`Rig::play`] ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Played {
    /// Every shot was played to its end.
    All,
    /// No instrument can tell when its external trigger comes (the rig has only waveform
    /// generators). They are left armed, unless [`Rig::listen`] or [`Rig::disarm`] follows.
    LeftArmed,
}

/// What the rig has done so far.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum RigState {
    /// Nothing that changes an instrument.
    Connected,
    Played,
    Loaded,
    Armed,
    Failed,
}

/// One instrument of the rig.
struct Member {
    identity: Identity,
    /// Indices into the program's tracks.
    tweezers: Vec<usize>,
    make: &'static Make,
    driver: Box<dyn Driver>,
    /// Set when the rig fails.
    light: Option<LightState>,
}

impl Member {
    fn reports(&self) -> bool {
        self.make.reports_triggers
    }

    fn blame(&self, error: Error) -> Error {
        error.within(format!("`{}` ({})", self.identity.name, self.identity.port))
    }
}

/// Call [`load`](Self::load), [`arm`](Self::arm) and [`play`](Self::play) for each program.
///
/// Every call blocks. One that fails, or is interrupted, has already made the light safe, and its
/// error says where the light is; the rig then takes no more work. A program that is refused
/// changes nothing.
pub(crate) struct Rig {
    hardware: Hardware,
    session: Rc<Session>,
    members: Vec<Member>,
    state: RigState,
    shots: u64,
    shots_played: u64,
    shot_length: Duration,
}

impl Rig {
    /// In the hardware file's order.
    pub fn identities(&self) -> Vec<Identity> {
        let named = |name: &str| self.members.iter().find(|it| it.identity.name == name);
        let members = self.hardware.instruments.iter().filter_map(|it| named(&it.name));
        members.map(|member| member.identity.clone()).collect()
    }

    /// Uploads and verifies `program` on every instrument, to be played `shots` times, and returns
    /// it as they hold it. With many shots, a return to the starting level follows it.
    pub fn load(&mut self, program: &Program, shots: u64) -> Result<Program> {
        program.check(&self.hardware.limits())?;
        if shots == 0 {
            return Err(Error::input("the number of shots must be at least 1"));
        }
        let hold = self.hardware.hold;
        let job = |member: &Member| {
            let mut share = program.clone();
            share.tracks = member.tweezers.iter().map(|&n| program.tracks[n].clone()).collect();
            Job { program: share, shots, hold }
        };
        let ready = [RigState::Connected, RigState::Played, RigState::Loaded];
        for index in 0..self.members.len() {
            let refusal = self.guarded(&ready, self.state, |rig| {
                let member = &mut rig.members[index];
                member.driver.refusal(&job(member)).map_err(|error| member.blame(error))
            })?;
            if let Some(refusal) = refusal {
                return Err(self.members[index].blame(refusal));
            }
        }
        self.guarded(&ready, RigState::Loaded, |rig| {
            let (mut held, mut was_dark) = (program.clone(), false);
            rig.each(|member| {
                let loaded = member.driver.load(&job(member))?;
                was_dark |= loaded.was_dark;
                for (&n, track) in member.tweezers.iter().zip(loaded.tracks) {
                    held.tracks[n] = track;
                }
                Ok(())
            })?;
            if was_dark && !rig.hardware.is_external() {
                rig.session.progress.warn(
                    "the light was off for the upload, and a software trigger follows its return at \
                     once, when no atom can have been loaded; with atoms, set trigger = \"external\"",
                );
            }
            (rig.shots, rig.shots_played) = (shots, 0);
            rig.shot_length = Duration::from_secs_f64(program.duration_s());
            rig.shot_length += if shots > 1 { hold } else { Duration::ZERO };
            Ok(held)
        })
    }

    /// Arms every instrument. The light is then at the starting level, and an external trigger
    /// may come at any time.
    pub fn arm(&mut self) -> Result<()> {
        self.guarded(&[RigState::Loaded], RigState::Armed, Self::arm_all)
    }

    /// Plays the shots: starts each, or waits up to `trigger_limit` for its external trigger.
    pub fn play(&mut self, trigger_limit: Duration) -> Result<Played> {
        self.play_counting(trigger_limit, |_| ())
    }

    /// Like [`play`](Self::play), and tells `counted` the number of shots so far after each one.
    /// The next shot is armed by then, so that no trigger is missed while `counted` works.
    pub fn play_counting(
        &mut self,
        trigger_limit: Duration,
        mut counted: impl FnMut(u64),
    ) -> Result<Played> {
        self.guarded(&[RigState::Armed], RigState::Played, |rig| {
            if rig.misses_triggers() {
                return Ok(Played::LeftArmed);
            }
            while rig.shots_played < rig.shots {
                rig.shot(trigger_limit)?;
                rig.shots_played += 1;
                let armed = if rig.shots_played < rig.shots { rig.arm_all() } else { Ok(()) };
                counted(rig.shots_played);
                armed?;
            }
            rig.each(|it| if it.reports() { Ok(()) } else { it.driver.disarm() })?;
            Ok(Played::All)
        })
    }

    /// Whether the shots start on an external trigger that no instrument can report.
    pub fn misses_triggers(&self) -> bool {
        self.hardware.is_external() && !self.members.iter().any(Member::reports)
    }

    /// The time within which all shots are over if each trigger comes within `trigger_limit`.
    pub fn time_for_shots(&self, trigger_limit: Duration) -> Duration {
        let shots = u32::try_from(self.shots).unwrap_or(u32::MAX);
        trigger_limit.saturating_add(self.shot_length).saturating_mul(shots)
    }

    /// After [`Played::LeftArmed`]: watches the outputs for `time`, and then disarms.
    pub fn listen(&mut self, time: Duration) -> Result<()> {
        self.guarded(&[RigState::Played], RigState::Played, |rig| rig.watch_outputs(time))?;
        self.disarm()
    }

    /// After [`Played::LeftArmed`]: stops listening for triggers. The light holds.
    pub fn disarm(&mut self) -> Result<()> {
        self.guarded(&[RigState::Played], RigState::Played, |rig| rig.each(|it| it.driver.disarm()))
    }

    /// The shots seen to their end since the last load, also after a failure.
    pub fn shots_played(&self) -> u64 {
        self.shots_played
    }

    fn guarded<T>(
        &mut self,
        from: &[RigState],
        to: RigState,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let outcome = match from.contains(&self.state) {
            true => work(self),
            false => Err(Error::instrument("the instruments are not ready for this step")),
        };
        let value = outcome.map_err(|error| self.abandon(error))?;
        self.state = to;
        Ok(value)
    }

    /// Makes the light safe after a failure in an exchange with an instrument.
    fn abandon(&mut self, error: Error) -> Error {
        // An interruption shortens the deadlines, and so may show as a missing reply.
        let error = match self.session.progress.is_interrupted() {
            true => Error::new(ErrorKind::Interrupted, error.to_string()),
            false => error,
        };
        self.make_safe();
        self.with_light(error)
    }

    fn each(&mut self, mut work: impl FnMut(&mut Member) -> Result<()>) -> Result<()> {
        self.members.iter_mut().try_for_each(|it| work(it).map_err(|error| it.blame(error)))
    }
}
