//! The kinds of instrument, and what each can do.

use crate::control::compile::{ChannelLimits, Tick};

pub(super) const XRF_LIMITS: ChannelLimits = ChannelLimits {
    tick: Tick::MICROSECOND,
    full_scale: 0x3FFF,
    max_word: 0x3FFF,
    max_rows: 8191,
    max_row_ticks: (1 << 20) - 1,
    max_total_ticks: 8191 * ((1 << 20) - 1),
};

/// A million points fit, less the level segments and the rounding up to 128 points.
const KEYSIGHT_TICKS: u64 = 999_000;

pub(super) const KEYSIGHT_LIMITS: ChannelLimits = ChannelLimits {
    tick: Tick::MICROSECOND,
    full_scale: 65535,
    max_word: 65535,
    max_rows: KEYSIGHT_TICKS as usize,
    max_row_ticks: KEYSIGHT_TICKS,
    max_total_ticks: KEYSIGHT_TICKS,
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    MoglabsXrf,
    Keysight33500,
}

impl Kind {
    /// Each kind with its `driver` value in the hardware file.
    pub const NAMES: [(&str, Self); 2] =
        [("moglabs-xrf", Self::MoglabsXrf), ("keysight-33500", Self::Keysight33500)];

    pub fn name(self) -> &'static str {
        Self::NAMES.iter().find(|(_, kind)| *kind == self).map_or("", |(name, _)| name)
    }

    pub fn tcp_port(self) -> u16 {
        match self {
            Self::MoglabsXrf => 7802,
            Self::Keysight33500 => 5025,
        }
    }

    pub fn has_serial_port(self) -> bool {
        self == Self::MoglabsXrf
    }

    /// Whether the instrument can be asked if its trigger has come.
    pub fn reports_triggers(self) -> bool {
        self == Self::MoglabsXrf
    }
}
