//! SCPI as the generator reads it: lines, headers, parameters and blocks.

/// An entry of the error queue.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Failure(pub i32, pub &'static str);

pub(super) type ScpiResult<T = ()> = Result<T, Failure>;

pub(super) const SYNTAX: Failure = Failure(-102, "Syntax error");
pub(super) const NOT_ALLOWED: Failure = Failure(-108, "Parameter not allowed");
pub(super) const MISSING: Failure = Failure(-109, "Missing parameter");
pub(super) const UNDEFINED: Failure = Failure(-113, "Undefined header");
pub(super) const BAD_SUFFIX: Failure = Failure(-114, "Header suffix out of range");
pub(super) const BAD_BLOCK: Failure = Failure(-161, "Invalid block data");
pub(super) const IGNORED: Failure = Failure(-211, "Trigger ignored");
pub(super) const CONFLICT: Failure = Failure(-221, "Settings conflict");
pub(super) const OUT_OF_RANGE: Failure = Failure(-222, "Data out of range");
pub(super) const TOO_MUCH: Failure = Failure(-223, "Too much data");
pub(super) const ILLEGAL: Failure = Failure(-224, "Illegal parameter value");
pub(super) const NO_MEMORY: Failure = Failure(-225, "Out of memory");
pub(super) const OVERFLOW: Failure = Failure(-350, "Error queue overflow");
pub(super) const EXISTS: Failure = Failure(786, "Specified arb waveform already exists");

/// The capitals are the short form, and the whole is the long one.
const KEYWORDS: &str = "ADVance ARBitrary ATTRibute AUTO AVERage BORDer BURSt CATalog CFACtor \
    CLEar COUNt DAC DATA DELay ERRor FILTer FORMat FREE FREQuency FUNCtion HIGH LEVel LIMit LOAD LOW \
    MODE NCYCles OFFSet OUTPut PHASe POINts POLarity PTPeak RANGe SEQuence SLOPe SOURce SRATe \
    STATe SYNChronize SYSTem TRIGger UNIT VOLatile VOLTage AM FM PM FSKey BPSK SUM SWEep COMBine \
    FEED TRACk";

/// The short form of `written` among `choices`, which are spelled like `KEYWORDS`.
pub(super) fn short_form(written: &str, choices: &'static str) -> Option<&'static str> {
    choices.split_whitespace().find_map(|long| {
        let short = long.trim_end_matches(|c: char| c.is_ascii_lowercase());
        [long, short].iter().any(|form| form.eq_ignore_ascii_case(written)).then_some(short)
    })
}

/// The length of the header and the data of a block that starts `bytes`.
fn block_size(bytes: &[u8]) -> Option<(usize, usize)> {
    let [b'#', digits @ b'1'..=b'9', rest @ ..] = bytes else { return None };
    let digits = rest.get(..usize::from(digits - b'0'))?;
    let is_count = digits.iter().all(u8::is_ascii_digit);
    Some((2 + digits.len(), str::from_utf8(digits).ok().filter(|_| is_count)?.parse().ok()?))
}

/// The first `wanted` byte outside any block. A block is passed over by its count.
pub(super) fn find(bytes: &[u8], wanted: u8) -> Option<usize> {
    let mut at = 0;
    while *bytes.get(at)? != wanted {
        at += block_size(&bytes[at..]).map_or(1, |(header, data)| header + data);
    }
    Some(at)
}

pub(super) fn split(mut bytes: &[u8], separator: u8) -> Vec<&[u8]> {
    let mut parts = Vec::new();
    while let Some(at) = find(bytes, separator) {
        parts.push(&bytes[..at]);
        bytes = &bytes[at + 1..];
    }
    parts.push(bytes);
    parts
}

pub(super) struct Command<'a> {
    /// Short forms joined by `:`, without suffixes or a leading `SOUR`.
    pub header: String,
    /// From 0.
    pub channel: usize,
    pub is_query: bool,
    pub parameters: Vec<&'a [u8]>,
}

impl<'a> Command<'a> {
    /// `path` is where the previous command of the line left off, and is updated.
    pub fn parse(bytes: &'a [u8], path: &mut String) -> ScpiResult<Self> {
        let bytes = bytes.trim_ascii_start();
        let end = bytes.iter().position(u8::is_ascii_whitespace).unwrap_or(bytes.len());
        let written = str::from_utf8(&bytes[..end]).map_err(|_| SYNTAX)?.to_ascii_uppercase();
        let rest = bytes[end..].trim_ascii_start();
        let parameters = if rest.is_empty() { Vec::new() } else { split(rest, b',') };
        let (written, is_query) =
            written.strip_suffix('?').map_or((&*written, false), |it| (it, true));
        if written.starts_with('*') {
            return Ok(Self { header: written.into(), channel: 0, is_query, parameters });
        }
        let whole = written.strip_prefix(':').map_or(format!("{path}{written}"), str::to_owned);
        *path = whole[..whole.rfind(':').map_or(0, |at| at + 1)].to_owned();
        let (mut nodes, mut channel) = (Vec::new(), 0);
        for node in whole.split(':') {
            let name = node.trim_end_matches(|c: char| c.is_ascii_digit());
            let short = short_form(name, KEYWORDS).ok_or(UNDEFINED)?;
            let takes_suffix = nodes.is_empty() && ["SOUR", "OUTP", "TRIG"].contains(&short);
            match &node[name.len()..] {
                "" => {}
                suffix @ ("1" | "2") if takes_suffix => channel = usize::from(suffix == "2"),
                _ => return Err(BAD_SUFFIX),
            }
            nodes.push(short);
        }
        let header = nodes.strip_prefix(&["SOUR"]).unwrap_or(&nodes).join(":");
        Ok(Self { header, channel, is_query, parameters })
    }

    pub fn none(&self) -> ScpiResult {
        if self.parameters.is_empty() { Ok(()) } else { Err(NOT_ALLOWED) }
    }

    /// The only parameter, without its quotes.
    pub fn only(&self) -> ScpiResult<&'a str> {
        match self.parameters[..] {
            [] => Err(MISSING),
            [parameter] => text(parameter),
            _ => Err(NOT_ALLOWED),
        }
    }

    pub fn number(&self) -> ScpiResult<f64> {
        number(self.only()?)
    }

    pub fn keyword(&self, choices: &'static str) -> ScpiResult<&'static str> {
        short_form(self.only()?, choices).ok_or(ILLEGAL)
    }

    pub fn switch(&self) -> ScpiResult<bool> {
        Ok(matches!(self.keyword("ON OFF 1 0")?, "ON" | "1"))
    }
}

pub(super) fn text(parameter: &[u8]) -> ScpiResult<&str> {
    Ok(str::from_utf8(parameter).map_err(|_| SYNTAX)?.trim().trim_matches('"'))
}

pub(super) fn number(text: &str) -> ScpiResult<f64> {
    text.parse().ok().filter(|it: &f64| it.is_finite()).ok_or(ILLEGAL)
}

/// The data of a parameter that is a block; `None` for one that is not meant as a block.
pub(super) fn block(parameter: &[u8]) -> Option<ScpiResult<&[u8]>> {
    let parameter = parameter.trim_ascii_start();
    let data = block_size(parameter).and_then(|(header, length)| {
        let (data, rest) = parameter[header..].split_at_checked(length)?;
        rest.trim_ascii().is_empty().then_some(data)
    });
    parameter.starts_with(b"#").then_some(data.ok_or(BAD_BLOCK))
}

/// As in `+1.000000000000000E+03`.
pub(super) fn show(value: f64) -> String {
    let text = format!("{value:+.15E}");
    let (digits, exponent) = text.split_once('E').unwrap_or((&text, "0"));
    format!("{digits}E{:+03}", exponent.parse().unwrap_or(0))
}
