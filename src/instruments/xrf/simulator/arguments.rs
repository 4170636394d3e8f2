//! The arguments of an XRF request, and their units.

use std::f64::consts::PI;

/// A reply without its line ending, or the text that follows `ERR: `.
pub(super) type Reply<T = String> = Result<T, String>;

pub(super) const TOP_WORD: u32 = 0x3FFF;
const HZ_A_COUNT: f64 = 1e9 / 4_294_967_296.0;
const LONGEST_US: f64 = 1_048_575.0;
/// On a 421, this word gives this power.
const REFERENCE: (f64, f64) = (0x1000 as f64, 23.9794);

/// In upper case. Each is counted as the unit does, with the command's name as number 0.
pub(super) struct Arguments {
    fields: Vec<String>,
    next: usize,
}

enum Value {
    Word(u32),
    Number(f64, String),
}

impl Arguments {
    pub fn new(request: &[u8]) -> Self {
        let text = String::from_utf8_lossy(request).to_ascii_uppercase();
        let printable = |c: char| if c.is_ascii_graphic() || c == ' ' { c } else { '?' };
        let field = |field: &str| field.trim().chars().map(printable).collect();
        Self { fields: text.split(',').map(field).collect(), next: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.next >= self.fields.len()
    }

    pub fn word(&mut self) -> Reply {
        let field = self.fields.get(self.next).cloned();
        self.next += 1;
        field.ok_or_else(|| format!("Argument {} missing", self.next - 1))
    }

    /// Call before acting, so that a request with too much in it changes nothing.
    pub fn end(&self) -> Reply<()> {
        if self.is_empty() { Ok(()) } else { Err("Too many arguments".into()) }
    }

    /// The last argument, which a query leaves out.
    pub fn last<T>(&mut self, read: impl FnOnce(&mut Self) -> Reply<T>) -> Reply<Option<T>> {
        let value = (!self.is_empty()).then(|| read(self)).transpose()?;
        self.end().map(|()| value)
    }

    fn unreadable(&self, field: &str) -> String {
        format!("Failed to parse argument {}: \"{field}\"", self.next - 1)
    }

    fn out_of_range(&self) -> String {
        format!("Argument {} out of range", self.next - 1)
    }

    pub fn integer(&mut self) -> Reply<usize> {
        let field = self.word()?;
        field.parse().map_err(|_| self.unreadable(&field))
    }

    /// The channel's index, from 0.
    pub fn channel(&mut self) -> Reply<usize> {
        match self.word()?.as_str() {
            "1" => Ok(0),
            "2" => Ok(1),
            other => Err(format!("Invalid channel, {other}")),
        }
    }

    pub fn table(&mut self) -> Reply<usize> {
        match self.integer()? {
            number @ (1 | 2) => Ok(number - 1),
            other => Err(format!("Invalid table number, {other}")),
        }
    }

    pub fn switch(&mut self) -> Reply<bool> {
        match self.word()?.as_str() {
            "ON" | "1" => Ok(true),
            "OFF" | "0" => Ok(false),
            other => Err(format!("Unknown argument, {other}")),
        }
    }

    fn value(&mut self) -> Reply<Value> {
        let field = self.word()?;
        if let Some(digits) = field.strip_prefix("0X") {
            let word = u32::from_str_radix(digits, 16).map_err(|_| "Invalid hex string")?;
            return Ok(Value::Word(word));
        }
        let digits = field.trim_end_matches(|c: char| c.is_ascii_alphabetic());
        let number = digits.trim().parse().ok().filter(|it: &f64| it.is_finite());
        let number = number.ok_or_else(|| self.unreadable(&field))?;
        Ok(Value::Number(number, field[digits.len()..].to_owned()))
    }

    pub fn frequency(&mut self) -> Reply<u32> {
        let hz = match self.value()? {
            Value::Word(word) => f64::from(word) * HZ_A_COUNT,
            // A bare number that is far too large for megahertz means hertz.
            Value::Number(hz, unit) if unit.is_empty() && hz > 1e6 => hz,
            Value::Number(number, unit) => {
                number * factor(&unit, &[("MHZ", 1e6), ("KHZ", 1e3), ("HZ", 1.0)])?
            }
        };
        match hz {
            ..19_999_999.5 => Err("Minimum frequency is 20.0 MHz".into()),
            400_000_000.5.. => Err("Maximum frequency is 400.0 MHz".into()),
            _ => Ok((hz / HZ_A_COUNT).round() as u32),
        }
    }

    /// The amplitude word. A raw one above 14 bits loses its high bits if `wraps`.
    pub fn power(&mut self, wraps: bool) -> Reply<u32> {
        let dbm = match self.value()? {
            Value::Word(word) if word <= TOP_WORD || wraps => return Ok(word & TOP_WORD),
            Value::Word(_) => return Err(self.out_of_range()),
            Value::Number(dbm, unit) if ["", "DBM", "DB"].contains(&unit.as_str()) => dbm,
            Value::Number(it, unit) => {
                10.0 * (it * factor(&unit, &[("MW", 1.0), ("W", 1e3)])?).log10()
            }
        };
        let word = (REFERENCE.0 * 10_f64.powf((dbm - REFERENCE.1) / 20.0)).round();
        if word <= f64::from(TOP_WORD) { Ok(word as u32) } else { Err(self.out_of_range()) }
    }

    pub fn phase(&mut self) -> Reply<u32> {
        match self.value()? {
            Value::Word(word @ ..=0xFFFF) => Ok(word),
            Value::Word(_) => Err(self.out_of_range()),
            Value::Number(number, unit) => {
                let turns = number * factor(&unit, &[("DEG", 1.0 / 360.0), ("RAD", 0.5 / PI)])?;
                Ok((turns.rem_euclid(1.0) * 65535.0) as u32)
            }
        }
    }

    pub fn duration_us(&mut self, truncates: bool) -> Reply<u32> {
        let us = match self.value()? {
            Value::Word(word) => f64::from(word),
            Value::Number(number, unit) => {
                number * factor(&unit, &[("US", 1.0), ("NS", 1e-3), ("MS", 1e3), ("S", 1e6)])?
            }
        };
        match if truncates { (us + 1e-6).floor() } else { us.round() } {
            ..1.0 => Err("Minimum SIF table duration is 1us".into()),
            whole @ ..=LONGEST_US => Ok(whole as u32),
            _ => Err("Maximum table entry duration is 1.05s".into()),
        }
    }
}

/// The first unit is the default.
fn factor(unit: &str, units: &[(&str, f64)]) -> Reply<f64> {
    let found = units.iter().find(|(name, _)| unit.is_empty() || *name == unit);
    found.map(|(_, factor)| *factor).ok_or_else(|| format!("Unknown units '{unit}'"))
}

pub(super) fn megahertz(word: u32) -> f64 {
    f64::from(word) * HZ_A_COUNT / 1e6
}

pub(super) fn dbm(word: u32) -> f64 {
    (REFERENCE.1 + 20.0 * (f64::from(word) / REFERENCE.0).log10()).max(-99.99)
}

pub(super) fn degrees(word: u32) -> f64 {
    f64::from(word) * 360.0 / 65535.0
}
