//! What the driver of every make must be able to do.

use std::rc::Rc;
use std::time::Duration;

use super::session::Session;
use super::{Channel, Instrument};
use crate::base::error::{Error, Result};
use crate::control::compile::{Program, Track};

/// The rig calls these in the order written. Lists have one entry a channel, as in [`Wiring`].
pub(crate) trait Driver {
    /// Connects, and returns the instrument's own description of itself.
    fn identify(&mut self) -> Result<String>;
    /// Why this instrument cannot or may not take the job, if so. Changes nothing.
    fn refusal(&mut self, job: &Job) -> Result<Option<Error>>;
    /// Uploads and verifies.
    fn load(&mut self, job: &Job) -> Result<Loaded>;
    /// Brings the light to the starting level, if `load` and `arm` do not.
    fn light_up(&mut self) -> Result<()> {
        Ok(())
    }
    /// Makes ready for one shot.
    fn arm(&mut self) -> Result<()>;
    /// Sends the software trigger.
    fn start(&mut self) -> Result<()>;
    /// How far the shot is. An instrument that cannot tell checks its health and returns none.
    fn phases(&mut self) -> Result<Vec<Phase>>;
    /// Stops playing and listening for triggers. The light holds.
    fn disarm(&mut self) -> Result<()>;
    /// After a failure at any point: disarms, and brings each channel to its safe level.
    fn make_safe(&mut self) -> Result<Vec<Light>>;
}

/// One instrument's share of a program.
pub(crate) struct Job {
    /// With only this instrument's tracks.
    pub program: Program,
    pub shots: u64,
    /// How long the final level must last.
    pub hold: Duration,
}

impl Job {
    /// With many shots: the ticks at the final level before the starting level returns.
    pub fn return_after(&self) -> Option<u64> {
        let ticks = self.hold.as_secs_f64() / self.program.tick().seconds();
        (self.shots > 1).then_some(ticks.round() as u64)
    }
}

/// What an upload did.
pub(crate) struct Loaded {
    /// As the instrument holds them.
    pub tracks: Vec<Track>,
    /// Whether the light was off before or during it, so that no atom is left from earlier.
    pub was_dark: bool,
}

/// One instrument's place in the rig.
pub(crate) struct Wiring {
    pub instrument: Instrument,
    pub session: Rc<Session>,
    pub channels: Vec<Channel>,
    /// Other instruments start on the same trigger, so no start-up delay may vary or differ.
    pub shares_trigger: bool,
    /// Whether an instrument of the rig needs a falling edge.
    pub falling_edge: bool,
}

/// How far one channel is with its shot.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Phase {
    Armed,
    Running,
    /// It has played to its end.
    Finished,
    /// Something else has disarmed or halted it.
    Stopped,
}

/// Where a channel was left.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Light {
    Held,
    /// On, with whatever another program left it playing.
    AsFound,
    AtDrive(f64),
    Off,
}

impl Light {
    /// From whether the output is on, and the word that it was just set to, if any.
    pub fn new(channel: &Channel, on: bool, word: Option<u32>) -> Self {
        let drive = |word| f64::from(word) / f64::from(channel.limits().full_scale);
        if on { word.map(drive).map_or(Self::Held, Self::AtDrive) } else { Self::Off }
    }
}
