//! What the rest of the program knows of a make of instrument.

use std::fmt::Debug;
use std::sync::Arc;

use super::driver::{Driver, Wiring};
use super::port::Connector;
use super::simulator::{Options, Simulator};
use super::wire::Connection;
use super::{Channel, Output, Trigger};
use crate::base::document::Table;
use crate::base::error::Result;
use crate::control::compile::{ChannelLimits, Sampling};

/// The facts that hold for every unit of one make.
#[derive(Debug)]
pub(crate) struct Make {
    /// The value of `driver` in the hardware file.
    pub name: &'static str,
    /// What a channel can play, before the user's ceiling.
    pub limits: ChannelLimits,
    pub channels: u8,
    pub connector: Connector,
    /// Its own keys in an `[[instrument]]` table, and in a `[[tweezer]]` table.
    pub instrument_keys: &'static [&'static str],
    pub tweezer_keys: &'static [&'static str],
    /// Reads its own keys of an `[[instrument]]` table.
    pub read: fn(&Table<'_>, Trigger) -> Result<Arc<dyn Settings>>,
    /// Whether it can be asked if its trigger has come.
    pub reports_triggers: bool,
    /// Whether it starts only on a falling edge, so that all that share its trigger must too.
    pub needs_falling_edge: bool,
    /// Completes "no trigger came: …".
    pub trigger_input: &'static str,
    /// The name and the meaning of each quirk of its simulator.
    pub quirks: &'static [(&'static str, &'static str)],
    /// How `compile` writes its commands, if it takes any.
    pub script: Option<ScriptFormat>,
}

/// The form of a file of commands.
#[derive(Debug)]
pub(crate) struct ScriptFormat {
    pub extension: &'static str,
    /// Turns a request into a line with its ending.
    pub line: fn(Vec<u8>) -> Vec<u8>,
}

/// One unit's own keys in the hardware file, and all that depends on them.
pub(crate) trait Settings: Debug + Send + Sync {
    /// Reads the make's own keys of a `[[tweezer]]` table.
    fn output(&self, table: &Table<'_>, max_drive: f64) -> Result<Output>;

    /// A driver that has not yet connected.
    fn driver(&self, wiring: Wiring, connection: Connection) -> Result<Box<dyn Driver>>;

    /// A simulated unit that feeds `channels`.
    fn simulator(&self, channels: &[Channel], options: &Options) -> Box<dyn Simulator>;

    /// How it samples RF, if its tweezers are tones on one channel.
    fn sampling(&self) -> Option<Sampling> {
        None
    }

    /// The most shots that one upload plays at the unit's usual accuracy.
    fn most_shots(&self, _shares_trigger: bool) -> u64 {
        u64::MAX
    }
}
