//! What one channel's output does: rest, burst, or step through a sequence.

use super::Quirk;
use super::memory::{Memory, Play, Segment, TOP_CODE};
use super::settings::ChannelSettings;
use crate::instruments::simulator::Scope;

/// Levels with their durations in microseconds.
type Steps = Vec<(f64, f64)>;

/// More repeats of a segment than this are shown as running free.
const MOST_SHOWN: f64 = 1e5;

pub(super) struct ChannelState {
    pub settings: ChannelSettings,
    pub memory: Memory,
    index: usize,
    quirks: Vec<Quirk>,
    /// The share of the open-circuit voltage that the real load gets.
    divider: f64,
    /// The step of a sequence that waits for a trigger, or plays for ever.
    step: usize,
    /// When that step began, or the burst ended. Earlier triggers are dropped.
    since_us: f64,
}

impl ChannelState {
    pub fn new(index: usize, quirks: &[Quirk], divider: f64) -> Self {
        let (settings, memory) = (ChannelSettings::new(quirks), Memory::new(quirks));
        Self { settings, memory, index, quirks: quirks.to_vec(), divider, step: 0, since_us: 0.0 }
    }

    fn volts(&self, code: f64) -> f64 {
        let settings = &self.settings;
        let (least, most) = match self.quirks.contains(&Quirk::AmplitudeIsDataSpan) {
            true => settings.selected.range,
            false => (-TOP_CODE, TOP_CODE),
        };
        let share = if most > least { (code - least) / (most - least) } else { 0.5 };
        let share = if settings.keyword("OUTP:POL") == "INV" { 1.0 - share } else { share };
        let open_circuit = settings.low_v + share * (settings.high_v - settings.low_v);
        self.at_load(open_circuit)
    }

    fn at_load(&self, open_circuit_v: f64) -> f64 {
        let is_steady = self.settings.output && !self.settings.is_modulated();
        if is_steady { open_circuit_v * self.divider } else { self.running_free() }
    }

    fn running_free(&self) -> f64 {
        if self.settings.output { f64::NAN } else { 0.0 }
    }

    fn length_us(&self, points: usize) -> f64 {
        points as f64 * 1e6 / self.settings.number("FUNC:ARB:SRAT")
    }

    fn repeat(&self, segment: &Segment, times: f64) -> Steps {
        if times * segment.runs.len() as f64 > MOST_SHOWN && times > 1.0 {
            let level =
                if segment.runs.len() == 1 { self.steady(segment) } else { self.running_free() };
            return vec![(level, times * self.length_us(segment.points))];
        }
        let run =
            |&(code, points): &(i16, usize)| (self.volts(code.into()), self.length_us(points));
        segment.runs.iter().map(run).collect::<Vec<_>>().repeat(times as usize)
    }

    /// The level while `segment` repeats.
    fn steady(&self, segment: &Segment) -> f64 {
        if let [(code, _)] = segment.runs[..] {
            self.volts(code.into())
        } else {
            self.running_free()
        }
    }

    fn plays_samples(&self) -> bool {
        self.settings.keyword("FUNC") == "ARB" && self.settings.keyword("FUNC:ARB:ADV") == "SRAT"
    }

    /// Whether triggers from `source` would start something now.
    pub fn awaits(&self, source: &str, now_us: f64) -> bool {
        let waits = match self.settings.selected.steps.get(self.step) {
            _ if self.settings.burst => self.settings.keyword("BURS:MODE") == "TRIG",
            Some((_, play)) => matches!(play, Play::OnceThenWait | Play::UntilTrigger),
            None => false,
        };
        waits
            && self.plays_samples()
            && self.settings.keyword("TRIG:SOUR") == source
            && now_us >= self.since_us
    }

    /// The level of a channel that is between triggers.
    fn resting_level(&self) -> f64 {
        let steps = &self.settings.selected.steps;
        let (segment, play) = &steps[self.step.min(steps.len() - 1)];
        let last = self.volts(segment.runs[segment.runs.len() - 1].0.into());
        let self_triggered = ["IMM", "TIM"].contains(&self.settings.keyword("TRIG:SOUR"));
        match play {
            _ if self.settings.keyword("FUNC") == "DC" => {
                self.at_load((self.settings.low_v + self.settings.high_v) / 2.0)
            }
            _ if !self.plays_samples() || (self_triggered && *play != Play::Forever) => {
                self.running_free()
            }
            _ if self.settings.burst => self.volts(segment.runs[0].0.into()),
            _ if self.step == steps.len() => last,
            Play::OnceThenWait if self.quirks.contains(&Quirk::WaitsAtOffset) => self.volts(0.0),
            Play::OnceThenWait => last,
            Play::Times(_) if steps.len() > 1 => self.running_free(),
            _ => self.steady(segment),
        }
    }

    /// Shows the effect of a changed setting. A shot that is under way plays on unless `at_once`.
    pub fn refresh(&mut self, scope: &mut Scope, at_once: bool) {
        if at_once || scope.now_us >= self.since_us {
            scope.set(self.index, self.resting_level());
        }
    }

    /// Goes back to the first point of the selected waveform.
    pub fn rewind(&mut self, scope: &mut Scope, aligned: bool) {
        let drifts = self.quirks.contains(&Quirk::NeedsArbSync) && !aligned;
        // The steps before the first wait are over in microseconds, and are not shown.
        self.step = if self.settings.burst { 0 } else { self.run_from(0).1 };
        self.since_us = if drifts { -2.5 * self.index as f64 } else { 0.0 };
        self.refresh(scope, true);
    }

    /// What plays from step `first` on, and the step at which it comes to rest.
    fn run_from(&self, first: usize) -> (Steps, usize) {
        let steps = &self.settings.selected.steps;
        let stops =
            self.quirks.contains(&Quirk::SequenceStops) && self.settings.selected.is_sequence;
        let mut played = Vec::new();
        for count in first..first + steps.len() {
            if count == steps.len() && stops {
                return (played, count);
            }
            let (segment, play) = &steps[count % steps.len()];
            match *play {
                Play::Times(times) => played.extend(self.repeat(segment, times)),
                Play::OnceThenWait => {
                    return ([played, self.repeat(segment, 1.0)].concat(), count % steps.len());
                }
                Play::UntilTrigger | Play::Forever => return (played, count % steps.len()),
            }
        }
        (played, 0)
    }

    /// Returns whether the trigger started anything.
    pub fn trigger(&mut self, source: &str, scope: &mut Scope) -> bool {
        if !self.awaits(source, scope.now_us) {
            return false;
        }
        let mut start_us = scope.now_us + self.settings.number("TRIG:DEL") * 1e6;
        let (segment, play) = self.settings.selected.steps[self.step].clone();
        let mut played;
        if self.settings.burst {
            played = self.repeat(&segment, self.settings.number("BURS:NCYC").round());
        } else {
            if play == Play::UntilTrigger {
                // The repeat that is under way ends first.
                start_us += (self.since_us - start_us).rem_euclid(self.length_us(segment.points));
            }
            (played, self.step) = self.run_from(self.step + 1);
        }
        played.push((self.resting_level(), 0.0));
        self.since_us = scope.play(self.index, start_us, self.settings.output, played);
        true
    }
}
