//! Light as an instrument holds it: integer words, each held for whole ticks.

mod program;

pub(crate) use program::{ChannelLimits, Program, Row, TICK_S, Track};
