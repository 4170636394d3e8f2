//! All the instruments of an experiment, driven as one.

mod drivers;
mod safety;
mod shot;

use std::rc::Rc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::driver::{Driver, Job};
use super::session::Session;
use super::wire::PortWire;
use super::{Clock, Hardware, Setup, Wire};
use crate::base::error::{Error, ErrorKind, Result};
use crate::control::compile::Program;
use safety::followed_by;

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

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Stage {
    Empty,
    Loaded,
    Armed,
    Failed,
}

struct Member {
    identity: Identity,
    /// Indices into the program's tracks.
    tweezers: Vec<usize>,
    reports_triggers: bool,
    driver: Box<dyn Driver>,
}

/// Call [`load`](Self::load), [`arm`](Self::arm) and [`play`](Self::play) for each program.
///
/// Every call blocks. One that fails, or is interrupted, has already made the light safe, and its
/// error says where the light is; the rig then takes no more work.
pub(crate) struct Rig {
    hardware: Hardware,
    session: Rc<Session>,
    members: Vec<Member>,
    stage: Stage,
    shots: u64,
    shots_played: u64,
    shot_length: Duration,
}

impl Rig {
    /// Opens each instrument's port and identifies it. The light is not touched.
    pub fn connect(hardware: &Hardware, setup: Setup) -> Result<Self> {
        hardware.check_triggers()?;
        let mut wires: Vec<(String, Box<dyn Wire>)> = Vec::new();
        for port in hardware.ports()? {
            wires.push((port.to_string(), Box::new(PortWire::new(port, &setup.progress)?)));
        }
        Self::over(hardware, wires, Rc::new(Instant::now()), setup)
    }

    /// The same over any wires, one an instrument, each with the name of its port.
    pub fn over(
        hardware: &Hardware,
        wires: Vec<(String, Box<dyn Wire>)>,
        clock: Rc<dyn Clock>,
        setup: Setup,
    ) -> Result<Self> {
        let mut rig = Self {
            hardware: hardware.clone(),
            session: Rc::new(Session::new(setup, clock)),
            members: Vec::new(),
            stage: Stage::Empty,
            shots: 0,
            shots_played: 0,
            shot_length: Duration::ZERO,
        };
        for (index, (instrument, (port, wire))) in
            hardware.instruments.iter().zip(wires).enumerate()
        {
            let name = instrument.name.clone();
            let mut driver = drivers::driver(hardware, index, wire, rig.session.clone());
            let identity = driver.identify().map_err(|error| {
                rig.session.log(&name, '#', &error.to_string());
                let untouched =
                    format!("The light on `{name}` was not touched; its state is unknown.");
                rig.fail(followed_by(error.within(format!("`{name}` ({port})")), &untouched))
            })?;
            let tweezers = 0..hardware.tweezers.len();
            rig.members.push(Member {
                identity: Identity { name, driver: instrument.kind.name().into(), port, identity },
                tweezers: tweezers.filter(|&n| hardware.tweezers[n].instrument == index).collect(),
                reports_triggers: instrument.kind.reports_triggers(),
                driver,
            });
        }
        // Those that can tell of a trigger are armed last, so that a shot they saw, all saw.
        rig.members.sort_by_key(|member| member.reports_triggers);
        Ok(rig)
    }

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
        self.guarded(&[Stage::Empty, Stage::Loaded], Stage::Loaded, |rig| {
            let hold = if shots > 1 { rig.hardware.hold } else { Duration::ZERO };
            let hold_ticks = (hold.as_secs_f64() / program.tick().seconds()).round() as u64;
            let job = |member: &Member| Job {
                tracks: member.tweezers.iter().map(|&n| program.tracks[n].clone()).collect(),
                return_after: (shots > 1).then_some(hold_ticks),
            };
            rig.each(|member| member.driver.check(&job(member)))?;
            let mut held = program.clone();
            rig.each(|member| {
                let tracks = member.driver.load(&job(member))?;
                member.tweezers.iter().zip(tracks).for_each(|(&n, track)| held.tracks[n] = track);
                Ok(())
            })?;
            (rig.shots, rig.shots_played) = (shots, 0);
            rig.shot_length = Duration::from_secs_f64(program.duration_s()) + hold;
            Ok(held)
        })
    }

    /// Arms every instrument. The light is then at the starting level, and an external trigger
    /// may come at any time.
    pub fn arm(&mut self) -> Result<()> {
        self.guarded(&[Stage::Loaded], Stage::Armed, Self::arm_all)
    }

    /// Plays the shots: starts each, or waits up to `trigger_limit` for its external trigger.
    pub fn play(&mut self, trigger_limit: Duration) -> Result<Played> {
        self.guarded(&[Stage::Armed], Stage::Empty, |rig| {
            if rig.misses_triggers() {
                return Ok(Played::LeftArmed);
            }
            while rig.shots_played < rig.shots {
                if rig.shots_played > 0 {
                    rig.arm_all()?;
                }
                rig.shot(trigger_limit)?;
                rig.shots_played += 1;
            }
            rig.each(|it| if it.reports_triggers { Ok(()) } else { it.driver.disarm() })?;
            Ok(Played::All)
        })
    }

    /// Whether the shots start on an external trigger that no instrument can report.
    pub fn misses_triggers(&self) -> bool {
        self.hardware.is_external() && !self.members.iter().any(|member| member.reports_triggers)
    }

    /// The time within which all shots are over if each trigger comes within `trigger_limit`.
    pub fn time_for_shots(&self, trigger_limit: Duration) -> Duration {
        let shots = u32::try_from(self.shots).unwrap_or(u32::MAX);
        trigger_limit.saturating_add(self.shot_length).saturating_mul(shots)
    }

    /// After [`Played::LeftArmed`]: watches the outputs for `time`, and then disarms.
    pub fn listen(&mut self, time: Duration) -> Result<()> {
        self.guarded(&[Stage::Empty], Stage::Empty, |rig| rig.watch_outputs(time))?;
        self.disarm()
    }

    /// After [`Played::LeftArmed`]: stops listening for triggers. The light holds.
    pub fn disarm(&mut self) -> Result<()> {
        self.guarded(&[Stage::Empty], Stage::Empty, |rig| rig.each(|it| it.driver.disarm()))
    }

    /// The shots seen to their end since the last load, also after a failure.
    pub fn shots_played(&self) -> u64 {
        self.shots_played
    }

    fn guarded<T>(
        &mut self,
        from: &[Stage],
        to: Stage,
        work: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let outcome = match from.contains(&self.stage) {
            true => work(self),
            false => Err(Error::instrument("the instruments are not ready for this step")),
        };
        match outcome {
            Ok(_) => self.stage = to,
            // A refusal comes from the checks, before anything has changed.
            Err(ref error) if error.kind() == ErrorKind::Input => {}
            Err(error) => return Err(self.fail(error)),
        }
        outcome
    }

    fn each(&mut self, mut work: impl FnMut(&mut Member) -> Result<()>) -> Result<()> {
        self.members.iter_mut().try_for_each(|member| {
            work(member).map_err(|error| {
                error.within(format!("`{}` ({})", member.identity.name, member.identity.port))
            })
        })
    }

    fn arm_all(&mut self) -> Result<()> {
        self.each(|member| member.driver.arm())
    }
}
