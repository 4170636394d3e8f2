//! Turns a track into DAC codes and the two voltages that they span.

use crate::base::error::{Error, Result};
use crate::control::compile::{Row, Track};
use crate::instruments::kind::KEYSIGHT_LIMITS;
use crate::instruments::{Channel, Load, Output};

const TOP_CODE: i16 = 32767;
/// A little over the smallest amplitude, which is 2 mV into an open circuit.
const LEAST_SPAN_V: f64 = 2.2e-3;
/// Levels on this grid make an amplitude and an offset of whole millivolts.
const ROUND_LEVEL_V: f64 = 2e-3;
/// Samples a tick. The rate that this gives is within every model's range.
const MOST_OVERSAMPLING: u64 = 50;

/// The voltages of the lowest and the highest code.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Span {
    pub low_v: f64,
    pub high_v: f64,
}

impl Span {
    /// Grown to round levels, as far as `ceiling_v` allows.
    fn rounded_outwards(self, ceiling_v: f64) -> Self {
        let high_v = (self.high_v / ROUND_LEVEL_V).ceil() * ROUND_LEVEL_V;
        Self {
            low_v: (self.low_v / ROUND_LEVEL_V).floor() * ROUND_LEVEL_V,
            high_v: high_v.min(ceiling_v).max(self.high_v),
        }
    }
}

pub(super) struct Segment {
    pub name: String,
    pub codes: Vec<i16>,
    /// How a sequence plays it.
    pub play: &'static str,
}

pub(super) struct Waveform {
    pub span: Span,
    pub samples_a_tick: u64,
    /// Several make a sequence; one alone is a burst.
    pub segments: Vec<Segment>,
    volts_a_word: f64,
    track: Track,
}

/// What decides the layout besides the track.
#[derive(Clone, Copy)]
pub(super) struct Layout {
    pub least_points: usize,
    pub return_after: Option<u64>,
    /// A trigger takes effect only when the waiting segment ends, so make that segment brief.
    pub prompt_start: bool,
    /// The instrument rounds its levels, so ask for round ones and leave the rest to the codes.
    pub round_levels: bool,
}

/// The full scale in volts, and the load.
pub(super) fn voltage(channel: &Channel) -> (f64, Load) {
    match channel.output {
        Output::Voltage { full_scale_v, load } => (full_scale_v, load),
        Output::Rf { .. } => unreachable!("the hardware file gives an AWG only voltage outputs"),
    }
}

impl Waveform {
    pub fn new(track: &Track, channel: &Channel, layout: Layout) -> Result<Self> {
        let (full_scale_v, load) = voltage(channel);
        let volts_a_word = full_scale_v / f64::from(track.full_scale);
        let words = || track.rows.iter().map(|row| f64::from(row.word) * volts_a_word);
        let (lowest, highest) = (words().fold(f64::MAX, f64::min), words().fold(0.0, f64::max));
        // A span that must be widened grows downwards, where no ceiling is in the way.
        let low_v = lowest.min(highest - LEAST_SPAN_V * load.divider());
        let mut span = Span { low_v, high_v: highest };
        if layout.round_levels {
            span = span.rounded_outwards(channel.max_drive * full_scale_v);
        }
        let ticks = track.ticks() + layout.return_after.unwrap_or(0);
        if ticks > KEYSIGHT_LIMITS.max_total_ticks {
            let most = KEYSIGHT_LIMITS.max_total_ticks;
            return Err(Error::input(format!(
                "a shot and its hold last {ticks} µs, but {most} µs fit"
            ))
            .with_help("shorten `hold` in the hardware file"));
        }
        let oversample = layout.prompt_start && layout.return_after.is_none();
        let most = if oversample { MOST_OVERSAMPLING } else { 1 };
        let mut waveform = Self {
            span,
            samples_a_tick: (KEYSIGHT_LIMITS.max_total_ticks / ticks).min(most),
            segments: Vec::new(),
            volts_a_word,
            track: track.clone(),
        };
        waveform.segments = waveform.segments(channel.number, layout);
        Ok(waveform)
    }

    fn segments(&self, number: u8, layout: Layout) -> Vec<Segment> {
        let rows = &self.track.rows;
        let (first, last) = (self.code(rows[0].word), self.code(rows[rows.len() - 1].word));
        let samples = |row: &Row| (row.ticks * self.samples_a_tick) as usize;
        let mut body: Vec<_> = rows
            .iter()
            .flat_map(|row| std::iter::repeat_n(self.code(row.word), samples(row)))
            .collect();
        let hold = layout.return_after.unwrap_or(0) as usize;
        body.resize((body.len() + hold).max(layout.least_points), last);
        let segment = |name, codes, play| Segment { name: format!("{name}{number}"), codes, play };
        let level = |code| vec![code; layout.least_points];
        // The data must touch both end codes, or what the amplitude means is in doubt. Where the
        // track does not, a sample outside the shot does, a millivolt or two beyond it.
        let mut touch = level(first);
        let untouched = [-TOP_CODE, TOP_CODE].into_iter().filter(|end| !body.contains(end));
        touch[1..].iter_mut().zip(untouched).for_each(|(sample, end)| *sample = end);
        let widened = touch[1] != first;
        if layout.return_after.is_some() {
            body.extend(if widened { touch } else { Vec::new() });
            return vec![segment("BODY", body, "once")];
        }
        let mut segments = vec![
            segment("FIRST", level(first), "repeatTilTrig"),
            segment("BODY", body, "once"),
            segment("LAST", level(last), "repeatInf"),
        ];
        if widened {
            segments.insert(0, segment("SPAN", touch, "once"));
        }
        segments
    }

    fn code(&self, word: u32) -> i16 {
        let Span { low_v, high_v } = self.span;
        let share = (f64::from(word) * self.volts_a_word - low_v) / (high_v - low_v);
        let exact = (2.0 * share - 1.0) * f64::from(TOP_CODE);
        match exact.round() as i16 {
            // A segment of zeros may be refused.
            0 => 1_f64.copysign(exact) as i16,
            code => code,
        }
    }

    /// The track that these codes make between the levels that the instrument reports.
    pub fn decode(&self, span: Span) -> Track {
        let decode = |row: &Row| {
            let share = (f64::from(self.code(row.word)) / f64::from(TOP_CODE) + 1.0) / 2.0;
            let volts = span.low_v + share * (span.high_v - span.low_v);
            let word = ((volts / self.volts_a_word).round() as u32).min(self.track.full_scale);
            Row { word, ticks: row.ticks }
        };
        Track {
            tick: KEYSIGHT_LIMITS.tick,
            full_scale: self.track.full_scale,
            rows: self.track.rows.iter().map(decode).collect(),
        }
    }
}
