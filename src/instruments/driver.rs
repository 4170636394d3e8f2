//! What every kind of instrument must be able to do.

use super::{Channel, Trigger};
use crate::base::error::Result;
use crate::control::compile::Track;

/// The rig calls these in the order written. Lists have one entry a channel, as in [`Wiring`].
pub(super) trait Driver {
    /// Connects, and returns the instrument's own description of itself.
    fn identify(&mut self) -> Result<String>;
    /// Refuses a job that this instrument cannot or may not take. Changes nothing.
    fn check(&mut self, job: &Job) -> Result<()>;
    /// Uploads and verifies, and returns the tracks as the instrument holds them.
    fn load(&mut self, job: &Job) -> Result<Vec<Track>>;
    /// Makes ready for one shot, with the light at the starting level.
    fn arm(&mut self) -> Result<()>;
    /// The software trigger.
    fn start(&mut self) -> Result<()>;
    /// How far the shot is. An instrument that cannot tell checks its health and returns none.
    fn phases(&mut self) -> Result<Vec<Phase>>;
    /// Stops playing and listening for triggers. The light holds.
    fn disarm(&mut self) -> Result<()>;
    /// After a failure at any point: disarms, and brings each channel to its safe level.
    fn make_safe(&mut self) -> Result<Vec<Light>>;
}

/// One instrument's share of a program.
pub(super) struct Job {
    pub tracks: Vec<Track>,
    /// With many shots: the ticks at the final level before the starting level returns.
    pub return_after: Option<u64>,
}

/// One instrument's place in the rig.
pub(super) struct Wiring {
    pub channels: Vec<Channel>,
    pub trigger: Trigger,
    /// Other instruments start on the same trigger, so no start-up delay may vary or differ.
    pub shares_trigger: bool,
    /// An XRF starts only on a falling edge, so all that share its trigger must too.
    pub falling_edge: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Phase {
    Armed,
    Running,
    Idle,
}

/// Where a channel was left.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Light {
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
