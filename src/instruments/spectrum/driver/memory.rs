//! Writes segments of samples into the card's slots, and reads them back.

use std::hash::{DefaultHasher, Hash, Hasher};

use super::calls::{CHUNK, Card};
use super::registers::{MEMORY_TEST, SEGMENT_SIZE, SELECTED_SLOT};
use crate::base::error::{Error, Result};
use crate::control::compile::Segment;

/// The memory is divided in so many equal slots: one that plays, and three for the next upload.
pub(super) const SLOTS: usize = 4;

/// What was written to one slot.
pub(super) struct Written {
    slot: usize,
    /// The length and the hash of each transfer.
    chunks: Vec<(usize, u64)>,
}

/// The result of reading a slot back.
enum Reading {
    Same,
    /// The first chunk that differs starts at this sample.
    Differs(usize),
    Unsupported,
}

fn hash(samples: &[i16]) -> u64 {
    let mut hasher = DefaultHasher::new();
    samples.hash(&mut hasher);
    hasher.finish()
}

impl Card {
    /// Fills a slot that the running sequence does not use.
    pub fn upload(&mut self, slot: usize, segment: &Segment) -> Result<Written> {
        self.set(SELECTED_SLOT, slot as i64)?;
        self.set(SEGMENT_SIZE, segment.len() as i64)?;
        let mut written = Written { slot, chunks: Vec::new() };
        let (mut chunk, mut sent) = (Vec::with_capacity(CHUNK.min(segment.len())), 0);
        segment.stream(|mut block| {
            while !block.is_empty() {
                let (part, rest) = block.split_at(block.len().min(CHUNK - chunk.len()));
                chunk.extend(part);
                block = rest;
                if chunk.len() == CHUNK || sent + chunk.len() == segment.len() {
                    written.chunks.push((chunk.len(), hash(&chunk)));
                    self.write(2 * sent as u64, &mut chunk)?;
                    sent += chunk.len();
                    chunk.clear();
                }
            }
            Ok(())
        })?;
        Ok(written)
    }

    /// Reads the slots of a stopped card, and fails unless they hold what was written. Returns
    /// whether the card can be read.
    ///
    /// The manual does not say whether an offset counts from the slot or from the start of the
    /// memory. So the first of `slots`, which must not begin like slot 0, is tried both ways.
    pub fn verify(&mut self, slots: &[Written], slot_bytes: u64) -> Result<bool> {
        let mut stride = 0;
        for (index, written) in slots.iter().enumerate() {
            let mut reading = self.compare(written, stride)?;
            if index == 0 && matches!(reading, Reading::Differs(_)) {
                stride = slot_bytes;
                match self.compare(written, stride) {
                    Ok(Reading::Same) => reading = Reading::Same,
                    _ => self.session.check()?,
                }
            }
            match reading {
                Reading::Same => {}
                Reading::Unsupported => return Ok(false),
                Reading::Differs(sample) => {
                    return Err(Error::instrument(format!(
                        "verification failed: segment {} reads back other samples than were sent, \
                         at or after sample {sample}",
                        written.slot
                    ))
                    .with_help(
                        "run again; if it recurs, run the maker's memory test of the card",
                    ));
                }
            }
        }
        Ok(true)
    }

    /// Reads a slot as if each began `stride` bytes after the one before.
    fn compare(&mut self, written: &Written, stride: u64) -> Result<Reading> {
        self.set(SELECTED_SLOT, written.slot as i64)?;
        if !self.set_if_known(MEMORY_TEST, 1)? {
            return Ok(Reading::Unsupported);
        }
        let mut read_all = || {
            let (mut samples, mut done) = (Vec::new(), 0);
            for &(length, wanted) in &written.chunks {
                samples.clear();
                samples.resize(length, 0);
                if !self.read(written.slot as u64 * stride + 2 * done as u64, &mut samples)? {
                    return Ok(Reading::Unsupported);
                } else if hash(&samples) != wanted {
                    return Ok(Reading::Differs(done));
                }
                done += length;
            }
            Ok(Reading::Same)
        };
        let reading = read_all();
        let left = self.set_if_known(MEMORY_TEST, 0);
        reading.and_then(|reading| left.map(|_| reading))
    }
}
