//! A table's columns: their names, their units and what they seem to hold.

use super::{Kind, Unit};
use crate::base::numeric::statistics::extremes;
use crate::base::units::number::narrowed;

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Column {
    /// As the header has it; empty where there is none.
    pub heading: String,
    /// The heading without its unit.
    pub name: String,
    /// The unit as written, known or not.
    pub unit_text: Option<String>,
    pub unit: Option<Unit>,
    pub(super) values: Values,
    /// The first rows' numbers.
    pub(super) sample: Vec<f64>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Values {
    /// The cells at this position, from 0.
    Cells(usize),
    /// The same, each with its unit in the next cell, as a meter that changes its range writes.
    WithUnits(usize),
    /// Times made from a start and an increment, and from the cells at `index` or the row's count.
    Clock { start: f64, increment: f64, index: Option<usize> },
    /// The cells at this position hold times of day.
    TimesOfDay(usize),
}

/// What a column holds, as far as its name and unit tell.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Time,
    /// A row counter.
    Index,
    /// Another column's error.
    Spread,
    Frequency,
    Drive,
    /// Optical power, or what a detector or the atoms show.
    Light,
    Unknown,
}

/// The first role whose word occurs in a name wins. A word that ends in `*` is a prefix.
const ROLE_WORDS: [(Role, &str); 6] = [
    (Role::Spread, "dev deviation std* sd sem sigma σ err error* uncert* unc ± fehler"),
    (Role::Time, "time* t zeit temps second* date* elapsed hold"),
    (Role::Index, "index idx sample samples sequence row point no nr"),
    (Role::Frequency, "freq* f detun*"),
    (
        Role::Light,
        "optical photodiode pd detector intensit* efficiency diffract* transmi* light \
         surviv* recaptur* transfer* probab* population* excit*",
    ),
    (Role::Drive, "drive* rf dds awg dac amp ampl* word* setpoint control mod modulation input"),
];
const LIGHT_WORDS: &str = "power leistung puissance signal p";
const DRIVE_WORDS: &str = "volt* spannung tension fraction";

impl Column {
    pub(super) fn new(position: usize, heading: &str, unit_row: Option<&str>) -> Self {
        let narrow = narrowed(heading);
        let (name, inline) = split_heading(&narrow);
        let unit_text = unit_row
            .map(unbracketed)
            .filter(|text| !text.is_empty() && (*text != "-" || inline.is_none()))
            .or(inline);
        Self {
            heading: heading.into(),
            name: name.into(),
            unit: unit_text.and_then(Unit::parse),
            unit_text: unit_text.map(str::to_owned),
            values: Values::Cells(position),
            sample: Vec::new(),
        }
    }

    /// A column of times that are `increment` seconds apart: by the numbers in the column
    /// `counter`, or else by the count of rows.
    pub fn clock(start: f64, increment: f64, counter: Option<&Self>) -> Self {
        let index = counter.and_then(Self::number).map(|number| number - 1);
        Self {
            heading: counter.map_or("time", |counter| &counter.heading).into(),
            values: Values::Clock { start, increment, index },
            ..Self::new(0, "time", Some("s"))
        }
    }

    /// Whether these are times that follow from a stated increment, and were not measured.
    pub fn is_clock(&self) -> bool {
        matches!(self.values, Values::Clock { .. })
    }

    pub fn set_unit(&mut self, text: &str) {
        (self.unit, self.unit_text) = (Unit::parse(text), Some(text.into()));
    }

    /// Its place in the file, from 1; none for times that were made from a start and an increment.
    pub fn number(&self) -> Option<usize> {
        match self.values {
            Values::Cells(position)
            | Values::WithUnits(position)
            | Values::TimesOfDay(position) => Some(position + 1),
            Values::Clock { index, .. } => index.map(|position| position + 1),
        }
    }

    pub fn kind(&self) -> Option<Kind> {
        self.unit.map(|unit| unit.kind)
    }

    /// One of its numbers in the base unit, with dBm as watts.
    pub fn linear(&self, value: f64) -> f64 {
        self.unit.map_or(value, |unit| unit.linear(value))
    }

    /// Whether the name has one of the space-separated `words`.
    pub fn mentions(&self, words: &str) -> bool {
        let name = self.name.to_lowercase();
        let mut parts = name.split(|c: char| !c.is_alphabetic() && c != '±');
        parts.any(|part| {
            words.split(' ').any(|word| {
                word.strip_suffix('*').map_or(part == word, |stem| part.starts_with(stem))
            })
        })
    }

    pub fn role(&self) -> Role {
        let named =
            ROLE_WORDS.iter().find(|(_, words)| self.mentions(words)).map(|(role, _)| *role);
        match (named, self.kind()) {
            (Some(Role::Spread), _) => Role::Spread,
            (_, Some(Kind::Time)) => Role::Time,
            (_, Some(Kind::Frequency)) => Role::Frequency,
            (Some(role @ (Role::Light | Role::Drive)), _) | (Some(role), None) => role,
            (_, Some(Kind::Power)) => Role::Light,
            (_, Some(Kind::Word)) => Role::Drive,
            _ if self.mentions(LIGHT_WORDS) => Role::Light,
            (_, Some(Kind::Voltage | Kind::Dbm)) => Role::Drive,
            _ if self.mentions(DRIVE_WORDS) => Role::Drive,
            _ => Role::Unknown,
        }
    }

    /// Whether the first rows are the same as `other`'s.
    pub fn repeats(&self, other: &Self) -> bool {
        self.sample == other.sample
    }

    /// Whether the first rows count 0, 1, 2, … or 1, 2, 3, …; a scope's "Sequence" may start later.
    pub fn counts_rows(&self) -> bool {
        let is_sequence = self.unit_text.as_deref() == Some("Sequence");
        self.sample.first().is_some_and(|first| is_sequence || (0.0..=1.0).contains(first))
            && self.sample.windows(2).all(|pair| pair[1] - pair[0] == 1.0)
    }

    /// Whether the first rows rise, as times do. Times printed with few digits may repeat.
    pub fn rises(&self) -> bool {
        let steps = self.sample.windows(2);
        self.sample.is_sorted()
            && 2 * steps.filter(|pair| pair[1] > pair[0]).count() >= self.sample.len()
    }

    /// How far the first rows' numbers lie apart.
    pub fn span(&self) -> f64 {
        let [low, high] = extremes(self.sample.iter().copied());
        high - low
    }

    /// Whether the first rows step through a range, rather than repeat one value with some scatter.
    pub fn is_swept(&self) -> bool {
        let mut levels = self.sample.clone();
        levels.dedup();
        let is_ordered = levels.is_sorted() || levels.iter().rev().is_sorted();
        levels.sort_unstable_by(f64::total_cmp);
        levels.dedup();
        let [least, most] = extremes(levels.windows(2).map(|pair| pair[1] - pair[0]));
        let is_wide = || levels[levels.len() - 1] > 1.15 * levels[0];
        levels.len() >= 5
            && (is_ordered || most < 1.05 * least || self.sample.len() >= 10 && is_wide())
    }

    /// The values of a column that stays the same throughout each of several sweeps.
    pub fn settings(&self) -> Option<Vec<f64>> {
        let mut values = self.sample.clone();
        values.dedup();
        (values.len() > 1 && values.len() * 5 <= self.sample.len()).then_some(values)
    }

    /// For a plot's axis, as in "CH1 (V)".
    pub fn label(&self) -> String {
        let is_named = !self.name.is_empty() && self.unit_text.as_ref() != Some(&self.name);
        let name = if is_named { &self.name } else { "signal" };
        format!("{name} ({})", self.unit_text.as_deref().unwrap_or("no unit given"))
    }

    /// As in `3 "Power" (uW)`.
    pub fn describe(&self) -> String {
        let number = self.number().map(|number| number.to_string());
        let name = (!self.name.is_empty()).then(|| format!("{:?}", self.name));
        let unit = self.unit_text.as_ref().map(|unit| format!("({})", unit.escape_debug()));
        [number, name, unit].into_iter().flatten().collect::<Vec<_>>().join(" ")
    }
}

pub(super) fn unbracketed(text: &str) -> &str {
    text.trim_matches(['(', ')', '[', ']', '{', '}', '<', '>', ' '])
}

/// The name and unit of `Power (uW)`, `Power [uW]`, `Power/uW`, `power_uW` or `Power in uW`.
fn split_heading(heading: &str) -> (&str, Option<&str>) {
    if let Some(open) = heading.rfind(['(', '[']).filter(|_| heading.ends_with([')', ']'])) {
        return (heading[..open].trim_end_matches([' ', '_']), Some(unbracketed(&heading[open..])));
    }
    if Unit::parse(heading).is_some() {
        return (heading, Some(heading));
    }
    // Rigol writes "CH1V".
    if let Some(name) =
        heading.strip_suffix('V').filter(|name| name.len() == 3 && name.starts_with("CH"))
    {
        return (name, Some("V"));
    }
    match heading.rsplit_once(['/', '_', ' ', ',']) {
        Some((name, unit)) if Unit::parse(unit).is_some() => {
            let name = name.trim_end_matches([' ', '/', ',']);
            (name.strip_suffix(" in").unwrap_or(name), Some(unit))
        }
        _ => (heading, None),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn headings_give_name_unit_and_role() {
        for (heading, name, unit, role) in [
            ("Power (µW)", "Power", Some("µW"), Role::Light),
            ("RF power [dBm]", "RF power", Some("dBm"), Role::Drive),
            ("RF Freq / MHz", "RF Freq", Some("MHz"), Role::Frequency),
            ("time_us", "time", Some("us"), Role::Time),
            ("Photodiode in mV", "Photodiode", Some("mV"), Role::Light),
            ("Dev/uW", "Dev", Some("uW"), Role::Spread),
            ("power_target", "power_target", None, Role::Light),
            ("V", "V", Some("V"), Role::Drive),
            ("CH1", "CH1", None, Role::Unknown),
        ] {
            let column = Column::new(0, heading, None);
            let found = (column.name.as_str(), column.unit_text.as_deref(), column.role());
            assert_eq!(found, (name, unit, role));
        }
    }
}
