//! The card's registers, by the maker's names, and the values that the driver uses.

use std::fmt;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Register {
    pub name: &'static str,
    pub number: i32,
}

impl Register {
    /// The same register of a later channel or step.
    pub fn plus(self, offset: usize) -> Self {
        Self { number: self.number + offset as i32, ..self }
    }
}

impl fmt::Display for Register {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({})", self.name, self.number)
    }
}

const fn register(name: &'static str, number: i32) -> Register {
    Register { name, number }
}

pub(super) const COMMAND: Register = register("M2CMD", 100);
pub(super) const STATUS: Register = register("M2STATUS", 110);
pub(super) const MODULES: Register = register("MIINST_MODULES", 1100);
pub(super) const CHANNELS_A_MODULE: Register = register("MIINST_CHPERMODULE", 1110);
pub(super) const IS_DEMO: Register = register("MIINST_ISDEMOCARD", 1175);
pub(super) const LIBRARY_VERSION: Register = register("GETDRVVERSION", 1200);
pub(super) const TYPE: Register = register("PCITYP", 2000);
pub(super) const FUNCTION: Register = register("FNCTYPE", 2001);
pub(super) const SERIAL: Register = register("PCISERIALNO", 2030);
pub(super) const TOP_RATE: Register = register("PCISAMPLERATE", 2100);
pub(super) const MEMORY_BYTES: Register = register("PCIMEMSIZE", 2110);
pub(super) const FEATURES: Register = register("PCIFEATURES", 2120);
pub(super) const MODE: Register = register("CARDMODE", 9500);
pub(super) const MODES: Register = register("AVAILCARDMODES", 9501);
pub(super) const CHANNELS: Register = register("CHENABLE", 11000);
pub(super) const RATE: Register = register("SAMPLERATE", 20000);
pub(super) const CLOCK: Register = register("CLOCKMODE", 20200);
pub(super) const LEVEL: Register = register("AMP", 30010);
pub(super) const FILTER: Register = register("FILTER", 30080);
pub(super) const OUTPUT: Register = register("ENABLEOUT", 30091);
pub(super) const TRIGGER_TERMINATION: Register = register("TRIG_TERM", 40110);
pub(super) const TRIGGER_COUPLING: Register = register("TRIG_EXT0_ACDC", 40120);
pub(super) const TRIGGER_ANY: Register = register("TRIG_ORMASK", 40410);
pub(super) const TRIGGER_ALL: Register = register("TRIG_ANDMASK", 40430);
pub(super) const TRIGGER_EDGE: Register = register("TRIG_EXT0_MODE", 40510);
pub(super) const TRIGGER_LEVEL: Register = register("TRIG_EXT0_LEVEL0", 42320);
pub(super) const STOP_LEVEL: Register = register("STOPLEVEL", 206_020);
/// The number in the maker's headers. The manual's table has another.
pub(super) const MEMORY_TEST: Register = register("MEMTEST", 270_000);
pub(super) const TIMEOUT: Register = register("TIMEOUT", 295_130);
pub(super) const STEP: Register = register("SEQMODE_STEPMEM", 340_000);
pub(super) const SLOT_COUNT: Register = register("SEQMODE_MAXSEGMENTS", 349_910);
pub(super) const SELECTED_SLOT: Register = register("SEQMODE_WRITESEGMENT", 349_920);
pub(super) const FIRST_STEP: Register = register("SEQMODE_STARTSTEP", 349_930);
pub(super) const SEGMENT_SIZE: Register = register("SEQMODE_SEGMENTSIZE", 349_940);
pub(super) const PRESENT_STEP: Register = register("SEQMODE_STATUS", 349_950);

/// The value of `FUNCTION` for a generator.
pub(super) const ANALOG_OUTPUT: i64 = 2;
/// Sequence mode in `FEATURES`, and in `MODE` and `MODES`.
pub(super) const SEQUENCE_FEATURE: i64 = 0x1000;
pub(super) const SEQUENCE_MODE: i64 = 0x40000;

/// The bits of `COMMAND`.
pub(super) mod command {
    pub const RESET: i64 = 0x1;
    pub const START: i64 = 0x4;
    pub const ENABLE_TRIGGER: i64 = 0x8;
    pub const FORCE_TRIGGER: i64 = 0x10;
    pub const DISABLE_TRIGGER: i64 = 0x20;
    pub const STOP: i64 = 0x40;
    pub const START_DMA: i64 = 0x10000;
    pub const AWAIT_DMA: i64 = 0x20000;
    pub const STOP_DMA: i64 = 0x40000;
}

/// The bits of `STATUS`.
pub(super) mod status {
    pub const TRIGGERED: i64 = 0x2;
    pub const FINISHED: i64 = 0x4;
    /// An overrun or a transfer error.
    pub const BAD_TRANSFER: i64 = 0x400 | 0x800;
}

/// The library's error codes.
pub(super) mod code {
    pub const NO_CARD: u32 = 0xA;
    /// The manual gives two codes for a card that is in use, and one for a locked one.
    pub const BUSY: [u32; 3] = [0xB, 0x11, 0x30];
    pub const TOO_HOT: u32 = 0x47;
    /// No such register, no such option, and no transfer in this direction.
    pub const UNSUPPORTED: [u32; 3] = [0x100, 0x102, 0x141];
    pub const TIMEOUT: u32 = 0x107;
}
