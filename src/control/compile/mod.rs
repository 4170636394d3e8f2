//! From light to what an instrument holds: integer words, each held for whole ticks.
//!
//! An [`Outline`] becomes a [`UnroundedProgram`] and then a [`Program`], whose `light` is the way back.

mod channel;
mod outline;
mod program;
mod tick;
mod unrounded;

pub(crate) use channel::{Channel, tick_of};
pub(crate) use outline::{Outline, Ramp};
pub(crate) use program::{ChannelLimits, Program, Row, Track};
pub(crate) use tick::Tick;
pub(crate) use unrounded::{UnroundedProgram, overhead_s};
