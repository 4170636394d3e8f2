//! Turns a track into segments of DAC codes, and the two voltages that the codes span.
//!
//! The generator's analog errors depend on its amplitude and offset, so these span the channel's
//! whole range whatever is played. The maker leaves open whether the amplitude is that of the DAC
//! or of the data; the two agree if the data touch both end codes. So a sequence ends with a
//! segment that touches them and is never reached. A burst has no room for one, and gets the span
//! of its own track.

use crate::base::error::{Error, Result};
use crate::control::compile::{Row, Track};
use crate::instruments::Channel;
use crate::instruments::keysight::{MOST_TICKS, voltage};

const TOP_CODE: i16 = 32767;
/// A little over the smallest amplitude, which is 2 mV into an open circuit.
const LEAST_SPAN_V: f64 = 2.2e-3;
/// Levels on this grid make an amplitude and an offset of whole millivolts.
const ROUND_LEVEL_V: f64 = 2e-3;
/// Samples a tick. The rate that this gives is within every model's range.
const MOST_OVERSAMPLING: u64 = 50;
/// A sequence has up to 512 steps: two a shot, and two to end with.
const SEQUENCE_SHOTS: u64 = 255;

/// The most shots that are played as a sequence. With a shared trigger, half of it is kept for
/// pulses that come while the other instruments are being armed again.
pub(crate) fn most_shots(shares_trigger: bool) -> u64 {
    if shares_trigger { SEQUENCE_SHOTS / 2 } else { SEQUENCE_SHOTS }
}

/// The voltages of the lowest and the highest code.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Span {
    pub low_v: f64,
    pub high_v: f64,
}

/// A named block of DAC codes.
pub(super) struct Segment {
    pub name: String,
    pub codes: Vec<i16>,
}

/// How the shots are played.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Playback {
    /// A sequence that stays at the final level.
    Once,
    /// A sequence of [`SEQUENCE_SHOTS`], each with a hold of so many ticks.
    Repeated(u64),
    /// A burst on every trigger, with a hold of so many ticks.
    Burst(u64),
}

/// What decides the layout besides the track.
#[derive(Clone, Copy)]
pub(super) struct UploadLayout {
    pub least_points: usize,
    pub playback: Playback,
    /// A trigger takes effect only when the waiting segment ends, so make that segment brief.
    pub prompt_start: bool,
    /// The instrument rounds its levels, so a burst needs room around its track.
    pub rounds_levels: bool,
}

/// One channel's upload.
pub(super) struct Waveform<'a> {
    /// The levels to ask for.
    pub asked: Span,
    /// The levels that the instrument makes of those, for which the codes are chosen.
    pub actual: Span,
    pub samples_a_tick: u64,
    pub layout: UploadLayout,
    number: u8,
    volts_a_word: f64,
    track: &'a Track,
}

impl<'a> Waveform<'a> {
    pub fn new(track: &'a Track, channel: &Channel, layout: UploadLayout) -> Result<Self> {
        let (full_scale_v, load) = voltage(channel);
        let volts_a_word = full_scale_v / f64::from(track.full_scale);
        let ticks = track.ticks() + layout.playback.hold();
        if ticks > MOST_TICKS {
            let what = format!("a shot and its hold last {ticks} µs, but {MOST_TICKS} µs fit");
            return Err(Error::input(what).with_help("shorten `hold` in the hardware file"));
        }
        let (ceiling, words) = (channel.limits().max_word, track.rows.iter().map(|row| row.word));
        let [low_v, high_v] = match layout.playback.is_burst() {
            true => [words.clone().min().unwrap_or(0), words.max().unwrap_or(0)],
            // There is one code fewer than there are words.
            false => [ceiling.saturating_sub(2 * TOP_CODE as u32), ceiling],
        }
        .map(|word| f64::from(word) * volts_a_word);
        // A span that must be widened grows downwards, where no ceiling is in the way.
        let mut asked = Span { low_v: low_v.min(high_v - LEAST_SPAN_V * load.divider()), high_v };
        if layout.rounds_levels && layout.playback.is_burst() {
            let ceiling_v = f64::from(ceiling) * volts_a_word;
            asked.low_v = (asked.low_v / ROUND_LEVEL_V).floor() * ROUND_LEVEL_V;
            asked.high_v = ((high_v / ROUND_LEVEL_V).ceil() * ROUND_LEVEL_V).min(ceiling_v);
        }
        let oversample = layout.prompt_start && !layout.playback.is_burst();
        let samples_a_tick =
            if oversample { (MOST_TICKS / ticks).min(MOST_OVERSAMPLING) } else { 1 };
        let number = channel.number;
        Ok(Self { asked, actual: asked, samples_a_tick, layout, number, volts_a_word, track })
    }

    pub fn segments(&self) -> Vec<Segment> {
        let (rows, least) = (&self.track.rows, self.layout.least_points);
        let (first, last) = (self.code(rows[0].word), self.code(rows[rows.len() - 1].word));
        let samples = |ticks: u64| (ticks * self.samples_a_tick) as usize;
        let mut body: Vec<_> = rows
            .iter()
            .flat_map(|row| std::iter::repeat_n(self.code(row.word), samples(row.ticks)))
            .collect();
        body.resize((body.len() + samples(self.layout.playback.hold())).max(least), last);
        let touching = |ends: &[i16]| {
            let mut codes = vec![first; least];
            codes[1..=ends.len()].copy_from_slice(ends);
            codes
        };
        let segment = |name, codes| Segment { name: format!("{name}{}", self.number), codes };
        let ends = [-TOP_CODE, TOP_CODE];
        if self.layout.playback.is_burst() {
            // Where the track misses an end code, a sample a millivolt or two beyond it follows.
            let untouched: Vec<_> = ends.into_iter().filter(|end| !body.contains(end)).collect();
            body.extend(if untouched.is_empty() { Vec::new() } else { touching(&untouched) });
            return vec![segment("BODY", body)];
        }
        let resting = if self.layout.playback == Playback::Once { last } else { first };
        vec![
            segment("FIRST", vec![first; least]),
            segment("BODY", body),
            segment("LAST", vec![resting; least]),
            segment("SPAN", touching(&ends)),
        ]
    }

    /// Each step's segment and how it is played. A burst has none.
    pub fn steps(&self) -> Vec<(String, &'static str)> {
        let shots = match self.layout.playback {
            Playback::Once => 1,
            Playback::Repeated(_) => SEQUENCE_SHOTS as usize,
            Playback::Burst(_) => return Vec::new(),
        };
        let shots = [("FIRST", "repeatTilTrig"), ("BODY", "once")].repeat(shots);
        let steps = shots.into_iter().chain([("LAST", "repeatInf"), ("SPAN", "once")]);
        steps.map(|(name, play)| (format!("{name}{}", self.number), play)).collect()
    }

    fn code(&self, word: u32) -> i16 {
        let Span { low_v, high_v } = self.actual;
        let share = (f64::from(word) * self.volts_a_word - low_v) / (high_v - low_v);
        let exact = (2.0 * share.clamp(0.0, 1.0) - 1.0) * f64::from(TOP_CODE);
        let rows = &self.track.rows;
        let is_parked = word == rows[0].word || word == rows[rows.len() - 1].word;
        match exact.round() as i16 {
            // A segment of zeros may be refused.
            0 if is_parked => 1_f64.copysign(exact) as i16,
            code => code,
        }
    }

    /// Whether the codes were chosen for these levels, to a hundredth of a word.
    pub fn suits(&self, span: Span) -> bool {
        let errors_v = [span.low_v - self.actual.low_v, span.high_v - self.actual.high_v];
        errors_v.iter().all(|it| it.abs() < self.volts_a_word / 100.0)
    }

    /// The track that these codes make between the levels that the instrument reports.
    pub fn decode(&self, span: Span) -> Track {
        let decode = |row: &Row| {
            let share = (f64::from(self.code(row.word)) / f64::from(TOP_CODE) + 1.0) / 2.0;
            let volts = span.low_v + share * (span.high_v - span.low_v);
            let word = ((volts / self.volts_a_word).round() as u32).min(self.track.full_scale);
            Row { word, ticks: row.ticks }
        };
        Track { rows: self.track.rows.iter().map(decode).collect(), ..*self.track }
    }
}

impl Playback {
    pub fn is_burst(self) -> bool {
        matches!(self, Self::Burst(_))
    }

    fn hold(self) -> u64 {
        match self {
            Self::Once => 0,
            Self::Repeated(ticks) | Self::Burst(ticks) => ticks,
        }
    }
}
