//! One channel's waveform memory: segments, and sequences of them.

use std::rc::Rc;

use super::Quirk;
use super::syntax::*;
use crate::instruments::simulator::Damage;

pub(super) const TOP_CODE: f64 = 32767.0;
pub(super) const BUILT_IN: &str = "EXP_RISE";
const POINTS: usize = 1_000_000;
const MOST_TEXT_POINTS: usize = 65_536;
const MOST_STEPS: usize = 512;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Play {
    Times(f64),
    OnceThenWait,
    UntilTrigger,
    Forever,
}

#[derive(Clone)]
pub(super) struct Segment {
    /// Each code with the number of times it stands in a row.
    pub runs: Vec<(i16, usize)>,
    pub points: usize,
    range: (i16, i16),
}

impl Segment {
    fn new(codes: &[i16]) -> Self {
        let runs = codes.chunk_by(i16::eq).map(|run| (run[0], run.len())).collect();
        let ends = codes.iter().copied().min().zip(codes.iter().copied().max());
        Self { runs, points: codes.len(), range: ends.unwrap_or_default() }
    }

    pub fn mean_of(&self, of: impl Fn(f64) -> f64) -> f64 {
        let sum: f64 = self.runs.iter().map(|&(code, count)| of(code.into()) * count as f64).sum();
        sum / self.points as f64
    }
}

/// A lone segment is one step that plays once.
#[derive(Clone)]
pub(super) struct Waveform {
    pub name: String,
    pub steps: Vec<(Rc<Segment>, Play)>,
    pub is_sequence: bool,
    /// The lowest and the highest code.
    pub range: (f64, f64),
}

impl Waveform {
    fn new(name: String, steps: Vec<(Rc<Segment>, Play)>, is_sequence: bool) -> Self {
        let least = steps.iter().map(|(it, _)| it.range.0).min().unwrap_or(0);
        let most = steps.iter().map(|(it, _)| it.range.1).max().unwrap_or(0);
        Self { name, steps, is_sequence, range: (least.into(), most.into()) }
    }

    fn lone(name: &str, codes: &[i16]) -> Self {
        Self::new(name.into(), vec![(Segment::new(codes).into(), Play::Times(1.0))], false)
    }

    pub fn built_in() -> Self {
        let rise = |n| (TOP_CODE * (1.0 - (-f64::from(n) / 40.0).exp())) as i16;
        Self::lone(BUILT_IN, &(0..250).map(rise).collect::<Vec<_>>())
    }
}

pub(super) struct Memory {
    quirks: Vec<Quirk>,
    pub waveforms: Vec<Waveform>,
}

impl Memory {
    pub fn new(quirks: &[Quirk]) -> Self {
        Self { quirks: quirks.to_vec(), waveforms: vec![Waveform::built_in()] }
    }

    pub fn get(&self, name: &str) -> ScpiResult<&Waveform> {
        let exact = self.quirks.contains(&Quirk::CaseSensitiveNames);
        let is_it =
            |it: &&Waveform| it.name == name || (!exact && it.name.eq_ignore_ascii_case(name));
        self.waveforms.iter().find(is_it).ok_or(ILLEGAL)
    }

    pub fn free_points(&self) -> usize {
        let segments = self.waveforms.iter().filter(|it| !it.is_sequence);
        POINTS - segments.map(|it| it.steps[0].0.points.next_multiple_of(128)).sum::<usize>()
    }

    fn new_name<'a>(&self, parameter: &'a [u8]) -> ScpiResult<&'a str> {
        let name = text(parameter)?;
        let is_plain = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
        if !is_plain || name.len() > 12 || !name.starts_with(|c: char| c.is_ascii_alphabetic()) {
            return Err(ILLEGAL);
        }
        if self.get(name).is_ok() { Err(EXISTS) } else { Ok(name) }
    }

    /// `DATA:ARB:DAC` if `are_codes`, else `DATA:ARB`, whose values go from -1 to 1.
    pub fn store(
        &mut self,
        command: &Command<'_>,
        are_codes: bool,
        low_byte_first: bool,
        damage: Option<Damage>,
    ) -> ScpiResult {
        let [name, data @ ..] = &command.parameters[..] else { return Err(MISSING) };
        let name = self.new_name(name)?;
        let scale = if are_codes { 1.0 } else { TOP_CODE };
        let code = |value: f64| {
            let code = (value * scale).round();
            if code.abs() <= TOP_CODE { Ok(code as i16) } else { Err(OUT_OF_RANGE) }
        };
        let mut codes: Vec<i16> = values(data, are_codes, low_byte_first)?
            .into_iter()
            .map(code)
            .collect::<ScpiResult<_>>()?;
        let least = if self.quirks.contains(&Quirk::Model33600) { 32 } else { 8 };
        let all_zero = codes.iter().all(|&code| code == 0);
        if codes.len() < least || (all_zero && !self.quirks.contains(&Quirk::TakesZeros)) {
            return Err(ILLEGAL);
        } else if codes.len().next_multiple_of(128) > self.free_points() {
            return Err(NO_MEMORY);
        }
        let middle = codes.len() / 2;
        match damage {
            Some(Damage::Lost) => drop(codes.remove(middle)),
            Some(Damage::Altered) => codes[middle] ^= 0x4000,
            None => {}
        }
        self.waveforms.push(Waveform::lone(name, &codes));
        Ok(())
    }

    pub fn store_sequence(&mut self, command: &Command<'_>) -> ScpiResult {
        let [parameter] = command.parameters[..] else { return Err(MISSING) };
        let fields = split(block(parameter).unwrap_or(Err(BAD_BLOCK))?, b',');
        let name = self.new_name(fields[0])?.to_owned();
        let steps =
            fields[1..].chunks(5).map(|step| self.step(step)).collect::<ScpiResult<Vec<_>>>()?;
        if !(1..=MOST_STEPS).contains(&steps.len()) {
            return Err(OUT_OF_RANGE);
        }
        self.waveforms.push(Waveform::new(name, steps, true));
        Ok(())
    }

    fn step(&self, fields: &[&[u8]]) -> ScpiResult<(Rc<Segment>, Play)> {
        let [name, count, play, marker, marker_point] = fields else { return Err(MISSING) };
        let waveform = Some(self.get(text(name)?)?).filter(|it| !it.is_sequence).ok_or(ILLEGAL)?;
        let (segment, count) = (waveform.steps[0].0.clone(), number(text(count)?)?);
        let play = match text(play)?.to_ascii_lowercase().as_str() {
            "once" => Play::Times(1.0),
            "repeat" if (1.0..=1e6).contains(&count) => Play::Times(count.round()),
            "oncewaittrig" => Play::OnceThenWait,
            "repeattiltrig" => Play::UntilTrigger,
            "repeatinf" => Play::Forever,
            _ => return Err(ILLEGAL),
        };
        short_form(text(marker)?, "MAINTAIN LOWATSTART HIGHATSTART HIGHATSTARTGOLOW")
            .ok_or(ILLEGAL)?;
        let is_inside = (0.0..=segment.points as f64).contains(&number(text(marker_point)?)?);
        if is_inside { Ok((segment, play)) } else { Err(OUT_OF_RANGE) }
    }
}

fn values(data: &[&[u8]], are_codes: bool, low_byte_first: bool) -> ScpiResult<Vec<f64>> {
    let bytes = match (data, data.first().and_then(|first| block(first))) {
        ([], _) => return Err(MISSING),
        ([_], Some(bytes)) => bytes?,
        _ if data.len() > MOST_TEXT_POINTS => return Err(TOO_MUCH),
        _ => return data.iter().map(|value| number(text(value)?)).collect(),
    };
    let width = if are_codes { 2 } else { 4 };
    let value = |chunk: &[u8]| {
        let push = |word: u32, byte: &u8| word << 8 | u32::from(*byte);
        let word =
            if low_byte_first { chunk.iter().rfold(0, push) } else { chunk.iter().fold(0, push) };
        if are_codes { f64::from(word as i16) } else { f32::from_bits(word).into() }
    };
    if bytes.len() % width == 0 {
        Ok(bytes.chunks(width).map(value).collect())
    } else {
        Err(BAD_BLOCK)
    }
}

/// A request as a line of a script.
pub(crate) fn script_line(request: Vec<u8>) -> Vec<u8> {
    [&as_text(request)[..], b"\n"].concat()
}

/// An upload of low-byte-first codes in its decimal form, if that can hold it. Any other request
/// stays as it is.
fn as_text(request: Vec<u8>) -> Vec<u8> {
    let [head, data] = split(&request, b',')[..] else { return request };
    match values(&[data], true, true) {
        Ok(codes) if block(data).is_some() && codes.len() <= MOST_TEXT_POINTS => {
            let list: String = codes.iter().map(|code| format!(",{code}")).collect();
            [head, list.as_bytes()].concat()
        }
        _ => request,
    }
}
