//! From light to what an instrument holds: integer words, each held for whole ticks.
//!
//! A [`SmoothLight`] becomes an [`UnroundedProgram`] and then a [`Program`], whose `light` is the way
//! back. [`Program::whole_shot`] adds the loading ramps, and [`Rf`] is a deflector's signal.

mod channel;
mod dither;
mod loading;
mod program;
mod rf;
mod smooth_light;
mod tick;
mod tones;
mod unrounded;

pub(crate) use channel::{Channel, overhead_s, playable_hz, tick_of, words};
pub(crate) use loading::{Loading, LoadingCost, LoadingRamps, OccupiedStates};
pub(crate) use program::{ChannelLimits, Program, Row, Track};
pub(crate) use rf::{Rf, Sampling, Segment};
pub(crate) use smooth_light::{Ramp, SmoothLight};
pub(crate) use tick::Tick;
pub(crate) use tones::{ToneSpacing, Tones};
pub(crate) use unrounded::UnroundedProgram;
