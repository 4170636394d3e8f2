//! What each register holds, and which values it takes.

use std::sync::Arc;

use super::{BAD_VALUE, LIBRARY_VERSION, MEMORY_BYTES, Quirk, RUNNING, Refusal, SimulatedCard};

const NO_REGISTER: Refusal = (0x100, "register not found");
const READ_ONLY: Refusal = (0x10A, "the register is read-only");
pub(super) const STEP_0: i32 = 340_000;
const STEPS: i32 = 4096;
pub(super) const MEMORY_TEST: i32 = 270_000;

/// The registers that describe the card.
fn fixed(register: i32) -> Option<i64> {
    Some(match register {
        1100 | 1110 | 1120 | 2001 => 2,
        1125 => 16,
        1126 => 32768,
        1175 | 2121 | 30000 | 295_100 => 0,
        1200 | 1210 => LIBRARY_VERSION,
        2000 => 0x76622,
        2010 => 1 << 16 | 1,
        2030 => 1,
        2100 => 625_000_000,
        2110 => MEMORY_BYTES,
        2120 => 0x1000,
        9501 => 0x40000,
        349_900 => 65536,
        349_901 => STEPS.into(),
        349_902 => 1_048_575,
        _ => return None,
    })
}

/// A setting's value after a reset, and the test of a new one.
type Rule = (i64, fn(i64) -> bool);

fn rule(register: i32) -> Option<Rule> {
    let of_channel = |first: i32| (0..4).any(|channel| register == first + 100 * channel);
    Some(match register {
        9500 => (0x100, |it| [0x100, 0x8000, 0x800, 0x40000].contains(&it)),
        10000 => (1024, |it| it >= 32 && it % 32 == 0),
        10020 | 295_130 => (0, |it| it >= 0),
        11000 => (1, |it| (1..16).contains(&it) && it.count_ones() != 3),
        20000 => (625_000_000, |it| (50_000_000..=625_000_000).contains(&it)),
        20110 | 40110 | 40120 | MEMORY_TEST => (0, |it| it == 0 || it == 1),
        20140 => (10_000_000, |it| (10_000_000..=1_250_000_000).contains(&it)),
        20200 => (1, |it| it == 1 || it == 32),
        _ if of_channel(30010) => (1000, |it| (80..=2500).contains(&it)),
        _ if of_channel(30080) || of_channel(30091) => (0, |it| it == 0 || it == 1),
        40410 => (1, |it| (0..8).contains(&it)),
        40430 => (0, |it| [0, 2, 4, 6].contains(&it)),
        40510 => (0, |it| (0..=2).contains(&it)),
        42320 => (1500, |it| it.abs() <= 10_000 && it % 10 == 0),
        206_020..=206_023 => (16, |it| [2, 4, 8, 16, 32].contains(&it)),
        349_910 => (2, |it| (2..=65536).contains(&it) && it.count_ones() == 1),
        349_920 => (0, |it| it >= 0),
        349_930 => (0, |it| (0..STEPS.into()).contains(&it)),
        _ => return None,
    })
}

impl SimulatedCard {
    /// The value of a register that has a rule.
    pub(super) fn setting(&self, register: i32) -> i64 {
        self.settings.get(&register).copied().or(rule(register).map(|it| it.0)).unwrap_or(0)
    }

    pub(super) fn channel_count(&self) -> i64 {
        self.setting(11000).count_ones().into()
    }

    pub(super) fn slot_bytes(&self) -> i64 {
        MEMORY_BYTES / self.setting(349_910)
    }

    pub(super) fn segment_length(&self, slot: i64) -> usize {
        self.segments.get(&slot).map_or(0, |samples| samples.len())
    }

    pub(super) fn read(&mut self, register: i32) -> Result<i64, Refusal> {
        Ok(match register {
            110 => self.status,
            2001 if self.is_digitiser => 1,
            11001 => self.channel_count(),
            200_905 => self.triggers,
            MEMORY_TEST if self.has(Quirk::NoMemoryTest) => return Err(NO_REGISTER),
            349_940 => self.segment_length(self.setting(349_920)) as i64 / self.channel_count(),
            349_950 => self.present_step() | i64::from(self.has(Quirk::FlagsStepChange)) << 31,
            _ if (STEP_0..STEP_0 + STEPS).contains(&register) => {
                self.steps.get(&(register - STEP_0).into()).map_or(0, |step| step.0)
            }
            _ if rule(register).is_some() => self.setting(register),
            _ => fixed(register).ok_or(NO_REGISTER)?,
        })
    }

    pub(super) fn write(&mut self, register: i32, mut value: i64) -> Result<(), Refusal> {
        if (STEP_0..STEP_0 + STEPS).contains(&register) {
            return self.write_step((register - STEP_0).into(), value);
        } else if register == 349_940 {
            return self.resize_segment(value);
        }
        self.read(register)?;
        let (_, is_allowed) = rule(register).ok_or(READ_ONLY)?;
        let is_level = (30010..30400).contains(&register) && register % 100 == 10;
        // The manual names only these as allowed, and leaves the rest open.
        if self.run.is_some()
            && !is_level
            && register != 349_920
            && (register, value) != (MEMORY_TEST, 1)
        {
            return Err(RUNNING);
        } else if !is_allowed(value) || (register == 349_920 && value >= self.setting(349_910)) {
            return Err(BAD_VALUE);
        }
        match register {
            20000 if value % 8 != 0 && !self.has(Quirk::MovesRate) => {
                return Err(BAD_VALUE);
            }
            20000 => value -= value % 8,
            349_910 => self.clear_memory(),
            // What this mode does to the output is open, so the worst is simulated.
            MEMORY_TEST if value == 1 => self.stop(),
            _ if is_level => self.change_level(self.setting(register), value),
            _ => {}
        }
        self.settings.insert(register, value);
        Ok(())
    }

    pub(super) fn clear_memory(&mut self) {
        self.segments.clear();
        self.steps.clear();
    }

    fn write_step(&mut self, number: i64, word: i64) -> Result<(), Refusal> {
        let (slot, next, loops) = (word & 0xFFFF, word >> 16 & 0xFFFF, word >> 32 & 0x3FFF_FFFF);
        if slot >= self.setting(349_910) || next >= STEPS.into() || !(1..1 << 20).contains(&loops) {
            return Err(BAD_VALUE);
        }
        self.steps.insert(number, (word, self.segment_length(slot)));
        Ok(())
    }

    fn resize_segment(&mut self, length: i64) -> Result<(), Refusal> {
        let (slot, channels) = (self.setting(349_920), self.channel_count());
        if length % 32 != 0 || length < 384 / channels || length > self.slot_bytes() / 2 / channels
        {
            return Err(BAD_VALUE);
        } else if self.is_in_use(slot) {
            return Err(RUNNING);
        }
        self.segments.insert(slot, Arc::new(vec![0; (length * channels) as usize]));
        Ok(())
    }
}
