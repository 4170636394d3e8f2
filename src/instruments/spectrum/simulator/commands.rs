//! The bits of the command register, and the transfers that they start.

use std::sync::Arc;

use super::registers::{MEMORY_TEST, STEP_0};
use super::{
    BAD_SETUP, BAD_VALUE, NOT_NOW, Quirk, RUNNING, Refusal, SimulatedCard, TIMEOUT, Transfer,
};
use crate::instruments::simulator::FaultKind;

const CARD_BITS: i64 = 0x607F;
const DMA_BITS: i64 = 0x70000;
const TRANSFER_ENDED: i64 = 0x200;

impl SimulatedCard {
    pub(super) fn command(&mut self, bits: i64, buffer: &mut [i16]) -> Result<(), Refusal> {
        let has = |bit: i64| bits & bit != 0;
        if has(!(CARD_BITS | DMA_BITS)) {
            return Err(BAD_VALUE);
        } else if (has(0x1) && has(0x4)) || (has(CARD_BITS) && self.setting(MEMORY_TEST) == 1) {
            return Err(NOT_NOW);
        } else if has(0x4) && self.run.is_some() {
            return Err(RUNNING);
        } else if has(0x2 | 0x4) && !self.is_playable() {
            return Err(BAD_SETUP);
        }
        for bit in (0..19).map(|n| 1 << n).filter(|&bit| has(bit)) {
            match bit {
                0x1 => self.reset(),
                0x4 => self.start(),
                0x8 | 0x20 => self.enable_trigger(bit == 0x8),
                0x10 => self.fire(),
                0x40 => self.stop(),
                // No time passes within a call, so a wait for something to come is in vain.
                0x2000 | 0x4000 if self.status & bit >> 12 == 0 => return Err((TIMEOUT, "")),
                0x10000 => self.move_samples(buffer)?,
                0x40000 => self.transfer = None,
                _ => {}
            }
        }
        Ok(())
    }

    pub(super) fn reset(&mut self) {
        self.stop();
        self.clear_memory();
        self.settings.clear();
        (self.status, self.transfer) = (0, None);
    }

    fn is_playable(&self) -> bool {
        let is_simulated = self.setting(9500) == 0x40000 && self.channel_count() == 1;
        is_simulated && self.step(self.setting(349_930)).is_some()
    }

    /// Takes the state of a card that another program left playing a loop of its own.
    pub(super) fn leave_running(&mut self) {
        self.reset();
        self.settings.extend([(9500, 0x40000), (30091, 1)]);
        self.segments.insert(0, Arc::new([9000, 0, -9000, 0].repeat(4096)));
        self.write(STEP_0, 1 << 32).ok();
        self.command(0x1C, &mut []).ok();
    }

    pub(super) fn check_transfer(&mut self, transfer: Transfer) -> Result<Transfer, Refusal> {
        self.status &= !TRANSFER_ENDED;
        let Transfer { kind, direction, notify, address, offset, bytes } = transfer;
        if kind != 1000 || direction > 1 || (offset | bytes) % 2 != 0 || bytes == 0 {
            Err(BAD_VALUE)
        } else if address % 4096 != 0 {
            Err((BAD_VALUE.0, "the buffer is not aligned to 4096 bytes"))
        } else if notify != 0 {
            Err((0x111, "the notify size is not allowed"))
        } else if direction == 1 && self.setting(MEMORY_TEST) == 0 {
            Err((0x141, "the direction does not suit a generator"))
        } else {
            Ok(transfer)
        }
    }

    fn move_samples(&mut self, buffer: &mut [i16]) -> Result<(), Refusal> {
        let Transfer { direction, offset, bytes, .. } = self.transfer.take().ok_or(NOT_NOW)?;
        let (mut slot, mut offset) = (self.setting(349_920), offset as i64);
        if self.setting(MEMORY_TEST) == 1 && self.has(Quirk::ReadsFromMemoryStart) {
            (slot, offset) = (offset / self.slot_bytes(), offset % self.slot_bytes());
        }
        let (start, buffer) = (offset as usize / 2, &mut buffer[..bytes as usize / 2]);
        let fault = self.transfer_fault.take();
        if matches!(fault, Some(FaultKind::Silence | FaultKind::Late)) {
            return Err((TIMEOUT, ""));
        } else if direction == 1 && offset + bytes as i64 <= self.slot_bytes() {
            let held = self.segments.get(&slot).and_then(|it| it.get(start..)).unwrap_or_default();
            let count = held.len().min(buffer.len());
            buffer[..count].copy_from_slice(&held[..count]);
            buffer[count..].fill(0);
        } else if start + buffer.len() > self.segment_length(slot) {
            return Err((BAD_VALUE.0, "the transfer goes past the segment"));
        } else if self.is_in_use(slot) {
            return Err(RUNNING);
        } else if fault != Some(FaultKind::LostRow) {
            let samples = Arc::make_mut(self.segments.entry(slot).or_default());
            samples[start..][..buffer.len()].copy_from_slice(buffer);
            samples[start + buffer.len() / 2] ^= i16::from(fault == Some(FaultKind::AlteredRow));
        }
        self.status |= TRANSFER_ENDED;
        Ok(())
    }
}
