//! One value of a file, read as a checked number, quantity, name, list or table.

use std::ops::RangeInclusive;

use toml::Spanned;
use toml::de::DeValue;

use super::quote::{excerpt, located};
use super::{Table, same_name, suggest};
use crate::base::error::{Error, Result};
use crate::base::source::Source;
use crate::base::units::{self, Dimension};

#[derive(Clone)]
pub(crate) struct Entry<'a> {
    pub(super) source: &'a Source,
    /// Such as `tweezer[2].curve`, counting from 1; empty for the whole file.
    pub(super) path: String,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Entry<'a> {
    pub(super) fn new(source: &'a Source, path: String, value: &'a Spanned<DeValue<'a>>) -> Self {
        Self { source, path, value }
    }

    pub fn is_list(&self) -> bool {
        self.value.get_ref().is_array()
    }

    pub(super) fn is_table(&self) -> bool {
        self.value.get_ref().is_table()
    }

    pub fn text(&self) -> Result<&'a str> {
        self.value.get_ref().as_str().ok_or_else(|| self.expected("text in quotes"))
    }

    pub fn boolean(&self) -> Result<bool> {
        match self.value.get_ref() {
            DeValue::Boolean(value) => Ok(*value),
            DeValue::String(_) => self.choice(&[("true", true), ("false", false)]),
            _ => Err(self.expected("true or false")),
        }
    }

    /// The value that goes with the written name.
    pub fn choice<T: Clone>(&self, choices: &[(&str, T)]) -> Result<T> {
        let written = self.text()?;
        let found = choices.iter().find(|(name, _)| same_name(name, written));
        found.map(|(_, value)| value.clone()).ok_or_else(|| {
            let names: Vec<&str> = choices.iter().map(|(name, _)| *name).collect();
            self.error(format!("unknown value \"{}\"", excerpt(written)))
                .with_help(suggest(written, &names))
        })
    }

    /// A finite number, bare or in quotes; "2 %" is 0.02.
    pub fn number(&self, range: RangeInclusive<f64>) -> Result<f64> {
        match self.bare_number() {
            Some(value) if range.contains(&value) => Ok(value),
            _ => self.quantity(Dimension::Ratio, range),
        }
    }

    pub fn integer(&self, range: RangeInclusive<usize>) -> Result<usize> {
        let value = self.number(f64::MIN..=f64::MAX)?;
        let (low, high) = (*range.start(), *range.end());
        let fault = match value {
            _ if value.fract() != 0.0 => "is not a whole number",
            _ if value < low as f64 => "is too small",
            _ if value > high as f64 => "is over the limit",
            _ => return Ok(value as usize),
        };
        let most = if high == usize::MAX { String::new() } else { format!(" to {high}") };
        Err(self
            .error(format!("{} {fault}", self.written()))
            .with_help(format!("give a whole number from {low}{most}")))
    }

    /// A number with its unit, in quotes.
    pub fn quantity(&self, dimension: Dimension, range: RangeInclusive<f64>) -> Result<f64> {
        let text = match (self.value.get_ref(), self.bare_number()) {
            (DeValue::String(text), _) => text.to_string(),
            (_, Some(value)) if value.is_finite() => units::format_digits(value, "", 17),
            (_, Some(value)) => {
                let fault = format!("{value} is not a finite number");
                return Err(self.error(fault).with_help(format!("give {}", dimension.noun())));
            }
            _ => return Err(self.expected(dimension.noun())),
        };
        units::parse_within(&text, dimension, range).map_err(|error| self.locate(error))
    }

    pub fn list(&self) -> Result<Vec<Entry<'a>>> {
        let items = self.items()?;
        let entry = |(i, item)| Self::new(self.source, format!("{}[{}]", self.path, i + 1), item);
        Ok(items.iter().enumerate().map(entry).collect())
    }

    /// A list whose length is within `lengths`.
    pub fn list_of(&self, lengths: RangeInclusive<usize>) -> Result<Vec<Entry<'a>>> {
        let (length, least, most) = (self.items()?.len(), *lengths.start(), *lengths.end());
        if lengths.contains(&length) {
            return self.list();
        }
        let allowed = if least == most { least.to_string() } else { format!("{least} to {most}") };
        let fault = format!("the list has {length} entries, but takes {allowed}");
        Err(self.error(fault).with_help(format!("give {allowed} entries")))
    }

    /// A table with only the `known` keys.
    pub fn table(&self, known: &[&str]) -> Result<Table<'a>> {
        let table = self.any_table()?;
        table.only(known)?;
        Ok(table)
    }

    pub(super) fn any_table(&self) -> Result<Table<'a>> {
        let keys = self.value.get_ref().as_table().ok_or_else(|| self.expected("a table"))?;
        Ok(Table { entry: self.clone(), keys })
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        self.locate(Error::input(message))
    }

    /// Gives `error` this entry's key and line.
    pub fn locate(&self, error: Error) -> Error {
        if self.path.is_empty() {
            return error.within(&self.source.origin);
        }
        located(error.within(format!("`{}`", self.path)), self.source, self.value.span())
    }

    fn items(&self) -> Result<&'a [Spanned<DeValue<'a>>]> {
        let items = self.value.get_ref().as_array();
        items.map(|items| &items[..]).ok_or_else(|| self.expected("a list in [ ]"))
    }

    fn bare_number(&self) -> Option<f64> {
        match self.value.get_ref() {
            DeValue::Float(number) => number.as_str().parse().ok(),
            DeValue::Integer(number) if number.radix() == 10 => number.as_str().parse().ok(),
            DeValue::Integer(number) => {
                i64::from_str_radix(number.as_str(), number.radix()).ok().map(|n| n as f64)
            }
            _ => None,
        }
    }

    fn written(&self) -> String {
        excerpt(self.source.text.get(self.value.span()).unwrap_or_default())
    }

    fn expected(&self, what: &str) -> Error {
        self.error(format!("expected {what}, but found {}", self.written()))
    }
}
