//! Steps through the sequence as time passes, and records what reaches the connector.

use std::collections::HashSet;
use std::sync::Arc;

use super::{Quirk, SimulatedCard};

const UNTIL_TRIGGER: i64 = 1 << 62;
const STOP_AFTER: i64 = 1 << 63;
const TRIGGERED: i64 = 0x2;
const FINISHED: i64 = 0x4;
/// The samples in the output buffer when a trigger comes. Up to 49,152 fit.
const BUFFERED: f64 = 40_000.0;
/// A change of the amplifier's path cuts the output for this long.
const PATH_CHANGE_US: f64 = 10e3;

/// From `start_us` the connector repeats `samples`, or is dark if there are none.
#[cfg_attr(not(test), allow(dead_code, reason = "only tests look at the samples"))]
pub(crate) struct OutputChange {
    pub start_us: f64,
    pub samples: Option<Arc<Vec<i16>>>,
}

/// The state of a card that has been started.
#[derive(Default)]
pub(super) struct Run {
    takes_triggers: bool,
    /// When a trigger that has not yet acted gets through the output buffer.
    trigger_us: Option<f64>,
    /// None until the first trigger.
    visit: Option<Visit>,
}

/// A step as it was when it was entered.
#[derive(Clone, Copy)]
struct Visit {
    number: i64,
    word: i64,
    /// The time of one pass through all its loops, and when the present pass ends.
    pass_us: f64,
    end_us: f64,
}

impl SimulatedCard {
    /// A step's word, unless it is undefined or its segment's length has changed since.
    pub(super) fn step(&self, number: i64) -> Option<i64> {
        let &(word, length) = self.steps.get(&number)?;
        (length > 0 && length == self.segment_length(word & 0xFFFF)).then_some(word)
    }

    fn visit(&self) -> Option<Visit> {
        self.run.as_ref()?.visit
    }

    pub(super) fn present_step(&self) -> i64 {
        self.visit().map_or(0, |visit| visit.number)
    }

    /// Whether the running sequence can reach a step that plays `slot`.
    pub(super) fn is_in_use(&self, slot: i64) -> bool {
        let first = self.visit().map(|it| it.word).or_else(|| self.step(self.setting(349_930)));
        let mut seen = HashSet::new();
        let next = |word: &i64| {
            let number = word >> 16 & 0xFFFF;
            self.step(number).filter(|_| word & STOP_AFTER == 0 && seen.insert(number))
        };
        self.run.is_some() && std::iter::successors(first, next).any(|word| word & 0xFFFF == slot)
    }

    pub(super) fn start(&mut self) {
        (self.run, self.status, self.triggers) = (Some(Run::default()), 0, 0);
    }

    pub(super) fn stop(&mut self) {
        self.stop_at(self.now_us);
    }

    fn stop_at(&mut self, time_us: f64) {
        if self.run.take().is_some() {
            self.status |= FINISHED;
            self.show(time_us, None);
        }
    }

    pub(super) fn enable_trigger(&mut self, is_enabled: bool) {
        let Some(run) = &mut self.run else { return };
        run.takes_triggers = is_enabled;
        if self.triggers_itself() {
            self.fire();
        }
    }

    /// The software bit of the mask overrides the rest.
    fn triggers_itself(&self) -> bool {
        self.run.as_ref().is_some_and(|run| run.takes_triggers) && self.setting(40410) & 1 != 0
    }

    fn hears_edges(&self) -> bool {
        let is_wired = self.setting(40410) & 2 != 0 && self.setting(40510) != 0;
        is_wired && self.run.as_ref().is_some_and(|run| run.takes_triggers)
    }

    /// Whether an edge at the trigger input would end a wait.
    pub fn awaits_trigger(&self) -> bool {
        self.hears_edges() && self.visit().is_none_or(|visit| visit.word & UNTIL_TRIGGER != 0)
    }

    /// Sends an edge to the trigger input.
    pub fn trigger(&mut self) {
        if self.hears_edges() {
            self.fire();
        }
    }

    /// Acts on a trigger from any source.
    pub(super) fn fire(&mut self) {
        let (visit, keeps) = (self.visit(), self.has(Quirk::KeepsEarlyTrigger));
        let due_us = self.now_us + BUFFERED * 1e6 / self.setting(20000) as f64;
        let Some(run) = &mut self.run else { return };
        if keeps || visit.is_some_and(|visit| visit.word & UNTIL_TRIGGER != 0) {
            run.trigger_us.get_or_insert(due_us);
        }
        self.triggers += i64::from(visit.is_none() || self.has(Quirk::CountsEveryTrigger));
        if visit.is_none() {
            self.status |= TRIGGERED;
            self.enter(self.setting(349_930), self.now_us);
        }
    }

    /// Lets time pass. Everything else happens at the time last given.
    pub fn advance(&mut self, now_us: f64) {
        self.now_us = now_us;
        while let Some(visit) = self.visit().filter(|visit| visit.end_us <= now_us) {
            let (next, triggers_itself) = (visit.word >> 16 & 0xFFFF, self.triggers_itself());
            let is_loop = next == visit.number && self.step(next) == Some(visit.word);
            let Some(run) = &mut self.run else { return };
            let repeats_until_us = match visit.word & UNTIL_TRIGGER != 0 && !triggers_itself {
                true if run.trigger_us.take_if(|due_us| *due_us <= visit.end_us).is_some() => None,
                true => Some(run.trigger_us.map_or(now_us, |due_us| due_us.min(now_us))),
                false => (is_loop && visit.word & STOP_AFTER == 0).then_some(now_us),
            };
            if let Some(until_us) = repeats_until_us {
                let passes = ((until_us - visit.end_us) / visit.pass_us).floor() + 1.0;
                run.visit = Some(Visit { end_us: visit.end_us + passes * visit.pass_us, ..visit });
            } else if visit.word & STOP_AFTER != 0 {
                self.stop_at(visit.end_us);
            } else {
                self.enter(next, visit.end_us);
            }
        }
    }

    /// An undefined step ends the output.
    fn enter(&mut self, number: i64, time_us: f64) {
        let Some(word) = self.step(number) else { return self.stop_at(time_us) };
        let samples = self.segments[&(word & 0xFFFF)].clone();
        let length = samples.len() as f64 * (word >> 32 & 0xF_FFFF) as f64;
        let pass_us = length * 1e6 / self.setting(20000) as f64;
        if let Some(run) = &mut self.run {
            run.visit = Some(Visit { number, word, pass_us, end_us: time_us + pass_us });
        }
        let channel = self.setting(11000).trailing_zeros() as i32;
        self.show(time_us, Some(samples).filter(|_| self.setting(30091 + 100 * channel) == 1));
    }

    pub(super) fn change_level(&mut self, from_mv: i64, to_mv: i64) {
        let changes_path = (from_mv <= 480 && to_mv > 480) || (from_mv >= 420 && to_mv < 420);
        let playing = self.visit().map(|visit| self.segments[&(visit.word & 0xFFFF)].clone());
        if changes_path && playing.is_some() {
            self.show(self.now_us, None);
            self.show(self.now_us + PATH_CHANGE_US, playing);
        }
    }

    fn show(&mut self, start_us: f64, samples: Option<Arc<Vec<i16>>>) {
        if let Some(played) = &mut self.played {
            played.push(OutputChange { start_us, samples });
        }
    }
}
