//! Steers the running card from loop to loop by rewriting its steps, so that the RF never stops.
//!
//! Between shots the card rests on one of two steps that each repeat themselves. Every change
//! first prepares a path to the other one, and then points the present step at that path. The step
//! that is reached tells how far a shot is, so nothing depends on the trigger counter.
//!
//! A step that waits for a trigger cannot be left without one, and may act on one that came
//! earlier. So the step after it plays the shot only while the card is armed, and otherwise plays
//! the waiting loop once more.

use std::time::Duration;

use super::calls::Card;
use super::registers::{FIRST_STEP, PRESENT_STEP, STATUS, STEP, command, status};
use crate::base::error::{Error, Result};
use crate::instruments::driver::Phase;

/// Steps 0 and 1 are the resting ones.
const WAIT: usize = 2;
const SHOT: usize = 3;
const FIRST_HOLD: usize = 4;
/// A step that has begun cannot be cut short, so a hold is made of steps no longer than this.
const LONGEST_HOLD_STEP: Duration = Duration::from_millis(250);
/// How long a change of step may take, besides a shot and a step of its hold.
const STEP_CHANGE: Duration = Duration::from_secs(1);
const POLL: Duration = Duration::from_micros(500);
const UNTIL_TRIGGER: i64 = 1 << 62;

/// A step that plays `slot` so many times, and then goes to step `next`.
fn step(slot: usize, loops: u64, next: usize) -> i64 {
    slot as i64 | (next as i64) << 16 | (loops as i64) << 32
}

/// A slot that holds a loop, and its level, if that is known.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Loop {
    pub slot: usize,
    pub level: Option<Level>,
}

/// Constant tones.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Level {
    pub tones_hz: Vec<f64>,
    pub words: Vec<u32>,
}

/// An uploaded shot.
#[derive(Debug, Clone)]
pub(super) struct Shot {
    pub slot: usize,
    pub length: Duration,
    /// The loop at its last level, and how long one pass of that takes.
    pub rest: Loop,
    pub pass: Duration,
    /// How long the last level must stay, and whether the first then returns.
    pub hold: Duration,
    pub returns: bool,
}

/// The state of a card that is playing.
pub(super) struct Sequencer {
    /// The longest that the output lags the steps.
    lag: Duration,
    /// What steps 0 and 1 play, and which of them the card was last seen on.
    loops: [Loop; 2],
    present: usize,
    /// Whether the card may have left that step.
    is_moving: bool,
    hold_steps: usize,
    shot_length: Duration,
}

impl Sequencer {
    /// The state of a card that rests on `first`.
    pub fn new(first: Loop, lag: Duration) -> Self {
        let (loops, shot_length) = ([first.clone(), first], Duration::ZERO);
        Self { lag, loops, present: 0, is_moving: false, hold_steps: 0, shot_length }
    }

    /// The state of a card that an earlier run left resting or armed, if it is that.
    pub fn find(card: &mut Card, lag: Duration) -> Result<Option<Self>> {
        let Some(present @ ..=WAIT) = present_step(card)? else { return Ok(None) };
        let word = card.get(STEP.plus(present))?;
        let slot = (word & 0xFFFF) as usize;
        let ours = match present {
            WAIT => step(slot, 1, SHOT) | UNTIL_TRIGGER,
            _ => step(slot, 1, present),
        };
        let found = Self::new(Loop { slot, level: None }, lag);
        Ok((word == ours).then_some(Self { present: present % 2, is_moving: true, ..found }))
    }

    /// What the card plays while it rests.
    pub fn resting(&self) -> &Loop {
        &self.loops[self.present]
    }

    /// Starts a stopped card, whose output begins only at a trigger.
    pub fn start(&mut self, card: &mut Card) -> Result<()> {
        self.release_slots(card)?;
        card.set(FIRST_STEP, self.present as i64)?;
        card.command(command::START | command::ENABLE_TRIGGER | command::FORCE_TRIGGER)?;
        self.await_step(card, |step| step == 0)?;
        card.command(command::DISABLE_TRIGGER)
    }

    /// Makes every step play the resting loop, so that the other slots may be written.
    pub fn release_slots(&mut self, card: &mut Card) -> Result<()> {
        self.settle(card)?;
        self.loops[1 - self.present] = self.resting().clone();
        let resting = step(self.resting().slot, 1, self.present);
        (0..FIRST_HOLD + self.hold_steps).try_for_each(|n| card.set(STEP.plus(n), resting))
    }

    /// Goes on to another loop.
    pub fn move_to(&mut self, card: &mut Card, next: Loop) -> Result<()> {
        let other = self.prepare_other(card, next)?;
        self.leave_for(card, other)?;
        self.await_step(card, |step| step == other)?;
        (self.present, self.is_moving) = (other, false);
        Ok(())
    }

    /// Lays the path of one shot. If `is_external`, the next edge then plays it.
    pub fn arm(&mut self, card: &mut Card, shot: &Shot, is_external: bool) -> Result<()> {
        let waiting = self.resting().clone();
        let end = if shot.returns { &waiting } else { &shot.rest };
        let mut next = self.prepare_other(card, end.clone())?;
        let passes = |time: Duration| time.div_duration_f64(shot.pass).ceil() as u64;
        let (all, most) = (
            passes(if shot.returns { shot.hold } else { Duration::ZERO }),
            passes(LONGEST_HOLD_STEP),
        );
        let count = all.div_ceil(most);
        (self.hold_steps, self.shot_length) = (self.hold_steps.max(count as usize), shot.length);
        for n in (0..count).rev() {
            let number = FIRST_HOLD + n as usize;
            card.set(STEP.plus(number), step(shot.rest.slot, (all - n * most).min(most), next))?;
            next = number;
        }
        if is_external {
            card.set(STEP.plus(SHOT), step(waiting.slot, 1, WAIT))?;
            card.set(STEP.plus(WAIT), step(waiting.slot, 1, SHOT) | UNTIL_TRIGGER)?;
            self.leave_for(card, WAIT)?;
            // A trigger that the card has kept from earlier is spent meanwhile.
            self.await_steady(card, |step| step == WAIT)?;
        }
        card.set(STEP.plus(SHOT), step(shot.slot, 1, next))?;
        if is_external { card.command(command::ENABLE_TRIGGER) } else { Ok(()) }
    }

    /// Plays the armed shot without a trigger.
    pub fn play(&mut self, card: &mut Card) -> Result<()> {
        self.leave_for(card, SHOT)
    }

    pub fn phase(&mut self, card: &mut Card) -> Result<Phase> {
        Ok(match present_step(card)? {
            Some(step) if step == self.present || step == WAIT => Phase::Armed,
            Some(step) if (SHOT..FIRST_HOLD + self.hold_steps).contains(&step) => Phase::Running,
            Some(step) if step == 1 - self.present => {
                (self.present, self.is_moving) = (step, false);
                // The shot has played, and the steps make further triggers harmless anyway.
                card.command(command::DISABLE_TRIGGER).ok();
                Phase::Finished
            }
            _ => Phase::Stopped,
        })
    }

    /// Disarms, and brings the card to rest from wherever it is. A shot that has begun plays on.
    pub fn settle(&mut self, card: &mut Card) -> Result<()> {
        if !self.is_moving {
            return Ok(());
        }
        let (present, other) = (self.present, 1 - self.present);
        // Each of these three keeps a shot from starting, so one failure does not stop the rest.
        let back = step(self.resting().slot, 1, present);
        let disabled = card.command(command::DISABLE_TRIGGER);
        disabled.and(card.set(STEP.plus(SHOT), back)).and(card.set(STEP.plus(present), back))?;
        let onwards = step(self.loops[other].slot, 1, other);
        let rest = [other].into_iter().chain(FIRST_HOLD..FIRST_HOLD + self.hold_steps);
        rest.into_iter().try_for_each(|n| card.set(STEP.plus(n), onwards))?;
        let mut reached = self.await_steady(card, |step| step <= WAIT)?;
        if reached == WAIT {
            card.command(command::ENABLE_TRIGGER | command::FORCE_TRIGGER)?;
            reached = self.await_step(card, |step| step < WAIT)?;
            card.command(command::DISABLE_TRIGGER)?;
        }
        (self.present, self.is_moving) = (reached, false);
        Ok(())
    }

    /// Makes the other resting step repeat `next`, and returns its number.
    fn prepare_other(&mut self, card: &mut Card, next: Loop) -> Result<usize> {
        let other = 1 - self.present;
        self.loops[other] = next;
        card.set(STEP.plus(other), step(self.loops[other].slot, 1, other)).map(|()| other)
    }

    fn leave_for(&mut self, card: &mut Card, next: usize) -> Result<()> {
        self.is_moving = true;
        card.set(STEP.plus(self.present), step(self.resting().slot, 1, next))
    }

    /// Awaits a `wanted` step that the card is still on once its output has caught up.
    fn await_steady(&self, card: &mut Card, wanted: impl Fn(usize) -> bool) -> Result<usize> {
        let mut reached = self.await_step(card, &wanted)?;
        for _ in 0..FIRST_HOLD {
            card.session.sleep(self.lag)?;
            let before = std::mem::replace(&mut reached, self.await_step(card, &wanted)?);
            if before == reached {
                break;
            }
        }
        Ok(reached)
    }

    fn await_step(&self, card: &mut Card, wanted: impl Fn(usize) -> bool) -> Result<usize> {
        let began = card.session.now();
        loop {
            let waited = card.session.now() - began;
            let step = present_step(card)?;
            if let Some(step) = step.filter(|&step| wanted(step)) {
                return Ok(step);
            } else if waited > STEP_CHANGE + self.shot_length + LONGEST_HOLD_STEP {
                let state =
                    step.map_or("it is not playing".into(), |n| format!("it is on step {n}"));
                let what =
                    format!("the card does not follow its steps: after {waited:.1?} {state}");
                return Err(Error::instrument(what)
                    .with_help("run again with --allow-outputs-off, which resets the card"));
            }
            card.session.sleep(POLL.max(waited / 10))?;
        }
    }
}

/// Whether the card's output has begun and not ended.
pub(super) fn is_playing(card: &mut Card) -> Result<bool> {
    Ok(card.get(STATUS)? & (status::TRIGGERED | status::FINISHED) == status::TRIGGERED)
}

/// The step at the connector, if the card is playing.
fn present_step(card: &mut Card) -> Result<Option<usize>> {
    // The top bit flags a change of step.
    let step = (card.get(PRESENT_STEP)? & 0x7FFF_FFFF) as usize;
    Ok(is_playing(card)?.then_some(step))
}
