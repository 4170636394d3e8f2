//! From light to what an instrument holds: integer words, each held for whole ticks.
//!
//! An [`Outline`] becomes a [`UnroundedProgram`] and then a [`Program`], whose `light` is the way back.

mod channel;
mod outline;
mod program;
mod unrounded;

pub(crate) use channel::Channel;
pub(crate) use outline::{Outline, Ramp};
pub(crate) use program::{ChannelLimits, Program, Row, TICK_S, Track};
pub(crate) use unrounded::{UnroundedProgram, overhead_s};
