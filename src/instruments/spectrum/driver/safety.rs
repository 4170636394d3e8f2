//! Brings the tones to their safe levels from whatever state the card is in.

use super::Spectrum;
use super::registers::MEMORY_TEST;
use super::sequencer::{Level, is_playing};
use crate::base::error::{Error, Result};
use crate::control::compile::Segment;
use crate::instruments::driver::Light;
use crate::instruments::spectrum::LIMITS;
use crate::instruments::{Channel, SafeLevel};

/// The word that a tone is to have, unless it holds its level.
fn safe_word(channel: &Channel) -> Option<u32> {
    if channel.safe_level == SafeLevel::Off { Some(0) } else { channel.safe_word() }
}

impl Spectrum {
    pub(super) fn reach_safe_level(&mut self) -> Result<Vec<Light>> {
        let channels = self.wiring.channels.clone();
        let all = |light| Ok(vec![light; channels.len()]);
        if channels.iter().all(|it| safe_word(it) == Some(0)) {
            return self.switch_off().and(all(Light::Off));
        }
        let held = self.come_to_rest()?;
        let is_on = self.sequencer.is_some() || is_playing(&mut self.card)?;
        let holds = |it: &Channel| it.safe_level == SafeLevel::Hold;
        if is_on && held.is_none() && (self.sequencer.is_none() || channels.iter().any(holds)) {
            return all(Light::AsFound);
        }
        let held = held.unwrap_or_else(|| Level {
            tones_hz: channels.iter().filter_map(|it| it.output.frequency_hz()).collect(),
            words: vec![0; channels.len()],
        });
        let pairs = channels.iter().zip(&held.words);
        let words: Vec<_> = pairs.map(|(it, &held)| safe_word(it).unwrap_or(held)).collect();
        if words.iter().all(|&word| word == 0) {
            return self.switch_off().and(all(Light::Off));
        } else if !is_on || words != held.words {
            let drive = |&word: &u32| f64::from(word) / f64::from(LIMITS.full_scale);
            let drives: Vec<_> = words.iter().map(drive).collect();
            let segment = Segment::steady(&held.tones_hz, &drives, self.settings.segments())?;
            self.play_loop(&[&segment], Level { words: words.clone(), ..held })?;
        }
        let light = |(channel, word): (&Channel, u32)| {
            Light::new(channel, word > 0, (!is_on || !holds(channel)).then_some(word))
        };
        Ok(channels.iter().zip(words).map(light).collect())
    }

    /// Disarms, and returns the level that the light has or is owed, if that is known.
    fn come_to_rest(&mut self) -> Result<Option<Level>> {
        let is_on = is_playing(&mut self.card);
        let Some(sequencer) = &mut self.sequencer else {
            // A card that we failed to stop still plays what it did.
            if is_on? {
                return Ok(None);
            } else if self.has_reset {
                self.card.set_if_known(MEMORY_TEST, 0)?;
            }
            return Ok(self.owed.take());
        };
        if matches!(is_on, Ok(false)) {
            let level = sequencer.resting().level.clone();
            self.sequencer = None;
            return Ok(level);
        }
        sequencer.settle(&mut self.card)?;
        Ok(sequencer.resting().level.clone())
    }

    fn switch_off(&mut self) -> Result<()> {
        // A call that failed once may well pass, and stopping twice is harmless.
        self.reset().or_else(|_| self.reset())?;
        match is_playing(&mut self.card)? {
            true => Err(Error::instrument("the card plays on after a reset")),
            false => Ok(()),
        }
    }
}
